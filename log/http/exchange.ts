import type { Context } from "../../context/context.ts";
import { checkInteger } from "../../internal/check.ts";
import { Level } from "../level.ts";
import type { Logger } from "../logger.ts";
import { reportHandlerFailure } from "../sink/report.ts";
import { duration, errorMarker } from "../value/attr.ts";
import type { Masker } from "./credentials.ts";

/** One request and its response, with credentials already masked. */
export interface Exchange {
  /** The request's method. */
  method: string;
  /** On the client, where the request went: scheme, host and port. */
  origin?: string;
  /** The URL's path. */
  path: string;
  /** The query string without its `?`, if there is one. */
  query?: string;
  /** The response's status. 499 if the client left before there was one. */
  status?: number;
  /** Bytes of the response's body. On the client, its `Content-Length`. */
  size?: number;
  /** Milliseconds: on the server to the end of the body, on the client to the headers. */
  duration: number;
  /** On the server, the peer's address. */
  ip?: string;
  /** What the `user` option returned. */
  user?: unknown;
  /** True if the client left before the end of the response. */
  canceled?: boolean;
  /** What was thrown, or what the body failed with. */
  err?: unknown;
  /** With the `headers` option. */
  requestHeaders?: Record<string, string>;
  /** With the `headers` option. */
  responseHeaders?: Record<string, string>;
  /** With the `body` option. */
  requestBody?: string;
  /** With the `body` option. */
  responseBody?: string;
}

/** Options of both `logRequests` and `logFetch`. */
export interface HttpLogOptions {
  /** Where to log. By default the context's logger, or else the default one. */
  logger?: Logger;
  /** Logs the headers of both sides. */
  headers?: boolean;
  /** Logs up to this many bytes of each textual body. None by default. */
  body?: number;
  /** More header, query and body keys to mask, in any letter case. */
  mask?: readonly string[];
  /** Names the user behind a request. */
  user?(request: Request): unknown;
  /** Logs the exchange, in place of the standard record. */
  log?(ctx: Context, exchange: Exchange): void;
}

export function checkOptions({ body = 0 }: HttpLogOptions): void {
  checkInteger(body, 0, 2 ** 20, "log HTTP", "body");
}

/** The `user` option's answer. A failure is logged, and fails no request. */
export async function userOf(
  request: Request,
  options: HttpLogOptions,
): Promise<unknown> {
  try {
    return await options.user?.(request);
  } catch (thrown) {
    return errorMarker(thrown);
  }
}

/** Logs at Error for a failure or a 5xx, and otherwise at Info. Never throws. */
export function logExchange(
  ctx: Context,
  logger: Logger,
  message: string,
  exchange: Exchange,
  options: HttpLogOptions,
): void {
  try {
    if (options.log) {
      return void Promise.resolve(options.log(ctx, exchange)).catch(
        reportHandlerFailure,
      );
    }
    const failed = !exchange.canceled &&
      ("err" in exchange || exchange.status! >= 500);
    const fields = Object.entries({
      ...exchange,
      duration: duration(exchange.duration),
    })
      .filter(([, value]) => value !== undefined)
      .map((
        [key, value],
      ) => [key.replace(/[A-Z]/, (c) => `_${c.toLowerCase()}`), value]);
    logger.log(
      ctx,
      failed ? Level.Error : Level.Info,
      message,
      Object.fromEntries(fields),
    );
  } catch (thrown) {
    reportHandlerFailure(thrown);
  }
}

/** The fields that a request alone decides, in the order in which all are logged. */
export function describe(
  request: Request,
  masker: Masker,
  options: HttpLogOptions,
  withOrigin: boolean,
): Exchange {
  const url = new URL(request.url, "http://unknown");
  return {
    method: request.method,
    origin: withOrigin ? url.origin : undefined,
    path: masker.text(url.pathname),
    query: masker.text(url.search.slice(1)) || undefined,
    status: undefined,
    size: undefined,
    duration: 0,
    requestHeaders: options.headers
      ? masker.headers(request.headers)
      : undefined,
  };
}
