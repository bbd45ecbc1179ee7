import { clamp } from "../support/vectors.js";
import { evaluateNumber } from "./algebra/evaluate.js";
import type { Inputs, Values } from "./algebra/kernel.js";
import { gaussianDispersion, knownDispersion, profiledDispersion } from "./dispersion.js";
import { type ExponentialKernels, exponentialKernels } from "./exponential-kernels.js";
import type { LinkedFamily } from "./families/family.js";
import type { Dispersion, InformationKind } from "./likelihood.js";
import { fitNullModel, type NullModel } from "./null-model.js";
import { type Constant, type RowData, type RowObservations, valueAt } from "./observations.js";

/** Residuals of this relative size are rounding error. */
const RESOLUTION = 1e-14;
/** Starting all the way at the responses would take the link of a zero. */
const LARGEST_START = 0.8;

/** Responses from an exponential dispersion family, with one predictor. */
export class ExponentialObservations implements RowObservations {
  readonly rows: number;
  readonly threads: number;
  readonly data: RowData;
  readonly linked: LinkedFamily;
  readonly kernels: ExponentialKernels;
  readonly isQuadratic: boolean;
  readonly usualInformation: InformationKind = "expected";
  readonly shapePredictors: readonly number[] = [];
  readonly constants: readonly Constant[] = [];
  readonly dispersion: Dispersion;
  readonly smallestDispersion: number = 0;
  readonly bestValue: number;
  /** The mean response, on the scale of mu. */
  readonly average: number;
  #nullModel: NullModel | undefined;

  constructor(data: RowData, linked: LinkedFamily, threads: number) {
    this.rows = data.y.length;
    this.data = data;
    this.linked = linked;
    this.kernels = exponentialKernels(linked);
    this.isQuadratic = this.kernels.isQuadratic;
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
    const unitVariance = evaluateNumber(family.variance as string, { mu: typical, sigma: 1, trials: 1 }) || 1;
    const ofResponses = (size * (RESOLUTION * typical) ** 2) / unitVariance;
    this.smallestDispersion = Math.max(ofResponses, RESOLUTION * Math.abs(this.bestValue)) / this.rows;
    const logWeightSum = 2 * saturated.value + this.rows * Math.log(2 * Math.PI);
    this.dispersion = this.kernels.hasGaussianDispersion
      ? gaussianDispersion(this.rows, logWeightSum, this.smallestDispersion)
      : profiledDispersion(this.kernels, this.rows, this.inputs(), threads, this.smallestDispersion);
  }

  inputs(more: Inputs = {}): Inputs {
    const { y, trials, weight, offset } = this.data;
    return { y, trials, weight, offset, ...more };
  }

  get nullModel(): NullModel {
    this.#nullModel ??= fitNullModel(this);
    return this.#nullModel;
  }

  /** Between the null model and each row's own best, as far as the rows are informative: hardly at all for binary ones. */
  start(linear: Float64Array): void {
    const { kernels, rows, threads, nullModel } = this;
    const atNull = this.inputs({ linear: nullModel.constant });
    const noise = this.dispersion.isEstimated
      ? 1 - LARGEST_START
      : rows / kernels.pearson.run(rows, atNull, threads).squared;
    const share = Number.isFinite(nullModel.deviance) ? clamp(1 - noise, 0, LARGEST_START) : LARGEST_START;
    kernels.start.run(rows, { ...atNull, share }, threads, { linear });
  }

  flat(linear: Float64Array): void {
    linear.fill(this.nullModel.constant);
  }

  deviance(linear: Values): number {
    return 2 * (this.bestValue - this.kernels.newton.run(this.rows, this.inputs({ linear }), this.threads).value);
  }
}
