// Runs the chosen fitter on an assembled engine.

import { setParameters } from "../fitters/criterion.js";
import type { Estimate, Fitter, Problem } from "../fitters/fitter.js";
import { findMode, Patience } from "../fitters/newton.js";
import { byPredictionError, type PredictionRule } from "../fitters/prediction-error.js";
import type { Prior, PriorValue } from "../fitters/prior.js";
import { settled, startingCoefficients } from "../fitters/start.js";
import { fitToTargets } from "../fitters/target-freedom.js";
import type { Dispersion } from "../likelihood/likelihood.js";
import type { Observations } from "../likelihood/observations.js";
import { attempt, SmoothkitError, type Warn } from "../support/errors.js";
import { count } from "../support/wording.js";
import { coefficientsWhere } from "../terms/layout.js";
import { ownerOf } from "../terms/term.js";
import { withAdvice } from "./advice.js";
import { type IterationListener, resumedPosition } from "./checkpoint.js";
import { fingerprintOf } from "./data-record.js";
import type { Engine } from "./engine.js";
import { METHODS } from "./methods.js";
import type { FitOptions, Settings } from "./options.js";
import type { Prepared } from "./prepared.js";
import { robustFitter } from "./robust/fit.js";
import { describeSeparation, predictorsAtRisk, Separation, unlessSeparated, withWeakPrior } from "./separation.js";

/** A sample is further than this from all the rows anyway, in squared standard errors. */
const PILOT_TOLERANCE = 10;
/** In log λ. */
const SMOOTHER_STARTS = [6, 3];

export interface Run extends Estimate {
  /** The score after each outer iteration. */
  readonly history: readonly number[];
  readonly problem: Problem;
}

/** Who follows a fit, and since when. */
export interface Watch {
  readonly options: FitOptions;
  readonly startedAt: number;
  readonly onIteration?: IterationListener;
}

function checkResidualFreedom(
  { hessian, prior }: Engine,
  { share: { totalRows: rows }, dispersion }: Observations,
): void {
  const unpenalized = hessian.rank - prior.rank;
  if (!dispersion.isEstimated || rows > unpenalized) return;
  const found = `${count(rows, "row")} cannot determine both ${count(unpenalized, "unpenalized coefficient")} and the scale`;
  throw new SmoothkitError("TOO_FEW_ROWS", `${found}; remove terms, or add rows`);
}

/** What the method minimizes, if that is a prediction error. */
export function predictionRule(
  { method = "reml", ...tuning }: Settings,
  dispersion: Dispersion,
  rows: number,
): PredictionRule | undefined {
  return METHODS[method].predictionError?.(dispersion, rows, tuning);
}

/** The engine's own problem, or the same under another prior. */
export function problemOf(engine: Engine, settings: Settings, prior: Prior = engine.prior): Problem {
  const {
    layout,
    design,
    model: { likelihood },
    hessian,
    integrated,
    space,
  } = engine;
  const owners = [...new Set(layout.terms.map(ownerOf))];
  const rule = predictionRule(settings, likelihood.dispersion, design.totalRows);
  return {
    likelihood,
    prior,
    hessian,
    blocks:
      design.predictors > 1
        ? owners.map((owner) => coefficientsWhere(layout, (term) => ownerOf(term) === owner))
        : undefined,
    patience: new Patience(),
    space,
    // Under the weak prior, every coefficient is penalized and so is integrated out.
    integrated: prior.rank === engine.prior.rank ? integrated : hessian,
    rescore: rule && byPredictionError(rule),
    rowOperations: design.cost().operations,
    maxIterations: settings.maxIterations ?? METHODS[settings.method ?? "reml"].maxIterations,
    quasiNewton: settings.qefs,
    seed: settings.seed,
    folds: engine.folds,
    onIteration() {},
  };
}

/** What must be the same for one fit to go on from another's position. */
function identityOf({ formulas, settings, observations, outcome }: Prepared, { design, space }: Engine): string {
  const sorted = Object.entries(settings)
    .filter(([name, value]) => value !== undefined && name !== "maxIterations")
    .sort();
  return JSON.stringify([
    formulas,
    outcome.family,
    sorted,
    fingerprintOf(observations),
    design.size,
    space.parameters.length,
  ]);
}

function runFitter(engine: Engine, prepared: Prepared, { options, startedAt, onIteration }: Watch, warn: Warn): Run {
  const { observations, settings, method } = prepared;
  checkResidualFreedom(engine, observations);
  const { layout, model, hessian, space, starter, starting } = engine;
  const identity = options.checkpoint ? identityOf(prepared, engine) : "";
  const resumed = resumedPosition(options, identity);
  const history: number[] = [...(resumed?.history ?? [])];
  const fit: Fitter =
    robustFitter(prepared, engine) ?? ((problem, start) => fitToTargets(METHODS[method].fit, problem, start));

  const run = (prior: Prior, start: (value: PriorValue) => Float64Array, onCreeping?: Problem["onCreeping"]): Run => {
    const problem: Problem = {
      ...problemOf(engine, settings, prior),
      onCreeping,
      onIteration(score, position) {
        history.push(score);
        const progress = { iteration: history.length, score, seconds: (performance.now() - startedAt) / 1000 };
        onIteration?.(progress, prior === engine.prior ? { ...position, identity, history } : undefined);
        options.onProgress?.(progress);
        options.signal?.throwIfAborted();
      },
    };
    if (resumed && prior === engine.prior) return { ...fit(problem, resumed), history, problem };
    const from = (parameters: Float64Array, own: Problem): Run => {
      const first = setParameters(own, parameters) as PriorValue;
      const coefficients = settled(
        { ...own, information: "expected" },
        first,
        engine.start?.coefficients ?? start(first),
      );
      return { ...fit(own, { parameters, coefficients }), history, problem: own };
    };
    const usual = attempt(() => from(engine.start?.parameters ?? space.origin, problem));
    // A rough start can lead to where a likelihood has no bound, and there is no way back. That of extremes has none, and
    // nor has one whose scale can shrink to nothing in rows that the mean then passes through.
    const isLost =
      usual instanceof SmoothkitError
        ? usual.code === "FIT_FAILED"
        : !usual.point.mode.hasConverged || (usual.hasStalled && engine.design.predictors > 1);
    for (const shift of isLost && !engine.start && prior.parameters.length > 0 ? SMOOTHER_STARTS : []) {
      const smoother = space.origin.map((start, j) => start + (space.parameters[j].kind === "precision" ? shift : 0));
      const again = attempt(() => from(smoother, { ...problem, patience: new Patience() }));
      if (!(again instanceof SmoothkitError) && again.verdict.converged) return again;
    }
    if (usual instanceof SmoothkitError) throw usual;
    return usual;
  };
  const afresh = (prior: PriorValue): Float64Array =>
    startingCoefficients(model, model.startingModel(), hessian, prior);
  const asPlanned = (prior: PriorValue): Float64Array => {
    const coefficients = startingCoefficients(starter, starting, hessian, prior);
    if (starter === model) return coefficients;
    const mode = findMode(
      { likelihood: starter.likelihood, hessian, information: "expected" },
      prior,
      coefficients,
      PILOT_TOLERANCE,
    );
    return mode && Number.isFinite(model.likelihood.moveTo(mode.coefficients)) ? mode.coefficients : afresh(prior);
  };

  const atRisk = predictorsAtRisk(observations.linked, layout);
  if (!atRisk.includes(true)) return run(engine.prior, asPlanned);
  const plain = unlessSeparated(prepared, engine, atRisk, (onCreeping) => run(engine.prior, asPlanned, onCreeping));
  if (!(plain instanceof Separation)) return plain;
  warn("SEPARATION", describeSeparation(prepared, engine, atRisk, plain));
  return run(withWeakPrior(engine, atRisk), afresh);
}

export function estimate(engine: Engine, prepared: Prepared, watch: Watch, warn: Warn): Run {
  return withAdvice(prepared, () => runFitter(engine, prepared, watch, warn));
}
