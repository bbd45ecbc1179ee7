/** The distinct values of a vector, in order of appearance, and which of them each element is. */
export interface Distinct {
  readonly values: Float64Array;
  readonly index: Int32Array;
}

const GOLDEN_RATIO_HASH = 0x9e3779b1;
const FIRST_TABLE_BITS = 10;
const TELLING_REPEATS = 4;

/** An open-addressing hash set of doubles. A Map of a million numbers is ten times slower. */
class NumberSet {
  size: number = 0;
  members: Float64Array = new Float64Array(1 << (FIRST_TABLE_BITS - 1));
  #bits: number = FIRST_TABLE_BITS;
  /** One more than a member's position, or 0 for an empty slot. */
  #slots: Int32Array = new Int32Array(1 << FIRST_TABLE_BITS);
  readonly #number: Float64Array = new Float64Array(1);
  readonly #words: Int32Array = new Int32Array(this.#number.buffer);

  /** Adds the value if it is new, and returns its position. */
  positionOf(value: number): number {
    const slot = this.#slotOf(value);
    if (this.#slots[slot] > 0) return this.#slots[slot] - 1;
    this.members[this.size++] = value;
    this.#slots[slot] = this.size;
    if (this.size === this.members.length) this.#grow();
    return this.size - 1;
  }

  #slotOf(value: number): number {
    this.#number[0] = value + 0; // −0 becomes 0
    const mixed = Math.imul(this.#words[0], GOLDEN_RATIO_HASH) ^ this.#words[1] ^ (this.#words[1] >>> 15);
    let slot = Math.imul(mixed, GOLDEN_RATIO_HASH) >>> (32 - this.#bits);
    while (this.#slots[slot] > 0 && this.members[this.#slots[slot] - 1] !== value) {
      slot = (slot + 1) & (this.#slots.length - 1);
    }
    return slot;
  }

  #grow(): void {
    const members = new Float64Array(2 * this.members.length);
    members.set(this.members);
    this.members = members;
    this.#slots = new Int32Array(1 << ++this.#bits);
    for (let position = 0; position < this.size; position++)
      this.#slots[this.#slotOf(members[position])] = position + 1;
  }
}

/** Nothing if there are more than `limit` distinct values. NaN gets the index −1. */
export function distinctWithin(values: Float64Array, limit: number): Distinct | undefined {
  const set = new NumberSet();
  const index = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    if (i > 0 && values[i] === values[i - 1]) index[i] = index[i - 1];
    else index[i] = Number.isNaN(values[i]) ? -1 : set.positionOf(values[i]);
    if (set.size > limit) return undefined;
  }
  return { values: set.members.slice(0, set.size), index };
}

/**
 * Whether there may be as few as `limit` distinct values. If there were, a scattered sample of this size would be
 * expected to hold at least 16 repeats.
 */
export function mayRepeat(values: Float64Array, limit: number): boolean {
  const size = Math.ceil(8 * Math.sqrt(limit));
  if (size > limit) return true;
  const [set, stride] = [new NumberSet(), values.length / size];
  for (let k = 0; k < size; k++) {
    const jitter = (Math.imul(k * k, GOLDEN_RATIO_HASH) >>> 0) / 2 ** 32;
    const row = Math.floor((k + jitter) * stride);
    set.positionOf(values[row]);
    // Repeats that lie side by side would otherwise never meet in the sample.
    if (values[row] === values[row + 1] || k - set.size >= TELLING_REPEATS) return true;
  }
  return false;
}

export function distinct(values: Float64Array): Distinct {
  return distinctWithin(values, Number.POSITIVE_INFINITY) as Distinct;
}

/** The first distinct values, up to `enough` of them. */
export function someDistinct(values: Float64Array, enough: number): Float64Array {
  const set = new NumberSet();
  for (let i = 0; i < values.length && set.size < enough; i++) set.positionOf(values[i]);
  return set.members.slice(0, set.size);
}

export interface Combinations {
  /** The combination of each row, in order of appearance; −1 where any code is negative. */
  readonly index: Int32Array;
  /** The first row that has each combination. */
  readonly firstRows: Int32Array;
}

/** Numbers the distinct combinations of several vectors of codes. */
export function combinations(codes: readonly Int32Array[]): Combinations {
  let index = renumber(codes[0]);
  for (const next of codes.slice(1)) {
    const radix = next.reduce((highest, code) => Math.max(highest, code), 0) + 1;
    const keys = new Float64Array(index.length);
    for (let row = 0; row < keys.length; row++) {
      keys[row] = index[row] < 0 || next[row] < 0 ? Number.NaN : index[row] * radix + next[row];
    }
    index = distinct(keys).index;
  }
  const firstRows: number[] = [];
  for (let row = 0; row < index.length; row++) if (index[row] === firstRows.length) firstRows.push(row);
  return { index, firstRows: Int32Array.from(firstRows) };
}

/** The same codes, numbered without gaps in order of appearance. */
function renumber(codes: Int32Array): Int32Array {
  let highest = 0;
  for (let row = 0; row < codes.length; row++) if (codes[row] > highest) highest = codes[row];
  const renumbered = new Int32Array(highest + 1).fill(-1);
  const result = new Int32Array(codes.length);
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row];
    if (code >= 0 && renumbered[code] < 0) renumbered[code] = count++;
    result[row] = code < 0 ? -1 : renumbered[code];
  }
  return result;
}
