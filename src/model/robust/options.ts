import { SmoothkitError } from "../../support/errors.js";
import { aNumber, aString, checkOptions, oneOf, rule } from "../../support/options.js";
import { list, quote } from "../../support/wording.js";
import type { FitOptions } from "../options.js";
import { isProbability } from "../prediction.js";

export const ROBUST_COVARIANCES = ["bayesian", "sandwich"] as const;

export interface RobustOptions {
  /** The mean weight that rows keep if the model is true. The default is 0.95, and 1 would be maximum likelihood. */
  readonly proportion?: number;
  /** c itself, in place of that. It depends on the units of the response. */
  readonly constant?: number;
  /** An expression in a row's log-density z and in c. The default is "log1pexp(z + c) - log1pexp(c)". */
  readonly rho?: string;
  /** Behind standard errors, bands and draws. The default is "bayesian". */
  readonly covariance?: (typeof ROBUST_COVARIANCES)[number];
}

export const USUAL_PROPORTION = 0.95;
const ROBUST_METHODS = ["reml", "efs", "gaic"];

export function robustOf({ robust }: Pick<FitOptions, "robust">): RobustOptions | undefined {
  return typeof robust === "object" ? robust : robust ? {} : undefined;
}

export function checkRobustOptions(options: FitOptions): void {
  const robust = robustOf(options);
  if (!robust) return;
  checkOptions("robust", robust, {
    proportion: rule("between 0 and 1, such as 0.95", isProbability),
    constant: (value) => (robust.proportion === undefined ? aNumber(value) : "it cannot go with a proportion"),
    rho: aString,
    covariance: oneOf(ROBUST_COVARIANCES),
  });
  if (!ROBUST_METHODS.includes(options.method ?? "reml"))
    throw new SmoothkitError(
      "INVALID_OPTION",
      `method "${options.method}" has no robust form; use ${list(ROBUST_METHODS.map(quote))}`,
    );
}
