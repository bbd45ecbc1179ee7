import type { LinkName } from "../likelihood/links.js";
import { aCount, aFunction, aString, checkOptions, isRecord, oneOf, rule } from "../support/options.js";

export const METHODS = ["reml", "efs"] as const;
export type Method = (typeof METHODS)[number];

export interface Progress {
  /** Outer iterations so far. */
  readonly iteration: number;
  /** The criterion that is being minimized. Early iterations may report that of an approximation. */
  readonly score: number;
  readonly seconds: number;
}

export interface FitOptions {
  /** "gaussian" (the default), "binomial", "poisson", "gamma" or "inverse-gaussian"; also as in "binomial(probit)". */
  readonly family?: string;
  /** By default the family's usual one. */
  readonly link?: LinkName;
  /** How smoothness is chosen. The default, "reml", finds the exact optimum of the Laplace approximation. */
  readonly method?: Method;
  /** A column, an expression in columns, or one number for each row. docs/families.md says what they mean. */
  readonly weights?: string | ArrayLike<number>;
  /** A column or an expression. It is the same as offset() in the formula, so prediction needs it too. */
  readonly offset?: string;
  /** Knots for the smooths of each named covariate. Two knots give the ends of a range or a cycle. */
  readonly knots?: Readonly<Record<string, readonly number[]>>;
  /** The most outer iterations. By default 200, or 2,000 for "efs". */
  readonly maxIterations?: number;
  /** By default, as many as the process is allowed. Results repeat exactly for a given number. */
  readonly threads?: number;
  /** Ends the fit, which then fails with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

function isNumberList(value: unknown): boolean {
  return (
    (Array.isArray(value) || ArrayBuffer.isView(value)) &&
    Array.from(value as ArrayLike<unknown>).every(Number.isFinite)
  );
}

export function checkFitOptions(options: FitOptions): void {
  checkOptions("fit", options, {
    family: aString,
    link: aString,
    method: oneOf(METHODS),
    weights: rule(
      "a column's name or an array of numbers",
      (value) => typeof value === "string" || Array.isArray(value) || ArrayBuffer.isView(value),
    ),
    offset: aString,
    knots: rule(
      "an object of arrays of numbers, as in { month: [0.5, 12.5] }",
      (value) => isRecord(value) && Object.values(value).every(isNumberList),
    ),
    maxIterations: aCount,
    threads: aCount,
    signal: rule("an AbortSignal", (value) => value instanceof AbortSignal),
    onProgress: aFunction,
  });
}
