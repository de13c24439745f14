// What every way of installing must run: it logs, cancels, and shares a channel with a worker.
import { chan, context, errors, log, sync } from "../../../mod.ts";
import { chain, redact } from "../../../log/middleware/mod.ts";

const api = sync.expose({
  double(
    ctx: context.Context,
    numbers: chan.SharedChan<number>,
    results: chan.SharedChan<number>,
  ) {
    for (const n of numbers.valuesSync(ctx)) results.sendSync(2 * n, ctx);
  },
  fail() {
    throw errors.wrap(chan.ErrClosed, "in the worker");
  },
  crash() {
    Promise.reject(new Error("a deliberate crash"));
    return new Promise(() => {});
  },
});

// The script has no types for Node, so that it checks with nothing else installed.
const threads = "node:worker_threads";
if ((await import(threads)).isMainThread) {
  const pool = new sync.WorkerPool<typeof api>(import.meta.url, { size: 1 });
  const [numbers, results] = [
    new chan.SharedChan<number>(),
    new chan.SharedChan<number>(1),
  ];
  const ctx = context.withCancel(context.background());
  const call = errors.attempt(() => pool.run(ctx, "double", numbers, results));
  await numbers.send(21);
  const { value } = await results.recv();
  ctx.cancel();
  const [, died] = await errors.attempt(() =>
    pool.run(context.background(), "crash")
  );
  const [, failed] = await errors.attempt(() =>
    pool.run(context.background(), "fail")
  );
  new log.Logger(
    chain(new log.JsonHandler(log.buffered(log.stdout)), redact(["password"])),
  ).info("done", {
    value,
    password: "p",
    canceled: errors.is((await call)[1], context.Canceled),
    crossed: errors.is(died, sync.ErrWorkerDied) &&
      errors.is(failed, chan.ErrClosed),
  });
  await pool.close();
}
