// What `predict` takes and returns.
import type { Warning } from "../support/errors.js";
import { aBoolean, aCount, checkOptions, oneOf, rule } from "../support/options.js";

export const PREDICTION_TYPES = ["response", "link", "terms"] as const;
export const NEW_GROUP_RULES = ["average", "random"] as const;

export interface PredictOptions {
  /** "response" (the default) is in the parameters' own units; "link" is the predictor; "terms" is its parts. */
  readonly type?: (typeof PREDICTION_TYPES)[number];
  /** With "terms": split each tensor product into polynomial, main effects, varying coefficients and interaction. */
  readonly split?: boolean;
  /** Whether to give standard errors. By default, no. */
  readonly se?: boolean;
  /** A level such as 0.95, for intervals around the estimates. They are for the mean, not for a new observation. */
  readonly confidence?: number;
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
  readonly warnings: readonly Warning[];
}

export interface Prediction extends PredictionNotes {
  readonly mu: Estimates;
  /** For the families that have them. */
  readonly sigma?: Estimates;
  readonly nu?: Estimates;
  readonly tau?: Estimates;
}

export interface TermPrediction extends PredictionNotes {
  /** By label. Together with the offset, they add up to the predictor. */
  readonly terms: Readonly<Record<string, Estimates>>;
}

export function wantsErrors({ se = false, confidence }: PredictOptions): boolean {
  return se || confidence !== undefined;
}

export function checkPredictOptions(options: PredictOptions): void {
  checkOptions("predict", options, {
    type: oneOf(PREDICTION_TYPES),
    split: (value) => aBoolean(value) ?? (value && options.type !== "terms" ? 'it needs type "terms"' : undefined),
    se: aBoolean,
    confidence: rule("between 0 and 1, such as 0.95", (value) => typeof value === "number" && value > 0 && value < 1),
    exclude: rule('"random", a term\'s label, or an array of them', (value) =>
      [value].flat().every((label) => typeof label === "string"),
    ),
    newGroups: oneOf(NEW_GROUP_RULES),
    threads: aCount,
  });
}
