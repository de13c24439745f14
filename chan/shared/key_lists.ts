// The key lists met lately, with their encoded form. Messages on a channel mostly
// have the same few shapes, and spelling out keys was most of their cost.

export interface KeyList {
  keys: string[];
  words: number[];
}

const KEPT = 16;
const LONGEST = 128;

const recent: KeyList[] = [];
let oldest = 0;

export function findByKeys(keys: string[]): KeyList | undefined {
  for (let i = 0; i < recent.length; i++) {
    const known = recent[i].keys;
    if (known.length !== keys.length) continue;
    let same = 0;
    while (same < keys.length && known[same] === keys[same]) same++;
    if (same === keys.length) return recent[i];
  }
}

export function findByWords(
  words: Int32Array,
  start: number,
): KeyList | undefined {
  for (let i = 0; i < recent.length; i++) {
    const known = recent[i].words;
    let same = 0;
    while (same < known.length && known[same] === words[start + same]) same++;
    if (same === known.length) return recent[i];
  }
}

/** Keeps the list that is encoded at `start`, unless it is long. */
export function remember(
  keys: string[],
  from: Int32Array,
  start: number,
): void {
  if (from[start] > LONGEST) return;
  const words = [];
  for (let i = 0; i < from[start]; i++) words.push(from[start + i]);
  recent[oldest] = { keys, words };
  oldest = (oldest + 1) % KEPT;
}
