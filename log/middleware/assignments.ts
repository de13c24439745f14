// Finds `key=value` and `"key": value` inside text: URLs, forms, JSON, messages.

const IN_QUERY = /(?<![\w.%[\]-])([\w.%[\]-]{1,100})=/g;
const QUERY_VALUE = /"(?:[^"\\]|\\.)*"?|[^\s&;#]*/y;
const IN_JSON = /"([\w .-]{1,100})"\s{0,20}:\s{0,20}/g;
const JSON_VALUE = /"(?:[^"\\]+|\\.)*"?|[^\s,\]}]*/y;

/** Below this length, one loop beats two searches. */
const SHORT = 32;

function isPlain(text: string): boolean {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === 0x22 || code === 0x3d) return false;
  }
  return true;
}

function decoded(key: string): string {
  try {
    return decodeURIComponent(key);
  } catch {
    return key;
  }
}

/** Where the JSON value at `at` ends, or the text does. */
function jsonEnd(text: string, at: number): number {
  if (text[at] !== "{" && text[at] !== "[") {
    return matchEnd(JSON_VALUE, text, at);
  }
  for (let depth = 0; at < text.length;) {
    const char = text[at];
    at = char === '"' ? matchEnd(JSON_VALUE, text, at) : at + 1;
    if (char === "{" || char === "[") depth++;
    else if ((char === "}" || char === "]") && --depth === 0) break;
  }
  return at;
}

function matchEnd(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : text.length;
}

function mask(
  text: string,
  keys: RegExp,
  endOf: (at: number) => number,
  isSecret: (key: string) => boolean,
  replacement: string,
): string {
  let [result, from] = ["", 0];
  keys.lastIndex = 0;
  for (let match; (match = keys.exec(text));) {
    if (!decoded(match[1]).split(/[.[\]]/).some(isSecret)) continue;
    result += text.slice(from, keys.lastIndex) + replacement;
    from = keys.lastIndex = endOf(keys.lastIndex);
  }
  return result + text.slice(from);
}

/** `text` with the value of every secret key replaced, even one that is cut short. */
export function maskAssignments(
  text: string,
  isSecret: (key: string) => boolean,
  replacement: string,
): string {
  if (text.length < SHORT && isPlain(text)) return text;
  if (text.includes('"')) {
    const json = text;
    text = mask(
      json,
      IN_JSON,
      (at) => jsonEnd(json, at),
      isSecret,
      `"${replacement}"`,
    );
  }
  if (!text.includes("=")) return text;
  return mask(
    text,
    IN_QUERY,
    (at) => matchEnd(QUERY_VALUE, text, at),
    isSecret,
    replacement,
  );
}
