// Reads values in the layout that format.ts describes.

import { hide, peek, SENTINEL_ID } from "../../internal/error_shape.ts";
import { sentinelWithId } from "../../internal/sentinel.ts";
import * as f from "./format.ts";
import { findByWords, remember } from "./key_lists.ts";

/** Above this length a string is made from slices rather than word by word. */
const SHORT = 32;
const SLICE = 8192;

type Fields = Record<string, unknown>;

/** The one value in `words`. A number, the commonest, needs no decoder. */
export function decode(words: Int32Array): unknown {
  const tag = words[0] & f.TAG_MASK;
  if (tag === f.SMALL_INT) return words[0] >> f.TAG_BITS;
  return tag === f.FLOAT ? floatAt(words, 1) : new Decoder(words).next();
}

function floatAt(words: Int32Array, at: number): number {
  f.halves[0] = words[at];
  f.halves[1] = words[at + 1];
  return f.double[0];
}

/** Reads one value after another from `words`. */
export class Decoder {
  #words: Int32Array;
  #at = 0;
  #attached: readonly unknown[] | undefined;
  /** Each object of the current value, followed by its tag. */
  #objects: unknown[] | undefined;

  constructor(words: Int32Array, attached?: readonly unknown[]) {
    this.#words = words;
    this.#attached = attached;
  }

  /** The number of words read so far. */
  get position(): number {
    return this.#at;
  }

  next(): unknown {
    const root = this.#value();
    const objects = this.#objects;
    if (objects === undefined) return root;
    for (let i = 0; i < objects.length; i += 2) {
      this.#fill(objects[i], objects[i + 1] as number);
    }
    this.#objects = undefined;
    return root;
  }

  #word(): number {
    return this.#words[this.#at++];
  }

  #value(): unknown {
    const word = this.#word();
    const tag = word & f.TAG_MASK;
    const number = word >>> f.TAG_BITS;
    switch (tag) {
      case f.SMALL_INT:
        return word >> f.TAG_BITS;
      case f.FLOAT:
        return floatAt(this.#words, (this.#at += 2) - 2);
      case f.CONSTANT:
        return f.CONSTANTS[number];
      case f.LATIN1:
        return number > SHORT ? this.#long(number, 1) : this.#short(number);
      case f.UTF16:
        return this.#long(number, 2);
      case f.BIGINT:
        return BigInt(`0x${this.#value()}`) * (number ? -1n : 1n);
      case f.REFERENCE:
        return this.#objects![number * 2];
      case f.ATTACHED:
        return this.#attached![number];
    }
    // The index is taken first, since a view's buffer comes after the view.
    const objects = this.#objects ??= [];
    const index = objects.push(undefined, tag) - 2;
    return objects[index] = tag === f.OBJECT && number === 0
      ? {}
      : this.#object(tag, number);
  }

  #object(tag: number, number: number): object {
    switch (tag) {
      case f.OBJECT:
        return Object.create(null);
      case f.ARRAY:
        return [];
      case f.MAP:
        return new Map();
      case f.SET:
        return new Set();
      case f.DATE:
        return new Date(this.#value() as number);
      case f.REGEXP: {
        const regexp = new RegExp(this.#text(), this.#text());
        regexp.lastIndex = this.#value() as number;
        return regexp;
      }
      case f.BYTES: {
        const length = this.#word();
        const start = this.#at * 4;
        this.#at += Math.ceil(length / 4);
        return this.#words.buffer.slice(start, start + length);
      }
      case f.VIEW:
        return this.#view(f.VIEWS[number]);
      case f.SENTINEL: {
        const id = this.#text();
        return sentinelWithId(this.#text(), id);
      }
      default:
        return this.#error(f.ERRORS[number]);
    }
  }

  #view(name: string): object {
    const buffer = this.#value() as ArrayBuffer;
    const [offset, bytes] = [this.#word(), this.#word()];
    const type =
      (peek(globalThis, name) ?? Uint8Array) as Uint8ArrayConstructor;
    if (type.name === "Buffer") {
      return Reflect.apply(type.from, type, [buffer, offset, bytes]);
    }
    return new type(buffer, offset, bytes / (type.BYTES_PER_ELEMENT ?? 1));
  }

  #error(kind: string): Error {
    const [name, message, id] = [this.#text(), this.#text(), this.#value()];
    const type = (peek(globalThis, kind) ?? Error) as ErrorConstructor;
    const error = kind === "DOMException"
      ? new DOMException(message, name)
      : Reflect.construct(Error, [], type);
    if (error.name !== name) hide(error, "name", name);
    if (error.message !== message) hide(error, "message", message);
    return id === undefined ? error : hide(error, SENTINEL_ID, id);
  }

  #text(): string {
    return this.#value() as string;
  }

  #short(length: number): string {
    const from = String.fromCharCode;
    let text = "";
    for (; length > 0; length -= 4) {
      const w = this.#word();
      const a = w & 255, b = w >> 8 & 255, c = w >> 16 & 255;
      if (length >= 4) text += from(a, b, c, w >>> 24);
      else {text += length === 3
          ? from(a, b, c)
          : length === 2
          ? from(a, b)
          : from(a);}
    }
    return text;
  }

  #long(length: number, width: 1 | 2): string {
    const type = width === 1 ? Uint8Array : Uint16Array;
    const units = new type(
      this.#words.buffer as ArrayBuffer,
      this.#at * 4,
      length,
    );
    this.#at += Math.ceil(length * width / 4);
    let text = "";
    for (let i = 0; i < length; i += SLICE) {
      text += Reflect.apply(
        String.fromCharCode,
        null,
        units.subarray(i, i + SLICE),
      );
    }
    return text;
  }

  #keys(): string[] {
    const start = this.#at;
    const end = start + this.#word();
    let keys = findByWords(this.#words, start)?.keys;
    if (!keys) {
      for (keys = []; this.#at < end;) keys.push(this.#text());
      remember(keys, this.#words, start);
    }
    this.#at = end;
    return keys;
  }

  #fill(object: unknown, tag: number): void {
    if (tag === f.OBJECT) {
      this.#fields(object as Fields);
    } else if (tag === f.ARRAY) {
      this.#elements(object as unknown[]);
    } else if (tag === f.MAP) {
      for (let left = this.#word(); left > 0; left -= 2) {
        (object as Map<unknown, unknown>).set(this.#value(), this.#value());
      }
    } else if (tag === f.SET) {
      for (let left = this.#word(); left > 0; left--) {
        (object as Set<unknown>).add(this.#value());
      }
    } else if (tag === f.ERROR) {
      for (const enumerable of [false, true]) {
        for (const key of this.#keys()) {
          define(object as object, key, this.#value(), enumerable);
        }
      }
    }
  }

  #fields(object: Fields): void {
    const keys = this.#keys();
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      if (key === "__proto__") define(object, key, this.#value(), true);
      else object[key] = this.#value();
    }
  }

  #elements(array: unknown[]): void {
    const length = this.#word();
    for (let i = 0; i < length; i++) {
      if (this.#words[this.#at] === f.HOLE) this.#at++;
      else array[i] = this.#value();
    }
    array.length = length;
    this.#fields(array as unknown as Fields);
  }
}

function define(
  on: object,
  key: string,
  value: unknown,
  enumerable: boolean,
): void {
  const descriptor = { value, enumerable, writable: true, configurable: true };
  Object.defineProperty(on, key, descriptor);
}
