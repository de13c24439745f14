/**
 * Testing with logs: a conformance kit for handlers, a handler that records, and
 * one that prints through the running test.
 *
 * ```ts
 * import { Logger } from "@gostd/gostd/log";
 * import { RecordingHandler } from "@gostd/gostd/log/testing";
 * import { assertEquals } from "@std/assert";
 *
 * const handler = new RecordingHandler();
 * new Logger(handler).withGroup("user").warn("locked out", { id: 7 });
 *
 * assertEquals(handler.records[0].attrs, { user: { id: 7 } });
 * ```
 *
 * @module
 */

export { type Recorded, RecordingHandler } from "./recording_handler.ts";
export { testHandler } from "./test_handler.ts";
export { TestOutputHandler } from "./test_output_handler.ts";
