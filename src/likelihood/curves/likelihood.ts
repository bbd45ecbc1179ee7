import type { Design } from "../../native/design.js";
import type { Pattern } from "../../native/sparse.js";
import type { PredictorFunction } from "../../terms/predictor-function.js";
import type { Inputs } from "../algebra/kernel.js";
import type { InformationKind } from "../likelihood.js";
import { RowLikelihood } from "../row-likelihood.js";
import { MovingPredictors } from "./moving.js";
import type { CurveObservations } from "./observations.js";

/**
 * The likelihood of a model with learned errors. Its information leaves out
 * the curvature of the errors' moments, whose scores are about those of the intercepts, and so all but vanish at a mode.
 */
export class LearnedErrorLikelihood extends RowLikelihood {
  /** With few rows, the observed information is all but singular, which would draw λ towards zero. */
  override readonly usualInformation: InformationKind = "expected";
  readonly #predictors: PredictorFunction;
  readonly #moving: MovingPredictors;
  #jacobian: Design | undefined;

  constructor(observations: CurveObservations, predictors: PredictorFunction, design: Design, pattern: Pattern) {
    super(observations, design, pattern);
    this.#predictors = predictors;
    this.#moving = new MovingPredictors(observations, predictors.layout, design);
  }

  protected override predict(weights: Float64Array, out: Float64Array): void {
    this.#jacobian?.release();
    this.#jacobian = undefined;
    this.#moving.multiply(weights, out);
  }

  protected override get design(): Design {
    this.#jacobian ??= this.#predictors.designOf(this.#moving.tangents(this.#predictors.parts));
    return this.#jacobian;
  }

  protected override inputs(more: Inputs = {}): Inputs {
    return super.inputs({ twist: this.#moving.twist, ...more });
  }
}
