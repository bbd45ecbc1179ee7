// A likelihood whose predictors hold splines f(u) = b(u)'ν of indexes u = z'γ. In each row such a predictor has
//
//     ∇²η = f″ z z' + b′ z' + z b′',
//
// so its curvature is a weighted cross product of the columns z and b′ (Pan et al. 2025, App. F.1).

import { type Design, pairOf } from "../../native/design.js";
import { withResources } from "../../native/resource.js";
import type { Pattern } from "../../native/sparse.js";
import { column } from "../../support/matrix.js";
import { addProducts, addTo, join, plus } from "../../support/vectors.js";
import type { Predictor } from "../../terms/design.js";
import type { IndexPoint, PredictorFunction, PredictorPoint } from "../../terms/predictor-function.js";
import type { Information, InformationKind, Nonlinearity } from "../likelihood.js";
import type { RowObservations } from "../observations.js";
import { RowLikelihood } from "../row-likelihood.js";

/** The products x_k' V x_l of some predictors' rows. */
function productsOf(design: Design, pattern: Pattern, matrix: Float64Array): (k: number, l: number) => Float64Array {
  const all = { rows: design.rows, columns: design.pairs, values: design.leverages(pattern, matrix) };
  return (k, l) => column(all, pairOf(k, l));
}

export class IndexedLikelihood extends RowLikelihood {
  readonly nonlinear: Nonlinearity = { constraints: 0, linearized: (kind) => super.information(kind).values };
  readonly #predictors: PredictorFunction;
  readonly #pattern: Pattern;
  #point: PredictorPoint | undefined;
  #jacobian: Design | undefined;
  #observed: { readonly of: Information; readonly whole: Information } | undefined;

  /** `design` is the Jacobian anywhere. */
  constructor(observations: RowObservations, predictors: PredictorFunction, design: Design, pattern: Pattern) {
    super(observations, design, pattern);
    this.#predictors = predictors;
    this.#pattern = pattern;
  }

  get #here(): PredictorPoint {
    return this.#point as PredictorPoint;
  }

  protected override predict(weights: Float64Array, out: Float64Array): void {
    this.#jacobian?.release();
    this.#jacobian = undefined;
    this.#point = this.#predictors.at(weights);
    out.set(this.#point.values);
  }

  protected override get design(): Design {
    this.#jacobian ??= this.#predictors.designOf(this.#predictors.tangents(this.#here));
    return this.#jacobian;
  }

  #withDesign<Result>(predictors: readonly Predictor[], work: (design: Design) => Result): Result {
    return withResources((own) => work(own(this.#predictors.designOf(predictors))));
  }

  #inRows(values: Float64Array, index: number): Float64Array {
    const { rows } = this.design;
    return values.subarray(index * rows, (index + 1) * rows);
  }

  /** −Σ score ∇²η */
  #curvature(): Float64Array {
    const total = this.#pattern.newMatrix();
    for (const index of this.#here.indexes) {
      const score = this.#inRows(this.score, index.predictor);
      const weights = join([
        index.curve(2).map((bend, row) => bend * score[row]),
        score,
        new Float64Array(score.length),
      ]);
      this.#withDesign([index.indexColumns(), index.splineColumns(1)], (design) =>
        addTo(total, design.crossProduct(weights, this.#pattern), -1),
      );
    }
    return total;
  }

  override information(kind: InformationKind): Information {
    const linearized = super.information(kind);
    if (kind !== "observed") return linearized;
    if (this.#observed?.of !== linearized) {
      const curvature = this.#curvature();
      this.#observed = { of: linearized, whole: { values: plus(linearized.values, curvature), curvature } };
    }
    return this.#observed.whole;
  }

  protected override curvatureTraces(matrix: Float64Array): Float64Array {
    const traces = new Float64Array(this.score.length);
    for (const index of this.#here.indexes) {
      this.#withDesign([index.indexColumns(), index.splineColumns(1)], (design) => {
        const [product, own] = [productsOf(design, this.#pattern, matrix), this.#inRows(traces, index.predictor)];
        addProducts(own, index.curve(2), product(0, 0));
        addTo(own, product(1, 0), 2);
      });
    }
    return traces;
  }

  /** What one index adds to the slope, by moving the Jacobian's rows, the scores and its own ∇²η. */
  #slopeOf(index: IndexPoint, inverse: Float64Array, ofCurvature: Float64Array): Float64Array {
    const tangents = this.#predictors.tangents(this.#here);
    const [z, first, second] = [0, 1, 2].map((place) => tangents.length + place);
    const columns = [...tangents, index.indexColumns(), index.splineColumns(1), index.splineColumns(2)];
    return this.#withDesign(columns, (design) => {
      const whole = productsOf(design, this.#pattern, inverse);
      const curved = ofCurvature === inverse ? whole : productsOf(design, this.#pattern, ofCurvature);
      const [score, bend, twist] = [this.#inRows(this.score, index.predictor), index.curve(2), index.curve(3)];
      const [zz, zFirst, zSecond] = [z, first, second].map((other) => curved(z, other));
      const traces = bend.map((own, row) => own * zz[row] + 2 * zFirst[row]);
      const factors = new Float64Array(columns.length * design.rows);
      const [ofZ, ofFirst, ofSecond] = [z, first, second].map((place) => this.#inRows(factors, place));
      for (const l of tangents.keys()) {
        const weights = this.#inRows(this.observed, pairOf(index.predictor, l));
        const [withZ, withFirst] = [whole(z, l), whole(first, l)];
        addProducts(this.#inRows(factors, l), weights, traces);
        for (let row = 0; row < design.rows; row++) {
          ofZ[row] += 2 * weights[row] * (bend[row] * withZ[row] + withFirst[row]);
          ofFirst[row] += 2 * weights[row] * withZ[row];
        }
      }
      for (let row = 0; row < design.rows; row++) {
        ofZ[row] -= score[row] * (twist[row] * zz[row] + 2 * zSecond[row]);
        ofSecond[row] = -score[row] * zz[row];
      }
      return design.multiplyTransposed(factors);
    });
  }

  override informationSlope(inverse: Float64Array, ofCurvature: Float64Array = inverse): Float64Array {
    const slope = super.informationSlope(inverse);
    for (const index of this.#here.indexes) addTo(slope, this.#slopeOf(index, inverse, ofCurvature));
    return slope;
  }
}
