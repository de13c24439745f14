import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals, assertThrows } from "@std/assert";
import { root, startCommand, tempDir } from "../../tools/testing/process.ts";
import { createPlugin } from "./mod.ts";

// A comment names the rule that its line must break. No other line may break any.
const SOURCE = `
import * as log from "@gostd/gostd/log";
import { context } from "@gostd/gostd";
import { withTimeout as limit } from "jsr:@gostd/gostd/context";
import { withCancel } from "another-library";
logger.info("ok", { user_id: 1, "http.status_code": 2 }, "key", "time", log.attr("x", 1));
logger.info(\`hi \${name}\`); // constant-message
this.log.warn(ctx, "hi " + name); // constant-message
log.log(ctx, 2, \`hi \${name}\`); // constant-message
logger.error(err, "a" + "b", 1);
logger.info("a " + "b");
logger.info(parent, "Request done");
logger.info(job, "Request done", { id: 1 });
logger.withLevel(0).info(parent, \`hi \${name}\`); // constant-message
logger.info(message, "userId", 1); // key-style
console.info(\`hi \${name}\`, { time: 1 });
dialog.error(\`hi \${name}\`);
logger.info("m", { userId: 1 }); // key-style
logger.with({ a: 1 }, "a", 2); // no-duplicate-keys
log.info("m", log.group("g", { b: 1 }, log.attr("b", 2))); // no-duplicate-keys
loggerFrom(ctx).with({ a: 1 }).info("m", "level", 1); // no-reserved-keys
logger.withGroup("g").info("m", { time: 1 }, log.group("h", { msg: 1 }));
function lost() { const ctx = limit(parent, 5); work(ctx, other.cancel); } // lost-cancel
work(context.withCancel(parent)); // lost-cancel
function disposed() { using ctx = limit(parent, 5); }
function canceled() { const ctx = limit(parent, 5); try { work(ctx); } finally { ctx.cancel(); } }
function returned() { const ctx = flag ? limit(parent, 5) : parent; return ctx; }
function stacked() { stack.use(limit(parent, 5)); this.ctx = limit(parent, 5); withCancel(parent); }
`;

async function lint(plugin: string): Promise<string[]> {
  using dir = tempDir();
  const config = { lint: { plugins: ["./plugin.ts"], rules: { tags: [] } } };
  writeFileSync(`${dir.path}/deno.json`, JSON.stringify(config));
  writeFileSync(
    `${dir.path}/plugin.ts`,
    plugin.replace("URL", new URL("./mod.ts", import.meta.url).href),
  );
  writeFileSync(`${dir.path}/main.ts`, SOURCE);
  const command = [
    `${root}tools/node_modules/.bin/deno`,
    "lint",
    "--json",
    "main.ts",
  ];
  const { diagnostics, errors } = JSON.parse(
    (await startCommand(command, { cwd: dir.path }).outcome).stdout,
  );
  assertEquals(errors, []);
  return diagnostics.map((
    d: { code: string; range: { start: { line: number } } },
  ) => `${d.range.start.line} ${d.code}`).sort();
}

test("deno lint reports each rule on its line, and nothing else", async () => {
  const want = SOURCE.split("\n").flatMap((line, i) =>
    line.split("// ").slice(1).map((rule) => `${i + 1} gostd/${rule}`)
  );
  assertEquals(await lint(`export { default } from "URL";`), want.sort());
});

test("the key style can be chosen", async () => {
  const found = await lint(
    `import { createPlugin } from "URL"; export default createPlugin({ keyStyle: "camelCase" });`,
  );
  assertEquals(found.filter((each) => each.endsWith("key-style")), [
    "6 gostd/key-style",
    "6 gostd/key-style",
  ]);
  assertThrows(
    () => createPlugin({ keyStyle: "snake" as never }),
    RangeError,
    "snake_case",
  );
});
