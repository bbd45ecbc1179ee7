// The first coefficients of a fit, and a first look at how well they are determined.
import type { Likelihood } from "../likelihood/likelihood.js";
import type { ModelLikelihood } from "../likelihood/model-likelihood.js";
import { dot, plus } from "../support/vectors.js";
import { fitFailed } from "./fitter.js";
import type { Hessian } from "./hessian.js";
import { cycleThroughPredictors, findMode, halveUntilBelow, type NewtonSetting, penalizedDeviance } from "./newton.js";
import type { PriorValue } from "./prior.js";

/** Beyond this, normal equations leave too few digits for the REML score's derivatives. */
const WORST_CONDITION = 1e7;
const POWER_STEPS = 2;

/**
 * Whether the unpenalized coefficients are well determined. A few steps of inverse iteration estimate the norm of
 * their block of H⁻¹, scaled to a unit diagonal in H (as in Cline et al. 1979).
 */
export function isWellConditioned(
  model: Likelihood,
  hessian: Hessian,
  prior: PriorValue,
  unpenalized: Int32Array,
): boolean {
  const information = model.information("expected");
  if (hessian.factorize(information, prior) === undefined) return false;
  const { cholesky } = hessian;
  const roots = cholesky.pattern.diagonal(information.values, unpenalized).map(Math.sqrt);
  let vector: Float64Array = roots.map((_, k) => Math.sin(k * k + 1) / Math.sqrt(roots.length));
  let growth = 0;
  for (let step = 0; step < POWER_STEPS && roots.length > 0; step++) {
    const rightSide = new Float64Array(cholesky.pattern.size);
    for (const [k, coefficient] of unpenalized.entries()) rightSide[coefficient] = roots[k] * vector[k];
    const solved = cholesky.solve(rightSide);
    const image = roots.map((root, k) => root * solved[unpenalized[k]]);
    growth = Math.sqrt(dot(image, image));
    vector = image.map((value) => value / growth);
  }
  return growth < WORST_CONDITION;
}

/** The solution of the starting model; or, if that is outside the family's range, as much of the way to it as is not. */
export function startingCoefficients(
  model: ModelLikelihood,
  starting: Likelihood,
  hessian: Hessian,
  prior: PriorValue,
): Float64Array {
  const zero = new Float64Array(hessian.cholesky.pattern.size);
  const solutionOf = (quadratic: Likelihood): Float64Array => {
    const mode = findMode({ likelihood: quadratic, hessian, information: "expected" }, prior, zero);
    if (!mode) throw fitFailed();
    return mode.coefficients;
  };
  const { likelihood } = model;
  const proposal = solutionOf(starting);
  if (Number.isFinite(likelihood.moveTo(proposal))) return proposal;

  const flat = solutionOf(model.flatModel());
  const ceiling = penalizedDeviance(likelihood, prior, flat);
  if (!Number.isFinite(ceiling)) throw fitFailed();
  return halveUntilBelow(ceiling, likelihood, prior, flat, plus(proposal, flat, -1))?.coefficients ?? flat;
}

const MOST_CYCLES = 5;
/** In deviance for each coefficient. From there on, Newton's method is quicker. */
const SETTLED = 0.5;

/** RS cycles bring several predictors to where the observed information can be trusted. */
export function settled(setting: NewtonSetting, prior: PriorValue, coefficients: Float64Array): Float64Array {
  if (!setting.blocks) return coefficients;
  let position = { coefficients, value: penalizedDeviance(setting.likelihood, prior, coefficients) };
  for (
    let cycles = 0, gain = Number.POSITIVE_INFINITY;
    cycles < MOST_CYCLES && gain > SETTLED * coefficients.length;
    cycles++
  ) {
    const next = cycleThroughPredictors(setting, prior, position);
    [position, gain] = [next, position.value - next.value];
  }
  return position.coefficients;
}
