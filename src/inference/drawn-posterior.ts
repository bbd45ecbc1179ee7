// A posterior that is known by its draws, whether from chains or from a variational approximation.

import type { ElboTrace } from "../fitters/sampling/svi.js";
import { applyTo, applyTransposedTo, outerProduct } from "../native/dense.js";
import type { Design } from "../native/design.js";
import { withResources } from "../native/resource.js";
import { Pattern } from "../native/sparse.js";
import { column, columnRange, type Matrix, mapColumns, zeros } from "../support/matrix.js";
import { shuffle } from "../support/random.js";
import { addTo, plus, scaled, sequence } from "../support/vectors.js";
import type { Functionals } from "../terms/functionals.js";
import type { Layout } from "../terms/layout.js";
import type { Draw, Posterior } from "./posterior.js";

export interface Draws {
  /** Of the model's columns, with a column for each draw, chain after chain. */
  readonly weights: Matrix;
  /** Their means. */
  readonly estimates: Float64Array;
  readonly chains: number;
  /** Of the prior's standard deviations and correlations, and in `others` a row for each. */
  readonly labels: readonly string[];
  readonly others: Matrix;
  readonly logLikelihoods: Float64Array;
  readonly trace?: ElboTrace;
}

/** Draws are centred this many at a time. */
const BATCH = 128;

export class DrawnPosterior implements Posterior {
  readonly estimates: Float64Array;
  readonly stored: number;
  readonly #weights: Matrix;
  readonly #layout: Layout;

  constructor({ weights, estimates }: Draws, layout: Layout) {
    this.estimates = estimates;
    this.stored = weights.columns;
    this.#weights = weights;
    this.#layout = layout;
  }

  /** The covariance is the sum of these matrices' outer products. */
  *#deviations(): Generator<Matrix> {
    for (let first = 0; first < this.stored; first += BATCH) {
      const batch = columnRange(this.#weights, first, Math.min(first + BATCH, this.stored));
      yield mapColumns(batch, (own) => scaled(plus(own, this.estimates, -1), 1 / Math.sqrt(this.stored - 1)));
    }
  }

  variances(design: Design): Float64Array {
    return withResources((own) => {
      const pattern = own(new Pattern(this.#layout.slabs, [design.unitPairs()]));
      const covariance = pattern.newMatrix();
      for (const batch of this.#deviations()) pattern.addOuterProduct(covariance, batch, batch);
      return design.leverages(pattern, covariance).map((variance) => Math.max(variance, 0));
    });
  }

  covariances(weights: Float64Array): Float64Array {
    const total = new Float64Array(weights.length);
    for (const batch of this.#deviations()) addTo(total, applyTo(batch, applyTransposedTo(batch, weights)));
    return total;
  }

  covarianceOf(functions: Functionals): Matrix {
    const total = zeros(functions.count, functions.count);
    for (const batch of this.#deviations())
      addTo(total.values, outerProduct(mapColumns(batch, (own) => functions.at(own), functions.count)).values);
    return total;
  }

  /** In a random order. None is repeated before all have been used. */
  draw(count: number, uniform: () => number, use: (draw: Draw) => void): void {
    const order = shuffle(sequence(this.stored), uniform);
    for (let k = 0; k < count; k++) {
      const index = order[k % this.stored];
      use({ weights: column(this.#weights, index), index });
    }
  }
}
