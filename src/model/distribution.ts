// A family at parameters that the user gives.

import { RowDistributions } from "../likelihood/distribution/distribution.js";
import type { FamilyDeclaration } from "../likelihood/families/declaration.js";
import { curveOf, type Family } from "../likelihood/families/family.js";
import { familyFrom } from "../likelihood/families/registry.js";
import { SmoothkitError } from "../support/errors.js";
import { aCount, aSeed, checkOptions, isRecord, type Rule, rule } from "../support/options.js";
import { seededUniform } from "../support/random.js";
import { quote } from "../support/wording.js";
import { distributionFamily } from "./predict-response.js";

/** It takes a number or an array of them, and gives the same. */
interface Vectorized {
  (x: number): number;
  (x: ArrayLike<number>): Float64Array;
}

export interface Distribution {
  /** Where a value has a probability of its own, the logarithm of that. */
  readonly logDensity: Vectorized;
  /** P(Y ≤ y) and P(Y > y). Each keeps its digits far into its own tail. */
  readonly cdf: Vectorized;
  readonly survival: Vectorized;
  /** The least y with P(Y ≤ y) ≥ p. */
  readonly quantile: Vectorized;
  mean(): number;
  variance(): number;
  /** The same seed gives the same draws on any machine. By default they differ from call to call. */
  sample(count: number, options?: { readonly seed?: number }): Float64Array;
}

function checkParameters({ name, parameters, hasTrials }: Family, given: Readonly<Record<string, number>>): void {
  const rules = parameters.map(({ name, range: [lowest, highest] }): [string, Rule] => [
    name,
    rule(
      `a number between ${lowest} and ${highest}`,
      (value) => typeof value === "number" && value > lowest && value < highest,
    ),
  ]);
  checkOptions(
    `the ${name} distribution`,
    given,
    Object.fromEntries(hasTrials ? [...rules, ["trials", aCount]] : rules),
  );
  const missing = parameters.find((own) => given[own.name] === undefined);
  if (missing)
    throw new SmoothkitError("INVALID_OPTION", `the ${name} distribution needs its parameter ${missing.name}; give it`);
}

function vectorized(
  name: string,
  accepts: (x: number) => boolean,
  apply: (x: Float64Array) => Float64Array,
): Vectorized {
  return ((given: number | ArrayLike<number>) => {
    const all: unknown[] =
      Array.isArray(given) || ArrayBuffer.isView(given) ? Array.from(given as ArrayLike<number>) : [given];
    const stray = all.findIndex((x) => typeof x !== "number" || !accepts(x));
    const wanted = name === "quantile" ? "probabilities above 0 and below 1" : "numbers";
    if (stray >= 0)
      throw new SmoothkitError("INVALID_DATA", `${name} was given ${quote(all[stray])}; it takes ${wanted}`);
    const results = apply(Float64Array.from(all as number[]));
    return typeof given === "number" ? results[0] : results;
  }) as Vectorized;
}

/** `parameters` has each of the family's, in its own units, and for a binomial family the number of `trials`. */
export function distribution(
  family: string | FamilyDeclaration,
  parameters: Readonly<Record<string, number>>,
): Distribution {
  if (typeof family !== "string" && !isRecord(family))
    throw new SmoothkitError("UNKNOWN_FAMILY", `the family is ${quote(family)}; give a name such as "gamma"`);
  // An ordinal family has one category more than it has parameters.
  const levels = Array.from({ length: Math.max(Object.keys(parameters ?? {}).length, 1) + 1 }, (_, k) => String(k + 1));
  const own = distributionFamily(familyFrom(family, { levels }).family, "distribution");
  if (curveOf(own))
    throw new SmoothkitError(
      "INVALID_FAMILY",
      `the ${own.name} family has a curve to estimate; fit a model, and use posteriorSummary`,
    );
  checkParameters(own, parameters);
  const inRows = (rows: number): RowDistributions => new RowDistributions(own, rows, parameters);
  const isNumber = (x: number): boolean => !Number.isNaN(x);
  return {
    logDensity: vectorized("logDensity", isNumber, (y) => inRows(y.length).logDensity(y)),
    cdf: vectorized("cdf", isNumber, (y) => inRows(y.length).logTail(y, "below", true).map(Math.exp)),
    survival: vectorized("survival", isNumber, (y) => inRows(y.length).logTail(y, "above", true).map(Math.exp)),
    quantile: vectorized(
      "quantile",
      (p) => p > 0 && p < 1,
      (p) => inRows(p.length).quantile(p),
    ),
    mean: () => inRows(1).mean()[0],
    variance: () => inRows(1).variance()[0],
    sample(count, options = {}) {
      checkOptions("sample", { count: count ?? null, ...options }, { count: aCount, seed: aSeed });
      const { seed = Math.floor(Math.random() * Number.MAX_SAFE_INTEGER) } = options;
      return inRows(count).quantile(new Float64Array(count).map(seededUniform(seed)));
    },
  };
}
