// Long loops on the calling thread are generators, which yield wherever they could pause.

export type Pausing<Result> = Generator<void, Result, void>;

/** How many cheap steps, such as copying a cell, may come between two yields. */
export const STEPS_AT_ONCE: number = 1 << 14;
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
