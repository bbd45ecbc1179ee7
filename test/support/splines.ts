// Textbook B-splines and the checks of a curve's shape, which share no code with the engine.
import { times } from "./random.js";

export const grid = (first, last, count) => times(count, (k) => first + (k * (last - first)) / (count - 1));
export const steps = (values) => Array.from(values.slice(1), (value, k) => value - values[k]);
export const total = (values) => values.reduce((sum, value) => sum + value, 0);
export const mean = (values) => total(values) / values.length;

/** Cox and de Boor's recursion. */
function spline(knots, j, degree, x) {
  if (degree === 0) return Number(knots[j] <= x && x < knots[j + 1]);
  const [rising, falling] = [j, j + 1].map((own) => (x - knots[own]) / (knots[own + degree] - knots[own]));
  return rising * spline(knots, j, degree - 1, x) + (1 - falling) * spline(knots, j + 1, degree - 1, x);
}

/** The rows of `size` cubic B-splines, whose evenly spaced knots go on past the ends of a range. */
export function splineRows(x, size, [lowest, highest] = [Math.min(...x), Math.max(...x)]) {
  const knots = times(size + 4, (k) => lowest + ((k - 3) * (highest - lowest)) / (size - 3));
  return x.map((own) => times(size, (j) => spline(knots, j, 3, own)));
}

/** The matrix that takes differences of some order. */
export function differencing(size, order) {
  if (order === 0) return times(size, (i) => times(size, (j) => Number(i === j)));
  const lower = differencing(size, order - 1);
  return lower.slice(1).map((row, i) => row.map((value, j) => value - lower[i][j]));
}
