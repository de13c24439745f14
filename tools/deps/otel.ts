export { OTLPLogExporter } from "@opentelemetry/exporter-logs-otlp-http";
export {
  BatchLogRecordProcessor,
  LoggerProvider,
} from "@opentelemetry/sdk-logs";
export { context, trace } from "@opentelemetry/api";
export { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
export { BasicTracerProvider } from "@opentelemetry/sdk-trace-base";
