// A function on [−1, 1], as the Chebyshev series that passes through its values at NODES.
import { dot } from "../../support/vectors.js";

const SIZE = 16;
const angleOf = (node: number): number => (Math.PI * (SIZE - 0.5 - node)) / SIZE;
const ofEach = (entry: (index: number) => number): Float64Array =>
  Float64Array.from({ length: SIZE }, (_, index) => entry(index));

/** In rising order. */
export const NODES: Float64Array = ofEach((node) => Math.cos(angleOf(node)));

const ANALYSIS: readonly Float64Array[] = Array.from({ length: SIZE }, (_, k) =>
  ofEach((node) => ((k === 0 ? 1 : 2) * Math.cos(k * angleOf(node))) / SIZE),
);

export function seriesThrough(values: Float64Array): Float64Array {
  return ofEach((k) => dot(ANALYSIS[k], values));
}

/** What the series may be missing. */
export function truncationError(series: Float64Array): number {
  return Math.abs(series[SIZE - 1]) + Math.abs(series[SIZE - 2]);
}

/** The integral from −1 to x. With x = cos θ, that of T_k is ½ [cos (k + 1)θ / (k + 1) − cos (k − 1)θ / (k − 1)]. */
export function integralUpTo(series: Float64Array, x: number): number {
  const angle = Math.acos(x);
  const rise = (order: number): number => (order === 0 ? 0 : (Math.cos(order * angle) - (-1) ** order) / order);
  let total = 0;
  for (let k = 0; k < SIZE; k++) total += (series[k] * (rise(k + 1) - rise(k - 1))) / 2;
  return total;
}

/** Fejér's quadrature rule. */
export const WEIGHTS: Float64Array = ofEach((node) =>
  integralUpTo(
    ofEach((k) => ANALYSIS[k][node]),
    1,
  ),
);
