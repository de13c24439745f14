import { current } from "../../context/ambient.ts";
import { scopeOf } from "../../internal/cancellation.ts";
import { checkFunction } from "../../internal/check.ts";
import { now } from "../../internal/clock.ts";
import { loggerFrom } from "../middleware/context_logger.ts";
import { requestIdFrom } from "../middleware/request_id.ts";
import { Capture } from "./body.ts";
import { Masker } from "./credentials.ts";
import {
  checkOptions,
  describe,
  type HttpLogOptions,
  logExchange,
  userOf,
} from "./exchange.ts";
import { writeContext } from "./propagation.ts";

/** Options of {@linkcode logFetch}. */
export interface LogFetchOptions extends HttpLogOptions {
  /** Whether a URL is sent the request id, trace and deadline. All are by default. */
  propagate?(url: URL): boolean;
}

/** What a `Request` takes from its init. Anything else is a runtime's own option. */
const TAKEN = ["body", "headers", "method", "signal", "duplex"];

/**
 * Wraps `fetch` so that each call is logged, stops when the ambient context ends,
 * and passes that context's request id, trace and remaining time to the server.
 * The response is the one that `fetch` gave. The record is written when its
 * headers arrive, or with the `body` option when enough of the body has.
 */
export function logFetch(
  fetch: (request: Request, init?: RequestInit) => Response | Promise<Response>,
  options: LogFetchOptions = {},
): (input: Request | URL | string, init?: RequestInit) => Promise<Response> {
  checkFunction(fetch, "log fetches");
  checkOptions(options);
  const masker = new Masker(options.mask);
  const limit = options.body ?? 0;

  return async (input, init) => {
    const ctx = current();
    const start = now();
    const request = new Request(input, init);
    if (options.propagate?.(new URL(request.url)) ?? true) {
      writeContext(ctx, request.headers);
    }
    const exchange = describe(request, masker, options, true);
    if (options.user) exchange.user = await userOf(request, options);
    const sent = request.body ? Capture.of(limit, request.headers) : undefined;
    const sending = sent?.listen(request);

    function finish(): void {
      sending?.stop();
      exchange.requestBody = sent?.text(masker);
      const id = options.logger && requestIdFrom(ctx);
      const logger = id
        ? options.logger!.with({ request_id: id })
        : options.logger ?? loggerFrom(ctx);
      logExchange(ctx, logger, "fetch", exchange, options);
    }

    const rest = Object.entries(init ?? {}).filter(([key]) =>
      !TAKEN.includes(key)
    );
    const signal = scopeOf(ctx)
      ? AbortSignal.any([request.signal, ctx.signal])
      : request.signal;
    let response;
    try {
      response = await fetch(request, { ...Object.fromEntries(rest), signal });
    } catch (thrown) {
      exchange.duration = now() - start;
      exchange.err = masker.error(thrown);
      finish();
      throw thrown;
    }

    const { status, headers } = response;
    exchange.duration = now() - start;
    exchange.status = status;
    if (headers.has("content-length")) {
      exchange.size = Number(headers.get("content-length"));
    }
    if (options.headers) exchange.responseHeaders = masker.headers(headers);
    const received = limit > 0 && response.body
      ? Capture.of(limit, headers)
      : undefined;
    if (!received) finish();
    received?.listen(response).done.then(() => {
      exchange.responseBody = received.text(masker);
      finish();
    });
    return response;
  };
}
