// The conditional AIC, −2 l + 2 df, by each way of allowing for the smoothing parameters' having been estimated.

import type { Data } from "../data/input.js";
import { tableOf } from "../data/table.js";
import { fitFailed } from "../fitters/fitter.js";
import { byPredictionError } from "../fitters/prediction-error.js";
import {
  type Addition,
  firstOrderFreedom,
  importanceFreedom,
  monteCarloFreedom,
  secondOrderFreedom,
} from "../inference/corrected-freedom.js";
import type { Laplace } from "../inference/laplace.js";
import { coefficientMoves, evaluateNear, exactUncertainty } from "../inference/smoothing-uncertainty.js";
import { parameterFreedom } from "../inference/stein.js";
import { predictionRule } from "../model/estimate.js";
import { atEstimate, criterionOf, infer, isGaussian, isLinear, withLaplace } from "../model/infer.js";
import { Model } from "../model/model.js";
import { laplaceOf, type ModelState } from "../model/state.js";
import { multiply } from "../native/dense.js";
import { SmoothkitError, type Warning } from "../support/errors.js";
import { aBoolean, aCountBetween, aSeed, checkOptions, oneOf, type Rule } from "../support/options.js";
import { seededUniform } from "../support/random.js";
import { significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { clamp, mean, sampleVariance, sequence, sum } from "../support/vectors.js";
import { APPARENT, COVARIANCE_PENALTY, type PenaltyRequest } from "./covariance-penalty.js";
import { LOSSES, type LossName } from "./loss.js";
import { REFIT_RULES, type RefitOptions, refitting, requireExactHessian, withReopened } from "./reopen.js";
import { batch, type Fitting, once, runSync, type Task, threadsOf, type Work, wholeTask } from "./work.js";

const BY_REFITS = ["stein", "bootstrap", "row-bootstrap", "leave-one-out"] as const;
export const CORRECTIONS = ["wps", "pql", "monte-carlo", "importance", "analytic", ...BY_REFITS] as const;
type Correction = (typeof CORRECTIONS)[number];

export interface ConditionalAicOptions extends RefitOptions {
  /** By default, the summary's, which is chosen by the model's size. docs/selection.md describes each. */
  readonly method?: Correction;
  /** Those that were fitted. "pql", "monte-carlo" and "analytic" do without them, as does "wps" for a Gaussian model. */
  readonly data?: Data;
  /** For the methods that refit. The default is "deviance". */
  readonly loss?: LossName;
  /** By default 200; for "bootstrap" 500, and for "row-bootstrap" 20 for each row. */
  readonly draws?: number;
  readonly seed?: number;
  /** With "analytic": give the figures of R's cAIC4, which are not quite the exact derivative. */
  readonly caic4?: boolean;
  /** With "stein" and the exponential family: one refit for each row, and not eight. It is biased low. */
  readonly fast?: boolean;
}

export interface ConditionalAic {
  readonly method: Correction | "average-information" | "first-order";
  readonly loss: LossName;
  /** apparent + 2 × penalty. Under the deviance loss it is the conditional AIC. */
  readonly value: number;
  /** The loss on the fitted rows. Under the deviance loss it is −2 × the log-likelihood. */
  readonly apparent: number;
  /** Under the deviance loss it is the degrees of freedom, with one for each constant. */
  readonly penalty: number;
  /** The penalty's standard error, if it comes from random draws. */
  readonly monteCarloError?: number;
  /** With "analytic": the degrees of freedom that estimating each smoothing parameter costs. */
  readonly smoothingParameters?: readonly { readonly label: string; readonly df: number }[];
  readonly warnings: readonly Warning[];
}

type Parts = Omit<ConditionalAic, "value" | "loss">;

interface Request extends Pick<ConditionalAicOptions, "seed" | "caic4"> {
  readonly state: ModelState;
  readonly method?: Exclude<Correction, PenaltyRequest["method"]>;
  readonly draws: number;
}

const DRAWS: Readonly<Partial<Record<Correction, number>>> = { bootstrap: 500, "row-bootstrap": 20 };
const USUAL_DRAWS = 200;
const MOST_DRAWS = 1e6;

/** One for each constant, and for an estimated AR(1) correlation. */
function otherParameters({ constants, summary }: ModelState): number {
  return constants.length + Number(summary.ar1?.isEstimated ?? false);
}

/** As Säfken does, it takes the likelihood at the criterion's scale; and the ordinary AIC if nothing is left of a penalty. */
function analytic({ state, caic4 = false }: Request, laplace: Laplace): Parts {
  const { n, edf, logLikelihood } = state.summary;
  if (!isGaussian(state))
    throw new SmoothkitError(
      "INVALID_OPTION",
      'method "analytic" needs the gaussian family with the identity link and one formula; use "stein"',
    );
  const plain = criterionOf(state, laplace);
  const rule = predictionRule(state.settings, plain.likelihood.dispersion, n);
  const criterion = { ...plain, rescore: rule && byPredictionError(rule) };
  const point = atEstimate(criterion, laplace);
  const { uncertainty } = exactUncertainty(criterion, laplace.prior.parameters, point);
  const freedom = parameterFreedom(laplace, criterion, point, uncertainty, caic4 && !rule);
  if (!freedom) throw fitFailed();
  const ratio = uncertainty.active.length > 0 ? laplace.data.deviance / n / point.dispersion : 1;
  return {
    method: "analytic",
    apparent: -2 * (logLikelihood as number) - n * (1 + Math.log(ratio) - ratio),
    penalty: edf + sum(freedom) + otherParameters(state),
    smoothingParameters: laplace.prior.parameters.map(({ label }, j) => ({ label, df: freedom[j] })),
    warnings: [],
  };
}

/** With the Hessian of the true Laplace score, whose weights move with the coefficients. */
function fromRows(fitting: Fitting, { state, method, draws, seed }: Request, laplace: Laplace): Addition {
  requireExactHessian(state, `method "${method}"`);
  return withReopened(state, fitting, ({ problem, start }) => {
    const criterion = { ...problem, information: "observed" as const, rescore: undefined };
    const point = evaluateNear(criterion, { parameters: start.parameters, mode: start });
    if (!point) throw fitFailed();
    const { uncertainty, hessian } = exactUncertainty(criterion, problem.space.parameters, point);
    if (method === "importance")
      return importanceFreedom(
        laplace,
        { criterion, point, active: uncertainty.active, hessian },
        draws,
        seededUniform(seed),
      );
    return {
      freedom:
        firstOrderFreedom(laplace, multiply(point.responses, uncertainty.root)) +
        secondOrderFreedom(laplace, uncertainty),
    };
  });
}

function fromLaplace({ state, method, draws, seed }: Request, laplace: Laplace): Addition {
  const criterion = criterionOf(state, laplace);
  const { uncertainty } = exactUncertainty(criterion, laplace.prior.parameters, atEstimate(criterion, laplace));
  const first = firstOrderFreedom(laplace, coefficientMoves(laplace, uncertainty));
  if (method !== "monte-carlo") return { freedom: first + secondOrderFreedom(laplace, uncertainty) };
  const { freedom, error } = monteCarloFreedom(laplace, uncertainty, draws, seededUniform(seed));
  return { freedom: first + Math.max(freedom, 0), error };
}

function needsRows(state: ModelState, method: Correction | undefined): boolean {
  return method === "wps"
    ? !isGaussian(state)
    : method !== undefined && !["pql", "monte-carlo", "analytic"].includes(method);
}

export const CORRECTION: Task<Request, null, Parts> = wholeTask("correction", (fitting, request: Request): Parts => {
  const { state, method } = request;
  const threads = threadsOf(fitting);
  if (method === "analytic") return withLaplace(state, threads, (laplace) => analytic(request, laplace));
  const { summary, mostAdded } = state.inference ?? infer(state, threads);
  const { freedom, error } = method
    ? withLaplace(state, threads, (laplace) =>
        needsRows(state, method) ? fromRows(fitting, request, laplace) : fromLaplace(request, laplace),
      )
    : { freedom: summary.edfCorrected - state.summary.edf, error: undefined };
  if (Number.isNaN(freedom)) throw fitFailed();
  return {
    method: method ?? (summary.correction as Exclude<typeof summary.correction, "none">),
    apparent: -2 * (state.summary.logLikelihood as number),
    penalty: state.summary.edf + clamp(freedom, 0, mostAdded) + otherParameters(state),
    monteCarloError: error,
    warnings: [],
  };
});

function* byRefits(fitting: Fitting, request: PenaltyRequest): Work<Parts> {
  const { state, method, loss, pairs } = request;
  if (state.summary.ar1)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `method "${method}" needs independent rows, and these are AR(1); use "analytic"`,
    );
  const pieces = method === "bootstrap" ? pairs : state.summary.n;
  const [apparent, ...all] = yield* batch(COVARIANCE_PENALTY, fitting, request, [APPARENT, ...sequence(pieces)]);
  const shares = all.filter(({ penalty }) => Number.isFinite(penalty));
  if (2 * shares.length <= pieces)
    throw new SmoothkitError(
      "FIT_FAILED",
      `only ${shares.length} of the ${pieces} refits for "${method}" gave a finite result; simplify the model, or use "wps"`,
    );
  const values = Float64Array.from(shares, ({ penalty }) => penalty);
  const variance =
    method === "bootstrap" ? sampleVariance(values) / values.length : sum(shares.map((own) => own.variance ?? 0));
  const message = `${pieces - shares.length} of ${pieces} refits gave no finite result, and count as the average of the others`;
  return {
    method,
    apparent: apparent.penalty,
    penalty: mean(values) * (method === "bootstrap" ? 1 : pieces) + (loss === "deviance" ? otherParameters(state) : 0),
    monteCarloError: method.endsWith("bootstrap") ? Math.sqrt(variance) : undefined,
    warnings: shares.length < pieces ? [{ code: "REFITS_FAILED", message }] : [],
  };
}

function linesOf({
  method,
  loss,
  value,
  apparent,
  penalty,
  monteCarloError,
  smoothingParameters = [],
  warnings,
}: ConditionalAic): string[] {
  const [name, first, second] =
    loss === "deviance"
      ? ["Conditional AIC", "−2 log-likelihood", "df"]
      : [`Expected ${loss} loss`, "apparent loss", "penalty"];
  const error = monteCarloError === undefined ? "" : ` ± ${significant(monteCarloError, 2)}`;
  return [
    `${name} ${significant(value, 7)} by ${method}: ${first} ${significant(apparent, 7)}, ${second} ${significant(penalty, 6)}${error}`,
    ...tableLines({
      header: ["Smoothing parameters", "df"],
      rows: smoothingParameters.map(({ label, df }) => [label, df.toFixed(4)]),
    }),
    ...warningLines(warnings),
  ];
}

function checkChoices(options: ConditionalAicOptions): void {
  const onlyWith =
    (methods: readonly Correction[], own: Rule): Rule =>
    (value) =>
      methods.includes(options.method as Correction) ? own(value) : `it goes with method ${methods.join(", ")}`;
  checkOptions("conditionalAic", options, {
    ...REFIT_RULES,
    method: oneOf(CORRECTIONS),
    data: () => undefined,
    loss: (value) => (value === "deviance" ? undefined : onlyWith(BY_REFITS, oneOf(LOSSES))(value)),
    draws: aCountBetween(4, MOST_DRAWS),
    seed: aSeed,
    caic4: onlyWith(["analytic"], aBoolean),
    fast: onlyWith(["stein"], aBoolean),
  });
}

export function* conditionalAicWork(model: Model, options: ConditionalAicOptions): Work<ConditionalAic> {
  const state = Model.internals("conditionalAic", model).state;
  checkChoices(options);
  laplaceOf(state, "conditional AIC");
  if (state.outcome.margin)
    throw new SmoothkitError("INVALID_OPTION", "a margin has no AIC of its own; give the whole model");
  const { method, data, loss = "deviance", seed, caic4, fast = false, threads, signal } = options;
  const draws = options.draws ?? (method && DRAWS[method]) ?? USUAL_DRAWS;
  if (loss === "deviance" && state.summary.logLikelihood === null)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `the ${state.summary.family} family has no likelihood; use method "leave-one-out" with the loss "squared"`,
    );
  if (state.draws && method)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `method "${method}" corrects a penalized fit, and this model has draws; use waic`,
    );
  if (!isLinear(state) && (method === "analytic" || BY_REFITS.some((name) => name === method)))
    throw new SmoothkitError(
      "INVALID_OPTION",
      `method "${method}" needs a model without shapes, indexes or transformations; leave the method out, or use crossValidate`,
    );
  if (needsRows(state, method) && !data)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `method "${method}" needs the data that were fitted; give them, or use "pql" or "monte-carlo"`,
    );
  const fitting =
    data && needsRows(state, method)
      ? refitting(state, data, options)
      : { formula: state.summary.formulas, table: tableOf(0, new Map()), options: { threads, signal } };
  const refitted = BY_REFITS.find((name) => name === method);
  const parts = refitted
    ? yield* byRefits(fitting, { state, method: refitted, loss, seed, pairs: Math.ceil(draws / 2), fast })
    : yield* once(CORRECTION, fitting, { state, method: method as Request["method"], draws, seed, caic4 });
  return withText({ ...parts, loss, value: parts.apparent + 2 * parts.penalty }, linesOf);
}

export function conditionalAicSync(model: Model, options: ConditionalAicOptions = {}): ConditionalAic {
  return runSync(conditionalAicWork(model, options));
}
