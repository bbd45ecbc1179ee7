import { clamp } from "../support/vectors.js";
import { evaluateNumber } from "./algebra/evaluate.js";
import type { Inputs, Share, Values } from "./algebra/kernel.js";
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
  readonly share: Share;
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

  /** `scale` is the dispersion, if that is known. */
  constructor(data: RowData, linked: LinkedFamily, share: Share, scale?: number) {
    this.data = data;
    this.linked = linked;
    this.kernels = exponentialKernels(linked);
    this.isQuadratic = this.kernels.isQuadratic;
    this.share = share;
    this.bestValue = this.kernels.best.over(this.share, this.inputs()).value;
    const { y, trials, weight } = data;
    let [total, size, magnitude] = [0, 0, 0];
    for (let row = 0; row < share.rows; row++) {
      total += valueAt(weight, row) * y[row];
      magnitude += valueAt(weight, row) * Math.abs(y[row]);
      size += valueAt(weight, row) * valueAt(trials, row);
    }
    [total, size, magnitude] = share.team.sum(Float64Array.of(total, size, magnitude));
    this.average = total / size;

    const { family } = linked;
    const saturated = this.kernels.saturated.over(this.share, this.inputs({ logDispersion: Math.log(scale ?? 1) }));
    if (!family.hasDispersion || scale !== undefined) {
      this.dispersion = knownDispersion(saturated.value, scale);
      return;
    }
    // The deviance is known no better than the responses are, nor better than the sum that it is a difference from.
    const typical = magnitude / size || 1;
    const unitVariance = evaluateNumber(family.variance as string, { mu: typical, sigma: 1, trials: 1 }) || 1;
    const ofResponses = (size * (RESOLUTION * typical) ** 2) / unitVariance;
    this.smallestDispersion = Math.max(ofResponses, RESOLUTION * Math.abs(this.bestValue)) / share.totalRows;
    const logWeightSum = 2 * saturated.value + share.totalRows * Math.log(2 * Math.PI);
    this.dispersion = this.kernels.hasGaussianDispersion
      ? gaussianDispersion(share.totalRows, logWeightSum, this.smallestDispersion)
      : profiledDispersion(this.kernels, share, this.inputs(), this.smallestDispersion);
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
    const { kernels, nullModel } = this;
    const atNull = this.inputs({ linear: nullModel.constant });
    const noise = this.linked.family.hasDispersion
      ? 1 - LARGEST_START
      : this.share.totalRows / kernels.pearson.over(this.share, atNull).squared;
    const share = Number.isFinite(nullModel.deviance) ? clamp(1 - noise, 0, LARGEST_START) : LARGEST_START;
    kernels.start.over(this.share, { ...atNull, share }, { linear });
  }

  flat(linear: Float64Array): void {
    linear.fill(this.nullModel.constant);
  }

  deviance(linear: Values): number {
    return 2 * (this.bestValue - this.kernels.newton.over(this.share, this.inputs({ linear })).value);
  }
}
