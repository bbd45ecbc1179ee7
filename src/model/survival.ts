// Baseline hazards, survival curves and the residuals of event times.

import { MISSING } from "../data/column.js";
import type { Table } from "../data/table.js";
import { STATUS } from "../formula/survival.js";
import { type Baseline, MOST_STRATA_WITH_ERRORS, meanAt } from "../inference/baseline.js";
import type { Posterior } from "../inference/posterior.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { Cox } from "../likelihood/coupled/cox.js";
import { lastEventTime, lastMissedTime } from "../likelihood/coupled/risk-sets.js";
import type { CoupledFamily, Family } from "../likelihood/families/family.js";
import { type RowData, valueAt } from "../likelihood/observations.js";
import { readSurvival } from "../likelihood/response.js";
import { withResources } from "../native/resource.js";
import { collectWarnings, SmoothkitError, type Warn } from "../support/errors.js";
import { allowedThreads } from "../support/machine.js";
import { checkOptions, rule } from "../support/options.js";
import { extent, indicesWhere } from "../support/vectors.js";
import { buildDesign } from "../terms/design.js";
import type { Frame } from "../terms/frame.js";
import { levelCount, levelLabel, levelsOfRows } from "../terms/grouping.js";
import { adviceToCentre } from "./far-origin.js";
import { withAnyTimes } from "./hazards.js";
import { estimatesInAllRows, frameFor, includedTerms } from "./new-rows.js";
import { type Outcome, variablesOfOutcome } from "./outcome.js";
import { familyOf, onLinkScale, parametersIn } from "./parameters.js";
import { distributionFamily, overRows } from "./predict-response.js";
import { type Estimates, type PredictionNotes, type PredictOptions, ROW_RULES, wantsErrors } from "./prediction.js";
import { rowNotes } from "./row-notes.js";
import type { Scene } from "./scene.js";
import type { ModelState } from "./state.js";

/** The cumulative hazard of a row whose predictor is 0. It steps up at each time. */
export interface BaselineHazard {
  readonly stratum?: string;
  readonly times: Float64Array;
  readonly cumulative: Float64Array;
}

export interface SurvivalOptions extends Pick<PredictOptions, keyof typeof ROW_RULES> {
  readonly times: ArrayLike<number>;
}

export interface SurvivalPrediction extends PredictionNotes {
  /** For each time, the probability that each row survives beyond it. */
  readonly survival: readonly Estimates[];
}

export function baselineHazards(state: ModelState): BaselineHazard[] {
  const { baseline, summary } = state;
  const { strata } = state.outcome;
  if (!baseline)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `only a Cox model has a baseline hazard, and this one is ${summary.family}; ask for survival curves`,
    );
  const advice = adviceToCentre(state);
  if (advice)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `the baseline hazard is beyond the range of numbers; ${advice}, or ask for survival curves`,
    );
  const { times, starts, shifts, cumulative } = baseline;
  return Array.from(shifts, (shift, stratum) => ({
    ...(strata && { stratum: levelLabel(strata, stratum) }),
    times: times.slice(starts[stratum], starts[stratum + 1]),
    cumulative: cumulative.subarray(starts[stratum], starts[stratum + 1]).map((own) => Math.exp(Math.log(own) - shift)),
  }));
}

function strataOf({ strata }: Outcome, frame: Frame): Int32Array {
  const levels = strata ? levelsOfRows(strata, frame) : new Int32Array(frame.rows);
  const row = levels.indexOf(MISSING);
  if (row < 0) return levels;
  const names = strata?.variables.map(({ label }) => label).join(", ");
  throw new SmoothkitError(
    "UNKNOWN_LEVEL",
    `${frame.rowName(row)} is in a stratum of ${names} that the fit never saw, so it has no baseline hazard; correct or remove it`,
  );
}

export function partialLikelihood(outcome: Outcome, family: CoupledFamily, frame: Frame, { weight }: RowData): Cox {
  const { time, status, entry } = readSurvival(outcome.response, family, frame);
  const events = status.map((own, row) => (own === STATUS.exact ? valueAt(weight, row) : 0));
  const data = { time, entry, events, stratum: strataOf(outcome, frame), strata: levelCount(outcome.strata) };
  return new Cox(data, weight, family.coupling === "efron");
}

/** Intervals are made for the logarithm of the cumulative hazard, which keeps them between 0 and 1. */
function fromHazards(hazards: Float64Array, logErrors: Float64Array, { se, confidence }: SurvivalOptions): Estimates {
  const shifted = (z: number): Float64Array =>
    hazards.map((hazard, row) => Math.exp(-hazard * Math.exp(z * logErrors[row])));
  const estimate = shifted(0);
  const z = confidence && evaluateNumber("qnorm(0.5 + confidence / 2)", { confidence });
  return {
    estimate,
    ...(se && { se: estimate.map((own, row) => own * hazards[row] * logErrors[row]) }),
    ...(z && { lower: shifted(z), upper: shifted(-z) }),
  };
}

function coxCurves(scene: Scene, baseline: Baseline, options: SurvivalOptions): Estimates[] {
  const { state, terms, frame } = scene;
  const { means, cumulative, variances, shifts } = baseline;
  if (wantsErrors(options) && !means)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `survival curves have standard errors for at most ${MOST_STRATA_WITH_ERRORS} strata; leave out se and confidence`,
    );
  const { estimate: eta, se } = onLinkScale(scene, "mu", options);
  const strata = strataOf(state.outcome, frame);
  return withResources((own) => {
    const design = own(buildDesign(state.layout, [{ terms, frame }], options.threads ?? allowedThreads()));
    return Array.from(options.times, (time) => {
      const [hazards, logErrors] = [new Float64Array(frame.rows), new Float64Array(frame.rows)];
      for (const stratum of new Set(strata)) {
        const t = lastEventTime(baseline, stratum, time);
        if (t < 0) continue;
        const rows = indicesWhere(frame.rows, (row) => strata[row] === stratum);
        for (const row of rows) hazards[row] = cumulative[t] * Math.exp(eta[row] - shifts[stratum]);
        if (!se || !means) continue;
        const mean = meanAt(baseline, means, t);
        const [withMean, common] = [
          design.multiply(mean.covariances),
          variances[t] / cumulative[t] ** 2 + mean.variance,
        ];
        for (const row of rows) logErrors[row] = Math.sqrt(Math.max(se[row] ** 2 - 2 * withMean[row] + common, 0));
      }
      return fromHazards(hazards, logErrors, options);
    });
  });
}

/** Past the end of follow-up a Cox model's curve stays level, for want of rows and not of hazard. */
function warnOfLateTimes(
  { state, frame }: Scene,
  { ends, tolerance = 0 }: Baseline,
  times: ArrayLike<number>,
  warn: Warn,
): void {
  if (!ends || times.length === 0) return;
  const { strata } = state.outcome;
  const [, latest] = extent(Float64Array.from(times));
  const stratum = [...new Set(strataOf(state.outcome, frame))].find((level) => latest > ends[level] + tolerance);
  if (stratum === undefined) return;
  const where = strata ? ` in stratum ${levelLabel(strata, stratum)}` : "";
  warn(
    "EXTRAPOLATION",
    `time ${latest} is past the end of follow-up${where} (${ends[stratum]}), where a Cox model knows no hazard, so the curve stays level; ask for earlier times, or use a family such as weibull`,
  );
}

/** A Poisson or binomial model of events has a count for its response, whose tail is no survival curve. */
function warnIfCount({ outcome }: ModelState, family: Family, warn: Warn): void {
  const hasExposure = outcome.predictors[0].offsets.length > 0;
  const countsEvents = family.name === "poisson" || family.hasTrials || (family.support.isDiscrete && hasExposure);
  if (outcome.response.survival || !countsEvents) return;
  const wayOut = family.hasTrials
    ? "for a model of a discrete hazard, predict mu for each period, and multiply the values of 1 − mu"
    : "for a piecewise-exponential model, predict mu for each interval with its length as the exposure, and take exp(−sum of mu)";
  warn(
    "NOT_A_DURATION",
    `the response of this ${family.name} model is a count and not a time, so these are the chances that the count exceeds each value, and no survival curve; ${wayOut}`,
  );
}

function parametricCurves(scene: Scene, options: SurvivalOptions, warn: Warn): Estimates[] {
  const linked = familyOf(scene.state);
  const family = distributionFamily(linked.family, "survival curves");
  warnIfCount(scene.state, family, warn);
  if (wantsErrors(options))
    throw new SmoothkitError(
      "INVALID_OPTION",
      'only a Cox model has these errors; leave out se and confidence, or use posteriorSummary with "survival(t)"',
    );
  const parameters = parametersIn(scene, linked);
  return Array.from(options.times, (time) => ({
    estimate: overRows(family, scene.frame.rows, parameters, (own) =>
      own.logTail(new Float64Array(own.rows).fill(time), "above"),
    ).map(Math.exp),
  }));
}

export function survival(
  state: ModelState,
  posterior: Posterior,
  table: Table,
  options: SurvivalOptions,
): SurvivalPrediction {
  const isList = (value: unknown): boolean =>
    (Array.isArray(value) || value instanceof Float64Array) && value.every(Number.isFinite);
  checkOptions(
    "survival",
    { ...options, times: options?.times ?? null },
    { ...ROW_RULES, times: rule("an array of numbers", isList) },
  );
  const { layout, outcome, baseline } = state;
  const { warnings, warn } = collectWarnings();
  const terms = includedTerms(layout, options.exclude);
  const frame = frameFor(
    layout,
    terms,
    [...variablesOfOutcome(outcome), ...(outcome.strata?.variables ?? [])],
    withAnyTimes(state, table),
    warn,
  );
  const scene = { state, posterior, terms, frame };
  const curves = baseline ? coxCurves(scene, baseline, options) : parametricCurves(scene, options, warn);
  if (baseline) warnOfLateTimes(scene, baseline, options.times, warn);
  return {
    survival: curves.map((estimates) => estimatesInAllRows(estimates, frame, table.rowCount)),
    ...rowNotes(scene, warn),
    warnings,
  };
}

/** The first event time at which each row's survival has fallen to its probability. Infinite if it never does. */
export function coxTimes({ state, frame }: Scene, predictor: Float64Array, probabilities: Float64Array): Float64Array {
  const { times, starts, shifts, cumulative } = state.baseline as Baseline;
  const strata = strataOf(state.outcome, frame);
  return predictor.map((eta, row) => {
    const stratum = strata[row];
    const needed = -Math.log(probabilities[row]) * Math.exp(shifts[stratum] - eta);
    const t = lastEventTime({ times: cumulative, starts }, stratum, needed);
    const next = t < 0 ? starts[stratum] : t + 1;
    return next < starts[stratum + 1] ? times[next] : Number.POSITIVE_INFINITY;
  });
}

/**
 * Each row's events, and the cumulative hazard that it was exposed to. The baseline steps up at an event's own time:
 * the event may be taken to come before that step, after it, or as the fit's rule for ties has it.
 */
export function coxHazards(
  scene: Scene,
  step: "before" | "after" | "fitted" = "fitted",
): { events: Float64Array; expected: Float64Array } {
  const { state, frame } = scene;
  const baseline = state.baseline as Baseline;
  const { time, status: events, entry } = readSurvival(state.outcome.response, familyOf(state).family, frame);
  const strata = strataOf(state.outcome, frame);
  const expected = onLinkScale(scene, "mu", {}).estimate.map((eta, row) => {
    const last = lastEventTime(baseline, strata[row], time[row]);
    const isAtEventTime = events[row] > 0 && time[row] - baseline.times[last] <= (baseline.tolerance ?? 0);
    const before = lastMissedTime(baseline, strata[row], entry?.[row] ?? Number.NEGATIVE_INFINITY, last, isAtEventTime);
    const previous = last > baseline.starts[strata[row]] ? baseline.cumulative[last - 1] : 0;
    const parts = { before: baseline.cumulative[last] - previous, after: 0, fitted: baseline.escaped[last] };
    const escaped = isAtEventTime ? parts[step] : 0;
    const hazard = (baseline.cumulative[last] ?? 0) - (baseline.cumulative[before] ?? 0) - escaped;
    return hazard * Math.exp(eta - baseline.shifts[strata[row]]);
  });
  return { events, expected };
}

/** Events less expected events; or those, made more nearly symmetric (Therneau, Grambsch and Fleming 1990). */
export function martingaleResiduals(
  { events, expected }: ReturnType<typeof coxHazards>,
  asDeviance: boolean,
): Float64Array {
  return expected.map((own, row) => {
    const martingale = events[row] - own;
    if (!asDeviance) return martingale;
    return Math.sign(martingale) * Math.sqrt(Math.max(-2 * (martingale + (events[row] ? Math.log(own) : 0)), 0));
  });
}
