// What PrettyHandler prints. The README's picture is this program's output.
import { errors, log } from "../mod.ts";

const logger = new log.Logger(
  new log.PrettyHandler(log.stdout, { level: log.Level.Debug }),
);
logger.debug("config loaded", { port: 8000, workers: 4 });
logger.info("request", {
  method: "GET",
  path: "/notes/7",
  status: 200,
  took: log.duration(3.2),
});
logger.warn("slow query", {
  db: { table: "notes", rows: 1204 },
  took: log.duration(1850),
});
logger.error(
  "request failed",
  errors.wrap(new RangeError("pool exhausted"), "load note"),
);

const multiline = new log.Logger(
  new log.PrettyHandler(log.stdout, { multiline: true }),
);
multiline.info("order paid", {
  order: 1042,
  items: ["tea", "figs"],
  user: { name: "Zoë" },
});
