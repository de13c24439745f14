import { current, run } from "../../context/ambient.ts";
import type { Context } from "../../context/context.ts";
import { checkFunction } from "../../internal/check.ts";
import { peek } from "../../internal/error_shape.ts";
import { isWorkerd } from "../../internal/runtime.ts";
import { maskAddress, Masker } from "./credentials.ts";
import { checkOptions, type HttpLogOptions, userOf } from "./exchange.ts";
import { Served } from "./served.ts";

/** Options of {@linkcode logRequests}. */
export interface LogRequestsOptions extends HttpLogOptions {
  /** The parent of every request's context. By default, the one ambient when wrapping. */
  context?: Context;
  /** Logs only the peer's network (/24 or /48), or what a function makes of its address. */
  maskIp?: boolean | ((ip: string) => string);
}

const contexts = /* @__PURE__ */ new WeakMap<Request, Context>();

/**
 * The context that {@linkcode logRequests} made for `request`, or else the ambient
 * one. For runtimes where the ambient context does not outlast an `await`.
 */
export function contextOf(request: Request): Context {
  return contexts.get(request) ?? current();
}

/** The peer as the server saw it. Headers that a client could set are not believed. */
function addressOf(request: Request, info: unknown): string | undefined {
  if (isWorkerd()) return request.headers.get("cf-connecting-ip") ?? undefined;
  const bun = info as {
    requestIP?(request: Request): { address: string } | null;
  } | undefined;
  return peek(peek(info, "remoteAddr"), "hostname") as string ??
    bun?.requestIP?.(request)?.address;
}

/**
 * Wraps a fetch-style handler so that each request is logged once, when its
 * response's body has ended.
 *
 * The handler runs in an ambient context with the request's id, its caller's trace
 * and deadline, and a logger for `loggerFrom`. That context is cancelled if the
 * client leaves, and not on success. The id is `X-Request-Id` if that is well
 * formed, and is echoed. A thrown error is logged and answered with a 500.
 */
export function logRequests<
  A extends unknown[],
  R extends Response | undefined,
>(
  handler: (request: Request, ...rest: A) => R | Promise<R>,
  options: LogRequestsOptions = {},
): (request: Request, ...rest: A) => Promise<R | Response> {
  checkFunction(handler, "log requests");
  checkOptions(options);
  const { context = current(), maskIp } = options;
  const showIp = maskIp === true ? maskAddress : maskIp || String;
  const masker = new Masker(options.mask);

  return function (this: unknown, request, ...rest) {
    const served = new Served(request, context, masker, options);
    contexts.set(request, served.ctx);
    return run(served.ctx, async () => {
      try {
        const ip = addressOf(request, rest[0]);
        served.exchange.ip = ip && showIp(ip);
        const user = options.user && userOf(request, options);
        let response;
        try {
          response = await handler.call(this, request, ...rest);
        } finally {
          served.exchange.user = await user;
        }
        return served.respond(response) as R;
      } catch (thrown) {
        return served.respond(served.fail(thrown))!;
      }
    });
  };
}
