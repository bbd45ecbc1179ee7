// What `predict` takes and returns.
import type { Warning } from "../support/errors.js";
import { aBoolean, aCount, aPositiveNumber, checkOptions, oneOf, type Rule, rule } from "../support/options.js";

export const PREDICTION_TYPES = ["response", "link", "terms"] as const;
export const NEW_GROUP_RULES = ["average", "random"] as const;

export interface PredictOptions {
  /** "response" (the default) is in the parameters' own units; "link" is the predictor; "terms" is its parts. */
  readonly type?: (typeof PREDICTION_TYPES)[number];
  /** With "terms": split each tensor product into polynomial, main effects, varying coefficients and interaction. */
  readonly split?: boolean;
  /** Whether to give standard errors. By default, no. */
  readonly se?: boolean;
  /** A level such as 0.95, for intervals around the estimates. They are for the parameters, not for a new response. */
  readonly confidence?: number;
  /** Whether errors and intervals allow for the smoothing parameters' uncertainty. By default, no. */
  readonly corrected?: boolean;
  /** Whether to give the mean of the response, which in many families is not mu. */
  readonly mean?: boolean;
  /** Probabilities at which to give quantiles of the response, at the estimated parameters. */
  readonly quantiles?: readonly number[];
  /** A level such as 0.95, for intervals that hold a new response. They allow for the parameters' uncertainty. */
  readonly interval?: number;
  /** For those three in a binomial family: the number of trials, or a column or an expression. The default is 1. */
  readonly trials?: number | string;
  /**
   * For quantiles and intervals, where a weight divides the variance: a number, a column, an expression or an array.
   * By default the rows are weighted as the fitted ones were.
   */
  readonly weights?: number | string | ArrayLike<number>;
  /** Terms to leave out, by label; "random" is all the random ones. Their columns are then not needed. */
  readonly exclude?: string | readonly string[];
  /**
   * A group that the fit never saw is predicted as the average group. With "random", the standard errors and
   * intervals also allow for its being a new draw. The default is "average".
   */
  readonly newGroups?: (typeof NEW_GROUP_RULES)[number];
  /** By default, as many as the process is allowed. */
  readonly threads?: number;
}

/** One value for each row of the data, with NaN where a covariate is missing. */
export interface Estimates {
  readonly estimate: Float64Array;
  readonly se?: Float64Array;
  readonly lower?: Float64Array;
  readonly upper?: Float64Array;
}

export interface PredictionNotes {
  /** The rows, counted from 0, that lie beyond the fitted range of some covariate. */
  readonly extrapolatedRows: Int32Array;
  /** The rows that belong to a group that the fit never saw. */
  readonly newGroupRows: Int32Array;
  /** The rows whose values the data do not determine, such as those of a cell that had no rows. */
  readonly inestimableRows?: Int32Array;
  readonly warnings: readonly Warning[];
}

/** Each is there if it was asked for. */
export interface ResponsePrediction {
  readonly mean?: Float64Array;
  /** One for each probability. */
  readonly quantiles?: readonly Float64Array[];
  readonly interval?: { readonly lower: Float64Array; readonly upper: Float64Array };
  /** Of each category, by its label. An ordinal or multinomial model always gives them. */
  readonly probabilities?: Readonly<Record<string, Float64Array>>;
}

export interface Prediction extends PredictionNotes, ResponsePrediction {
  /** All of the family's, by name. */
  readonly parameters: Readonly<Record<string, Estimates>>;
  /** The first of them, whatever its name. */
  readonly mu: Estimates;
  /** For the families that have them. */
  readonly sigma?: Estimates;
  readonly nu?: Estimates;
  readonly tau?: Estimates;
  /** For peaks over a threshold. The mean and the quantiles are given that the response is above it. */
  readonly threshold?: Float64Array;
}

export interface TermPrediction extends PredictionNotes {
  /** By label. Together with the offset, they add up to the predictor. */
  readonly terms: Readonly<Record<string, Estimates>>;
}

export function wantsErrors({ se = false, confidence, interval }: PredictOptions): boolean {
  return se || (confidence ?? interval) !== undefined;
}

export const isProbability = (value: unknown): boolean => typeof value === "number" && value > 0 && value < 1;

export const aTrialCount: Rule = (value) => (typeof value === "string" ? undefined : aCount(value));

export const aRowWeight: Rule = rule(
  "a number above 0, a column, an expression, or one number for each row",
  (value) => typeof value === "string" || Array.isArray(value) || ArrayBuffer.isView(value) || !aPositiveNumber(value),
);

/** Those that survival curves have too. */
export const ROW_RULES: Readonly<Record<"se" | "confidence" | "exclude" | "newGroups" | "threads", Rule>> = {
  se: aBoolean,
  confidence: rule("between 0 and 1, such as 0.95", isProbability),
  exclude: rule('"random", a term\'s label, or an array of them', (value) =>
    [value].flat().every((label) => typeof label === "string"),
  ),
  newGroups: oneOf(NEW_GROUP_RULES),
  threads: aCount,
};

export function checkPredictOptions(options: PredictOptions): void {
  const ofResponse =
    (own: Rule): Rule =>
    (value) =>
      own(value) ?? (value && options.type === "terms" ? 'it cannot go with type "terms"' : undefined);
  checkOptions("predict", options, {
    ...ROW_RULES,
    corrected: aBoolean,
    type: oneOf(PREDICTION_TYPES),
    split: (value) => aBoolean(value) ?? (value && options.type !== "terms" ? 'it needs type "terms"' : undefined),
    mean: ofResponse(aBoolean),
    quantiles: ofResponse(
      rule("an array of numbers between 0 and 1", (value) => Array.isArray(value) && value.every(isProbability)),
    ),
    interval: ofResponse(ROW_RULES.confidence),
    trials: ofResponse(aTrialCount),
    weights: ofResponse(aRowWeight),
  });
}
