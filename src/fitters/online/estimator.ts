// From one predictor's sums to its coefficients, with the choice of λ (Hirsch, Berrisch and Ziel 2024, §3.3 and §3.4).

import { solveElasticNet, symmetricEigen } from "../../native/dense.js";
import type { Matrix } from "../../support/matrix.js";
import { asColumn, at, column, copyOf, matrixOf } from "../../support/matrix.js";
import { extent, indicesWhere, plus, scaled, sequence, sum } from "../../support/vectors.js";
import type { Memory } from "./memory.js";
import type { Smoothing } from "./smoothing.js";

export const CRITERIA = ["aic", "bic", "hqc"] as const;

export interface Estimator {
  /** Which columns the elastic net shrinks, and its share of lasso. */
  readonly isShrunk: readonly boolean[];
  readonly mix: number;
  /** If it is not to be chosen. */
  readonly lambda?: number;
  readonly criterion: (typeof CRITERIA)[number] | number;
  /** Whether that is of the log-likelihood, and not of the working sum of squares. */
  readonly isGlobal: boolean;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly forget: number;
  readonly smoothing: Smoothing;
}

const POSITIONS = 100;
/** The last λ of a path, as a share of the first. A ridge starts far higher. */
const [LAST_SHARE, LAST_SHARE_OF_RIDGE] = [1e-4, 1e-8];
/** In standard errors, given the other coefficients. */
const [PATH_TOLERANCE, TOLERANCE] = [1e-2, 1e-9];

export function positionsOf({ isShrunk, lambda }: Estimator): number {
  return lambda === undefined && isShrunk.includes(true) ? POSITIONS : 1;
}

function priceOf({ criterion }: Estimator, count: number): number {
  if (typeof criterion === "number") return criterion;
  return { aic: 2, bic: Math.log(count), hqc: 2 * Math.log(Math.log(Math.max(count, Math.E))) }[criterion];
}

/** Penalties are on standardized columns. The sums are kept as they are, so that they never disagree with the scaler. */
export function scalesOf({ isShrunk }: Estimator, { spreads, count }: Memory): Float64Array {
  return spreads.map((spread, j) => (isShrunk[j] ? Math.sqrt(spread / count) || 1 : 0));
}

/** The coefficients at some of the path's positions, from those in `path`, which is overwritten. */
function solved(
  estimator: Estimator,
  memory: Memory,
  positions: readonly number[],
  path: Matrix,
  isWarm: boolean,
): { lambdas: Float64Array; misfits: Float64Array } {
  const { mix, lower, upper, smoothing, lambda = 0 } = estimator;
  const areShares = positionsOf(estimator) > 1;
  const last = mix > 0 ? LAST_SHARE : LAST_SHARE_OF_RIDGE;
  const lambdas = Float64Array.from(positions, (position) =>
    areShares ? last ** (position / (POSITIONS - 1)) : lambda,
  );
  const [gram, moments, misfits] = [
    smoothing.addedTo(memory.gram, memory.smoothing),
    memory.moments.slice(),
    new Float64Array(positions.length),
  ];
  const tolerance = areShares ? PATH_TOLERANCE : TOLERANCE;
  solveElasticNet({
    gram,
    moments,
    scales: scalesOf(estimator, memory),
    lower,
    upper,
    mix,
    tolerance,
    areShares,
    isWarm,
    lambdas,
    path,
    misfits,
  });
  return { lambdas, misfits };
}

/** At each λ, the number of coefficients that are not zero; or for a ridge, the trace of its hat matrix. */
function freedomsOf(estimator: Estimator, memory: Memory, lambdas: Float64Array): Float64Array {
  const { path, gram } = memory;
  if (estimator.mix > 0)
    return lambdas.map((_, k) => column(path, k).reduce((total, own) => total + Number(own !== 0), 0));
  const scales = scalesOf(estimator, memory);
  const shrunk = indicesWhere(scales.length, (j) => scales[j] > 0);
  const standardized = matrixOf(
    shrunk.length,
    shrunk.length,
    (i, j) => at(gram, shrunk[i], shrunk[j]) / scales[shrunk[i]] / scales[shrunk[j]],
  );
  const { values } = symmetricEigen(standardized);
  return lambdas.map((lambda) => sum(values.map((value) => Math.max(value, 0) / (Math.max(value, 0) + lambda))));
}

/** Solves the whole path, and chooses from it. `likelihoodsOf` gives the discounted log-likelihood of each column. */
export function chosen(
  estimator: Estimator,
  before: Memory,
  isWarm: boolean,
  likelihoodsOf: (path: Matrix) => Float64Array,
): Memory {
  const memory = { ...before, path: copyOf(before.path) };
  const { path, count, squares } = memory;
  const { lambdas, misfits } = solved(estimator, memory, [...sequence(path.columns)], path, isWarm);
  const isGlobal = estimator.isGlobal && path.columns > 1;
  const likelihoods = isGlobal ? likelihoodsOf(path) : memory.likelihoods;
  const deviances = isGlobal
    ? scaled(likelihoods, -2)
    : misfits.map((misfit) => count * Math.log(Math.max(squares + misfit, Number.EPSILON * squares)));
  const criteria =
    path.columns > 1 ? plus(deviances, freedomsOf(estimator, memory, lambdas), priceOf(estimator, count)) : deviances;
  const position = Math.max(criteria.indexOf(extent(criteria)[0]), 0);
  return { ...memory, likelihoods, position, lambda: lambdas[position], coefficients: column(path, position).slice() };
}

/** The same, at the position that was chosen last. */
export function refined(estimator: Estimator, memory: Memory): Memory {
  const coefficients = memory.coefficients.slice();
  const { lambdas } = solved(estimator, memory, [memory.position], asColumn(coefficients), true);
  return { ...memory, coefficients, lambda: lambdas[0] };
}
