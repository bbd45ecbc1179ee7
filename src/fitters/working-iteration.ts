// Penalized quasi-likelihood (Breslow and Clayton 1993): linearize, fit the working model, repeat.
import { plus } from "../support/vectors.js";
import type { Estimate, Problem, Start } from "./fitter.js";
import { minimize } from "./minimize.js";
import { halveUntilBelow, penalizedDeviance } from "./newton.js";

/** Until a pass gains less than this share, the working model is too far off to choose smoothness by. */
const TRUSTWORTHY = 0.05;

/** The fit to a working model, and the coefficients that it leads to. */
export interface WorkingPass extends Start, Estimate {
  /** The fall in the penalized deviance, in units of the dispersion. */
  readonly gain: number;
  /** Whether the next pass may move the smoothing parameters. */
  readonly isTrustworthy: boolean;
}

/** One pass over the rows, and then up to `steps` outer steps that need no rows. */
export function workingPass(problem: Problem, from: Start, steps: number, tolerance: number): WorkingPass {
  const { likelihood, space } = problem;
  likelihood.moveTo(from.coefficients);
  const criterion = { ...problem, likelihood: likelihood.workingModel(), information: "expected" as const };
  const { point, verdict } = minimize(criterion, from, {
    space,
    tolerance,
    maxIterations: steps,
    onIteration: () => {},
  });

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
    isTrustworthy: steps > 0 || before - value <= TRUSTWORTHY * before,
    verdict,
  };
}
