import type { Data } from "../data/input.js";
import { type Criterion, type Evaluation, setParameters } from "../fitters/criterion.js";
import { fitFailed } from "../fitters/fitter.js";
import {
  coefficientCurve,
  OuterProfile,
  type ProfileCurve,
  profileLimit,
  type Quantity,
} from "../inference/profile.js";
import { evaluateNear } from "../inference/smoothing-uncertainty.js";
import { componentsAt, unbounded } from "../inference/variance-components.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { LINKS, type LinkName } from "../likelihood/links.js";
import { Model } from "../model/model.js";
import { ROW_RULES } from "../model/prediction.js";
import { summarizedCoefficients } from "../model/promoted.js";
import type { ModelState } from "../model/state.js";
import { collectWarnings, SmoothkitError, type Warning } from "../support/errors.js";
import { checkOptions, rule } from "../support/options.js";
import { significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { quote, suggest } from "../support/wording.js";
import { reportedFunctions } from "../terms/functionals.js";
import { qualified } from "../terms/term.js";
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
  readonly warnings: readonly Warning[];
}

/** A quantity that has an interval. It is profiled on a scale without bounds, from which `restore` brings it back. */
interface Target {
  readonly label: string;
  readonly restore: (value: number) => number;
  readonly quantity?: (reopened: Reopened) => Quantity;
  readonly coefficient?: { readonly index: number; readonly se: number };
}

const FEW_COEFFICIENTS = 30;
/** How far a profile is followed: in standard errors of a coefficient, and in the units of a link. */
const [COEFFICIENT_REACH, OUTER_REACH] = [200, 30];
/** The atanh of a correlation that counts as 1. */
const FULL_CORRELATION = 5;

function outerTargets({ summary, records, constants, laplace }: ModelState): Target[] {
  const component = (k: number) => (): Quantity => (_, prior, dispersion) =>
    unbounded(componentsAt(records, prior, dispersion))[k];
  const labels = [
    ...summary.varianceComponents.map(({ label }) => label),
    ...summary.correlations.map(({ first, second }) => `${first} with ${second}`),
  ];
  const ofRandom = labels.map((label, k) => ({
    label,
    restore: k < summary.varianceComponents.length ? Math.exp : Math.tanh,
    quantity: component(k),
  }));
  const ofConstants = constants.map(({ name }, c): Target => {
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
  return [...ofRandom, ...ofConstants, ...(summary.ar1?.isEstimated ? [ofSeries] : [])];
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

function intervalOf(
  target: Target,
  reopened: Reopened,
  criterion: Criterion,
  point: Evaluation,
  quantile: number,
): ProfileInterval {
  const { label, restore, quantity, coefficient } = target;
  const between = (estimate: number, error: number, reach: number, curve: () => ProfileCurve): ProfileInterval => {
    const ends = [-1, 1].map((sign) => {
      const farthest = restore === Math.tanh ? FULL_CORRELATION - sign * estimate : reach;
      return restore(profileLimit(curve(), estimate, sign * quantile * error, quantile, farthest));
    });
    return { label, estimate: restore(estimate), lower: Math.min(...ends), upper: Math.max(...ends) };
  };
  setParameters(criterion, point.parameters);
  if (coefficient) {
    const { index, se } = coefficient;
    return between(point.mode.coefficients[index], se, COEFFICIENT_REACH * se, () =>
      coefficientCurve(criterion, point, index),
    );
  }
  const outer = new OuterProfile(criterion, reopened.problem.space.parameters, point, quantity?.(reopened) as Quantity);
  const error = Math.min(outer.standardError || 1, 1);
  return between(outer.estimate, error, OUTER_REACH, () => outer.curve(error));
}

export const PROFILES: Task<{ state: ModelState; confidence: number }, string, ProfileInterval> = {
  name: "profiles",
  perform: (fitting, { state, confidence }, labels) =>
    withReopened(state, fitting, (reopened) => {
      const { problem, start } = reopened;
      const criterion = { ...problem, information: "observed" as const };
      const point = evaluateNear(criterion, { parameters: start.parameters, mode: start });
      if (!point) throw fitFailed();
      const targets = [...outerTargets(state), ...coefficientTargets(state)];
      const quantile = evaluateNumber("qnorm(0.5 + confidence / 2)", { confidence });
      return labels.map((label) => {
        fitting.options.signal?.throwIfAborted();
        return intervalOf(
          targets.find((target) => target.label === label) as Target,
          reopened,
          criterion,
          point,
          quantile,
        );
      });
    }),
};

function linesOf({ confidence, intervals, warnings }: Profile): string[] {
  const rows = intervals.map(({ label, estimate, lower, upper }) => [
    label,
    ...[estimate, lower, upper].map((value) => significant(value)),
  ]);
  return [
    ...tableLines({
      header: [`${significant(100 * confidence)}% profile intervals`, "estimate", "lower", "upper"],
      rows,
    }),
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
  for (const { label } of intervals.filter(({ lower }) => Number.isNaN(lower)))
    warn(
      "REFITS_FAILED",
      `the profile of ${label} could not be followed to its limits; use the summary's standard error or interval`,
    );
  return withText({ confidence, intervals, warnings }, linesOf);
}

export function profileSync(model: Model, data: Data, options: ProfileOptions = {}): Profile {
  return runSync(profileWork(model, data, options));
}
