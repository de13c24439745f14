// Runs in the browser, as the page's module and as its worker.
import edge from "../../../examples/edge.ts";
import { chan, context, errors } from "../../../mod.ts";

export function send(path: string, id: string): Promise<Response> {
  return edge.fetch(
    new Request(`http://localhost${path}`, { headers: { "x-request-id": id } }),
  );
}

export async function talkToWorker(): Promise<unknown[]> {
  const [asks, answers] = [
    new chan.SharedChan<string>(),
    new chan.SharedChan<object>(1),
  ];
  new Worker(import.meta.url, { type: "module" }).postMessage([
    asks.handle,
    answers.handle,
  ]);
  using ctx = context.withTimeout(context.background(), 30_000);
  await asks.send("héllo", ctx);
  const got = await chan.select({ answers, ctx });
  asks.close();
  return [got.value, errors.attempt(() => answers.recvSync())[1]?.message];
}

if (!("document" in globalThis)) {
  (globalThis as unknown as Worker).onmessage = ({ data }) => {
    const answers = chan.SharedChan.from<object>(data[1]);
    for (const text of chan.SharedChan.from<string>(data[0])) {
      answers.sendSync({ text: text.toUpperCase() });
    }
  };
}
