/**
 * Sends records to OpenTelemetry, through a Logs API logger that you pass in.
 *
 * ```ts
 * import { Logger } from "@gostd/gostd/log";
 * import { OtelHandler } from "@gostd/gostd/log/otel";
 *
 * // In a program this is loggerProvider.getLogger("shop").
 * const otelLogger = { emit: console.log };
 * new Logger(new OtelHandler(otelLogger)).info("paid", { order: 7 });
 * ```
 *
 * @module
 */

export {
  OtelHandler,
  type OtelLogger,
  type OtelOptions,
} from "./otel_handler.ts";
