// The mode under linear constraints. Ties are part of the answer, so these are met exactly, by way of their multipliers.

import { applyTo, applyTransposedTo, crossProduct, solve } from "../native/dense.js";
import { asColumn, diagonalOf, type Matrix, submatrix } from "../support/matrix.js";
import {
  addTo,
  dot,
  extent,
  gather,
  indicesWhere,
  largestMagnitude,
  plus,
  scaled,
  scatter,
  sequence,
} from "../support/vectors.js";
import { fitFailed } from "./fitter.js";
import {
  factorizeSafely,
  halveUntilBelow,
  MODE_TOLERANCE,
  type NewtonSetting,
  penalizedDeviance,
  penalizedGradient,
} from "./newton.js";
import type { PriorValue } from "./prior.js";

/** In standard errors. */
const NEGLIGIBLE_VIOLATION = 1e-9;
const MOST_ROUNDS_EACH = 10;
const MOST_STEPS = 100;

/**
 * The μ ≥ 0 that makes slack + G μ ≥ 0, with one of the two zero in each element: Lawson and Hanson's active set, on the
 * dual of a quadratic programme.
 */
export function multipliers(gram: Matrix, slack: Float64Array): Float64Array {
  const errors = diagonalOf(gram).map(Math.sqrt);
  let mu: Float64Array = new Float64Array(slack.length);
  for (let round = 0; round < MOST_ROUNDS_EACH * slack.length; round++) {
    const violations = plus(slack, applyTo(gram, mu)).map((own, j) => (mu[j] > 0 ? 0 : -own / errors[j]));
    const worst = violations.indexOf(extent(violations)[1]);
    if (!(violations[worst] > NEGLIGIBLE_VIOLATION)) break;
    for (let active = indicesWhere(mu.length, (j) => mu[j] > 0 || j === worst); active.length > 0; ) {
      const solved = solve(submatrix(gram, active, active), asColumn(scaled(gather(slack, active), -1)));
      if (!solved) return mu;
      const [from, wanted] = [mu, scatter(solved.values, active, mu.length)];
      const reaches = from.map((own, j) => (wanted[j] < 0 ? own / (own - wanted[j]) : 1));
      const [share] = extent(reaches);
      mu = from.map((own, j) => (reaches[j] === share && share < 1 ? 0 : own + share * (wanted[j] - own)));
      if (share === 1) break;
      active = active.filter((j) => reaches[j] !== share);
    }
  }
  return mu;
}

/** Each column of `normals` times the coefficients, plus its offset, is at least 0, or is 0. */
export interface LinearConstraints {
  readonly normals: Matrix;
  readonly offsets: Float64Array;
  readonly areEqualities: boolean;
}

export interface ConstrainedMode {
  readonly coefficients: Float64Array;
  /** The normals of the constraints that bind. */
  readonly binding: Matrix;
}

/** Sequential quadratic programming. The start need not meet the constraints, so the first step need not go downhill. */
export function findConstrainedMode(
  setting: NewtonSetting,
  prior: PriorValue,
  start: Float64Array,
  { normals, offsets, areEqualities }: LinearConstraints,
): ConstrainedMode {
  const { likelihood, hessian } = setting;
  let position = { coefficients: start, value: Number.POSITIVE_INFINITY };
  for (let steps = 0, isAllowed = false; steps < MOST_STEPS; steps++) {
    const { coefficients } = position;
    const value = penalizedDeviance(likelihood, prior, coefficients);
    if (!factorizeSafely(setting, prior)) break;
    const gradient = penalizedGradient(likelihood, prior, coefficients);
    const [step, responses] = [hessian.solve(gradient), hessian.solveAll(normals)];
    const gram = crossProduct(normals, responses);
    const slack = plus(applyTransposedTo(normals, plus(coefficients, step)), offsets);
    const mu = areEqualities ? solve(gram, asColumn(scaled(slack, -1)))?.values : multipliers(gram, slack);
    if (!mu) break;
    addTo(step, applyTo(responses, mu));
    const found = {
      coefficients,
      binding: submatrix(
        normals,
        sequence(normals.rows),
        indicesWhere(mu.length, (j) => mu[j] !== 0),
      ),
    };
    if (isAllowed && dot(gradient, step) < MODE_TOLERANCE * likelihood.dispersion.roughly(value)) return found;
    const next = halveUntilBelow(isAllowed ? value : Number.POSITIVE_INFINITY, likelihood, prior, coefficients, step);
    if (!next && isAllowed) return found;
    if (!next) break;
    const shortfall = plus(next.coefficients, plus(coefficients, step), -1);
    isAllowed ||=
      largestMagnitude(applyTransposedTo(normals, shortfall)) <= NEGLIGIBLE_VIOLATION * largestMagnitude(slack);
    position = next;
  }
  throw fitFailed();
}
