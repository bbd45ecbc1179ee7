// bs = "cr" and "cc": cubic regression splines, whose coefficients are the values at the knots (Wood 2017, §5.3).

import { crossProduct, solve } from "../../native/dense.js";
import { addAt, at, type Matrix, matrixOf, zeros } from "../../support/matrix.js";
import { join } from "../../support/vectors.js";
import { DistinctPoints } from "./distinct-points.js";
import type { BasisRequest, Marginal } from "./marginal.js";

/** The knots of cubic B-splines with the given breaks. */
export function clampedKnots(breaks: Float64Array): Float64Array {
  return join([new Float64Array(3).fill(breaks[0]), breaks, new Float64Array(3).fill(breaks[breaks.length - 1])]);
}

/**
 * The B-spline coefficients of cubic splines, one in each column, from their values and second derivatives at the
 * breaks. A coefficient is the blossom f + f'(a + b)/3 + f''ab/6 at its middle knot, where a and b are the offsets of
 * the knots on either side (de Boor and Fix 1973).
 */
export function toBSplineCoefficients(breaks: Float64Array, values: Matrix, curvatures: Matrix): Matrix {
  const last = breaks.length - 1;
  const knots = clampedKnots(breaks);
  return matrixOf(breaks.length + 2, values.columns, (coefficient, j) => {
    const middle = Math.min(Math.max(coefficient - 1, 0), last);
    const [a, b] = [knots[coefficient + 1] - breaks[middle], knots[coefficient + 3] - breaks[middle]];
    // The slope comes from the longer of the two intervals, where rounding matters less.
    const other = middle === 0 || (middle < last && b > -a) ? middle + 1 : middle - 1;
    const step = breaks[other] - breaks[middle];
    const [value, curvature] = [at(values, middle, j), at(curvatures, middle, j)];
    const slope = (at(values, other, j) - value) / step - (step * (2 * curvature + at(curvatures, other, j))) / 6;
    return value + (slope * (a + b)) / 3 + (curvature * a * b) / 6;
  });
}

/** Evenly spaced quantiles of the distinct values. */
function quantileKnots(points: DistinctPoints, count: number): Float64Array {
  const positions = new Float64Array(count).map((_, k) => (k * (points.count - 1)) / (count - 1));
  const [[below], [above]] = [Math.floor, Math.ceil].map((round) => points.at(Int32Array.from(positions, round)));
  return positions.map((position, k) => below[k] + (position % 1) * (above[k] - below[k]));
}

/** A continuous slope ties the second derivatives δ at the free knots to the values β by B δ = D β. */
function cubicSpline(request: BasisRequest, breaks: Float64Array, isCyclic: boolean): Marginal {
  const intervals = breaks.length - 1;
  const size = isCyclic ? intervals : breaks.length;
  const firstFree = isCyclic ? 0 : 1;
  const free = intervals - firstFree;
  const freeIndex = (knot: number): number => (isCyclic ? knot % size : knot < intervals ? knot - 1 : -1);
  const b = zeros(free, free);
  const d = zeros(free, size);
  for (let interval = 0; interval < intervals; interval++) {
    const width = breaks[interval + 1] - breaks[interval];
    for (const own of [interval, interval + 1]) {
      const other = 2 * interval + 1 - own;
      if (freeIndex(own) < 0) continue;
      addAt(b, freeIndex(own), freeIndex(own), width / 3);
      if (freeIndex(other) >= 0) addAt(b, freeIndex(own), freeIndex(other), width / 6);
      addAt(d, freeIndex(own), other % size, 1 / width);
      addAt(d, freeIndex(own), own % size, -1 / width);
    }
  }
  const freeCurvatures = solve(b, d) as Matrix; // B is diagonally dominant
  const values = matrixOf(breaks.length, size, (knot, j) => Number(knot % size === j));
  const curvatures = matrixOf(breaks.length, size, (knot, j) =>
    freeIndex(knot) < 0 ? 0 : at(freeCurvatures, freeIndex(knot), j),
  );
  return {
    basis: { kind: "spline", variable: request.variable, knots: clampedKnots(breaks), degree: 3, isCyclic },
    lift: toBSplineCoefficients(breaks, values, curvatures),
    penalties: [crossProduct(d, freeCurvatures)],
    nullity: isCyclic ? 1 : 2,
    isInterpolating: true,
  };
}

function checkedKnots(request: BasisRequest, given: Float64Array, smallest: number): Float64Array {
  const size = request.size({ usual: given.length, smallest, distinct: (enough) => enough });
  if (given.length === size) return given;
  throw request.error(`there are ${given.length} knots but k is ${size}; give one knot for each of the k values`);
}

export function cubicRegressionSpline(request: BasisRequest): Marginal {
  request.allowExtras();
  const given = request.sortedKnots();
  if (given) return cubicSpline(request, checkedKnots(request, given, 3), false);
  const size = request.size({ usual: 10, smallest: 3 });
  return cubicSpline(request, quantileKnots(new DistinctPoints(request.covariates, request.frame.team), size), false);
}

/** Two knots are the ends of the cycle; the others are then placed as usual. */
export function cyclicCubicSpline(request: BasisRequest): Marginal {
  request.allowExtras();
  const given = request.sortedKnots();
  if (given && given.length !== 2) return cubicSpline(request, checkedKnots(request, given, 4), true);
  const x = request.frame.numbers(request.variable);
  const [lowest, highest] = request.frame.extent(request.variable);
  if (!given) request.warnOfImpliedCycle(lowest, highest);
  else if (given[0] > lowest || given[1] < highest) {
    throw request.error(
      `the cycle runs from ${given[0]} to ${given[1]}, but the data from ${lowest} to ${highest}; wrap them with %%`,
    );
  }
  const points = new DistinctPoints([given ? join([given, x]) : x], request.frame.team);
  const size = request.size({ usual: 10, smallest: 4, distinct: () => points.count });
  return cubicSpline(request, quantileKnots(points, size), true);
}
