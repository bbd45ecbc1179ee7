// Intervals from standard errors, and from draws.

import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { column, type Matrix, transpose } from "../support/matrix.js";
import { gammaDraw } from "../support/random.js";
import { type Interval, quantileOfSorted } from "../support/vectors.js";

export const INTERVAL_KINDS = ["equal-tailed", "highest-density"] as const;
export type IntervalKind = (typeof INTERVAL_KINDS)[number];

/** The standard errors on each side of an estimate that make an interval. With infinite `df`, Student's t is the normal. */
export function criticalValue(confidence: number, df: number): number {
  return evaluateNumber("-qt((1 - confidence) / 2, df)", { confidence, df });
}

/** The exact interval for the standard deviation of a normal sample. */
export function sigmaInterval(sigma: number, confidence: number, df: number): Interval {
  const end = (p: number): number => sigma * evaluateNumber("sqrt(df / 2 / qgamma(p, df / 2))", { p, df });
  return [end((1 + confidence) / 2), end((1 - confidence) / 2)];
}

/** A draw of a normal sample's true standard deviation over its estimate. Nothing with infinite `df`, where it is known. */
export function sigmaRatioDraw(df: number, uniform: () => number): number | undefined {
  return Number.isFinite(df) ? Math.sqrt(df / 2 / gammaDraw(df / 2, uniform)) : undefined;
}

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
