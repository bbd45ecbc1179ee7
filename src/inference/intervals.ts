// Intervals from draws.

import { column, type Matrix, transpose } from "../support/matrix.js";
import { type Interval, quantileOfSorted } from "../support/vectors.js";

export const INTERVAL_KINDS = ["equal-tailed", "highest-density"] as const;
export type IntervalKind = (typeof INTERVAL_KINDS)[number];

export function intervalOf(sorted: Float64Array, confidence: number, kind: IntervalKind = "equal-tailed"): Interval {
  if (kind === "equal-tailed")
    return [quantileOfSorted(sorted, (1 - confidence) / 2), quantileOfSorted(sorted, (1 + confidence) / 2)];
  const span = Math.ceil(confidence * sorted.length) - 1;
  let best = 0;
  for (let first = 1; first + span < sorted.length; first++)
    if (sorted[first + span] - sorted[first] < sorted[best + span] - sorted[best]) best = first;
  return [sorted[best], sorted[best + span]];
}

/** The draws of each row of a matrix that has a column for each draw, in rising order. */
export function sortedRows(draws: Matrix): Float64Array[] {
  const byRow = transpose(draws);
  return Array.from({ length: draws.rows }, (_, row) => column(byRow, row).sort());
}
