import type { CorrelationKernel, Kernel } from "../basis.js";

/** Of the distance in units of the range, in the order of mgcv's types 1 to 5. */
export const CORRELATIONS: Readonly<Record<CorrelationKernel["shape"], (r: number, power: number) => number>> = {
  spherical: (r) => (r < 1 ? 1 - 1.5 * r + 0.5 * r ** 3 : 0),
  exponential: (r, power) => Math.exp(-(r ** power)),
  "matern-3/2": (r) => (1 + r) * Math.exp(-r),
  "matern-5/2": (r) => (1 + r + (r * r) / 3) * Math.exp(-r),
  "matern-7/2": (r) => (1 + r + (2 * r * r) / 5 + (r * r * r) / 15) * Math.exp(-r),
};

/** Replaces squared distances by the kernel's values. */
export function applyKernel(kernel: Kernel, values: Float64Array): void {
  if (kernel.name === "polyharmonic") {
    applyPolyharmonic(kernel.power, values);
  } else if (kernel.name === "sphere") {
    for (let i = 0; i < values.length; i++) values[i] = sphericalKernel(kernel.order, Math.min(values[i] / 4, 1));
  } else {
    const correlation = CORRELATIONS[kernel.shape];
    for (let i = 0; i < values.length; i++) values[i] = correlation(Math.sqrt(values[i]) / kernel.range, kernel.power);
  }
}

function applyPolyharmonic(power: number, values: Float64Array): void {
  const halfPower = Math.floor(power / 2);
  const sign = halfPower % 2 === 0 ? -1 : 1; // makes the kernel conditionally positive definite
  const isEven = power % 2 === 0;
  for (let i = 0; i < values.length; i++) {
    const squared = values[i];
    if (squared === 0) continue;
    let value = sign * (isEven ? Math.log(squared) / 2 : Math.sqrt(squared));
    for (let k = 0; k < halfPower; k++) value *= squared;
    values[i] = value;
  }
}

function polynomial(coefficients: readonly number[], x: number): number {
  let value = 0;
  for (let power = coefficients.length - 1; power >= 0; power--) value = value * x + coefficients[power];
  return value;
}

/** B_2k / (2k + 1)!, for the Bernoulli numbers B_0, B_2, … B_14. */
const DILOGARITHM_SERIES = [
  1,
  1 / 36,
  -1 / 3600,
  1 / 211680,
  -1 / 10886400,
  1 / 526901760,
  -4.064761645144226e-11,
  8.921691020456452e-13,
];

/** Li₂(x) on [0, 1], from its series in u = −log(1 − x) and Euler's reflection. */
function dilogarithm(x: number): number {
  if (x > 0.5) return Math.PI ** 2 / 6 - (x < 1 ? Math.log(x) * Math.log(1 - x) : 0) - dilogarithm(1 - x);
  const u = -Math.log1p(-x);
  return u * polynomial(DILOGARITHM_SERIES, u * u) - (u * u) / 4;
}

/** Wahba's (1981) q_m = log(1 + 1/√w) a(w) + 2√w b(w) + c(w), with each polynomial from its constant term up. */
const PSEUDO_SPLINES = [
  { a: [0, 2], b: [-1], c: [1], factorial: 1 },
  { a: [0, -2, 6], b: [0, -3], c: [1 / 2, 3], factorial: 2 },
  { a: [0, 0, -12, 20], b: [0, 8 / 3, -10], c: [1 / 3, -1, 10], factorial: 6 },
  { a: [0, 0, 6, -60, 70], b: [0, 0, 55 / 3, -35], c: [1 / 4, -1 / 3, -12.5, 35], factorial: 24 },
];

/** Of w = sin²(angle / 2), a quarter of the squared chord. Order 0 is Wendelberger's (1981) second-order spline. */
function sphericalKernel(order: number, w: number): number {
  if (order === -2) return -2 * Math.sqrt(w);
  if (order === -1) return w > 0 ? (w * Math.log(4 * w)) / (4 * Math.PI) : 0;
  if (order === 0) return (1 - Math.PI ** 2 / 6 + dilogarithm(1 - w)) / (4 * Math.PI);
  const { a, b, c, factorial } = PSEUDO_SPLINES[order - 1];
  const singular = w > 0 ? Math.log1p(1 / Math.sqrt(w)) * polynomial(a, w) : 0;
  const q = singular + 2 * Math.sqrt(w) * polynomial(b, w) + polynomial(c, w);
  return (q - 1 / (order + 1)) / factorial / (2 * Math.PI);
}
