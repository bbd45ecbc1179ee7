// All that one predictor remembers of the rows so far (Hirsch, Berrisch and Ziel 2024, §3). Its size does not depend on them.

import type { Values } from "../../likelihood/algebra/kernel.js";
import { valueAt } from "../../likelihood/observations.js";
import { applyTo, outerProduct } from "../../native/dense.js";
import { column, type Matrix, scaleColumns, zeros } from "../../support/matrix.js";
import { addTo, plus, scaled, sum } from "../../support/vectors.js";

export interface Memory {
  /** Subtracted from the columns, so that sums of their products keep their digits. The intercept allows for it. */
  readonly origin: Float64Array;
  /** Discounted sums of w x x', w x z and w z², for the working weights w and responses z. */
  readonly gram: Matrix;
  readonly moments: Float64Array;
  readonly squares: number;
  /** The running scaler: the discounted number of rows, and each column's mean and sum of squares about that. */
  readonly count: number;
  readonly means: Float64Array;
  readonly spreads: Float64Array;
  readonly coefficients: Float64Array;
  /** The coefficients at each λ of the path, each one's discounted log-likelihood, and the one that was chosen. */
  readonly path: Matrix;
  readonly likelihoods: Float64Array;
  readonly lambda: number;
  /** The logarithms of the smooths' λs. */
  readonly smoothing: Float64Array;
}

/** Some new rows of one predictor. */
export interface Arrivals {
  /** A column for each row, less the origin. */
  readonly design: Matrix;
  /** Of each row, and of all that came before them. */
  readonly discounts: Float64Array;
  readonly fading: number;
}

export function emptyMemory(origin: Float64Array, coefficients: Float64Array, positions: number): Memory {
  const { length } = origin;
  const [moments, means, spreads] = [0, 1, 2].map(() => new Float64Array(length));
  const [gram, path, likelihoods] = [zeros(length, length), zeros(length, positions), new Float64Array(positions)];
  return {
    origin,
    gram,
    moments,
    squares: 0,
    count: 0,
    means,
    spreads,
    coefficients,
    path,
    likelihoods,
    lambda: 0,
    smoothing: new Float64Array(0),
  };
}

/** `rows` has a column for each row, and is overwritten. The last row is not discounted. */
export function arrivalsOf(rows: Matrix, { origin }: Memory, forget: number): Arrivals {
  for (let row = 0; row < rows.columns; row++) addTo(column(rows, row), origin, -1);
  const discounts = new Float64Array(rows.columns).map((_, row) => (1 - forget) ** (rows.columns - 1 - row));
  return { design: rows, discounts, fading: (1 - forget) ** rows.columns };
}

/** West's (1979) weighted form of Welford's update. */
export function withScaler(memory: Memory, { design, discounts, fading }: Arrivals, frequency: Values): Memory {
  const [means, spreads] = [memory.means.slice(), scaled(memory.spreads, fading)];
  let count = fading * memory.count;
  for (let row = 0; row < design.columns; row++) {
    const [values, weight] = [column(design, row), discounts[row] * valueAt(frequency, row)];
    count += weight;
    for (let j = 0; weight > 0 && j < means.length; j++) {
      const departure = values[j] - means[j];
      means[j] += (weight * departure) / count;
      spreads[j] += weight * departure * (values[j] - means[j]);
    }
  }
  return { ...memory, count, means, spreads };
}

export type Sums = Pick<Memory, "gram" | "moments" | "squares">;

/** The stored sums with those of the new rows. A row's working response is its predictor plus its score over its weight. */
export function sumsWith(
  stored: Sums,
  { design, discounts, fading }: Arrivals,
  linear: Float64Array,
  scores: Float64Array,
  weights: Float64Array,
): Sums {
  const pulls = discounts.map((discount, row) => discount * (weights[row] * linear[row] + scores[row]));
  const discounted = weights.map((weight, row) => weight * discounts[row]);
  const gram = outerProduct(scaleColumns(design, discounted), design);
  addTo(gram.values, stored.gram.values, fading);
  const squares = sum(pulls.map((pull, row) => (discounted[row] > 0 ? pull ** 2 / discounted[row] : 0)));
  return {
    gram,
    moments: plus(applyTo(design, pulls), stored.moments, fading),
    squares: squares + fading * stored.squares,
  };
}
