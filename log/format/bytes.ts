const INITIAL = 2048;
/** A buffer that grew past this is dropped after its record. */
const KEPT = 1 << 16;
/** Lines up to this length reuse their view: making one costs a tenth of a record. */
const CACHED_VIEWS = 1024;

const utf8 = /* @__PURE__ */ new TextEncoder();

/** A growing buffer of UTF-8. Only `room` and the methods that take text grow it. */
export class Bytes {
  buf: Uint8Array = new Uint8Array(INITIAL);
  pos = 0;
  #views: (Uint8Array | undefined)[] = new Array(CACHED_VIEWS).fill(undefined);

  isSmall(): boolean {
    // A sink may have detached the buffer by transferring it.
    return this.buf.length <= KEPT && this.buf.length > 0;
  }

  /** The buffer, with room for `count` more bytes. */
  room(count: number): Uint8Array {
    if (this.pos + count > this.buf.length) this.#grow(count);
    return this.buf;
  }

  #grow(count: number): void {
    const buf = new Uint8Array(Math.max(this.pos + count, this.buf.length * 2));
    buf.set(this.buf);
    this.buf = buf;
    this.#views.fill(undefined);
  }

  view(): Uint8Array {
    const { pos } = this;
    if (pos >= CACHED_VIEWS) return this.buf.subarray(0, pos);
    return this.#views[pos] ??= this.buf.subarray(0, pos);
  }

  byte(byte: number): void {
    this.room(1)[this.pos++] = byte;
  }

  ascii(text: string): void {
    const buf = this.room(text.length);
    let { pos } = this;
    for (let i = 0; i < text.length; i++) buf[pos++] = text.charCodeAt(i);
    this.pos = pos;
  }

  text(text: string): void {
    this.pos +=
      utf8.encodeInto(text, this.room(text.length * 3).subarray(this.pos))
        .written;
  }

  /**
   * Writes a number below 10^6 in size with at most three decimals, or any 31-bit
   * integer, as every format does. False for others. It makes no string, and so
   * is several times faster than formatting.
   */
  shortNumber(value: number): boolean {
    const size = value < 0 ? -value : value;
    let whole = size | 0;
    let milli = 0;
    if (whole !== size) {
      const scaled = Math.round(size * 1000);
      if (!(size < 1e6) || scaled / 1000 !== size) return false;
      milli = scaled - whole * 1000 | 0;
    }
    const buf = this.room(16);
    let { pos } = this;
    if (value < 0) buf[pos++] = 0x2d;
    pos += whole < 10
      ? 1
      : whole < 100
      ? 2
      : whole < 1000
      ? 3
      : whole < 1e4
      ? 4
      : whole < 1e5
      ? 5
      : whole < 1e6
      ? 6
      : whole < 1e7
      ? 7
      : whole < 1e8
      ? 8
      : whole < 1e9
      ? 9
      : 10;
    let at = pos;
    do {
      const rest = whole / 10 | 0;
      buf[--at] = 0x30 + whole - rest * 10;
      whole = rest;
    } while (whole > 0);
    if (milli > 0) buf[pos++] = 0x2e;
    while (milli > 0) {
      const digit = milli / 100 | 0;
      buf[pos++] = 0x30 + digit;
      milli = (milli - digit * 100) * 10;
    }
    this.pos = pos;
    return true;
  }
}
