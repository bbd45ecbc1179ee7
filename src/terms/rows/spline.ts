import type { Margin } from "../../native/types.js";
import type { SplineBasis } from "../basis.js";

/**
 * The B-splines that are not zero on one interval, as polynomials in t = (x − left) / (right − left): the recurrence
 * of Cox and de Boor, run on coefficients. Entry [j * order + power] belongs to the j-th of them.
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
        const lower = power > 0 ? out[j * order + power - 1] : 0;
        const passed = ((left - low) * out[j * order + power] + width * lower) / span;
        out[(j + 1) * order + power] += passed;
        out[j * order + power] -= passed;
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

/** Each polynomial at t, continued along its tangent outside [0, 1]. */
function evaluatePolynomials(
  table: Float64Array,
  from: number,
  order: number,
  t: number,
  out: Float64Array,
  at: number,
): void {
  const inside = Math.min(Math.max(t, 0), 1);
  for (let j = 0; j < order; j++) {
    let value = 0;
    let slope = 0;
    for (let power = order - 1; power >= 0; power--) {
      slope = slope * inside + value;
      value = value * inside + table[from + j * order + power];
    }
    out[at + j] = value + (t - inside) * slope;
  }
}

function bandedRows({ knots, degree, isCyclic }: SplineBasis, x: Float64Array): Margin & { starts: Int32Array } {
  const order = degree + 1;
  const breaks = knots.subarray(degree, knots.length - degree);
  const intervals = breaks.length - 1;
  const table = polynomialTable(knots, degree, intervals);
  const first = breaks[0];
  const range = breaks[intervals] - first;
  const starts = new Int32Array(x.length);
  const values = new Float64Array(x.length * order);
  for (let row = 0; row < x.length; row++) {
    const point = isCyclic ? x[row] - range * Math.floor((x[row] - first) / range) : x[row];
    const evenGuess = Math.max(0, Math.min(intervals - 1, ((point - first) / range) * intervals)) | 0;
    const interval = intervalOf(breaks, point, evenGuess);
    const t = (point - breaks[interval]) / (breaks[interval + 1] - breaks[interval]);
    const from = interval * order * order;
    starts[row] = interval;
    if (order === 4 && t >= 0 && t <= 1) {
      for (let j = 0, c = from; j < 4; j++, c += 4) {
        values[4 * row + j] = table[c] + t * (table[c + 1] + t * (table[c + 2] + t * table[c + 3]));
      }
    } else {
      evaluatePolynomials(table, from, order, t, values, row * order);
    }
  }
  return { size: intervals + degree, width: order, starts, values };
}

export function splineRows(basis: SplineBasis, x: Float64Array): Margin {
  const banded = bandedRows(basis, x);
  if (!basis.projection) return banded;
  const { rows: size, columns, values: projection } = basis.projection;
  const { width, starts } = banded;
  const values = new Float64Array(x.length * columns);
  for (let row = 0; row < x.length; row++) {
    for (let j = 0; j < columns; j++) {
      let total = 0;
      for (let k = 0; k < width; k++) total += banded.values[row * width + k] * projection[starts[row] + k + j * size];
      values[row * columns + j] = total;
    }
  }
  return { size: columns, width: columns, values };
}
