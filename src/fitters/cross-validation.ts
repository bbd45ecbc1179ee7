// method: "cv". The smoothing parameters with the least deviance in held-out folds (Spiegel et al. 2019, §3.3). A fold's
// fit can jump between local optima, so the search uses no derivatives.

import { SmoothkitError } from "../support/errors.js";
import { plus } from "../support/vectors.js";
import { compassSearch, type Trial } from "./compass.js";
import { setParameters } from "./criterion.js";
import { converged, type Estimate, evaluateStart, type Problem, type Start } from "./fitter.js";
import { findMode, Patience } from "./newton.js";
import { fitReml } from "./reml.js";

/** A fold's deviance is that of all the rows less that of the others, which also suits a partial likelihood. */
function trial(problem: Problem, parameters: Float64Array, starts: readonly Float64Array[]): Trial | undefined {
  const prior = setParameters(problem, parameters);
  const modes: Float64Array[] = [];
  let deviance = 0;
  for (const [k, { likelihood, shifts }] of (problem.folds ?? []).entries()) {
    likelihood.outer?.set(plus(parameters.subarray(problem.prior.parameters.length), shifts));
    const setting = {
      patience: problem.patience,
      hessian: problem.hessian,
      blocks: problem.blocks,
      likelihood,
      information: "observed" as const,
    };
    const mode = prior && findMode(setting, prior, starts[k]);
    if (!mode) return undefined;
    deviance += problem.likelihood.moveTo(mode.coefficients) - likelihood.moveTo(mode.coefficients);
    modes.push(mode.coefficients);
  }
  return Number.isFinite(deviance) ? { parameters, score: deviance, modes } : undefined;
}

/** It starts from the REML estimate. */
export function fitCrossValidated(problem: Problem, start: Start): Estimate {
  const { point: first } = fitReml({ ...problem, patience: new Patience(), onIteration(): void {} }, start);
  const { coefficients } = first.mode;
  const { best, verdict } = compassSearch(problem, first, {
    name: "held-out deviance",
    tryAt: (parameters, modes = (problem.folds ?? []).map(() => coefficients)) => trial(problem, parameters, modes),
    failure: () =>
      new SmoothkitError(
        "FIT_FAILED",
        'a fold cannot be predicted from the others; merge rare levels, use more folds, or use method "reml"',
      ),
  });
  const point = {
    ...evaluateStart({ ...problem, information: "observed" }, { parameters: best.parameters, coefficients }),
    score: best.score,
  };
  return verdict.converged ? converged(point, verdict.reason) : { point, verdict };
}
