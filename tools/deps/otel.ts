export { OTLPLogExporter } from "@opentelemetry/exporter-logs-otlp-http";
export {
  BatchLogRecordProcessor,
  LoggerProvider,
} from "@opentelemetry/sdk-logs";
