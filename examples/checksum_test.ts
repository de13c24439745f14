import { Buffer } from "node:buffer";
import {
  chmodSync,
  mkdirSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import process from "node:process";
import { test } from "node:test";
import {
  assert,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import {
  commandFor,
  root,
  start,
  startCommand,
  succeed,
  tempDir,
} from "../tools/testing/process.ts";

const allow = ["--allow-read"];
const checksum = (args: string[], cwd?: string) =>
  start("examples/checksum.ts", { args, allow, cwd });
const sorted = (text: string) => text.split("\n").sort();

function endlessDir() {
  const dir = tempDir();
  writeFileSync(`${dir.path}/sparse`, "");
  truncateSync(`${dir.path}/sparse`, 2 ** 40);
  return dir;
}

test("stdout is what sha256sum prints, for any name and any form of the path", async () => {
  using dir = tempDir();
  mkdirSync(`${dir.path}/sub/empty`, { recursive: true });
  for (
    const name of [
      "a b",
      "日本語",
      "back\\slash",
      "new\nline",
      "cr\r",
      "-dash",
      "sub/.hidden",
    ]
  ) {
    writeFileSync(`${dir.path}/${name}`, name);
  }
  for (let i = 0; i < 600; i++) {
    writeFileSync(
      `${dir.path}/sub/${i}`,
      Buffer.alloc(i % 100 ? i : i * 3000, i),
    );
  }
  symlinkSync("..", `${dir.path}/sub/loop`);
  await succeed(startCommand(["mkfifo", `${dir.path}/pipe`]));

  for (const args of [[], ["sub/"], [dir.path, "--workers", "5"], ["a b"]]) {
    const find = [
      "find",
      args[0] ?? ".",
      "-type",
      "f",
      "-exec",
      "sha256sum",
      "{}",
      "+",
    ];
    const want = await succeed(startCommand(find, { cwd: dir.path }));
    assertEquals(sorted(await succeed(checksum(args, dir.path))), sorted(want));
  }
});

test("an unreadable file is reported, and the rest are hashed", async () => {
  using dir = tempDir();
  for (const name of ["locked", "open"]) {
    writeFileSync(`${dir.path}/${name}`, "");
  }
  chmodSync(`${dir.path}/locked`, 0);
  // Root can read anything, unless it gives up the right to.
  const drop = process.getuid!() === 0
    ? ["setpriv", "--bounding-set=-dac_override,-dac_read_search"]
    : [];
  const command = [
    ...drop,
    ...commandFor(`${root}examples/checksum.ts`, allow),
    "--json",
    dir.path,
  ];
  const { code, stdout, stderr } = await startCommand(command).outcome;
  const lines = stderr.trim().split("\n").map((line) => JSON.parse(line))
    .filter(({ msg }) => msg !== "progress");
  assertMatch(lines[0].err, /^read .*locked: .*permission denied/i);
  assertEquals([code, lines[1].files, lines[1].failed], [1, 1, 1]);
  assertMatch(stdout, /^e3b0c442\w+ {2}\S+open\n$/);
});

test("a timeout stops a worker in the middle of a file", async () => {
  using dir = endlessDir();
  const { code, stderr } = await checksum([dir.path, "--timeout", "0.5s"])
    .outcome;
  assertStringIncludes(stderr, "deadline exceeded");
  assertEquals(code, 1);
});

test("progress is logged, and Ctrl-C stops the run", async () => {
  using dir = endlessDir();
  const { printed, kill, outcome } = checksum([dir.path]);
  await printed("msg=progress");
  kill("SIGINT");
  const { code, stderr } = await outcome;
  assertMatch(stderr, /msg=summary[^]*received SIGINT/);
  assertEquals(code, 130);
});

test("mistakes are named", async () => {
  assertStringIncludes(await succeed(checksum(["--help"])), "--workers");
  const rows = [["--workers=0", 2], ["--timeout=soon", 2], ["--nope", 2], [
    "no-such-dir",
    1,
  ]] as const;
  for (const [arg, want] of rows) {
    const { code, stderr } = await checksum([arg]).outcome;
    assert(
      code === want && stderr.split("\n")[0].includes(arg.split("=")[0]),
      stderr,
    );
  }
});
