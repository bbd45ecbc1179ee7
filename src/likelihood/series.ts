// Puts rows in order of time within each series.
import type { Variable } from "../formula/variable.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { sequence } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";

/** Without a series, all rows are one. Without a time, they are in the order of the data. */
export interface SeriesVariables {
  readonly series?: Variable;
  readonly time?: Variable;
}

export interface Series {
  /** All rows, each after the one before it in its series. */
  readonly order: Int32Array;
  /** The row before each row. The first of a series is its own. */
  readonly previous: Int32Array;
}

/** A step this many times the shortest has skipped at least one time. */
const SKIPPING_STEP = 1.5;

function checkSteps(
  { previous }: Series,
  { series, time }: SeriesVariables & { time: Variable },
  frame: Frame,
  warn: Warn,
): void {
  const times = frame.numbers(time);
  let shortest = Number.POSITIVE_INFINITY;
  for (let row = 0; row < frame.rows; row++) {
    if (previous[row] === row) continue;
    shortest = Math.min(shortest, times[row] - times[previous[row]]);
    if (shortest > 0) continue;
    const found = `${time.label} is ${times[row]} in both ${frame.rowName(previous[row])} and ${frame.rowName(row)}`;
    const wayOut = series
      ? `they have the same ${series.label}, so name a finer series`
      : "name the column that tells the series apart";
    throw new SmoothkitError("INVALID_DATA", `${found}; ${wayOut}`);
  }
  let long = 0;
  for (let row = 0; row < frame.rows; row++)
    long += Number(times[row] - times[previous[row]] > SKIPPING_STEP * shortest);
  if (long > 0)
    warn(
      "UNEVEN_TIMES",
      `${time.label} jumps in ${count(long, "place")}; AR(1) treats successive rows of a series as one step apart`,
    );
}

export function orderSeries({ series, time }: SeriesVariables, frame: Frame, warn: Warn): Series {
  const codes = series ? frame.categories(series).codes : new Int32Array(frame.rows);
  const times = time && frame.numbers(time);
  const order = sequence(frame.rows);
  const latest = new Int32Array(series ? frame.categories(series).levels.length : 1);
  const link = (): Int32Array => {
    const previous = new Int32Array(frame.rows);
    latest.fill(-1);
    for (const row of order) {
      previous[row] = latest[codes[row]] < 0 ? row : latest[codes[row]];
      latest[codes[row]] = row;
    }
    return previous;
  };
  let previous = link();
  if (times && previous.some((before, row) => times[before] > times[row])) {
    order.sort((a, b) => times[a] - times[b] || a - b);
    previous = link();
  }
  if (time) checkSteps({ order, previous }, { series, time }, frame, warn);
  return { order, previous };
}

/** The innovations of an AR(1) process with correlation `rho`, scaled to the variance of the process. */
export function whiten(values: Float64Array, { previous }: Series, rho: number): Float64Array {
  const scale = 1 / Math.sqrt(1 - rho * rho);
  return values.map((value, row) => (previous[row] === row ? value : scale * (value - rho * values[previous[row]])));
}

/** The inverse of `whiten`. */
export function correlate(innovations: Float64Array, { order, previous }: Series, rho: number): Float64Array {
  const values = innovations.slice();
  for (const row of order) {
    if (previous[row] !== row) values[row] = rho * values[previous[row]] + Math.sqrt(1 - rho * rho) * values[row];
  }
  return values;
}
