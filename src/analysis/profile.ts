import type { Data } from "../data/input.js";
import { type Criterion, type Evaluation, setParameters } from "../fitters/criterion.js";
import { fitFailed } from "../fitters/fitter.js";
import { criticalValue } from "../inference/intervals.js";
import { coefficientProfile, OuterProfile, profileLimit, type Quantity } from "../inference/profile.js";
import { evaluateNear } from "../inference/smoothing-uncertainty.js";
import { componentsAt, unbounded } from "../inference/variance-components.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { LINKS, type LinkName } from "../likelihood/links.js";
import { Model } from "../model/model.js";
import { ROW_RULES } from "../model/prediction.js";
import { summarizedCoefficients } from "../model/promoted.js";
import { type ModelState, residualFreedomOf } from "../model/state.js";
import { Cholesky } from "../native/sparse.js";
import { collectWarnings, SmoothkitError, type Warning } from "../support/errors.js";
import { checkOptions, rule } from "../support/options.js";
import { significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { clamp } from "../support/vectors.js";
import { printable, quote, suggest } from "../support/wording.js";
import { reportedFunctions } from "../terms/functionals.js";
import { qualified } from "../terms/term.js";
import { type Held, heldLines } from "./held.js";
import { REFIT_RULES, type RefitOptions, type Reopened, refitting, withReopened } from "./reopen.js";
import { batch, runSync, type Task, type Work } from "./work.js";

export interface ProfileOptions extends RefitOptions {
  /** The default is 0.95. */
  readonly confidence?: number;
  /** By default every variance component, correlation and constant, and the parametric coefficients if they are few. */
  readonly labels?: readonly string[];
}

export interface ProfileInterval {
  readonly label: string;
  readonly estimate: number;
  /** The end of the quantity's range, where the profile does not rise enough before it. */
  readonly lower: number;
  readonly upper: number;
}

export interface Profile {
  readonly confidence: number;
  readonly intervals: readonly ProfileInterval[];
  /** What the fit was given, such as a smoothing parameter. All else is estimated again along each profile. */
  readonly held?: Held;
  readonly warnings: readonly Warning[];
}

/** A quantity that has an interval. It is profiled on a scale without bounds, from which `restore` brings it back. */
interface Target {
  readonly label: string;
  readonly restore: (value: number) => number;
  readonly quantity?: (reopened: Reopened) => Quantity;
  /** For a correlation: its two standard deviations. */
  readonly deviations?: readonly Target[];
  readonly coefficient?: { readonly index: number; readonly se: number };
}

const FEW_COEFFICIENTS = 30;
/** How far a profile is followed: in standard errors of a coefficient, and in the units of a link. */
const [COEFFICIENT_REACH, OUTER_REACH] = [200, 30];
/** A standard deviation whose logarithm has fallen by this much is as good as 0. */
const VANISHING_REACH = 7;
/** The atanh of a correlation that counts as 1. */
const FULL_CORRELATION = 5;

function outerTargets({ summary, records, constants, laplace, settings }: ModelState): Target[] {
  const component = (k: number) => (): Quantity => (_, prior, dispersion) =>
    unbounded(componentsAt(records, prior, dispersion))[k];
  const ofDeviations = summary.varianceComponents.map(({ label }, k) => ({
    label,
    restore: Math.exp,
    quantity: component(k),
  }));
  const ofCorrelations = summary.correlations.map(({ first, second }, k) => ({
    label: `${first} with ${second}`,
    restore: Math.tanh,
    quantity: component(ofDeviations.length + k),
    deviations: ofDeviations.filter(({ label }) => label === first || label === second),
  }));
  // A scale that was given is listed as a constant, and has no interval.
  const estimated = settings.scale === undefined ? constants : [];
  const ofConstants = estimated.map(({ name }, c): Target => {
    if (laplace?.dispersion)
      return { label: name, restore: Math.exp, quantity: () => (_, __, dispersion) => Math.log(dispersion) / 2 };
    const link = summary.parameters.find((own) => own.name === name)?.link as LinkName;
    return {
      label: name,
      restore: (eta) => evaluateNumber(LINKS[link].inverse, { eta }),
      quantity:
        ({ prepared }) =>
        (parameters) =>
          prepared.observations.constants[c].start + parameters[parameters.length - constants.length + c],
    };
  });
  const ofSeries: Target = {
    label: "ar1",
    restore: Math.tanh,
    quantity: () => (parameters) => parameters[parameters.length - 1],
  };
  return [...ofDeviations, ...ofCorrelations, ...ofConstants, ...(summary.ar1?.isEstimated ? [ofSeries] : [])];
}

/** Those that are reported as a sum of fitted coefficients are left out. */
function coefficientTargets(state: ModelState): Target[] {
  const { layout, summary } = state;
  const parts = summarizedCoefficients(state);
  const indices = Int32Array.from(parts, ({ coefficients }) => coefficients[0]);
  const { altered } = reportedFunctions(layout, indices);
  return parts
    .map(({ label, parameter }, k) => ({
      label: qualified(label, parameter),
      restore: Number,
      coefficient: { index: indices[k], se: summary.parametric[k].se as number },
    }))
    .filter((_, k) => !altered.includes(k));
}

/** A fit that is ready to be profiled. */
interface Profiled {
  readonly state: ModelState;
  readonly reopened: Reopened;
  readonly criterion: Criterion;
  readonly point: Evaluation;
  readonly confidence: number;
  /** A second factorization, which is made when it is first needed. */
  spare(): Cholesky;
}

/**
 * The signed root of the deviance at which a coefficient's interval ends. In a model with no penalties and an estimated
 * scale it is the one that goes with t, so that least squares gets its exact intervals.
 */
function coefficientQuantile({ state, confidence }: Profiled): number {
  const df = residualFreedomOf(state);
  if (!Number.isFinite(df) || state.laplace?.penalties.length)
    return criticalValue(confidence, Number.POSITIVE_INFINITY);
  return Math.sqrt(state.summary.n * Math.log1p(criticalValue(confidence, df) ** 2 / df));
}

function coefficientInterval(label: string, index: number, se: number, profiled: Profiled): ProfileInterval {
  const { reopened, point, spare } = profiled;
  const quantile = coefficientQuantile(profiled);
  const profile = coefficientProfile(reopened.problem, point, index, spare());
  const [lower, upper] = [-1, 1].map((sign) =>
    profile
      ? profileLimit(profile.curve(), profile.estimate, sign * quantile * se, quantile, COEFFICIENT_REACH * se)
      : Number.NaN,
  );
  return { label, estimate: point.mode.coefficients[index], lower, upper };
}

/** The limit on one side of a variance component, a correlation or a constant. */
function outerLimit({ restore, quantity }: Target, sign: number, profiled: Profiled): number {
  const { reopened, criterion, point, confidence } = profiled;
  setParameters(criterion, point.parameters);
  const outer = new OuterProfile(criterion, reopened.problem.space, point, quantity?.(reopened) as Quantity);
  const isTowardsZero = sign < 0 && restore === Math.exp;
  if (isTowardsZero && outer.hasVanished) return 0;
  const quantile = criticalValue(confidence, Number.POSITIVE_INFINITY);
  const error = Math.min(outer.standardError || 1, 1);
  const isCorrelation = restore === Math.tanh;
  const centre = isCorrelation ? clamp(outer.estimate, -FULL_CORRELATION, FULL_CORRELATION) : outer.estimate;
  const ofOthers = isTowardsZero ? VANISHING_REACH : OUTER_REACH;
  const reach = isCorrelation ? FULL_CORRELATION - sign * centre : ofOthers;
  return restore(profileLimit(outer.curve(error), centre, sign * quantile * error, quantile, reach));
}

function intervalOf(target: Target, profiled: Profiled): ProfileInterval {
  const { label, restore, quantity, coefficient, deviations = [] } = target;
  const { reopened, criterion, point } = profiled;
  setParameters(criterion, point.parameters);
  if (coefficient) return coefficientInterval(label, coefficient.index, coefficient.se, profiled);
  const valueAt = quantity?.(reopened) as Quantity;
  const estimate = restore(valueAt(point.parameters, point.prior, point.dispersion));
  // Where a standard deviation is 0, every correlation with it fits equally well.
  if (deviations.some((deviation) => outerLimit(deviation, -1, profiled) === 0))
    return { label, estimate, lower: -1, upper: 1 };
  const ends = [-1, 1].map((sign) => outerLimit(target, sign, profiled));
  return { label, estimate, lower: Math.min(...ends), upper: Math.max(...ends) };
}

/** What the user gave, and a profile therefore does not estimate again. */
function givenValues({ laplace, summary, settings }: ModelState): Held {
  const parameters = laplace?.penalties.flatMap((penalty) => penalty.parameters) ?? [];
  const given = new Set(parameters.filter(({ fixed, df }) => (fixed ?? df) !== undefined).map(({ label }) => label));
  const lambdas = summary.smoothingParameters.filter(({ label }) => given.has(label));
  return {
    ...Object.fromEntries(lambdas.map(({ label, value }) => [`sp of ${label}`, value])),
    ...(summary.ar1 && !summary.ar1.isEstimated && { ar1: summary.ar1.rho }),
    ...(settings.scale !== undefined && { scale: settings.scale }),
  };
}

export const PROFILES: Task<{ state: ModelState; confidence: number }, string, ProfileInterval> = {
  name: "profiles",
  perform: (fitting, { state, confidence }, labels) =>
    withReopened(state, fitting, (reopened, keep) => {
      const { problem, start } = reopened;
      const criterion = { ...problem, information: "observed" as const };
      const point = evaluateNear(criterion, { parameters: start.parameters, mode: start });
      if (!point) throw fitFailed();
      const targets = [...outerTargets(state), ...coefficientTargets(state)];
      let cholesky: Cholesky | undefined;
      const spare = (): Cholesky => {
        cholesky ??= keep(new Cholesky(reopened.engine.cholesky.pattern, reopened.prepared.observations.share.threads));
        return cholesky;
      };
      const profiled = { state, reopened, criterion, point, confidence, spare };
      return labels.map((label) => {
        fitting.options.signal?.throwIfAborted();
        return intervalOf(targets.find((target) => target.label === label) as Target, profiled);
      });
    }),
};

function linesOf({ confidence, intervals, held, warnings }: Profile): string[] {
  const rows = intervals.map(({ label, estimate, lower, upper }) => [
    label,
    ...[estimate, lower, upper].map((value) => significant(value)),
  ]);
  return [
    ...tableLines({
      header: [`${significant(100 * confidence)}% profile intervals`, "estimate", "lower", "upper"],
      rows,
    }),
    ...heldLines(held).map(printable),
    ...warningLines(warnings),
  ];
}

export function* profileWork(model: Model, data: Data, options: ProfileOptions): Work<Profile> {
  const { state } = Model.internals("profile", model);
  checkOptions("profile", options, {
    ...REFIT_RULES,
    confidence: ROW_RULES.confidence,
    labels: rule(
      "an array of labels",
      (value) => Array.isArray(value) && value.every((label) => typeof label === "string"),
    ),
  });
  const { method } = state.summary;
  if (method !== "reml" && method !== "ml")
    throw new SmoothkitError(
      "INVALID_OPTION",
      `a profile starts from the optimum of a likelihood, which method "${method}" does not seek; fit by "reml" or "ml"`,
    );
  const [outer, coefficients] = [outerTargets(state), coefficientTargets(state)].map((targets) =>
    targets.map(({ label }) => label),
  );
  const known = [...outer, ...coefficients];
  const { confidence = 0.95, labels = coefficients.length > FEW_COEFFICIENTS ? outer : known } = options;
  const stray = labels.find((label) => !known.includes(label));
  if (stray !== undefined)
    throw new SmoothkitError(
      "UNKNOWN_TERM",
      `the model has nothing called ${quote(stray)} to profile; ${suggest(stray, known)}`,
    );
  const intervals = yield* batch(PROFILES, refitting(state, data, options), { state, confidence }, labels);
  const { warnings, warn } = collectWarnings();
  for (const { label } of intervals.filter(({ lower, upper }) => Number.isNaN(lower) || Number.isNaN(upper)))
    warn(
      "REFITS_FAILED",
      `the profile of ${label} could not be followed to its limits; use the summary's standard error or interval`,
    );
  return withText({ confidence, intervals, held: givenValues(state), warnings }, linesOf);
}

export function profileSync(model: Model, data: Data, options: ProfileOptions = {}): Profile {
  return runSync(profileWork(model, data, options));
}
