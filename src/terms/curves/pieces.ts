// A spline as polynomials between its knots.

import { column, type Matrix, times, transpose } from "../../support/matrix.js";
import { plus } from "../../support/vectors.js";
import { splinesAt } from "../bases/b-splines.js";
import type { SplineBasis } from "../basis.js";

export function breaksOf({ knots, degree }: SplineBasis): Float64Array {
  return knots.subarray(degree, knots.length - degree);
}

/** For each power: a matrix with a row for each interval, which turns B-spline coefficients into that of (x − left)^power. */
export function pieceCoefficients(basis: SplineBasis): Matrix[] {
  const lefts = breaksOf(basis).subarray(0, -1);
  let factorial = 1;
  return Array.from({ length: basis.degree + 1 }, (_, power) => {
    factorial *= Math.max(power, 1);
    return times(splinesAt(basis, lefts, power), 1 / factorial);
  });
}

/** One function of a sum: its expression, and what turns B-spline coefficients into its own. */
export interface Summand {
  readonly expression: string;
  readonly row: Float64Array;
}

/** The spline of the expression `x` in truncated powers, which need no search for the interval. It goes on in straight lines. */
export function truncatedPowers(basis: SplineBasis, x: string): Summand[] {
  const { degree } = basis;
  const breaks = breaksOf(basis);
  const [first, last] = [breaks[0], breaks[breaks.length - 1]];
  const within = `ifelse(${x} < ${first}, ${first}, ifelse(${x} > ${last}, ${last}, ${x}))`;
  const powers = pieceCoefficients(basis).map(transpose);
  const polynomial = powers.map((own, power) => ({
    expression: `(${within} - (${first}))^${power}`,
    row: column(own, 0),
  }));
  const jumps = Array.from(breaks.subarray(1, -1), (knot, k) => ({
    expression: `ifelse(${within} < ${knot}, 0, (${within} - (${knot}))^${degree})`,
    row: plus(column(powers[degree], k + 1), column(powers[degree], k), -1),
  }));
  const slopes = transpose(splinesAt(basis, Float64Array.of(first, last), 1));
  const beyond = [
    { expression: `ifelse(${x} < ${first}, ${x} - (${first}), 0)`, row: column(slopes, 0) },
    { expression: `ifelse(${x} > ${last}, ${x} - (${last}), 0)`, row: column(slopes, 1) },
  ];
  return [...polynomial, ...jumps, ...(degree > 0 ? beyond : [])];
}
