// The checksum without gostd, as one would first write it.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import process from "node:process";

function walk(dir: string): void {
  for (const entry of readdirSync(dir, { withFileTypes: true })) {
    const path = `${dir}/${entry.name}`;
    if (entry.isDirectory()) walk(path);
    if (!entry.isFile()) continue;
    const sum = createHash("sha256").update(readFileSync(path)).digest("hex");
    console.log("%s  %s", sum, path);
  }
}

walk(process.argv[2]);
