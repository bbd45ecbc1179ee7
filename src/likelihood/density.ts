// The log-likelihood as samplers need it: with all its constants and no cusp rounded off, many times, and no Hessian.

import type { Design } from "../native/design.js";
import type { Layout } from "../terms/layout.js";
import { columnWeights, mapsOf, type PlacedMap, throughMaps } from "../terms/maps.js";
import type { Inputs } from "./algebra/kernel.js";
import { hasMovingPredictors, MovingPredictors } from "./curves/moving.js";
import type { Likelihood } from "./likelihood.js";
import type { RowObservations } from "./observations.js";
import type { SamplingKernels } from "./row-kernels.js";

export interface Slope {
  /** Not finite at an impossible point. */
  readonly value: number;
  readonly gradient: Float64Array;
}

/** A function of the coefficients. */
export interface Density {
  value(coefficients: Float64Array): number;
  slope(coefficients: Float64Array): Slope;
  /** The same, but each row beyond the support costs about `penalty` over their number (Gaweda, eq. 6.4 and 6.5). */
  guardedSlope?(coefficients: Float64Array, penalty: number): Slope & { readonly rowsOutside: number };
}

/** The likelihood must have no constants to estimate, and no dispersion. */
export function densityOf(likelihood: Likelihood): Density {
  return {
    value: (coefficients) => -likelihood.moveTo(coefficients) / 2,
    slope(coefficients) {
      const value = -likelihood.moveTo(coefficients) / 2;
      return {
        value,
        gradient: Number.isFinite(value) ? likelihood.gradient() : new Float64Array(coefficients.length),
      };
    },
  };
}

/** At some predictors: each row's log-likelihood but for a constant, its scores, and its expected weights. */
export interface ScoredRows {
  readonly logLikelihood: number;
  readonly linear: Float64Array;
  readonly values: Float64Array;
  readonly scores: Float64Array;
  readonly weights: Float64Array;
}

/** Of observations that have no constants to estimate, and a dispersion of 1. */
export class RowDensity implements Density {
  readonly design: Design;
  readonly guardedSlope?: Density["guardedSlope"];
  readonly #observations: RowObservations;
  readonly #kernels: SamplingKernels;
  readonly #maps: readonly PlacedMap[];
  readonly #predictors: Design | MovingPredictors;
  readonly #constant: number;
  readonly #inputs: Inputs;
  readonly #linear: Float64Array;
  readonly #scores: Float64Array;

  constructor(observations: RowObservations, design: Design, layout: Layout) {
    const { dispersion, bestValue = 0 } = observations;
    this.design = design;
    this.#observations = observations;
    this.#kernels = observations.kernels.forSampling();
    this.#maps = mapsOf(layout);
    this.#predictors = hasMovingPredictors(observations) ? new MovingPredictors(observations, layout, design) : design;
    this.#constant = dispersion.saturated(1) - bestValue;
    this.#linear = new Float64Array(design.rows * design.predictors);
    this.#scores = this.#linear.slice();
    this.#inputs = observations.inputs({ linear: this.#linear });
    const { guard } = this.#kernels;
    if (guard) this.guardedSlope = (coefficients, penalty) => this.#guardedSlope(guard, coefficients, penalty);
  }

  #moveTo(coefficients: Float64Array): Float64Array {
    const weights = columnWeights(this.#maps, coefficients);
    this.#predictors.multiply(weights, this.#linear);
    return weights;
  }

  #gradient(weights: Float64Array): Float64Array {
    return throughMaps(this.#maps, weights, this.#predictors.multiplyTransposed(this.#scores));
  }

  value(coefficients: Float64Array): number {
    this.#moveTo(coefficients);
    return this.#constant + this.#kernels.value.over(this.#observations.share, this.#inputs).value;
  }

  slope(coefficients: Float64Array): Slope {
    const weights = this.#moveTo(coefficients);
    const { value } = this.#kernels.slope.over(this.#observations.share, this.#inputs, { score: this.#scores });
    return { value: this.#constant + value, gradient: this.#gradient(weights) };
  }

  #guardedSlope(
    guard: NonNullable<SamplingKernels["guard"]>,
    coefficients: Float64Array,
    penalty: number,
  ): Slope & { rowsOutside: number } {
    const plain = this.slope(coefficients);
    if (Number.isFinite(plain.value)) return { ...plain, rowsOutside: 0 };
    const { share } = this.#observations;
    const { outside } = guard.over(share, { ...this.#inputs, price: 0 });
    const { value } = guard.over(share, { ...this.#inputs, price: penalty / outside }, { score: this.#scores });
    return { value, gradient: this.#gradient(columnWeights(this.#maps, coefficients)), rowsOutside: outside };
  }

  score(linear: Float64Array): ScoredRows {
    const { rows, pairs } = this.design;
    const [values, scores, weights] = [rows, linear.length, rows * pairs].map((size) => new Float64Array(size));
    const targets = { value: values, score: scores, expected: weights };
    const { value } = this.#kernels.scoring.over(this.#observations.share, { ...this.#inputs, linear }, targets);
    return { logLikelihood: this.#constant + value, linear, values, scores, weights };
  }
}
