import { atOnce, inSlices, type Pausing } from "../support/gently.js";

type Numbers = Float64Array | Int32Array;

const [FIRST_BLOCK, LARGEST_BLOCK] = [1 << 6, 1 << 18];

/** Numbers of a count that is not yet known. They are kept in blocks, so that none is copied until the end. */
export class Growing<Values extends Numbers> {
  length: number = 0;
  readonly #make: new (
    length: number,
  ) => Values;
  #full: Values[] = [];
  #block: Values;
  #used: number = 0;

  constructor(make: new (length: number) => Values) {
    this.#make = make;
    this.#block = new make(FIRST_BLOCK);
  }

  push(value: number): void {
    if (this.#used === this.#block.length) {
      this.#full.push(this.#block);
      this.#block = new this.#make(Math.min(2 * this.#used, LARGEST_BLOCK));
      this.#used = 0;
    }
    this.#block[this.#used++] = value;
    this.length++;
  }

  /** Makes one block of it, with room for so many in all. If that is enough, nothing is copied at the end either. */
  reserve(capacity: number): void {
    this.#block = atOnce(this.#joined(Math.max(capacity, this.length + 1)));
    this.#used = this.length;
  }

  /** It shares the numbers so far. */
  fork(): Growing<Values> {
    const copy = new Growing(this.#make);
    copy.#full = [...this.#full, this.#block.subarray(0, this.#used) as Values];
    copy.length = this.length;
    return copy;
  }

  *finish(): Pausing<Values> {
    const isSnug = this.#full.length === 0 && 2 * this.length > this.#block.length;
    return isSnug ? (this.#block.subarray(0, this.length) as Values) : yield* this.#joined(this.length);
  }

  *#joined(capacity: number): Pausing<Values> {
    const all = new this.#make(capacity);
    const blocks = [...this.#full.splice(0), this.#block.subarray(0, this.#used)];
    for (let at = 0, block = blocks.shift(); block; at += block.length, block = blocks.shift()) {
      const part = block;
      const shift = at;
      yield* inSlices(part.length, (first, end) => all.set(part.subarray(first, end), shift + first));
    }
    return all;
  }
}
