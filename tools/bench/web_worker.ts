import { servePostMessage } from "./worker.ts";

servePostMessage();
