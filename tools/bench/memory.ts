// Prints how many bytes stay in memory after ten million records, each with a new key.
import { JsonHandler, Logger } from "../../log/mod.ts";
import { growth } from "../testing/heap.ts";

const logger = new Logger(new JsonHandler({ write() {} }));
const grown = await growth(() => {
  for (let i = 0; i < 1e7; i++) logger.info("m", `key${i}`, i);
});
console.log(`${grown}`);
