// When two times are the same but for rounding, as differences of dates often are.

import { lastAtMost } from "./vectors.js";

/** About the square root of the precision, as in R's all.equal() and survival's aeqSurv(). */
const RELATIVE_TOLERANCE = 1.5e-8;
const LAST_DIGITS = 4 * Number.EPSILON;

/**
 * The gap up to which two of these times count as tied. It follows their units. Times that are far from their origin,
 * such as timestamps, are judged by their range, so that whole seconds stay apart.
 */
export function tieTolerance(times: Float64Array): number {
  let lowest = Number.POSITIVE_INFINITY;
  let highest = Number.NEGATIVE_INFINITY;
  let total = 0;
  let count = 0;
  for (const time of times) {
    if (!Number.isFinite(time)) continue;
    lowest = Math.min(lowest, time);
    highest = Math.max(highest, time);
    total += Math.abs(time);
    count++;
  }
  if (count === 0) return 0;
  const typical = total / count;
  return Math.max(RELATIVE_TOLERANCE * Math.min(typical, highest - lowest), LAST_DIGITS * typical);
}

/** Each time is moved to the earliest of those that it is tied with. */
export function withTies(times: Float64Array): Float64Array {
  const tolerance = tieTolerance(times);
  const distinct = times.toSorted().filter((time, k, sorted) => k === 0 || time - sorted[k - 1] > tolerance);
  return times.map((time) => distinct[lastAtMost(distinct, time)]);
}
