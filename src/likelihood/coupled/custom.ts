// What a user writes to fit a likelihood that is not a sum over rows.
import { SmoothkitError } from "../../support/errors.js";
import { aFunction, aString, checkOptions, isRecord, rule } from "../../support/options.js";
import type { ParameterDeclaration } from "../families/declaration.js";
import type { CustomOutline } from "../families/registry.js";

/** One number for each fitted row, under each name. */
export type RowValues = Readonly<Record<string, Float64Array>>;

/** A log-likelihood as functions of the linear predictors. They must not change what they are given. */
export interface CustomLikelihood {
  readonly name?: string;
  /**
   * One for each predictor; by default, mu. One with no formula gets an intercept. The `link` says how to predict it,
   * and is by default the identity. `start` is on the scale of the predictor, and is by default 0.
   */
  readonly parameters?: Readonly<Record<string, Pick<ParameterDeclaration, "link"> & { readonly start?: number }>>;
  /** The columns that `data` holds beside the response `y`. Text becomes 0, 1, 2 and so on, in sorted order. */
  readonly columns?: readonly string[];
  /** The log-likelihood. It is NaN or −Infinity at an impossible point. */
  value(predictors: RowValues, data: RowValues): number;
  /** Its derivative in each row of each predictor. */
  gradient?(predictors: RowValues, data: RowValues): Readonly<Record<string, ArrayLike<number>>>;
  /** Its matrix of second derivatives in the same, times `direction`. */
  hessianTimes?(
    predictors: RowValues,
    data: RowValues,
    direction: RowValues,
  ): Readonly<Record<string, ArrayLike<number>>>;
}

export function isCustomLikelihood(family: unknown): family is CustomLikelihood {
  return isRecord(family) && ["value", "gradient", "hessianTimes"].some((name) => name in family);
}

export function outlineOf(likelihood: CustomLikelihood): CustomOutline {
  const { name, parameters, columns, value, gradient, hessianTimes, ...others } = likelihood;
  // An instance of a class may have fields of its own.
  const unknown = Object.getPrototypeOf(likelihood) === Object.prototype ? others : {};
  const isParameter = (own: unknown): boolean =>
    isRecord(own) && (own.start === undefined || Number.isFinite(own.start));
  checkOptions(
    "family",
    { name, parameters, columns, value: value ?? null, gradient, hessianTimes, ...unknown },
    {
      name: aString,
      parameters: rule(
        'an object, as in { mu: { link: "log", start: 0 } }',
        (own) => isRecord(own) && Object.values(own).every(isParameter),
      ),
      columns: rule(
        "an array of the names of columns",
        (own) => Array.isArray(own) && own.every((column) => !aString(column)),
      ),
      value: aFunction,
      gradient: aFunction,
      hessianTimes: aFunction,
    },
  );
  if (hessianTimes && !gradient)
    throw new SmoothkitError("INVALID_FAMILY", "family: hessianTimes needs a gradient too; add it, or remove both");
  const entries = Object.entries(parameters ?? { mu: {} }).map(([key, own]) => [key, { link: "identity", ...own }]);
  return { custom: name ?? "custom", parameters: Object.fromEntries(entries) };
}
