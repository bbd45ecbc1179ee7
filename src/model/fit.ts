import { type Data, toTable } from "../data/input.js";
import { ROUNDING } from "../likelihood/families/family.js";
import { withResources } from "../native/resource.js";
import { collectWarnings, type Notes, type Warn } from "../support/errors.js";
import { sequence } from "../support/vectors.js";
import { CheckpointWriter, type IterationListener } from "./checkpoint.js";
import { conclude } from "./conclude.js";
import { buildEngine, type Engine } from "./engine.js";
import { estimate, type Run } from "./estimate.js";
import type { Formula } from "./formulas.js";
import { learnedState } from "./learning/fit.js";
import { givesDraws, isLearned } from "./methods.js";
import { Model } from "./model.js";
import { checkFitOptions, type FitOptions } from "./options.js";
import { withDependence } from "./pairs/conclude.js";
import { posteriorOf } from "./parameters.js";
import { withPeak } from "./peak-fit.js";
import { warnOfUnloggedOffset } from "./pitfalls/offsets.js";
import { readyToFit } from "./precursor.js";
import { prepare } from "./prepare.js";
import type { Prepared } from "./prepared.js";
import { withPromotedConstants } from "./promoted.js";
import { concludeRobustly } from "./robust/fit.js";
import { chainCount, type Reporter, runChains } from "./sampling/chains.js";
import type { Chain } from "./sampling/recorder.js";
import { concludeWithDraws } from "./sampling/summarize.js";
import { targetOf } from "./sampling/target.js";
import { runVariational } from "./sampling/variational.js";
import type { ModelState } from "./state.js";
import type { Threshold } from "./threshold.js";
import { twoStageState } from "./two-stage/fit.js";
import { firstStagesOf } from "./two-stage/options.js";

interface Estimated {
  readonly prepared: Prepared;
  readonly engine: Engine;
  readonly run: Run;
  readonly notes: Notes;
  readonly report: Reporter;
}

const FINER_ROUNDINGS = [1e-4, 1e-6];

/** The first stage of peaks over a threshold. Only its estimate is passed on. */
function fittedThreshold(formula: Formula, data: Data, options: FitOptions, warn: Warn): Threshold["curve"] {
  const { threshold, weights, knots, seed, threads, signal } = options;
  if (typeof threshold !== "object") return undefined;
  const { quantile, formula: own = [formula].flat()[0], method } = threshold;
  const shared = { method, weights, knots: threshold.formula ? undefined : knots, seed, threads, signal };
  const fitWith = (rounding: number): ModelState =>
    fitState(own, data, { ...shared, family: `asymmetric-laplace(${quantile}, rounding = ${rounding})` });
  let state = fitWith(ROUNDING);
  for (const finer of FINER_ROUNDINGS)
    if (state.summary.warnings.some(({ code }) => code === "COARSE_ROUNDING")) state = fitWith(finer);
  for (const { code, message } of state.summary.warnings)
    if (code !== "ROWS_DROPPED") warn(code, `for the threshold, ${message}`);
  return { layout: state.layout, weights: posteriorOf(state).estimates, offsets: state.outcome.predictors[0].offsets };
}

function withEstimate<Result>(
  formula: Formula,
  data: Data,
  options: FitOptions,
  onIteration: IterationListener | undefined,
  finish: (estimated: Estimated) => Result,
): Result {
  const { signal, onProgress } = options;
  signal?.throwIfAborted();
  const [startedAt, notes] = [performance.now(), collectWarnings()];
  const threshold = fittedThreshold(formula, data, options, notes.warn);
  const prepared = readyToFit(prepare(formula, data, options, notes.warn, threshold), signal);
  const report: Reporter = (iteration, score, share) => {
    const progress = { iteration, score, share, seconds: (performance.now() - startedAt) / 1000 };
    onIteration?.(progress);
    onProgress?.(progress);
    signal?.throwIfAborted();
  };
  // The fit that a sampler starts from is a small part of the work, and reports no progress.
  const watch = givesDraws(options) ? { options: { signal }, startedAt } : { options, startedAt, onIteration };
  return withResources((own) => {
    const engine = buildEngine(prepared, own);
    warnOfUnloggedOffset(prepared, engine, notes.warn);
    return finish({ prepared, engine, run: estimate(engine, prepared, watch, notes.warn), notes, report });
  });
}

/** Some of the chains of a fit, for `fitState` to finish. */
export function sampleChains(
  formula: Formula,
  data: Data,
  options: FitOptions,
  chains: readonly number[],
  onIteration?: IterationListener,
): Chain[] {
  checkFitOptions(options);
  return withEstimate(formula, data, options, onIteration, ({ prepared, engine, run, report }) =>
    runChains(targetOf(prepared, engine, run), chains, report),
  );
}

function estimatedState(
  formula: Formula,
  data: Data,
  options: FitOptions,
  onIteration?: IterationListener,
  chains?: readonly Chain[],
): ModelState {
  return withEstimate(formula, data, options, onIteration, ({ prepared, engine, run, notes, report }) => {
    if (!givesDraws(options)) {
      const state = conclude(prepared, engine, withPeak(engine, prepared, run), notes);
      return withPromotedConstants(concludeRobustly(state, prepared, engine, run.point), prepared.promoted);
    }
    const target = targetOf(prepared, engine, run);
    const sample = (): Chain[] =>
      options.method === "svi"
        ? [runVariational(target, report)]
        : runChains(target, [...sequence(chainCount(options))], report);
    return concludeWithDraws(target, chains ?? sample(), notes);
  });
}

export function fitState(
  formula: Formula,
  data: Data,
  options: FitOptions,
  onIteration?: IterationListener,
  chains?: readonly Chain[],
): ModelState {
  checkFitOptions(options);
  const table = toTable(data);
  if (firstStagesOf(options).length > 0)
    return twoStageState(formula, table, options, (...stage) => fitState(...stage, onIteration));
  const state = isLearned(options)
    ? learnedState(formula, table, options, onIteration)
    : estimatedState(formula, table, options, onIteration, chains);
  return withDependence(state, table, { weights: typeof options.weights === "object" ? options.weights : undefined });
}

/** Fits a model on the calling thread. `fit` does the same without blocking it, and runs chains side by side. */
export function fitSync(formula: Formula, data: Data, options: FitOptions = {}): Model {
  checkFitOptions(options);
  const table = toTable(data);
  const writer = new CheckpointWriter(options, table.team);
  try {
    return new Model(
      fitState(formula, table, options, (_, position) => writer.note(position)),
      options.threads,
    );
  } finally {
    writer.flush();
  }
}
