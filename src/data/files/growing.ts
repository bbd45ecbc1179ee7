import type { Pausing } from "../../support/gently.js";

const [FIRST_BLOCK, LARGEST_BLOCK] = [1 << 6, 1 << 18];

/** Numbers of a count that is not yet known. They are kept in blocks, so that none is copied until the end. */
export class Growing {
  length: number = 0;
  #full: Float64Array[] = [];
  #block: Float64Array = new Float64Array(FIRST_BLOCK);
  #used: number = 0;

  push(value: number): void {
    if (this.#used === this.#block.length) {
      this.#full.push(this.#block);
      this.#block = new Float64Array(Math.min(2 * this.#used, LARGEST_BLOCK));
      this.#used = 0;
    }
    this.#block[this.#used++] = value;
    this.length++;
  }

  /** It shares the blocks that are full. */
  fork(): Growing {
    const copy = new Growing();
    [copy.#full, copy.#block, copy.#used, copy.length] = [
      [...this.#full],
      this.#block.slice(),
      this.#used,
      this.length,
    ];
    return copy;
  }

  /** Hands over each block, with its position, and lets go of it. */
  *drain(take: (block: Float64Array, first: number) => void): Pausing<void> {
    this.#full.push(this.#block.subarray(0, this.#used));
    for (let first = 0, block = this.#full.shift(); block; first += block.length, block = this.#full.shift()) {
      take(block, first);
      yield;
    }
  }
}
