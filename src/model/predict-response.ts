// What a model says of a new response: its mean, quantiles, categories' probabilities and prediction intervals.

import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { RowDistributions } from "../likelihood/distribution/distribution.js";
import { invertTails, type Side } from "../likelihood/distribution/invert.js";
import {
  type AnyFamily,
  type Family,
  isCoupled,
  isCox,
  type LinkedFamily,
  pairIn,
} from "../likelihood/families/family.js";
import { isUnitFree, type LinkName } from "../likelihood/links.js";
import { valueAt } from "../likelihood/observations.js";
import { SmoothkitError } from "../support/errors.js";
import { dot, join, scaled, sequence } from "../support/vectors.js";
import type { Linear } from "./linear-predictor.js";
import { inOwnUnits } from "./parameters.js";

/** Some distributions keep a table for each row, so rows are taken this many at a time. */
const ROWS_AT_ONCE = 2048;

/** The number of points that stand for the parameters' uncertainty. Their steps make a good lattice. */
export const POINTS = 64;
const LATTICE_STEPS = [1, 19, 27, 11, 23, 5];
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

/** Normal scores, scaled to a variance of 1. */
function normalScores(): Float64Array {
  const scores = evaluateRows("qnorm(p)", POINTS, { p: new Float64Array(POINTS).map((_, k) => (k + 0.5) / POINTS) });
  return scaled(scores, Math.sqrt(POINTS / dot(scores, scores)));
}

/** The log of the mean of each row's POINTS probabilities, among those that count. */
function logMeans(logs: Float64Array, counts: (entry: number) => boolean): Float64Array {
  return new Float64Array(logs.length / POINTS).map((_, row) => {
    let [total, count] = [0, 0];
    for (let entry = row * POINTS; entry < (row + 1) * POINTS; entry++) {
      if (counts(entry)) [total, count] = [total + Math.exp(logs[entry]), count + 1];
    }
    return Math.log(total / count);
  });
}

/** The inputs of some rows' distributions at POINTS points each, row after row. */
export type Points = (rows: Int32Array) => Record<string, Values>;

/** The parameters are taken as independent, and as normal on the scales of their links. */
export function latticePoints(linked: LinkedFamily<AnyFamily>, predictors: readonly Linear[], trials: Values): Points {
  const scores = normalScores();
  return (rows) => {
    const atPoints = (value: (row: number, point: number) => number): Float64Array =>
      new Float64Array(rows.length * POINTS).map((_, entry) => value(rows[Math.floor(entry / POINTS)], entry % POINTS));
    const drawn = predictors.map(({ estimate, se }, j) => {
      const step = LATTICE_STEPS[j % LATTICE_STEPS.length];
      return atPoints(
        (row, point) =>
          estimate[row] + drawnError(se?.[row] ?? 0, j, linked.links) * scores[(point * step + (step >> 1)) % POINTS],
      );
    });
    return { ...inOwnUnits(linked, drawn), trials: atPoints((row) => valueAt(trials, row)) };
  };
}

/** Quantiles of the predictive distribution, which averages over the uncertainty in the parameters. */
export function predictiveQuantiles(
  family: Family,
  rows: number,
  points: Points,
  probabilities: readonly number[],
): Float64Array[] {
  const [all, atOnce] = [sequence(rows), ROWS_AT_ONCE / POINTS];
  const results = probabilities.map(() => new Float64Array(rows));
  for (let first = 0; first < rows; first += atOnce) {
    const some = all.subarray(first, first + atOnce);
    const mixed = new RowDistributions(family, some.length * POINTS, points(some));
    // NaN marks impossible parameters, which are left out. Among counts it also marks a tail too long to sum.
    const { isDiscrete, lowest } = family.support;
    const atLowest = isDiscrete ? mixed.logDensity(lowest) : undefined;
    const logTail = (y: Float64Array, side: Side): Float64Array => {
      const atPoints = new Float64Array(mixed.rows).map((_, entry) => y[Math.floor(entry / POINTS)]);
      const logs = mixed.logTail(atPoints, side);
      return logMeans(logs, (entry) => !Number.isNaN((atLowest ?? logs)[entry]));
    };
    for (const [k, p] of probabilities.entries())
      results[k].set(invertTails(family.support, some.length, p, logTail), first);
  }
  return results;
}
