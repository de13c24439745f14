/**
 * A `deno lint` plugin for log calls and contexts. Add it to `deno.json`:
 *
 * ```json
 * { "lint": { "plugins": ["jsr:@gostd/gostd/log/lint"] } }
 * ```
 *
 * @module
 */

export {
  createPlugin,
  default,
  type LintOptions,
  type LintPlugin,
} from "./plugin.ts";
