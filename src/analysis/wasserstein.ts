// How far apart two sets of draws are (Gaweda, §6.8.5).

import { applyTo, applyTransposedTo } from "../native/dense.js";
import { SmoothkitError } from "../support/errors.js";
import { at, type Matrix, matrixOf } from "../support/matrix.js";
import { aPositiveNumber, checkOptions, rule } from "../support/options.js";
import { addTo, dot, largestMagnitude, mean, spaced } from "../support/vectors.js";
import { count } from "../support/wording.js";

/** The draws of one quantity, or a list of those of several. */
export type DrawSet = ArrayLike<number> | readonly ArrayLike<number>[];

export interface WassersteinOptions {
  /** The power of the distances that are averaged. The default is 2. */
  readonly order?: number;
  /** For several quantities: the weight of the entropy, as a share of the mean cost. The default is 0.01. */
  readonly epsilon?: number;
}

/** For several quantities, no more draws than this are used. */
const MOST_POINTS = 1000;
const MOST_ITERATIONS = 5000;
/** Of the mass that is out of place. */
const TOLERANCE = 1e-4;
/** Scalings beyond this are taken into the potentials, before they can overflow (Schmitzer 2019). */
const LARGEST_SCALING = 1e20;

function readDraws(which: string, given: DrawSet): Float64Array[] {
  const isList = (value: unknown): value is ArrayLike<unknown> => Array.isArray(value) || ArrayBuffer.isView(value);
  const columns: unknown[] = isList(given) && isList(given[0]) ? Array.from<unknown>(given) : [given];
  const { length = 0 } = (columns[0] ?? {}) as { length?: number };
  if (
    length > 0 &&
    columns.every((own) => isList(own) && own.length === length && Array.from(own).every(Number.isFinite))
  )
    return columns.map((own) => Float64Array.from(own as ArrayLike<number>));
  throw new SmoothkitError(
    "INVALID_DATA",
    `the ${which} draws must be finite numbers, or a list of equally long arrays of those`,
  );
}

/** ∫ |F⁻¹ − G⁻¹|^order, which is exact. */
function costOnTheLine(a: Float64Array, b: Float64Array, order: number): number {
  let total = 0;
  for (let [i, j, from] = [0, 0, 0]; i < a.length; ) {
    const [endOfA, endOfB] = [(i + 1) * b.length, (j + 1) * a.length];
    const to = Math.min(endOfA, endOfB);
    total += (to - from) * Math.abs(a[i] - b[j]) ** order;
    [i, j, from] = [i + Number(endOfA === to), j + Number(endOfB === to), to];
  }
  return total / (a.length * b.length);
}

/** The cost of the plan that Sinkhorn's iteration finds (Cuturi 2013). The entropy's weight is lowered step by step. */
function costWithEntropy(costs: Matrix, epsilon: number): number {
  const { rows, columns } = costs;
  const [f, g] = [new Float64Array(rows), new Float64Array(columns)];
  const planAt = (weight: number): Matrix =>
    matrixOf(rows, columns, (i, j) => Math.exp((f[i] + g[j] - at(costs, i, j)) / weight));
  const balance = (weight: number): boolean => {
    const plan = planAt(weight);
    let [u, v, isBalanced]: [Float64Array, Float64Array, boolean] = [f.map(() => 1), g.map(() => 1), false];
    for (let iteration = 0; iteration < MOST_ITERATIONS && !isBalanced; iteration++) {
      const before = u;
      u = applyTo(plan, v).map((total) => 1 / (rows * total));
      v = applyTransposedTo(plan, u).map((total) => 1 / (columns * total));
      if (Math.max(largestMagnitude(u), largestMagnitude(v)) > LARGEST_SCALING) break;
      isBalanced = iteration > 0 && mean(u.map((own, i) => Math.abs(before[i] / own - 1))) < TOLERANCE;
    }
    addTo(f, u.map(Math.log), weight);
    addTo(g, v.map(Math.log), weight);
    return isBalanced;
  };
  for (let weight = largestMagnitude(costs.values); weight > epsilon; weight /= 2) balance(weight);
  if (balance(epsilon) || balance(epsilon)) return dot(planAt(epsilon).values, costs.values);
  throw new SmoothkitError("INVALID_OPTION", "Sinkhorn's iteration did not settle; raise epsilon");
}

/** The Wasserstein distance: exact for one quantity, and Sinkhorn's approximation from above for several. */
export function wasserstein(first: DrawSet, second: DrawSet, options: WassersteinOptions = {}): number {
  checkOptions("wasserstein", options, {
    order: rule("a number, 1 or more", (value) => Number.isFinite(value) && Number(value) >= 1),
    epsilon: aPositiveNumber,
  });
  const { order = 2, epsilon = 0.01 } = options;
  const [a, b] = [readDraws("first", first), readDraws("second", second)];
  if (a.length !== b.length)
    throw new SmoothkitError(
      "INVALID_DATA",
      `the first draws have ${count(a.length, "column")} and the second ${b.length}; give the same ones`,
    );
  if (a.length === 1) return costOnTheLine(a[0].sort(), b[0].sort(), order) ** (1 / order);
  const [rows, columns] = [a, b].map(([{ length }]) => spaced(length, MOST_POINTS));
  const costs = matrixOf(rows.length, columns.length, (i, j) => {
    let square = 0;
    for (let k = 0; k < a.length; k++) square += (a[k][rows[i]] - b[k][columns[j]]) ** 2;
    return square ** (order / 2);
  });
  const typical = mean(costs.values);
  return typical > 0 ? costWithEntropy(costs, epsilon * typical) ** (1 / order) : 0;
}
