import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const binary = fileURLToPath(
  new URL("../node_modules/.bin/esbuild", import.meta.url),
);

/** Bundles `entry` with esbuild's command-line `flags`, and returns the text. */
export function bundle(entry: string | URL, ...flags: string[]): string {
  const path = typeof entry === "string" ? entry : fileURLToPath(entry);
  return execFileSync(
    binary,
    [path, "--bundle", "--log-level=error", ...flags],
    {
      encoding: "utf8",
      maxBuffer: 2 ** 26,
    },
  );
}
