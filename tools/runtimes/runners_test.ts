import { symlinkSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { assertMatch } from "@std/assert";
import { bundle } from "../deps/esbuild.ts";
import { root, startCommand, tempDir } from "../testing/process.ts";

const bin = (name) => `${root}tools/node_modules/.bin/${name}`;
const viaApi = (api) =>
  `{
  install: () => ${api}.useFakeTimers(), restore: () => ${api}.useRealTimers(),
  advance: (ms) => ${api}.advanceTimersByTime(ms), jump: (to) => ${api}.setSystemTime(to),
}`;

/** Each runner's command, file, imports and fake clock. */
const runners = {
  Vitest: [
    [bin("vitest"), "run"],
    "a.test.mjs",
    'import { test, vi } from "vitest";',
    viaApi("vi"),
  ],
  Jest: [[bin("jest"), "--config={}"], "a.test.js", "", viaApi("jest")],
  "bun:test": [
    [bin("bun"), "test"],
    "a.test.js",
    'import { test, jest } from "bun:test";',
    viaApi("jest"),
  ],
  "node:test": [
    ["node", "--test"],
    "a.test.mjs",
    'import { test, mock } from "node:test";',
    `{
    install: () => mock.timers.enable(), restore: () => mock.timers.reset(),
    advance: (ms) => mock.timers.tick(ms),
  }`,
  ],
  FakeTime: [
    [bin("bun"), "test"],
    "a.test.js",
    `import { test } from "bun:test"; import { FakeTime } from "${root}tools/std/time.ts"; let time;`,
    `{ install: () => time = new FakeTime(), restore: () => time[Symbol.dispose](), advance: (ms) => time.tick(ms) }`,
  ],
};

for (const [name, [command, file, imports, fake]] of Object.entries(runners)) {
  test(`time is right under ${name}, though imported while faked`, async () => {
    using dir = tempDir();
    const checks = `${root}tools/runtimes/testdata/clock_checks.ts`;
    const code = bundle(checks, "--platform=node", "--target=es2022");
    const load = name === "Jest" ? "require" : "await import";
    writeFileSync(`${dir.path}/checks.cjs`, code);
    writeFileSync(`${dir.path}/package.json`, "{}");
    symlinkSync(`${root}tools/node_modules`, `${dir.path}/node_modules`);
    writeFileSync(
      `${dir.path}/${file}`,
      `${imports}
      test("clock", async () => {
        const fake = ${fake};
        fake.install();
        await (${load}("./checks.cjs")).checkClock(fake);
        console.log("all is well");
      });`,
    );
    const { code: exit, stdout, stderr } = await startCommand(command, {
      cwd: dir.path,
    }).outcome;
    assertMatch(`${exit} ${stdout}${stderr}`, /^0 [^]*all is well/);
  });
}
