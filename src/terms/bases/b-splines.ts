// B-splines on a given range, and their integrals.

import { CUBIC } from "../../formula/history/window.js";
import type { Variable } from "../../formula/variable.js";
import { outerProduct } from "../../native/dense.js";
import { addAt, type Matrix, scaleColumns, transpose, zeros } from "../../support/matrix.js";
import { panelRule, type Quadrature } from "../../support/quadrature.js";
import { clamp, mean } from "../../support/vectors.js";
import { type SplineBasis, sizeOf } from "../basis.js";
import { forEachNonZero } from "../rows/evaluate.js";
import { splineRows } from "../rows/spline.js";
import type { BasisRequest, Marginal, SizeRule } from "./marginal.js";
import { differencePenalty, rangeOfKnots } from "./p-spline.js";

/** The knots keep their spacing beyond the ends, which suits differences of the coefficients; or else the ends repeat. */
export function splineOn(
  variable: Variable,
  [first, last]: readonly number[],
  size: number,
  degree: number = CUBIC,
  ends: "continued" | "repeated" = "continued",
): SplineBasis {
  const step = (last - first) / (size - degree);
  const knots = new Float64Array(size + degree + 1).map((_, k) => (k === size ? last : first + (k - degree) * step));
  return {
    kind: "spline",
    variable,
    knots: ends === "repeated" ? knots.map((knot) => clamp(knot, first, last)) : knots,
    degree,
    isCyclic: false,
  };
}

/** A spline whose coefficients are these is the covariate itself. */
export function knotAverages(basis: SplineBasis): Float64Array {
  const { knots, degree } = basis;
  return new Float64Array(sizeOf(basis)).map((_, j) => mean(knots.subarray(j + 1, j + 1 + Math.max(degree, 1))));
}

/** The B-splines, or a derivative of them, with one row for each point. */
export function splinesAt(basis: SplineBasis, x: Float64Array, derivative: number = 0): Matrix {
  const rows = zeros(x.length, sizeOf(basis));
  forEachNonZero([splineRows(basis, x, false, derivative)], x.length, (row, j, value) => addAt(rows, row, j, value));
  return rows;
}

/** A rule that is exact for the product of two splines between the limits. */
export function exactRule(
  { knots, degree }: SplineBasis,
  [from, to]: readonly number[] = [knots[degree], knots[knots.length - degree - 1]],
): Quadrature {
  return panelRule([from, ...knots.filter((knot) => knot > from && knot < to), to], degree + 1);
}

/** ∫ b b' for a derivative of the B-splines. */
export function integratedProducts(basis: SplineBasis, derivative: number): Matrix {
  const { nodes, weights } = exactRule(basis);
  return outerProduct(scaleColumns(transpose(splinesAt(basis, nodes, derivative)), weights.map(Math.sqrt)));
}

const [LOWEST_BERNSTEIN_DEGREE, HIGHEST_BERNSTEIN_DEGREE] = [2, 20];
const HIGHEST_ORDER = 8;

/** B-splines that end where the data do, or at the user's two knots. As in mgcv, their degree is m + 1. */
export function requestedSpline(
  request: BasisRequest,
  rule: Pick<SizeRule, "usual" | "distinct">,
  ends?: "repeated",
): SplineBasis {
  const isBernstein = request.margin.basis === "bernstein";
  const degree = request.order(0, 2, 0, HIGHEST_ORDER) + 1;
  const size = request.size({
    ...rule,
    smallest: isBernstein ? LOWEST_BERNSTEIN_DEGREE + 1 : Math.max(degree, CUBIC) + 1,
    mayExceedData: true,
  });
  const given = request.sortedKnots();
  if (given && given.length !== 2)
    throw request.error(`there are ${given.length} knots; give 2, the ends of the range`);
  const range = rangeOfKnots(request, given);
  if (!isBernstein) return splineOn(request.variable, range, size, degree, ends);
  if (size > HIGHEST_BERNSTEIN_DEGREE + 1)
    throw request.error(
      `k is ${size}; Bernstein polynomials need k <= ${HIGHEST_BERNSTEIN_DEGREE + 1}`,
      "BASIS_TOO_LARGE",
    );
  return splineOn(request.variable, range, size, size - 1, "repeated");
}

/** bs = "bernstein": polynomials of degree k − 1, with a penalty on the second differences of their coefficients. */
export function bernsteinPolynomials(request: BasisRequest): Marginal {
  request.allowExtras();
  const basis = requestedSpline(request, { usual: 10 });
  return { basis, penalties: [differencePenalty(sizeOf(basis), 2)], nullity: 2 };
}
