// Writes values in the layout that format.ts describes.

import {
  isError,
  isErrorOf,
  peek,
  SENTINEL_ID,
} from "../../internal/error_shape.ts";
import { state } from "../../internal/global_state.ts";
import type { Message } from "../../internal/shared/message.ts";
import * as f from "./format.ts";
import { findByKeys, remember } from "./key_lists.ts";

/** Up to this many objects, a linear search beats a Map. */
const FEW = 16;
const SMALL_INT_LIMIT = 2 ** 26;
/** From this size, data is offered to {@linkcode Carrier.attach}. */
const BULKY = 4096;

/** Widens what can be encoded, for a message that does not cross in shared memory. */
export interface Carrier {
  /** Takes `value` along beside the words and returns its index, or -1 to decline. */
  attach(value: unknown): number;
  /** Gives something to send in place of a value that cannot be; or throws. */
  substitute(value: unknown, refuse: () => TypeError): unknown;
}

type Fields = Record<string, unknown>;

function describe(value: unknown): string {
  if (typeof value !== "object") return `a ${typeof value}`;
  const name = peek(peek(value, "constructor"), "name") || "an unnamed class";
  return ArrayBuffer.isView(value) && isShared(value.buffer)
    ? `a ${name} over shared memory`
    : `an instance of ${name}`;
}

function isShared(buffer: ArrayBufferLike): boolean {
  return "growable" in buffer;
}

class Encoder {
  #out: Message;
  #maxWords: number;
  #carrier: Carrier | undefined;
  /** Every object so far, with its tag and where it was found. */
  #objects: { value: object; tag: number; parent: number; key: unknown }[] = [];
  #indexes: Map<object, number> | undefined;
  /** The container being written, and the key within it. */
  #parent = -1;
  #key: unknown;

  constructor(out: Message, maxWords: number, carrier?: Carrier) {
    this.#out = out;
    this.#maxWords = maxWords;
    this.#carrier = carrier;
  }

  root(value: unknown): void {
    this.#value(value);
    const objects = this.#objects;
    for (let i = 0; i < objects.length; i++) {
      const { value, tag } = objects[i];
      this.#parent = i;
      if (tag === f.OBJECT) this.#fields(value as Fields, Object.keys(value));
      else if (tag === f.ARRAY) this.#elements(value as unknown[]);
      else if (tag === f.ERROR) this.#errorFields(value as Error);
      else if (tag === f.MAP) this.#items([...value as Map<0, 0>].flat());
      else if (tag === f.SET) this.#items([...value as Set<0>]);
    }
  }

  #check(count: number): void {
    if (this.#out.length + count <= this.#maxWords) return;
    throw new RangeError(
      `Cannot send the value: it takes more than ${
        this.#maxWords * 4
      } bytes; raise the channel's maxMessageBytes option`,
    );
  }

  #reserve(count: number): number {
    this.#check(count);
    return this.#out.extend(count);
  }

  #word(word: number): void {
    const at = this.#reserve(1);
    this.#out.words[at] = word;
  }

  #tag(tag: number, number = 0): void {
    this.#word(number << f.TAG_BITS | tag);
  }

  #value(value: unknown): void {
    if (typeof value === "string") {
      if (value.length < BULKY || !this.#attach(value)) this.#string(value);
    } else if (typeof value === "number") {
      writeNumber(value, this.#out);
      this.#check(0);
    } else if (typeof value === "object" && value !== null) {
      this.#object(value);
    } else if (typeof value === "bigint") {
      this.#tag(f.BIGINT, value < 0n ? 1 : 0);
      this.#string((value < 0n ? -value : value).toString(16));
    } else if (typeof value === "function" || typeof value === "symbol") {
      this.#value(this.#substitute(value));
    } else {
      this.#tag(
        f.CONSTANT,
        value === undefined ? 0 : value === null ? 1 : 2 + +value,
      );
    }
  }

  #string(text: string): void {
    const { length } = text;
    const start = this.#reserve(1 + (length + 3 >> 2));
    let { words } = this.#out;
    let at = start;
    let all = 0;
    let word = 0;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      all |= code;
      word |= code << (i << 3);
      if ((i & 3) === 3) {
        words[++at] = word;
        word = 0;
      }
    }
    if (all < 256) {
      if (length & 3) words[++at] = word;
      words[start] = length << f.TAG_BITS | f.LATIN1;
      return;
    }
    this.#out.length = start;
    at = this.#reserve(1 + (length + 1 >> 1));
    words = this.#out.words;
    words[at] = length << f.TAG_BITS | f.UTF16;
    for (let i = 0; i < length; i += 2) {
      words[++at] = text.charCodeAt(i) | text.charCodeAt(i + 1) << 16;
    }
  }

  #indexOf(value: object): number {
    if (this.#indexes) return this.#indexes.get(value) ?? -1;
    const objects = this.#objects;
    for (let i = 0; i < objects.length; i++) {
      if (objects[i].value === value) return i;
    }
    return -1;
  }

  /** Gives `value` the next index, and writes its tag. */
  #open(value: object, tag: number, number = 0): void {
    const objects = this.#objects;
    this.#indexes?.set(value, objects.length);
    objects.push({ value, tag, parent: this.#parent, key: this.#key });
    if (objects.length === FEW) {
      this.#indexes = new Map(objects.map((each, i) => [each.value, i]));
    }
    this.#tag(tag, number);
  }

  #object(value: object): void {
    const index = this.#indexOf(value);
    if (index >= 0) return this.#tag(f.REFERENCE, index);
    const proto = Object.getPrototypeOf(value);
    if (proto === Object.prototype) return this.#open(value, f.OBJECT);
    if (proto === Array.prototype) return this.#open(value, f.ARRAY);
    if (proto === null) return this.#open(value, f.OBJECT, 1);
    if (proto === Map.prototype) return this.#open(value, f.MAP);
    if (proto === Set.prototype) return this.#open(value, f.SET);
    if (isError(value)) return this.#error(value);
    if (this.#attach(value)) return;
    if (proto === Date.prototype) {
      this.#open(value, f.DATE);
      return this.#value((value as Date).getTime());
    }
    if (proto === RegExp.prototype) {
      const { source, flags, lastIndex } = value as RegExp;
      this.#open(value, f.REGEXP);
      for (const part of [source, flags, +lastIndex]) this.#value(part);
      return;
    }
    if (proto === ArrayBuffer.prototype) {
      return this.#bytes(value, new Uint8Array(value as ArrayBuffer));
    }
    if (ArrayBuffer.isView(value) && !isShared(value.buffer)) {
      const kind = f.VIEWS.indexOf(value.constructor.name);
      if (kind >= 0) return this.#view(value, kind);
    }
    const substitute = this.#substitute(value);
    if (substitute !== value) this.#value(substitute);
    else this.#open(value, Array.isArray(value) ? f.ARRAY : f.OBJECT);
  }

  #attach(value: unknown): boolean {
    const index = this.#carrier?.attach(value) ?? -1;
    if (index >= 0) this.#tag(f.ATTACHED, index);
    return index >= 0;
  }

  #bytes(owner: object, bytes: Uint8Array): void {
    this.#open(owner, f.BYTES);
    this.#word(bytes.length);
    const at = this.#reserve(Math.ceil(bytes.length / 4));
    new Uint8Array(this.#out.words.buffer).set(bytes, at * 4);
  }

  /** A window on a larger buffer takes along only what it shows. */
  #view(view: ArrayBufferView, kind: number): void {
    const { buffer, byteOffset, byteLength } = view;
    const whole = byteLength === buffer.byteLength ||
      this.#indexOf(buffer) >= 0;
    this.#open(view, f.VIEW, kind);
    if (whole) this.#object(buffer);
    else this.#bytes({}, new Uint8Array(buffer, byteOffset, byteLength));
    this.#word(whole ? byteOffset : 0);
    this.#word(byteLength);
  }

  #error(error: Error): void {
    const id = peek(error, SENTINEL_ID) as string | undefined;
    if (id !== undefined && state.sentinels.get(id) === error) {
      this.#open(error, f.SENTINEL);
      this.#string(id);
      return this.#string(error.message);
    }
    const kind = f.ERRORS.findIndex((name) => {
      const type = peek(globalThis, name) as ErrorConstructor | undefined;
      return error instanceof Error
        ? type && error instanceof type
        : name === "Error" || isErrorOf(error, name);
    });
    this.#open(error, f.ERROR, kind);
    this.#string(String(error.name));
    this.#string(String(error.message));
    this.#value(id);
  }

  #errorFields(error: Error): void {
    const shown = Object.keys(error);
    const hidden = new Set([...Object.getOwnPropertyNames(error), "stack"]);
    for (const key of shown) hidden.delete(key);
    this.#fields(error as unknown as Fields, [...hidden]);
    this.#fields(error as unknown as Fields, shown);
  }

  #keys(keys: string[]): void {
    const known = findByKeys(keys)?.words;
    const start = this.#reserve(known?.length ?? 1);
    if (known) {
      const { words } = this.#out;
      for (let i = 0; i < known.length; i++) words[start + i] = known[i];
      return;
    }
    for (const key of keys) this.#string(key);
    this.#out.words[start] = this.#out.length - start;
    remember(keys, this.#out.words, start);
  }

  #fields(object: Fields, keys: string[]): void {
    this.#keys(keys);
    for (let i = 0; i < keys.length; i++) {
      this.#value(object[this.#key = keys[i]]);
    }
  }

  #elements(array: unknown[]): void {
    const { length } = array;
    this.#check(length);
    this.#word(length);
    let present = length;
    for (let i = 0; i < length; i++) {
      const element = array[this.#key = i];
      if (element !== undefined || i in array) {
        this.#value(element);
      } else {
        this.#tag(f.HOLE);
        present--;
      }
    }
    // Counting values is much cheaper than making a string of every index.
    const hasMore = Object.values(array).length > present;
    const keys = hasMore ? Object.keys(array).slice(present) : [];
    this.#fields(array as unknown as Fields, keys);
  }

  #items(items: unknown[]): void {
    this.#word(items.length);
    for (let i = 0; i < items.length; i++) this.#value(items[this.#key = i]);
  }

  #substitute(value: unknown): unknown {
    const refuse = () =>
      new TypeError(`Cannot send ${this.#path()}: it is ${describe(value)}`);
    if (!this.#carrier) throw refuse();
    return this.#carrier.substitute(value, refuse);
  }

  #path(): string {
    let path = "";
    for (let at = this.#parent, key = this.#key; at >= 0;) {
      const container = this.#objects[at];
      path = step(container.tag, key) + path;
      ({ parent: at, key } = container);
    }
    return `value${path}`;
  }
}

function step(tag: number, key: unknown): string {
  if (tag === f.SET) return `.values()[${key}]`;
  if (tag === f.MAP) {
    return `.${key as number & 1 ? "values" : "keys"}()[${key as number >> 1}]`;
  }
  return /^[a-z_$][\w$]*$/i.test(`${key}`)
    ? `.${key}`
    : `[${JSON.stringify(key)}]`;
}

function writeNumber(value: number, out: Message): void {
  const small = (value | 0) === value && value < SMALL_INT_LIMIT &&
    value > -SMALL_INT_LIMIT && (value !== 0 || 1 / value > 0);
  const at = out.extend(small ? 1 : 3);
  const { words } = out;
  if (small) {
    words[at] = value << f.TAG_BITS | f.SMALL_INT;
  } else {
    f.double[0] = value;
    words[at] = f.FLOAT;
    words[at + 1] = f.halves[0];
    words[at + 2] = f.halves[1];
  }
}

/**
 * Appends `value` to `out`. Throws a TypeError that names the path to anything
 * that cannot be sent, and a RangeError as soon as `maxWords` is passed.
 */
export function encode(
  value: unknown,
  out: Message,
  maxWords: number,
  carrier?: Carrier,
): void {
  if (typeof value === "number") writeNumber(value, out);
  else new Encoder(out, maxWords, carrier).root(value);
}
