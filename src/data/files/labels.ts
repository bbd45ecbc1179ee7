// The distinct texts of a column, found by their bytes.
import { Growing } from "../growing.js";

const FNV_OFFSET: number = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;
const FIRST_CAPACITY = 16;

function doubled<Values extends Int32Array | Float64Array>(
  values: Values,
  make: new (length: number) => Values,
): Values {
  const grown = new make(2 * values.length);
  grown.set(values);
  return grown;
}

export class Labels {
  /** Of each row. */
  codes: Growing<Int32Array> = new Growing(Int32Array);
  count: number = 0;
  /** The line on which each first appears. */
  lines: Float64Array = new Float64Array(FIRST_CAPACITY);
  /** Label k is in `bytes`, from bounds[k] up to bounds[k + 1]. */
  bytes: Buffer = Buffer.alloc(FIRST_CAPACITY);
  bounds: Float64Array = new Float64Array(FIRST_CAPACITY);
  #hashes: Int32Array = new Int32Array(FIRST_CAPACITY);
  /** One more than a label's code, or 0 for an empty slot. */
  #slots: Int32Array = new Int32Array(2 * FIRST_CAPACITY);

  code(source: Buffer, start: number, end: number, line: number): number {
    let hash = FNV_OFFSET;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ source[at], FNV_PRIME);
    hash ^= hash >>> 16;
    const mask = this.#slots.length - 1;
    let slot = hash & mask;
    for (; this.#slots[slot] > 0; slot = (slot + 1) & mask) {
      const code = this.#slots[slot] - 1;
      if (this.#hashes[code] === hash && this.#matches(code, source, start, end)) return code;
    }
    const first = this.bounds[this.count];
    if (first + end - start > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * (first + end - start));
    for (let at = start; at < end; at++) this.bytes[first + at - start] = source[at];
    this.#hashes[this.count] = hash;
    this.lines[this.count] = line;
    this.#slots[slot] = ++this.count;
    this.bounds[this.count] = first + end - start;
    if (this.count + 1 === this.bounds.length) this.#grow();
    return this.count - 1;
  }

  #matches(code: number, source: Buffer, start: number, end: number): boolean {
    const shift = this.bounds[code] - start;
    if (this.bounds[code + 1] !== end + shift) return false;
    for (let at = start; at < end; at++) if (source[at] !== this.bytes[at + shift]) return false;
    return true;
  }

  #grow(): void {
    this.lines = doubled(this.lines, Float64Array);
    this.bounds = doubled(this.bounds, Float64Array);
    this.#hashes = doubled(this.#hashes, Int32Array);
    const slots = new Int32Array(2 * this.bounds.length);
    for (let code = 0; code < this.count; code++) {
      let slot = this.#hashes[code] & (slots.length - 1);
      while (slots[slot] > 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = code + 1;
    }
    this.#slots = slots;
  }
}
