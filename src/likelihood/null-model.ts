// The model with only a constant and the offset. Fits start from it, and are measured against it.
import { solve } from "../native/dense.js";
import { diagonalPair, pairOf } from "../native/design.js";
import { asColumn, column, type Matrix, matrixOf, zeros } from "../support/matrix.js";
import { wholeMean } from "../support/team.js";
import { dot, plus, sum } from "../support/vectors.js";
import { evaluateNumber } from "./algebra/evaluate.js";
import type { Inputs, Values } from "./algebra/kernel.js";
import type { ExponentialObservations } from "./exponential-observations.js";
import type { GeneralObservations } from "./general-observations.js";
import { LINKS } from "./links.js";

export interface NullModel {
  readonly constant: number;
  readonly deviance: number;
}

const WITHIN_EVERY_RANGE = 0.5;
const MOST_STEPS = 50;
const TOLERANCE = 1e-12;

/** Without an offset, the link of the mean response is the answer. If that is infinite, a finite start is given. */
export function fitNullModel(observations: ExponentialObservations): NullModel {
  const { kernels, share: rows, bestValue, data, average, linked } = observations;
  const linkOf = (mu: number): number => evaluateNumber(LINKS[linked.links[0]].link, { mu });
  const flat = [average, WITHIN_EVERY_RANGE].map(linkOf).find(Number.isFinite) as number;
  const at = (linear: number): Record<"value" | "score" | "observed", number> =>
    kernels.newton.over(rows, observations.inputs({ linear }));
  const [offset] = data.offset;
  const hasOffset = typeof offset !== "number";
  let constant = flat - (hasOffset ? wholeMean(rows.team, offset) : offset);
  let current = at(constant);
  for (let steps = 0, share = 1; hasOffset && flat === linkOf(average) && steps < MOST_STEPS; steps++) {
    const step = (share * current.score) / Math.abs(current.observed);
    if (!(step * current.score > TOLERANCE * (bestValue - current.value))) break;
    const trial = at(constant + step);
    share = trial.value >= current.value ? 1 : share / 2;
    if (share === 1) [constant, current] = [constant + step, trial];
  }
  return { constant, deviance: 2 * (bestValue - current.value) };
}

/** In units of log-likelihood. */
const NEGLIGIBLE_GAIN = 1e-8;
const MOST_HALVINGS = 30;

/** The log-likelihood, and its derivatives in a constant that is added to each predictor. */
function totalsAt(
  { kernels, share, data }: GeneralObservations,
  inputs: Inputs,
): { value: number; score: Float64Array; observed: Float64Array } {
  const predictors = data.offset.length;
  const score = zeros(share.rows, predictors);
  const observed = zeros(share.rows, diagonalPair(predictors - 1) + 1);
  const { value } = kernels.newton.over(share, inputs, { score: score.values, observed: observed.values });
  const totals = (rows: Matrix): Float64Array =>
    share.team.sum(new Float64Array(rows.columns).map((_, k) => sum(column(rows, k))));
  return { value, score: totals(score), observed: totals(observed) };
}

/** Where the search for a null model starts: at the mean response for the first predictor, and at the fit's mean for others. */
function startingConstants(observations: GeneralObservations, fitted: readonly Float64Array[]): Float64Array {
  const { linked, share, data } = observations;
  const meanOf = (values: Values): number => (typeof values === "number" ? values : wholeMean(share.team, values));
  const constants = Float64Array.from(fitted, meanOf);
  if (linked.family.saturatedLogDensity) return constants;
  const atAverage = evaluateNumber(LINKS[linked.links[0]].link, { mu: observations.inputs().average as number });
  return Float64Array.of(Number.isFinite(atAverage) ? atAverage - meanOf(data.offset[0]) : constants[0]);
}

/**
 * The log-likelihood of any family when its first predictor is a constant beside the offset, and the other parameters
 * stay as fitted. Where the saturated model frees every predictor, every one is made constant. `linear` is the fit's Xβ.
 */
export function nullLogLikelihood(
  observations: GeneralObservations,
  linear: Float64Array,
  constant: readonly number[],
): number {
  const { kernels, share, data, linked } = observations;
  const fitted = data.offset.map((_, k) => linear.subarray(k * share.rows, (k + 1) * share.rows));
  const inputsAt = (constants: Float64Array): Inputs =>
    observations.inputs({ linear: fitted.map((values, k) => constants[k] ?? values), constant });

  let constants = startingConstants(observations, fitted);
  // mgcv measures a normal or gamma model whose sigma varies against the mean response.
  const isAtMean = linked.family.hasDispersion && typeof data.offset[0] === "number";
  let current = isAtMean ? undefined : totalsAt(observations, inputsAt(constants));
  for (let steps = 0; current && steps < MOST_STEPS; steps++) {
    const { value, observed } = current;
    const score = current.score.subarray(0, constants.length);
    const information = matrixOf(score.length, score.length, (k, l) => observed[pairOf(k, l)]);
    const newton = solve(information, asColumn(score))?.values ?? score;
    const gain = dot(newton, score);
    if (!(Math.abs(gain) > NEGLIGIBLE_GAIN + TOLERANCE * Math.abs(value))) break;
    current = undefined;
    for (let halvings = 0; !current && halvings < MOST_HALVINGS; halvings++) {
      const moved = plus(constants, newton, Math.sign(gain) / 2 ** halvings);
      const trial = totalsAt(observations, inputsAt(moved));
      if (!(trial.value > value)) continue;
      constants = moved;
      current = trial;
    }
  }
  return kernels.exact.over(share, inputsAt(constants)).value;
}
