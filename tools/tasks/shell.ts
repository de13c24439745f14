// What the tasks have in common. They run on Deno, from any directory.
import { fileURLToPath } from "node:url";

export const root: string = fileURLToPath(new URL("../..", import.meta.url));
export const deno: string = Deno.execPath();
export const bun = `${root}tools/node_modules/.bin/bun`;

/** Runs a command with its output shown, and exits if it fails. */
export async function run(
  [command, ...args]: string[],
  cwd = root,
): Promise<void> {
  const { code } = await new Deno.Command(command, { args, cwd, stdin: "null" })
    .spawn().status;
  exitIfFailed(code, [command, ...args]);
}

function exitIfFailed(code: number, command: string[]): void {
  if (code === 0) return;
  console.error(`Failed with code ${code}: ${command.join(" ").slice(0, 200)}`);
  Deno.exit(code);
}

/** Starts a command, and returns a function that waits for it, shows its output, and exits if it failed. */
export function runAside([command, ...args]: string[]): () => Promise<void> {
  const options = {
    args,
    cwd: root,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  } as const;
  const child = new Deno.Command(command, options).spawn();
  const outcome = child.output();
  const stop = () => child.kill();
  addEventListener("unload", stop);
  outcome.then(() => removeEventListener("unload", stop));
  return async () => {
    const { code, stdout, stderr } = await outcome;
    for (const bytes of [stdout, stderr]) {
      console.log(new TextDecoder().decode(bytes));
    }
    exitIfFailed(code, [command, ...args]);
  };
}

/** Runs a command and returns its stdout; throws with its stderr if it fails. */
export async function output(
  [command, ...args]: string[],
  cwd = root,
): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(command, {
    args,
    cwd,
  }).output();
  if (success) return new TextDecoder().decode(stdout);
  throw new Error(
    `${command} ${args.join(" ")} failed:\n${new TextDecoder().decode(stderr)}`,
  );
}

/** Installs the development packages, unless those of this lockfile are there. */
export async function setUp(): Promise<void> {
  const lock = await Deno.readTextFile(`${root}tools/package-lock.json`);
  const stamp = `${root}tools/node_modules/.installed`;
  if (await Deno.readTextFile(stamp).catch(() => "") === lock) return;
  // Not `npm ci`, which would first delete the Deno that may be running this.
  await run([
    "npm",
    "install",
    "--no-save",
    "--no-audit",
    "--no-fund",
    "--loglevel=error",
  ], `${root}tools`);
  await Deno.writeTextFile(stamp, lock);
}
