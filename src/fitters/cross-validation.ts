// method: "cv". The smoothing parameters with the least deviance in held-out folds (Spiegel et al. 2019, §3.3). A fold's
// fit can jump between local optima, so the search uses no derivatives.

import { SmoothkitError } from "../support/errors.js";
import { clamp, indicesWhere, plus } from "../support/vectors.js";
import { setParameters } from "./criterion.js";
import type { Estimate, Problem, Start } from "./fitter.js";
import { converged, evaluateStart } from "./fitter.js";
import { findMode, Patience } from "./newton.js";
import { fitReml } from "./reml.js";

/** In log λ. */
const STEPS = [2, 1, 0.5, 0.25];
/** From where a penalty balances the data. Further down fits chase noise; further up the score is flat, and gives no lead. */
const [FARTHEST_DOWN, FARTHEST_UP] = [3, 12];
/** In units of the dispersion. */
const WORTHWHILE_GAIN = 0.01;

interface Trial {
  readonly parameters: Float64Array;
  readonly deviance: number;
  /** Of each fold. */
  readonly modes: readonly Float64Array[];
}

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
  return Number.isFinite(deviance) ? { parameters, deviance, modes } : undefined;
}

/** A compass search, from the REML estimate. Correlations and a family's constants stay as they are there. */
export function fitCrossValidated(problem: Problem, start: Start): Estimate {
  const { space, folds = [] } = problem;
  const { point: first } = fitReml({ ...problem, patience: new Patience(), onIteration(): void {} }, start);
  const searched = indicesWhere(
    first.parameters.length,
    (j) => space.parameters[j].kind === "precision" && space.parameters[j].freedom === undefined,
  );
  const within = (value: number, j: number): number =>
    clamp(value, Math.min(space.origin[j] - FARTHEST_DOWN, first.parameters[j]), space.origin[j] + FARTHEST_UP);
  const from = first.parameters.map((value, j) => (searched.includes(j) ? within(value, j) : value));
  let best = trial(
    problem,
    from,
    folds.map(() => first.mode.coefficients),
  );
  if (!best)
    throw new SmoothkitError(
      "FIT_FAILED",
      'a fold cannot be predicted from the others; merge rare levels, use more folds, or use method "reml"',
    );
  let [level, sweeps] = [0, 0];
  for (; level < STEPS.length && sweeps < problem.maxIterations; sweeps++) {
    const before: Trial = best;
    for (const j of searched) {
      for (const sign of [1, -1]) {
        const value = within(best.parameters[j] + sign * STEPS[level], j);
        const next: Trial | undefined =
          value === best.parameters[j] ? undefined : trial(problem, best.parameters.with(j, value), best.modes);
        if (!next || next.deviance > best.deviance - WORTHWHILE_GAIN * first.dispersion) continue;
        best = next;
        break;
      }
    }
    if (best === before) level++;
    problem.onIteration(best.deviance, { parameters: best.parameters, coefficients: first.mode.coefficients });
  }
  const point = evaluateStart(
    { ...problem, information: "observed" },
    { parameters: best.parameters, coefficients: first.mode.coefficients },
  );
  const scored = { ...point, score: best.deviance };
  if (level === STEPS.length)
    return converged(scored, `no change of ${STEPS[level - 1]} in a log λ lowers the held-out deviance`);
  return {
    point: scored,
    verdict: { converged: false, reason: "the iteration limit was reached during the search; raise maxIterations" },
  };
}
