// Usage: deno task test [path...]
// Runs the tests on Deno and on Bun. Those that need a browser run only when named.
import { bun, deno, output, root, run, runAside, setUp } from "./shell.ts";

const SUITE = [
  "errors",
  "context",
  "chan",
  "sync",
  "log",
  "examples",
  "tools/bench",
  "tools/package",
];
/** These start every runtime themselves, or simulate their own, so once is enough. */
const ONCE = [
  "tools/explore",
  "tools/install",
  "tools/runtimes/workerd_test.ts",
];

/** The folder that `@std/*` is mapped to: the real packages, bundled so that Bun can load them too. */
async function findStd(): Promise<string> {
  const [standIns, real] = [`${root}tools/std`, `${root}tools/.std`];
  const { imports } = JSON.parse(
    await Deno.readTextFile(`${standIns}/import_map.json`),
  );
  await Deno.mkdir(real, { recursive: true });
  try {
    for (const [name, file] of Object.entries(imports)) {
      await Deno.writeTextFile(`${real}/entry.js`, `export * from "${name}";`);
      const code = await output([
        deno,
        "bundle",
        "-q",
        "--config",
        `${root}deno.json`,
        `${real}/entry.js`,
      ]);
      await Deno.writeTextFile(`${real}/${file}`, code);
    }
  } catch {
    console.log(
      "JSR is out of reach, so @std is replaced by the stand-ins in tools/std.",
    );
    return standIns;
  }
  for (const map of ["import_map.json", "tsconfig.json"]) {
    await Deno.copyFile(`${standIns}/${map}`, `${real}/${map}`);
  }
  return real;
}

await setUp();
const std = await findStd();
const [onDeno, onBun] = Deno.args.length > 0
  ? [
    Deno.args,
    Deno.args.filter((path) => !/^tools\/(install|runtimes)/.test(path)),
  ]
  : [[...SUITE, ...ONCE], SUITE];
const denoFlags = [
  "-A",
  "--no-check",
  "--node-modules-dir=manual",
  "--v8-flags=--expose-gc",
];
const bunFlags = [
  "--timeout",
  "240000",
  "--tsconfig-override",
  `${std}/tsconfig.json`,
];
// Side by side, which halves the time. Bun's report is shown after Deno's.
const showBun = onBun.length > 0
  ? runAside([bun, "test", ...bunFlags, ...onBun.map((path) => `./${path}`)])
  : undefined;
await run([
  deno,
  "test",
  ...denoFlags,
  "--import-map",
  `${std}/import_map.json`,
  ...onDeno,
]);
await showBun?.();
