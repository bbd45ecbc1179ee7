// Penalized quasi-likelihood (Breslow and Clayton 1993): linearize, fit the working model, repeat.
import { plus } from "../support/vectors.js";
import { type Estimate, fitFailed, type Problem, type Start } from "./fitter.js";
import { minimize } from "./minimize.js";
import { findMode, halveUntilBelow, penalizedDeviance } from "./newton.js";

/** While a pass would gain more than this share of the deviance, the working model is too far off to choose smoothness by. */
const TRUSTWORTHY = 0.02;

/** Outer steps that gain less than this share of the pass's own gain only chase the working model's error. */
const WORTHWHILE = 0.02;

export interface WorkingPass extends Start {
  /** The fit to the working model, if that could be trusted with the smoothing parameters. */
  readonly estimate?: Estimate;
  /** How far the penalized deviance fell, in units of the dispersion, and whether another pass would gain little. */
  readonly gain: number;
  readonly isLastNeeded: boolean;
}

/** Newton's method converges quadratically, so the pass after one that gains `gain` would gain about gain² / deviance. */
function isLastNeeded(gain: number, deviance: number): boolean {
  return gain ** 2 < deviance;
}

/** One pass over the rows, and then up to `steps` outer steps that need no rows. */
export function workingPass(problem: Problem, from: Start, steps: number, tolerance: number): WorkingPass {
  const { likelihood, space } = problem;
  const atStart = likelihood.moveTo(from.coefficients);
  const working = {
    ...problem,
    likelihood: likelihood.workingModel?.() ?? likelihood,
    blocks: [],
    information: "expected" as const,
  };
  // The working model's sum of squares is as good a measure of the misfit.
  const deviance = likelihood.lacksSaturation ? working.likelihood.moveTo(from.coefficients) : atStart;
  const frozen = problem.prior.at(from.parameters);
  const mode = frozen && findMode(working, frozen, from.coefficients);
  if (!frozen || !mode) throw fitFailed();
  const scale = likelihood.dispersion.roughly(deviance);
  const promised = penalizedDeviance(working.likelihood, frozen, from.coefficients) - mode.penalizedDeviance;
  const isTrustworthy = promised <= Math.max(TRUSTWORTHY * deviance, scale);
  const chasing = isLastNeeded(promised / scale, deviance / scale) ? 0 : (WORTHWHILE * promised) / scale;
  const effort = { space, tolerance: Math.max(tolerance, chasing), maxIterations: steps, onIteration: (): void => {} };
  const estimate = isTrustworthy ? minimize(working, { ...from, coefficients: mode.coefficients }, effort) : undefined;

  const { prior, parameters, mode: target } = estimate?.point ?? { ...from, prior: frozen, mode };
  const before = penalizedDeviance(likelihood, prior, from.coefficients);
  const step = plus(target.coefficients, from.coefficients, -1);
  const { coefficients, value } = halveUntilBelow(before, likelihood, prior, from.coefficients, step) ?? {
    ...from,
    value: before,
  };
  const unit = likelihood.dispersion.roughly(value);
  problem.onIteration(estimate?.point.score ?? value / (2 * unit) - likelihood.dispersion.saturated(unit), {
    parameters,
    coefficients,
  });
  const gain = (before - value) / unit;
  return { estimate, parameters, coefficients, gain, isLastNeeded: isLastNeeded(gain, deviance / scale) };
}
