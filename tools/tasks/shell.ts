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

/**
 * Starts running commands one after another, and returns a function that waits
 * for them, shows their output, and exits if one failed.
 */
export function runAside(commands: string[][]): () => Promise<void> {
  const options = {
    cwd: root,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  } as const;
  let running: Deno.ChildProcess | undefined;
  addEventListener("unload", () => running?.kill());
  async function runAll(): Promise<Deno.CommandOutput[]> {
    const outcomes = [];
    for (const [command, ...args] of commands) {
      running = new Deno.Command(command, { args, ...options }).spawn();
      outcomes.push(await running.output());
      running = undefined;
    }
    return outcomes;
  }
  const outcomes = runAll();
  return async () => {
    for (const [i, { code, stdout, stderr }] of (await outcomes).entries()) {
      for (const bytes of [stdout, stderr]) {
        console.log(new TextDecoder().decode(bytes));
      }
      exitIfFailed(code, commands[i]);
    }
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
