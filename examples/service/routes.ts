import { addSecrets, loggerFrom, withAttrs } from "../../log/middleware/mod.ts";
import { context, errors } from "../../mod.ts";
import { ErrNotFound, type Store } from "./store.ts";

/** GET and PUT on /notes/<id>. What it throws, logRequests logs and answers with a 500. */
export function routes(store: Store): (request: Request) => Promise<Response> {
  return async (request) => {
    const id = /^\/notes\/(\w+)$/.exec(new URL(request.url).pathname)?.[1];
    if (!id) return new Response("not found\n", { status: 404 });
    addSecrets(context.current(), request.headers.get("x-api-key"));
    using ctx = context.withTimeout(
      withAttrs(context.current(), { note: id }),
      30_000,
    );

    if (request.method === "PUT") {
      loggerFrom(ctx).info(ctx, "receiving");
      const text = await request.text();
      await store.put(ctx, id, text);
      loggerFrom(ctx).info(ctx, "saved", { text });
      return new Response(null, { status: 204 });
    }
    const [text, err] = await errors.attempt(() => store.get(ctx, id));
    if (errors.is(err, ErrNotFound)) {
      return new Response("no such note\n", { status: 404 });
    }
    if (err) throw errors.wrap(err, "read note");
    return new Response(text);
  };
}
