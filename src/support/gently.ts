// Long loops on the calling thread are generators, which yield wherever they could pause.

export type Pausing<Result> = Generator<void, Result, void>;

/** How many cheap steps, such as copying a cell, may come between two yields. */
export const STEPS_AT_ONCE: number = 1 << 13;
const MILLISECONDS_AT_ONCE = 4;

export function atOnce<Result>(work: Pausing<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Lets the event loop run every few milliseconds. */
export async function gently<Result>(work: Pausing<Result>, signal?: AbortSignal): Promise<Result> {
  for (let since = performance.now(); ; ) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() - since < MILLISECONDS_AT_ONCE) continue;
    await new Promise((resolve) => setImmediate(resolve));
    signal?.throwIfAborted();
    since = performance.now();
  }
}

/** Calls `visit` with each of some successive ranges below `length`. */
export function* inSlices(length: number, visit: (first: number, end: number) => void): Pausing<void> {
  for (let first = 0; first < length; first += STEPS_AT_ONCE) {
    visit(first, Math.min(first + STEPS_AT_ONCE, length));
    yield;
  }
}

/** A long list that is made a slice at a time, so that the calling thread need never hold it whole. */
export class LazyList {
  readonly length: number;
  readonly slices: () => Iterable<unknown[]>;

  constructor(length: number, slices: () => Iterable<unknown[]>) {
    this.length = length;
    this.slices = slices;
  }

  static of<Item>(items: readonly Item[], change?: (item: Item) => unknown): LazyList {
    return new LazyList(items.length, function* () {
      for (let first = 0; first < items.length; first += STEPS_AT_ONCE) {
        const slice = items.slice(first, first + STEPS_AT_ONCE);
        yield change ? slice.map(change) : slice;
      }
    });
  }

  toArray(): unknown[] {
    return ([] as unknown[]).concat(...this.slices());
  }
}
