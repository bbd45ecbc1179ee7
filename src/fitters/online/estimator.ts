// From one predictor's sums to its coefficients, with the choice of λ (Hirsch, Berrisch and Ziel 2024, §3.3 and §3.4).

import { solveElasticNet, symmetricEigen } from "../../native/dense.js";
import { asColumn, at, column, copyOf, type Matrix, matrixOf } from "../../support/matrix.js";
import { evenlySpaced, extent, indicesWhere, mean, plus, scaled, sum } from "../../support/vectors.js";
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
/** In standard errors, given the other coefficients. */
const [PATH_TOLERANCE, TOLERANCE] = [1e-2, 1e-9];

export function positionsOf({ isShrunk, lambda }: Estimator): number {
  return lambda === undefined && isShrunk.includes(true) ? POSITIONS : 1;
}

function priceOf({ criterion }: Estimator, count: number): number {
  if (typeof criterion === "number") return criterion;
  return { aic: 2, bic: Math.log(count), hqc: 2 * Math.log(Math.log(Math.max(count, Math.E))) }[criterion];
}

/**
 * A lasso's λ goes as one over the unit of the response, and a ridge's as its square. So a path that has some ridge suits
 * all units only if coefficients are measured in standard errors of one row. This is one over that: the root of the mean
 * working weight.
 */
function rootWeight({ isShrunk, mix, lambda }: Estimator, { gram, means, spreads, count }: Memory): number {
  if (mix === 1 || lambda !== undefined) return 1;
  const weights = means
    .map((centre, j) => at(gram, j, j) / (spreads[j] + count * centre ** 2))
    .filter((weight, j) => isShrunk[j] && weight > 0 && Number.isFinite(weight));
  return Math.sqrt(mean(weights)) || 1;
}

/** Penalties are on standardized columns. The sums are kept as they are, so that they never disagree with the scaler. */
export function scalesOf(estimator: Estimator, memory: Memory): Float64Array {
  const unit = rootWeight(estimator, memory);
  return memory.spreads.map((spread, j) =>
    estimator.isShrunk[j] ? unit * (Math.sqrt(spread / memory.count) || 1) : 0,
  );
}

/** The λ that was chosen, on the scale of one that is given. An elastic net's is that of its lasso part. */
export function chosenLambda(estimator: Estimator, memory: Memory): number {
  return memory.lambda * rootWeight(estimator, memory) ** (estimator.mix === 0 ? 2 : 1);
}

const sharesDownTo = (last: number): Float64Array => evenlySpaced(0, Math.log(last), POSITIONS).map(Math.exp);
/** The λs of a path, as shares of the least that leaves nothing. A ridge starts far higher. */
const [SHARES, SHARES_OF_RIDGE] = [1e-4, 1e-8].map(sharesDownTo);

/** Overwrites `path`, which has one column or all. Several `lambdas` are shares, and are overwritten too. Returns the misfits. */
function solve(
  estimator: Estimator,
  memory: Memory,
  lambdas: Float64Array,
  path: Matrix,
  isWarm: boolean,
): Float64Array {
  const { mix, lower, upper, smoothing } = estimator;
  const [areShares, misfits] = [lambdas.length > 1, new Float64Array(lambdas.length)];
  solveElasticNet({
    gram: smoothing.addedTo(memory.gram, memory.smoothing),
    moments: memory.moments.slice(),
    scales: scalesOf(estimator, memory),
    tolerance: areShares ? PATH_TOLERANCE : TOLERANCE,
    ...{ lower, upper, mix, areShares, isWarm, lambdas, path, misfits },
  });
  return misfits;
}

function nonZeros(values: Float64Array): number {
  let found = 0;
  for (let j = 0; j < values.length; j++) if (values[j] !== 0) found++;
  return found;
}

/** At each λ, the number of coefficients that are not zero; or for a ridge, the trace of its hat matrix. */
function freedomsOf(estimator: Estimator, memory: Memory, lambdas: Float64Array): Float64Array {
  const { path, gram } = memory;
  if (estimator.mix > 0) return lambdas.map((_, k) => nonZeros(column(path, k)));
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
  const shares = estimator.mix > 0 ? SHARES : SHARES_OF_RIDGE;
  const lambdas = path.columns > 1 ? shares.slice() : Float64Array.of(estimator.lambda ?? 0);
  const misfits = solve(estimator, memory, lambdas, path, isWarm);
  const isGlobal = estimator.isGlobal && path.columns > 1;
  const likelihoods = isGlobal ? likelihoodsOf(path) : memory.likelihoods;
  const deviances = isGlobal
    ? scaled(likelihoods, -2)
    : misfits.map((misfit) => count * Math.log(Math.max(squares + misfit, Number.EPSILON * squares)));
  const criteria =
    path.columns > 1 ? plus(deviances, freedomsOf(estimator, memory, lambdas), priceOf(estimator, count)) : deviances;
  const position = Math.max(criteria.indexOf(extent(criteria)[0]), 0);
  return { ...memory, likelihoods, lambda: lambdas[position], coefficients: column(path, position).slice() };
}

/** The same, at the λ that was chosen last. */
export function refined(estimator: Estimator, memory: Memory): Memory {
  const coefficients = memory.coefficients.slice();
  solve(estimator, memory, Float64Array.of(memory.lambda), asColumn(coefficients), true);
  return { ...memory, coefficients };
}
