// One way to start Deno.serve or Bun.serve on loopback, for the examples.
import { defer } from "../errors/mod.ts";
import { WaitGroup } from "../sync/mod.ts";

/** A running server. Disposing of it waits for the requests under way. */
export interface Server extends AsyncDisposable {
  url: string;
}

type Handler = (
  request: Request,
  info: unknown,
) => Response | undefined | Promise<Response | undefined>;

interface BunServe {
  serve(options: object): { port: number; stop(): Promise<void> };
}

export function serve(handler: Handler, port = 0): Server {
  const hostname = "127.0.0.1";
  const bun = (globalThis as { Bun?: BunServe }).Bun;
  if (bun) {
    const server = bun.serve({ hostname, port, fetch: handler });
    return {
      url: `http://${hostname}:${server.port}`,
      [Symbol.asyncDispose]: () => server.stop(),
    };
  }
  // Deno's shutdown() breaks request bodies that are still arriving, so wait first.
  const busy = new WaitGroup();
  const server = Deno.serve(
    { hostname, port, onListen() {} },
    async (request, info) => {
      busy.add(1);
      using _ = defer(() => busy.done());
      return (await handler(request, info))!;
    },
  );
  return {
    url: `http://${hostname}:${server.addr.port}`,
    [Symbol.asyncDispose]: () => busy.wait().then(() => server.shutdown()),
  };
}
