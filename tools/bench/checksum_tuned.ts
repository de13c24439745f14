// The checksum without gostd, at its fastest in one thread: one buffer, and one write.
import { createHash } from "node:crypto";
import { closeSync, openSync, readdirSync, readSync } from "node:fs";
import process from "node:process";

const chunk = new Uint8Array(1 << 18);
let output = "";

function walk(dir: string): void {
  for (const entry of readdirSync(dir, { withFileTypes: true })) {
    const path = `${dir}/${entry.name}`;
    if (entry.isDirectory()) walk(path);
    if (!entry.isFile()) continue;
    const [fd, hash] = [openSync(path, "r"), createHash("sha256")];
    for (let count; (count = readSync(fd, chunk)) > 0;) {
      hash.update(chunk.subarray(0, count));
    }
    closeSync(fd);
    output += `${hash.digest("hex")}  ${path}\n`;
  }
}

walk(process.argv[2]);
process.stdout.write(output);
