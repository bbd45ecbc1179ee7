// Penalized quasi-likelihood (Breslow and Clayton 1993): linearize, fit the working model, repeat.
import { plus } from "../support/vectors.js";
import type { Evaluation } from "./criterion.js";
import type { Problem, Start } from "./fitter.js";
import { minimize } from "./minimize.js";
import { halveUntilBelow, penalizedDeviance } from "./newton.js";

export interface WorkingPass extends Start {
  /** The fit to the working model. */
  readonly point: Evaluation;
  /** The fall in the penalized deviance, in units of the dispersion. */
  readonly gain: number;
  /** The same, as a share of the penalized deviance. */
  readonly relativeGain: number;
}

/** One pass over the rows, and then up to `steps` outer steps that need no rows. */
export function workingPass(problem: Problem, from: Start, steps: number, tolerance: number): WorkingPass {
  const { likelihood, space } = problem;
  likelihood.moveTo(from.coefficients);
  const criterion = { ...problem, likelihood: likelihood.workingModel(), information: "expected" as const };
  const { point } = minimize(criterion, from, { space, tolerance, maxIterations: steps, onIteration: () => {} });

  const before = penalizedDeviance(likelihood, point.prior, from.coefficients);
  const step = plus(point.mode.coefficients, from.coefficients, -1);
  const { coefficients, value } = halveUntilBelow(before, likelihood, point.prior, from.coefficients, step) ?? {
    ...from,
    value: before,
  };
  return {
    point,
    parameters: point.parameters,
    coefficients,
    gain: (before - value) / likelihood.dispersion.roughly(value),
    relativeGain: 1 - value / before,
  };
}
