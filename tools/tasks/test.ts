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
  "tools/runtimes/wire_test.ts",
];
/** This simulates its own threads, and Bun runs it three times as fast. */
const ON_BUN = ["tools/explore"];
/** These start every runtime themselves, so once is enough. */
const ONCE = [
  "tools/install",
  ...["workerd", "overlap", "runners"].map((name) =>
    `tools/runtimes/${name}_test.ts`
  ),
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
const denoTest = [
  ...[deno, "test", "-A", "--no-check", "--node-modules-dir=manual"],
  ...["--v8-flags=--expose-gc", "--import-map", `${std}/import_map.json`],
];
const bunTest = [
  bun,
  "test",
  "--timeout",
  "240000",
  "--tsconfig-override",
  `${std}/tsconfig.json`,
];
const isNamed = Deno.args.length > 0;
const onBun = isNamed
  ? Deno.args.filter((path) =>
    !/^tools\/(install|runtimes(?!\/wire))/.test(path)
  )
  : [...SUITE, ...ON_BUN];

// Two lanes, one for each core. The second's report is shown after the first's.
const showRest = runAside([
  ...onBun.length > 0
    ? [[...bunTest, ...onBun.map((path) => `./${path}`)]]
    : [],
  ...isNamed ? [] : [[...denoTest, ...ONCE]],
]);
await run([...denoTest, ...isNamed ? Deno.args : SUITE]);
await showRest();
