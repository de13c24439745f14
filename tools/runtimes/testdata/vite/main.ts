import { SharedChan } from "../../../../chan/mod.ts";
import { background, withTimeout } from "../../../../context/mod.ts";
import { attempt } from "../../../../errors/mod.ts";
import { Logger, TextHandler } from "../../../../log/mod.ts";
import { transfer, WorkerPool } from "../../../../sync/mod.ts";
import type { api } from "./job.ts";

async function tour(): Promise<unknown[]> {
  const bg = background();
  const seen: unknown[] = [];
  const failure = async (call: Promise<unknown>) =>
    (await attempt(() => call))[1]?.message;
  const pool = new WorkerPool<typeof api>(
    () => new Worker(new URL("./job.ts", import.meta.url), { type: "module" }),
    {
      size: 1,
      killAfter: 10,
      data: { greeting: "hello" },
      logger: new Logger(
        new TextHandler((line) => seen.push(line.split("msg=")[1])),
      ),
    },
  );
  seen.push(await pool.run(bg, "greet", "ann"));
  seen.push((await Array.fromAsync(pool.stream(bg, "count", 100))).length);
  seen.push([...await pool.run(bg, "double", transfer(Uint8Array.of(1, 2)))]);
  const ch = new SharedChan<number>();
  seen.push((await Promise.all([pool.run(bg, "recv", ch), ch.send(7)]))[0]);
  const mutex = await pool.run(bg, "lockEarly");
  seen.push(await failure(pool.run(withTimeout(bg, 100), "spin")));
  seen.push(await failure(mutex.lock()));
  seen.push(await failure(pool.run(bg, "quit")));
  seen.push(await pool.broadcast(bg, "greet", "bob"));
  await pool.drain();
  return seen;
}

Object.assign(globalThis, { tour });
