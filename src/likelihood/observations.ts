import { evaluateNumber } from "./algebra/evaluate.js";
import type { Inputs } from "./algebra/kernel.js";
import { gaussianDispersion, knownDispersion, profiledDispersion } from "./dispersion.js";
import type { LinkedFamily } from "./families/registry.js";
import { type FamilyKernels, kernelsOf } from "./family-kernels.js";
import type { Dispersion } from "./likelihood.js";
import { fitNullModel, type NullModel } from "./null-model.js";

/** What is known of each row besides its covariates. A number holds for every row. */
export interface RowData {
  readonly y: Float64Array;
  readonly trials: Float64Array | number;
  readonly weight: Float64Array | number;
  readonly offset: Float64Array | number;
}

export function valueAt(values: Float64Array | number, row: number): number {
  return typeof values === "number" ? values : values[row];
}

/** Residuals of this relative size are rounding error. */
const RESOLUTION = 1e-14;

/** The responses and their family: all that can be said of them without a design. */
export class Observations {
  readonly rows: number;
  readonly data: RowData;
  readonly linked: LinkedFamily;
  readonly kernels: FamilyKernels;
  readonly threads: number;
  /** The mean response, on the scale of mu. */
  readonly average: number;
  readonly dispersion: Dispersion;
  /** A dispersion this small means that the model reproduces the responses. */
  readonly smallestDispersion: number = 0;
  /** The `value` of the newton kernel for a perfect fit. */
  readonly bestValue: number;
  #nullModel: NullModel | undefined;

  constructor(data: RowData, linked: LinkedFamily, threads: number) {
    this.rows = data.y.length;
    this.data = data;
    this.linked = linked;
    this.kernels = kernelsOf(linked);
    this.threads = threads;
    this.bestValue = this.kernels.best.run(this.rows, this.inputs(), threads).value;
    const { y, trials, weight } = data;
    let [total, size, magnitude] = [0, 0, 0];
    for (let row = 0; row < this.rows; row++) {
      total += valueAt(weight, row) * y[row];
      magnitude += valueAt(weight, row) * Math.abs(y[row]);
      size += valueAt(weight, row) * valueAt(trials, row);
    }
    this.average = total / size;

    const { family } = linked;
    const saturated = this.kernels.saturated.run(this.rows, this.inputs({ logDispersion: 0 }), threads);
    if (!family.hasDispersion) {
      this.dispersion = knownDispersion(saturated.value);
      return;
    }
    // The deviance is known no better than the responses are, nor better than the sum that it is a difference from.
    const typical = magnitude / size || 1;
    const ofResponses =
      (evaluateNumber(`(resolution * mu)^2 / (${family.variance})`, { mu: typical, resolution: RESOLUTION }) * size) /
      this.rows;
    this.smallestDispersion = Math.max(ofResponses, (RESOLUTION * Math.abs(this.bestValue)) / this.rows);
    const logWeightSum = 2 * saturated.value + this.rows * Math.log(2 * Math.PI);
    this.dispersion = this.kernels.hasGaussianDispersion
      ? gaussianDispersion(this.rows, logWeightSum, this.smallestDispersion)
      : profiledDispersion(this.kernels, this.rows, this.inputs(), threads, this.smallestDispersion);
  }

  inputs(more: Inputs = {}): Inputs {
    return { ...this.data, ...more };
  }

  get nullModel(): NullModel {
    this.#nullModel ??= fitNullModel(this);
    return this.#nullModel;
  }

  deviance(linear: Float64Array | number): number {
    return 2 * (this.bestValue - this.kernels.newton.run(this.rows, this.inputs({ linear }), this.threads).value);
  }
}
