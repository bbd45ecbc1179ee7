// Sorts the readings of an exposure into unbroken runs within each series.

import type { CategoricalColumn, Column } from "../../data/column.js";
import { rowNumber, toCategories, toNumbers } from "../../data/convert.js";
import { SmoothkitError } from "../../support/errors.js";
import { NaturalSpline } from "../../support/natural-spline.js";
import { gather, indicesWhere, join, sequence } from "../../support/vectors.js";
import { count, quote } from "../../support/wording.js";
import { print } from "../print.js";
import type { Source } from "../source.js";
import { type Call, type Expression, named, positional } from "../syntax.js";
import { type LagWindow, readWindow, SLACK } from "./window.js";

export interface History {
  readonly label?: string;
  /** All its rows that have a time, with a reading or without. */
  readonly rows: Int32Array;
  /** In order of time. Their knots are the readings' times, less the window's shift. */
  readonly runs: readonly NaturalSpline[];
}

export interface Histories {
  readonly label: string;
  readonly window: LagWindow;
  /** Of each row. */
  readonly times: Float64Array;
  readonly series: readonly History[];
}

interface Readings extends Omit<History, "runs"> {
  readonly times: Float64Array;
  readonly values: Float64Array;
}

function rowsBySeries(rowCount: number, series: CategoricalColumn | undefined): { label?: string; rows: Int32Array }[] {
  if (!series) return [{ rows: sequence(rowCount) }];
  const members = series.levels.map((): number[] => []);
  for (const [row, code] of series.codes.entries()) members[code]?.push(row);
  return members.map((rows, code) => ({ label: series.levels[code], rows: Int32Array.from(rows) }));
}

/** Rows at the same time may repeat a reading, as when people share a monitor, but cannot disagree. */
function distinctReadings(label: string, rows: Int32Array, times: Float64Array, values: Float64Array): Int32Array {
  const read = rows.filter((row) => !Number.isNaN(values[row])).sort((a, b) => times[a] - times[b] || a - b);
  return read.filter((row, k) => {
    const before = read[k - 1];
    if (!Number.isFinite(values[row]))
      throw new SmoothkitError("INVALID_DATA", `${label} is ${values[row]} in ${rowNumber(row)}; correct or remove it`);
    if (times[row] !== times[before]) return true;
    if (values[row] === values[before]) return false;
    const found = `${label} is ${values[before]} in ${rowNumber(before)} and ${values[row]} in ${rowNumber(row)}, both at time ${times[row]}`;
    throw new SmoothkitError(
      "INVALID_DATA",
      `${found}; name the column that tells their histories apart, with series =`,
    );
  });
}

function medianStep(all: readonly Readings[]): number {
  const steps = join(all.map(({ times }) => times.subarray(1).map((time, k) => time - times[k]))).sort();
  return steps[(steps.length - 1) >> 1] ?? 1;
}

function runsOf({ times, values }: Readings, { shift, gap }: LagWindow): NaturalSpline[] {
  const starts = indicesWhere(times.length, (k) => k === 0 || times[k] - times[k - 1] > gap * (1 + SLACK));
  const placed = times.map((time) => time - shift);
  return Array.from(
    starts,
    (first, k) => new NaturalSpline(placed.subarray(first, starts[k + 1]), values.subarray(first, starts[k + 1])),
  );
}

/** Without a time, the rows of a series are one unit apart. */
export function readHistories(
  call: Call,
  evaluator: { readonly source: Source; fullColumn(expression: Expression): Column },
): Histories {
  const numbers = (own: Expression): Float64Array => toNumbers(evaluator.fullColumn(own), print(own));
  const [[exposure], time, by] = [positional(call), named(call, "time"), named(call, "series")];
  const [label, values] = [print(exposure), numbers(exposure)];
  const members = rowsBySeries(values.length, by && toCategories(evaluator.fullColumn(by), print(by)));
  const times = time ? numbers(time) : new Float64Array(values.length);
  for (const { rows } of time ? [] : members) for (const [k, row] of rows.entries()) times[row] = k + 1;
  const all = members.map((own): Readings => {
    const rows = own.rows.filter((row) => Number.isFinite(times[row]));
    const read = distinctReadings(label, rows, times, values);
    return { ...own, rows, times: gather(times, read), values: gather(values, read) };
  });
  const window = readWindow(call, evaluator.source, () => (time ? medianStep(all) : 1));
  return {
    label,
    window,
    times,
    series: all.map((own) => ({ label: own.label, rows: own.rows, runs: runsOf(own, window) })),
  };
}

/** One sentence, if there are any. */
export function describeGaps({ label, window: { shift }, series }: Histories): string[] {
  const gaps = series.flatMap(({ label: owner, runs }) =>
    runs
      .slice(1)
      .map(({ knots }, k) => ({ owner, from: (runs[k].knots.at(-1) as number) + shift, to: knots[0] + shift })),
  );
  if (gaps.length === 0) return [];
  const { owner, from, to } = gaps.reduce((longest, next) =>
    next.to - next.from > longest.to - longest.from ? next : longest,
  );
  const where = `between times ${from} and ${to}${owner === undefined ? "" : ` in series ${quote(owner)}`}`;
  return [
    `the history of ${label} has ${count(gaps.length, "gap")}, the longest ${where}, so rows that look back into one have no value; fill the readings in, or interpolate with gap = ${to - from}`,
  ];
}
