export { worker as default } from "./wire_app.ts";
