// A fitted model with its rows again, ready to be refitted from its estimate.

import { type Data, toTable } from "../data/input.js";
import { setParameters } from "../fitters/criterion.js";
import type { Problem, Start } from "../fitters/fitter.js";
import { priorFrom } from "../inference/laplace.js";
import type { CustomLikelihood } from "../likelihood/coupled/custom.js";
import { isCoupled, isCox } from "../likelihood/families/family.js";
import { fingerprintOf } from "../model/data-record.js";
import { buildEngine, type Engine } from "../model/engine.js";
import { problemOf } from "../model/estimate.js";
import { METHODS } from "../model/methods.js";
import { aSignal, aWeightList, type FitOptions } from "../model/options.js";
import { familyOf } from "../model/parameters.js";
import { withStarts } from "../model/precursor.js";
import { prepare } from "../model/prepare.js";
import type { Prepared } from "../model/prepared.js";
import { laplaceOf, type ModelState } from "../model/state.js";
import { withControls } from "../model/two-stage/controls.js";
import { type Own, withResources } from "../native/resource.js";
import { SmoothkitError } from "../support/errors.js";
import { aCount, isRecord, type Rule, rule } from "../support/options.js";
import { count } from "../support/wording.js";
import type { Fitting } from "./work.js";

/** What a model cannot hold, and must be given again with its data. */
export interface RefitOptions extends Pick<FitOptions, "threads" | "signal"> {
  /** The fit's weights, if they were an array. */
  readonly weights?: ArrayLike<number>;
  /** The fit's family, if it was your own functions. */
  readonly likelihood?: CustomLikelihood;
}

export const REFIT_RULES: Readonly<Record<keyof RefitOptions, Rule>> = {
  threads: aCount,
  signal: aSignal,
  weights: aWeightList,
  likelihood: rule("the object that was the fit's family", isRecord),
};

export function refitting(
  state: ModelState,
  data: Data,
  { threads, signal, weights, likelihood }: RefitOptions,
): Fitting {
  const { summary, settings, outcome } = state;
  const { family } = familyOf(state);
  if (isCoupled(family) && !isCox(family) && !likelihood)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `a model does not keep the functions of ${family.name}; give them again as the option likelihood`,
    );
  if (outcome.margin)
    throw new SmoothkitError("INVALID_OPTION", "a margin was not fitted by itself; give the whole model");
  if (outcome.weights && !(weights ?? settings.weights))
    throw new SmoothkitError(
      "INVALID_OPTION",
      "the fit's weights were an array, which a model does not keep; give them again as the option weights",
    );
  const options = {
    ...settings,
    family: likelihood ?? (outcome.family as FitOptions["family"]),
    weights: weights ?? settings.weights,
    threads,
    signal,
  };
  return { formula: summary.formulas, table: withControls(state, toTable(data)), options };
}

export function requireExactHessian({ settings: { method = "reml" } }: ModelState, wanted: string): void {
  if (!METHODS[method].usesGradientsAlone) return;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `${wanted} needs the exact Hessian, which method "${method}" does without; fit by "reml"`,
  );
}

export interface Reopened {
  readonly prepared: Prepared;
  readonly engine: Engine;
  readonly problem: Problem;
  /** The estimate. */
  readonly start: Start;
}

/** Of the deviance, relative to its size and the number of rows. */
const TOLERANCE = 1e-6;

export function withReopened<Result>(
  state: ModelState,
  { formula, table, options }: Fitting,
  work: (reopened: Reopened, own: Own) => Result,
): Result {
  const { summary, settings } = state;
  const laplace = laplaceOf(state, "refits from its estimate");
  const refuse = (found: string): SmoothkitError =>
    new SmoothkitError("INVALID_DATA", `${found}; give the data that the model was fitted to, in the same order`);
  const kind = state.draws
    ? "draws"
    : summary.robust
      ? "a robust likelihood"
      : state.outcome.threshold?.curve
        ? "a fitted threshold"
        : laplace.truncation && "a peak or a valley";
  if (kind)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `a model with ${kind} cannot be refitted from its estimate; use its summary, or crossValidate`,
    );
  const prepared = withStarts(
    prepare(formula, table, options, () => {}),
    options.signal,
  );
  if (prepared.frame.rows !== summary.n)
    throw refuse(`the data have ${count(prepared.frame.rows, "usable row")}, and the model had ${summary.n}`);
  if (fingerprintOf(prepared.observations) !== state.fingerprint) throw refuse("the responses are not the model's");
  return withResources((own) => {
    const engine = buildEngine(prepared, own);
    if (engine.design.size !== laplace.coefficients.length)
      throw refuse("the covariates have other levels than the model's");
    const problem = problemOf(engine, settings, priorFrom(laplace.penalties, engine.cholesky.pattern));
    setParameters(problem, laplace.parameters);
    const gap = Math.abs(problem.likelihood.moveTo(laplace.coefficients) - laplace.deviance);
    if (!(gap <= TOLERANCE * (Math.abs(laplace.deviance) + summary.n * summary.scale)))
      throw refuse("the covariates or weights are not the model's");
    return work(
      { prepared, engine, problem, start: { parameters: laplace.parameters, coefficients: laplace.coefficients } },
      own,
    );
  });
}
