// One request on the server, from its arrival to the end of its response's body.

import { CancelNode } from "../../context/cancel.ts";
import type { Context } from "../../context/context.ts";
import { withValue } from "../../context/value.ts";
import { now } from "../../internal/clock.ts";
import { peek } from "../../internal/error_shape.ts";
import { hasImplicitType } from "../../internal/runtime.ts";
import type { Logger } from "../logger.ts";
import { loggerFrom, withLogger } from "../middleware/context_logger.ts";
import { withRequestId } from "../middleware/request_id.ts";
import { TRACE } from "../middleware/trace.ts";
import { Capture, observe } from "./body.ts";
import type { Masker } from "./credentials.ts";
import {
  describe,
  type Exchange,
  type HttpLogOptions,
  logExchange,
} from "./exchange.ts";
import { readContext, REQUEST_ID } from "./propagation.ts";

export class Served {
  readonly ctx: CancelNode;
  readonly exchange: Exchange;
  readonly #id: string;
  readonly #logger: Logger;
  readonly #masker: Masker;
  readonly #options: HttpLogOptions;
  readonly #signal: AbortSignal;
  readonly #start = now();
  readonly #requestBody: Capture | undefined;
  readonly #stopListening: (() => void) | undefined;
  #responseBody: Capture | undefined;
  #expectedSize = NaN;
  #responded = false;
  #finished = false;

  constructor(
    request: Request,
    parent: Context,
    masker: Masker,
    options: HttpLogOptions,
  ) {
    this.#masker = masker;
    this.#options = options;
    // Read now: after a WebSocket upgrade, Deno's request is closed.
    this.exchange = describe(request, masker, options, false);
    const { id, trace, timeout } = readContext(request.headers);
    this.#id = id;
    this.#logger = (options.logger ?? loggerFrom(parent))
      .with(
        trace
          ? { request_id: id, trace_id: trace.traceId }
          : { request_id: id },
      );
    let ctx = withLogger(withRequestId(parent, id), this.#logger);
    if (trace) ctx = withValue(ctx, TRACE, trace);
    this.ctx = new CancelNode(ctx, "logRequests");
    this.ctx.expireIn(timeout, Date.now() + timeout);

    if (options.body && request.body) {
      this.#requestBody = Capture.of(options.body, request.headers);
      this.#stopListening = this.#requestBody?.listen(request).stop;
    }
    this.#signal = request.signal;
    if (this.#signal.aborted) this.#onGone();
    else this.#signal.addEventListener("abort", this.#onGone);
  }

  #onGone = (): void => {
    // A server that has all the bytes it was promised may not ask for the end.
    if (this.exchange.size !== this.#expectedSize) {
      this.exchange.canceled = true;
      this.ctx.cancel(new Error("the client went away"));
    }
    if (this.#responded) this.#finish();
  };

  /** The answer to a handler that threw. */
  fail(thrown: unknown): Response {
    this.exchange.err = this.#masker.error(thrown ?? `${thrown}`);
    return this.exchange.canceled
      ? new Response(null, { status: 499 })
      : new Response("Internal Server Error", { status: 500 });
  }

  /** What to give the server for `response`. It logs when the body has ended. */
  respond(response: Response | undefined): Response | undefined {
    const { exchange } = this;
    // Bun's upgrade has no response, and other runtimes need the very object back.
    if (!response || response.status < 200 || peek(response, "webSocket")) {
      exchange.status = response?.status ?? 101;
      this.#finish();
      return response;
    }
    // A copy: they may be immutable, and the handler may use its response again.
    const headers = new Headers(response.headers);
    headers.set(REQUEST_ID, this.#id);
    const { status, statusText } = response;
    const intact = hasImplicitType(response) ? response.clone() : undefined;
    let { body } = response;
    const isSent = body && exchange.method !== "HEAD" && !exchange.canceled;
    if (isSent) body = this.#observe(body!, headers);
    exchange.status = status;
    exchange.size = 0;
    if (this.#options.headers) {
      exchange.responseHeaders = this.#masker.headers(headers);
    }
    this.#responded = true;
    if (!isSent) this.#finish();
    if (!intact) return new Response(body, { status, statusText, headers });
    // A stream would lose the type, so the body is measured here and sent as it was.
    body?.pipeTo(new WritableStream()).catch(() => {});
    intact.headers.set(REQUEST_ID, this.#id);
    return intact;
  }

  #observe(
    body: ReadableStream<Uint8Array>,
    headers: Headers,
  ): Response["body"] {
    this.#responseBody = Capture.of(this.#options.body ?? 0, headers);
    this.#expectedSize = Number(headers.get("content-length") ?? NaN);
    return observe(body, {
      chunk: (bytes) => {
        this.exchange.size! += bytes.byteLength;
        this.#responseBody?.add(bytes);
        if (this.exchange.size === this.#expectedSize) this.#finish();
      },
      end: () => this.#finish(),
      cancel: () => this.#finished || this.#onGone(),
      fail: (error) => {
        this.exchange.err = this.#masker.error(error);
        this.ctx.cancel(error);
        this.#finish();
      },
    }) as Response["body"];
  }

  #finish(): void {
    if (this.#finished) return;
    this.#finished = true;
    // Deno aborts the signal after a success too.
    this.#signal.removeEventListener("abort", this.#onGone);
    this.#stopListening?.();
    const { exchange } = this;
    exchange.duration = now() - this.#start;
    exchange.requestBody = this.#requestBody?.text(this.#masker);
    exchange.responseBody = this.#responseBody?.text(this.#masker);
    logExchange(this.ctx, this.#logger, "request", exchange, this.#options);
    this.ctx.detach();
  }
}
