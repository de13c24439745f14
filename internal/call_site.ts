import { isBun } from "./runtime.ts";

/** A frame of a stack trace. */
export interface Frame {
  /** The function's name, or "" if it has none. */
  function: string;
  /** A path for a local file, and otherwise a URL. */
  file: string;
  line: number;
}

interface StackControl {
  stackTraceLimit?: number;
  captureStackTrace?(target: object, above?: unknown): void;
}

/**
 * The text of the stack, at most `limit` frames from the caller of `above`. Text
 * rather than call sites, since only the text has been through source maps.
 */
export function captureStack(limit: number, above: unknown): string {
  const saved = (Error as StackControl).stackTraceLimit;
  const holder = new Error();
  // Bun 1.3 counts the frames that it then leaves out.
  Reflect.set(Error, "stackTraceLimit", isBun() ? 200 : limit);
  (Error as StackControl).captureStackTrace?.(holder, above);
  Reflect.set(Error, "stackTraceLimit", saved);
  return `${holder.stack}`;
}

/** The frames of a stack in V8's or Bun's format, or Firefox's and Safari's. */
export function parseStack(stack: string): Frame[] {
  const frames = [];
  for (const text of stack.split("\n")) {
    // No frame is this long, and the patterns are not linear.
    if (text.length > 1000) continue;
    const match =
      /^\s+at (?:async )?(?:(.*?) \()?(.+?):(\d+)(?::\d+)?\)?$/.exec(text) ??
        /^([^@]*)@(.+?):(\d+):\d+$/.exec(text);
    if (!match) continue;
    const [, name = "", place, line] = match;
    frames.push({
      function: name === "<anonymous>" ? "" : name,
      file: toPath(place),
      line: +line,
    });
  }
  return frames;
}

function toPath(place: string): string {
  if (!place.startsWith("file:///")) return place;
  const path = place.slice(7).replace(/^\/(?=\w:)/, "");
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** Whether `file` is the package's own source, and not a test or an example. */
function isOwnFile(file: string): boolean {
  const self = toPath(import.meta.url ?? "");
  const root = self.slice(0, -"internal/call_site.ts".length);
  // In a bundle there is no telling.
  if (!/internal\/call_site\.[jt]s$/.test(self) || !file.startsWith(root)) {
    return false;
  }
  return /^(chan|context|errors|internal|log|sync)\/(?!.*(_test\.ts|testdata))/
    .test(file.slice(root.length));
}

/** The frames that led into the package, nearest first. */
export function outsideFrames(stack: string): Frame[] {
  return parseStack(stack).filter(({ file }) =>
    !isOwnFile(file) && !/^(ext:|node:|native|unknown)/.test(file)
  );
}

/** A frame as a stack trace shows it. */
export function frameText({ function: name, file, line }: Frame): string {
  return name ? `at ${name} (${file}:${line})` : `at ${file}:${line}`;
}
