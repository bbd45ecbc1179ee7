// What a model says of a new response: its mean, quantiles and categories' probabilities.

import type { Values } from "../likelihood/algebra/kernel.js";
import { RowDistributions } from "../likelihood/distribution/distribution.js";
import { type AnyFamily, type Family, isCoupled, isCox, pairIn } from "../likelihood/families/family.js";
import { isUnitFree, type LinkName } from "../likelihood/links.js";
import { SmoothkitError } from "../support/errors.js";
import { join } from "../support/vectors.js";

/** Some distributions keep a table for each row, so rows are taken this many at a time. */
const ROWS_AT_ONCE = 2048;

/** A shape that has run off to its limit has a huge standard error, but only on the side where nothing changes. */
const LARGEST_SHAPE_ERROR = 1;

/** The standard error with which parameter j is drawn. */
export function drawnError(se: number, j: number, links: readonly LinkName[]): number {
  return j > 0 && isUnitFree(links[j]) ? Math.min(se, LARGEST_SHAPE_ERROR) : se;
}

/** The family, if it is a distribution of one number that has the thing wanted. */
export function distributionFamily(family: AnyFamily, wanted: string, needsDensity: boolean = true): Family {
  if (!isCoupled(family) && !family.responses && !family.isNominal && !(family.isQuasi && needsDensity)) return family;
  const wayOut = isCox(family)
    ? "ask for survival curves"
    : pairIn(family)
      ? "ask one of its margins, from model.margin(1) or the command part"
      : "use its parameters, or a family of one number with a density";
  throw new SmoothkitError("INVALID_OPTION", `the ${family.name} family gives no ${wanted}; ${wayOut}`);
}

/** Applies `compute` to the distributions of all the rows, a part at a time. `cut` gives that part of other values. */
export function overRows(
  family: Family,
  rows: number,
  inputs: Readonly<Record<string, Values>>,
  compute: (distributions: RowDistributions, cut: (values: Float64Array) => Float64Array) => Float64Array,
): Float64Array {
  const parts = Array.from({ length: Math.ceil(rows / ROWS_AT_ONCE) }, (_, part) => {
    const [first, end] = [part * ROWS_AT_ONCE, Math.min((part + 1) * ROWS_AT_ONCE, rows)];
    const own = Object.entries(inputs).map(([name, values]) => [
      name,
      typeof values === "number" ? values : values.subarray(first, end),
    ]);
    return compute(new RowDistributions(family, end - first, Object.fromEntries(own)), (values) =>
      values.subarray(first, end),
    );
  });
  return join(parts);
}
