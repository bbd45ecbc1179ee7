// bs = "ps" and "cp": B-splines with a difference penalty (Eilers and Marx 1996).

import { crossProduct } from "../../native/dense.js";
import { at, identity, type Matrix, matrixOf, zeros } from "../../support/matrix.js";
import { evenlySpaced, extent } from "../../support/vectors.js";
import type { BasisRequest, Marginal } from "./marginal.js";

/** mgcv widens the range by this share at each end. */
const WIDENING = 0.001;
const HIGHEST_ORDER = 8;

/** Row i takes the difference of the given order from coefficient i onwards. A cyclic one wraps around. */
export function differenceMatrix(size: number, order: number, isCyclic: boolean = false): Matrix {
  let differences = identity(size);
  for (let step = 0; step < order; step++) {
    const lower = differences;
    const rows = isCyclic ? size : lower.rows - 1;
    differences = matrixOf(rows, size, (i, j) => at(lower, (i + 1) % lower.rows, j) - at(lower, i, j));
  }
  return differences;
}

export function differencePenalty(size: number, order: number): Matrix {
  return order < size ? crossProduct(differenceMatrix(size, order)) : zeros(size, size);
}

/** As in mgcv, m = c(2, 2) means cubic splines and second differences, and one number stands for both. */
function orders(request: BasisRequest): { degree: number; differences: number } {
  request.allowExtras();
  const smoothness = request.order(0, 2, -1, HIGHEST_ORDER);
  const usualDifferences = request.margin.m.length === 1 ? Math.max(smoothness, 0) : 2;
  return { degree: smoothness + 1, differences: request.order(1, usualDifferences, 0, HIGHEST_ORDER) };
}

/** The two ends that the user gave, which must hold the data, or else the data's. */
export function rangeOfKnots(request: BasisRequest, given: Float64Array | undefined): [number, number] {
  const [lowest, highest] = request.frame.extent(request.variable);
  if (!given) return [lowest, highest];
  const [first, last] = extent(given);
  if (first <= lowest && last >= highest) return [first, last];
  throw request.error(`the knots span ${first} to ${last}, but the data ${lowest} to ${highest}; widen the knots`);
}

export function evenKnots(first: number, last: number, size: number, degree: number): Float64Array {
  const margin = WIDENING * (last - first);
  const step = (last - first + 2 * margin) / (size - degree);
  return evenlySpaced(first - margin - degree * step, last + margin + degree * step, size + degree + 1);
}

function checkKnotCount(request: BasisRequest, given: Float64Array, wanted: number): void {
  if (given.length === wanted) return;
  throw request.error(`there are ${given.length} knots; give 2, the ends of the range, or all ${wanted} for this k`);
}

export function pSpline(request: BasisRequest): Marginal {
  const { degree, differences } = orders(request);
  const size = request.size({ usual: 10, smallest: Math.max(degree, differences, 1) + 1, mayExceedData: true });
  let knots = request.sortedKnots();
  if (knots && knots.length !== 2) {
    checkKnotCount(request, knots, size + degree + 1);
    rangeOfKnots(request, knots.subarray(degree, size + 1));
  } else {
    knots = evenKnots(...rangeOfKnots(request, knots), size, degree);
  }
  return {
    basis: { kind: "spline", variable: request.variable, knots, degree, isCyclic: false },
    penalties: [differencePenalty(size, differences)],
    nullity: differences,
  };
}

export function cyclicPSpline(request: BasisRequest): Marginal {
  const { degree, differences } = orders(request);
  const size = request.size({ usual: 10, smallest: Math.max(degree, differences + 1, 2), mayExceedData: true });
  const given = request.sortedKnots();
  const [first, last] = rangeOfKnots(request, given);
  if (!given) request.warnOfImpliedCycle(first, last);
  const breaks = given && given.length !== 2 ? given : evenlySpaced(first, last, size + 1);
  checkKnotCount(request, breaks, size + 1);
  const knots = Float64Array.from({ length: size + 2 * degree + 1 }, (_, k) => {
    const turns = Math.floor((k - degree) / size);
    return breaks[k - degree - turns * size] + turns * (last - first);
  });
  return {
    basis: { kind: "spline", variable: request.variable, knots, degree, isCyclic: true },
    // The B-splines that stick out at the start are the last ones again.
    lift: matrixOf(size + degree, size, (i, j) => Number((i - degree + size) % size === j)),
    penalties: [crossProduct(differenceMatrix(size, differences, true))],
    nullity: Math.min(differences, 1),
  };
}
