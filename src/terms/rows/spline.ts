import type { Margin } from "../../native/types.js";
import type { SplineBasis } from "../basis.js";

/**
 * The B-splines that are not zero on one interval, as polynomials in t = (x − left) / (right − left): the recurrence
 * of Cox and de Boor, run on coefficients. Entry [power * order + j] belongs to the j-th of them.
 */
function polynomialsOn(knots: Float64Array, interval: number, degree: number, out: Float64Array): void {
  const order = degree + 1;
  const left = knots[interval];
  const width = knots[interval + 1] - left;
  out[0] = 1;
  for (let reached = 1; reached <= degree; reached++) {
    for (let j = reached - 1; j >= 0; j--) {
      // Function j passes the share (x − low) / (high − low) of itself to function j + 1 and keeps the rest.
      const low = knots[interval - reached + 1 + j];
      const span = knots[interval + 1 + j] - low;
      for (let power = reached; power >= 0; power--) {
        const lower = power > 0 ? out[(power - 1) * order + j] : 0;
        const passed = ((left - low) * out[power * order + j] + width * lower) / span;
        out[power * order + j + 1] += passed;
        out[power * order + j] -= passed;
      }
    }
  }
}

function polynomialTable(knots: Float64Array, degree: number, intervals: number): Float64Array {
  const stride = (degree + 1) ** 2;
  const table = new Float64Array(intervals * stride);
  for (let k = 0; k < intervals; k++)
    polynomialsOn(knots, degree + k, degree, table.subarray(k * stride, (k + 1) * stride));
  return table;
}

/** The interval of `breaks` that holds x, or the nearest one. */
function intervalOf(breaks: Float64Array, x: number, guess: number): number {
  if (breaks[guess] <= x && x < breaks[guess + 1]) return guess;
  let low = 0;
  let high = breaks.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (breaks[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

/** Each row's interval, and its position t there, which is outside [0, 1] beyond the ends. */
function locate(
  breaks: Float64Array,
  x: Float64Array,
  isCyclic: boolean,
): { starts: Int32Array; positions: Float64Array; isWithin: boolean } {
  const intervals = breaks.length - 1;
  const [first, last] = [breaks[0], breaks[intervals]];
  const perUnit = intervals / (last - first);
  const starts = new Int32Array(x.length);
  const positions = new Float64Array(x.length);
  let isWithin = true;
  for (let row = 0; row < x.length; row++) {
    const point = isCyclic ? x[row] - (last - first) * Math.floor((x[row] - first) / (last - first)) : x[row];
    if (point < first || point > last) isWithin = false;
    const interval = intervalOf(breaks, point, point > first && point < last ? ((point - first) * perUnit) | 0 : 0);
    starts[row] = interval;
    positions[row] = (point - breaks[interval]) / (breaks[interval + 1] - breaks[interval]);
  }
  return { starts, positions, isWithin };
}

/** Replaces the polynomials by their derivatives in x. */
function differentiate(table: Float64Array, breaks: Float64Array, order: number): void {
  for (let entry = 0; entry < table.length; entry++) {
    const [interval, power] = [Math.floor(entry / order ** 2), (Math.floor(entry / order) % order) + 1];
    table[entry] = power < order ? (power * table[entry + order]) / (breaks[interval + 1] - breaks[interval]) : 0;
  }
}

/** One interval's polynomials at t. Outside [0, 1] they go on with so many terms of their Taylor series: 2, 1 or none. */
function evaluatePolynomials(table: Float64Array, interval: number, t: number, terms: number, out: Float64Array): void {
  const order = out.length;
  const inside = Math.min(Math.max(t, 0), 1);
  for (let j = 0; j < order; j++) {
    let value = 0;
    let slope = 0;
    for (let power = order - 1; power >= 0; power--) {
      slope = slope * inside + value;
      value = value * inside + table[(interval * order + power) * order + j];
    }
    out[j] = t === inside ? value : Number(terms > 0) * value + Number(terms > 1) * (t - inside) * slope;
  }
}

/** `mayDefer` allows leaving the polynomials to the native code, which pays when each row is used only once in a pass. */
export function splineRows(
  { knots, degree, isCyclic, levelsOff, projection }: SplineBasis,
  x: Float64Array,
  mayDefer: boolean,
  derivative: number = 0,
): Margin {
  const breaks = knots.subarray(degree, knots.length - degree);
  const table = polynomialTable(knots, degree, breaks.length - 1);
  for (let done = 0; done < derivative; done++) differentiate(table, breaks, degree + 1);
  const { starts, positions, isWithin } = locate(breaks, x, isCyclic);
  const size = breaks.length - 1 + degree;
  if (mayDefer && degree === 3 && isWithin && !projection)
    return { size, width: 4, starts, values: positions, cubics: table };

  const own = new Float64Array(degree + 1);
  const width = projection?.columns ?? own.length;
  const values = new Float64Array(x.length * width);
  for (let row = 0; row < x.length; row++) {
    evaluatePolynomials(table, starts[row], positions[row], (levelsOff ? 1 : 2) - derivative, own);
    for (let j = 0; j < width; j++) {
      let value = projection ? 0 : own[j];
      for (let k = 0; projection && k < own.length; k++)
        value += own[k] * projection.values[starts[row] + k + j * size];
      values[row * width + j] = value;
    }
  }
  return projection ? { size: width, width, values } : { size, width, starts, values };
}

/** Puts the non-zeros of one stored row in `out`, which is as long as the margin is wide. */
export function readStoredRow({ width, starts, values, cubics }: Margin, row: number, out: Float64Array): void {
  if (!cubics) {
    for (let k = 0; k < width; k++) out[k] = values[row * width + k];
    return;
  }
  const t = values[row];
  for (let k = 0, at = (starts?.[row] ?? 0) * width * width; k < width; k++, at++)
    out[k] = cubics[at] + t * (cubics[at + width] + t * (cubics[at + 2 * width] + t * cubics[at + 3 * width]));
}

export function storedRowCount({ width, values, cubics }: Margin): number {
  return cubics ? values.length : values.length / width;
}
