// Which rows method "batchwise" reads, and when.

import { SmoothkitError } from "../../support/errors.js";
import { randomPermutation } from "../../support/permutation.js";
import { sequence } from "../../support/vectors.js";
import type { BatchwiseOptions } from "./options.js";

const USUAL_BATCH = 10_000;
/** A bootstrap sample has this share of the rows. */
const LARGEST_USUAL_SHARE = 0.63;
const USUAL_ITERATIONS = 400;

export interface Schedule {
  /** The rows in a batch, and the batches in a stage. */
  readonly size: number;
  readonly iterations: number;
  /** Rising. */
  next(): Int32Array;
}

export function sampleOfRows(rowCount: number, size: number, uniform: () => number): Int32Array {
  return sequence(Math.min(size, rowCount)).map(randomPermutation(rowCount, uniform)).sort();
}

function given(
  batches: readonly (readonly number[])[],
  rowCount: number,
  { epochs = 1, iterations }: BatchwiseOptions,
): Schedule {
  const sorted = batches.map((rows, k) => {
    const stray = rows.find((row) => row >= rowCount);
    if (stray === undefined) return Int32Array.from(rows).sort();
    throw new SmoothkitError(
      "INVALID_OPTION",
      `batchwise: batch ${k + 1} has the row ${stray}; the rows run from 0 to ${rowCount - 1}`,
    );
  });
  let taken = 0;
  return {
    size: sorted[0].length,
    iterations: iterations ?? epochs * sorted.length,
    next: () => sorted[taken++ % sorted.length],
  };
}

/** Every batch is a simple random sample, so the order of the rows does not matter. */
export function scheduleOf(rowCount: number, options: BatchwiseOptions, uniform: () => number): Schedule {
  const {
    batch = Math.min(USUAL_BATCH, Math.ceil(LARGEST_USUAL_SHARE * rowCount)),
    epochs,
    iterations = USUAL_ITERATIONS,
  } = options;
  if (typeof batch !== "number") return given(batch, rowCount, options);
  const size = Math.min(batch, rowCount);
  if (epochs === undefined) return { size, iterations, next: () => sampleOfRows(rowCount, size, uniform) };
  const [parts, rowAt] = [Math.round(rowCount / size), randomPermutation(rowCount, uniform)];
  let taken = 0;
  return {
    size,
    iterations: epochs * parts,
    next() {
      const part = taken++ % parts;
      const [first, end] = [part, part + 1].map((edge) => Math.floor((edge * rowCount) / parts));
      return sequence(end - first)
        .map((k) => rowAt(first + k))
        .sort();
    },
  };
}
