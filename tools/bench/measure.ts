// Measures a suite on whichever runtime runs this, in nanoseconds an operation.
//
//   measure.ts <suite>              prints each contender's samples, as JSON
//   measure.ts <suite> <contender>  prints one sample for each line of stdin
import { spawn } from "node:child_process";
import process from "node:process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { runtimeCommand, type Work } from "./suite.ts";
import { suites } from "./suites.ts";

const SAMPLES = 10;
const SAMPLE_MS = 80;

type Sampler = () => Promise<number>;

const [suiteName, contenderName] = process.argv.slice(2);
const suite = suites[suiteName];

async function time(work: Work, n: number): Promise<number> {
  const start = performance.now();
  const result = await work(n) as { spentMs?: number } | undefined;
  return result?.spentMs ?? performance.now() - start;
}

/** Finds the number of operations that fills a sample, which is also the warm-up. */
async function calibrate(work: Work): Promise<Sampler> {
  const unit = suite.unit ?? 200;
  let n = unit;
  for (let spent = 0; spent < (suite.warmUps ?? 8) * SAMPLE_MS;) {
    const ms = await time(work, n);
    spent += Math.min(ms, SAMPLE_MS);
    const wanted = Math.min(n * Math.min(SAMPLE_MS / ms, 3), 1e9);
    n = Math.max(Math.round(wanted / unit), 1) * unit;
  }
  return async () => await time(work, n) * 1e6 / n;
}

/** Starts a contender in a process of its own, and waits until it has warmed up. */
async function startApart(
  name: string,
  cleanUp: AsyncDisposableStack,
): Promise<Sampler> {
  const [command, ...args] = runtimeCommand(fileURLToPath(import.meta.url));
  const child = spawn(command, [...args, suiteName, name], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  cleanUp.defer(() => void child.kill("SIGKILL"));
  const lines = createInterface({ input: child.stdout })
    [Symbol.asyncIterator]();
  async function sample(): Promise<number> {
    child.stdin.write("\n");
    // Some peers never answer on some runtimes. They are reported as that.
    const limit = setTimeout(() => child.kill("SIGKILL"), 30_000);
    const { value } = await lines.next();
    clearTimeout(limit);
    return Number(value);
  }
  return Number.isNaN(await sample()) ? () => Promise.resolve(NaN) : sample;
}

await using cleanUp = new AsyncDisposableStack();
if (contenderName) {
  const sample = await calibrate(await suite.apart![contenderName](cleanUp));
  for await (const _ of createInterface({ input: process.stdin })) {
    process.stdout.write(`${await sample()}\n`);
  }
} else {
  const samplers: Record<string, Sampler> = {};
  for (
    const [name, work] of Object.entries(await suite.open?.(cleanUp) ?? {})
  ) {
    samplers[name] = await calibrate(work);
  }
  for (const name in suite.apart) {
    samplers[name] = await startApart(name, cleanUp);
  }
  const results: Record<string, number[]> = {};
  // Taking turns spreads the machine's noise over all of them.
  for (let round = 0; round < SAMPLES; round++) {
    for (const [name, sample] of Object.entries(samplers)) {
      (results[name] ??= []).push(await sample());
    }
  }
  console.log(JSON.stringify(results));
}
