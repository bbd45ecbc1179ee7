// Runs the chosen fitter on an assembled engine.
import type { Estimate, Problem } from "../fitters/fitter.js";
import type { Prior, PriorValue } from "../fitters/prior.js";
import { startingCoefficients } from "../fitters/start.js";
import type { Likelihood } from "../likelihood/likelihood.js";
import type { Observations } from "../likelihood/observations.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { count, list } from "../support/wording.js";
import type { Engine } from "./engine.js";
import { METHODS } from "./methods.js";
import type { FitOptions } from "./options.js";
import { checkForSeparation, Separation, separatingTerms, withWeakPrior } from "./separation.js";

export interface Run extends Estimate {
  /** The score after each outer iteration. */
  readonly history: readonly number[];
}

function checkResidualFreedom({ hessian, prior }: Engine, { rows, linked }: Observations): void {
  const unpenalized = hessian.rank - prior.rank;
  if (!linked.family.hasDispersion || rows > unpenalized) return;
  const found = `${count(rows, "row")} cannot determine both ${count(unpenalized, "unpenalized coefficient")} and the scale`;
  throw new SmoothkitError("TOO_FEW_ROWS", `${found}; remove terms, or add rows`);
}

export function estimate(
  engine: Engine,
  observations: Observations,
  options: FitOptions,
  startedAt: number,
  warn: Warn,
): Run {
  checkResidualFreedom(engine, observations);
  const { design, model, hessian, integrated, space } = engine;
  const fitter = METHODS[options.method ?? "reml"];
  const history: number[] = [];

  const run = (prior: Prior, starting: Likelihood, onCreeping?: Problem["onCreeping"]): Run => {
    const problem: Problem = {
      likelihood: model.likelihood,
      prior,
      hessian,
      onCreeping,
      space,
      // Under the weak prior, every coefficient is penalized and so is integrated out.
      integrated: prior === engine.prior ? integrated : hessian,
      rowOperations: design.cost().operations,
      maxIterations: options.maxIterations ?? fitter.maxIterations,
      onIteration(score) {
        history.push(score);
        options.onProgress?.({ iteration: history.length, score, seconds: (performance.now() - startedAt) / 1000 });
        options.signal?.throwIfAborted();
      },
    };
    const coefficients = startingCoefficients(model, starting, hessian, prior.at(space.origin) as PriorValue);
    return { ...fitter.fit(problem, { parameters: space.origin, coefficients }), history };
  };

  if (observations.linked.family.hasDispersion) return run(engine.prior, engine.starting);
  try {
    return run(engine.prior, engine.starting, (step, standardErrors) =>
      checkForSeparation(design, step, standardErrors),
    );
  } catch (error) {
    if (!(error instanceof Separation)) throw error;
    warn(
      "SEPARATION",
      `${list(separatingTerms(engine, error))} can predict some outcomes perfectly, so the estimates involved are finite only by a ` +
        "very weak prior and their standard errors mean little; merge levels, or use a random effect",
    );
    return run(withWeakPrior(engine), model.startingModel());
  }
}
