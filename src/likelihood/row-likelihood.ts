import type { Design } from "../native/design.js";
import type { Pattern } from "../native/sparse.js";
import type { Inputs } from "./algebra/kernel.js";
import { gaussianDispersion, knownDispersion } from "./dispersion.js";
import { LeastSquares } from "./least-squares.js";
import type { Dispersion, Information, InformationKind, Likelihood } from "./likelihood.js";
import { type Observations, valueAt } from "./observations.js";

/** What has been computed at the current coefficients. */
interface Point {
  readonly coefficients: Float64Array;
  readonly deviance: number;
  gradient?: Float64Array;
  information?: Information & { readonly kind: InformationKind };
}

/** A sum of one log-density for each row, as a function of one linear predictor. */
export class RowLikelihood implements Likelihood {
  readonly isQuadratic: boolean = false;
  readonly dispersion: Dispersion;
  readonly #observations: Observations;
  readonly #design: Design;
  readonly #pattern: Pattern;
  #point: Point = { coefficients: new Float64Array(0), deviance: Number.NaN };
  // Each pass over the rows reuses these.
  readonly #linear: Float64Array;
  readonly #score: Float64Array;
  readonly #observed: Float64Array;
  readonly #spare: Float64Array;
  readonly #residuals: Float64Array;
  readonly #matrix: Float64Array;

  constructor(observations: Observations, design: Design, pattern: Pattern) {
    this.dispersion = observations.dispersion;
    this.#observations = observations;
    this.#design = design;
    this.#pattern = pattern;
    this.#linear = new Float64Array(design.rows);
    this.#score = new Float64Array(design.rows);
    this.#observed = new Float64Array(design.rows);
    this.#spare = new Float64Array(design.rows);
    this.#residuals = new Float64Array(design.rows);
    this.#matrix = pattern.newMatrix();
  }

  #inputs(more: Inputs = {}): Inputs {
    return this.#observations.inputs({ linear: this.#linear, ...more });
  }

  /** Fills in the rows' derivatives at the linear predictor, and returns the deviance. */
  #differentiate(): number {
    const { kernels, rows, threads, bestValue } = this.#observations;
    const sums = kernels.newton.run(rows, this.#inputs(), threads, { score: this.#score, observed: this.#observed });
    return Number.isFinite(sums.score + sums.observed) ? 2 * (bestValue - sums.value) : Number.NaN;
  }

  #weights(kind: InformationKind): Float64Array {
    const { kernels, rows, threads } = this.#observations;
    if (kind === "observed" || kernels.isCanonical) return this.#observed;
    kernels.expected.run(rows, this.#inputs(), threads, { expected: this.#spare });
    return this.#spare;
  }

  moveTo(coefficients: Float64Array): number {
    if (coefficients !== this.#point.coefficients) {
      this.#design.multiply(coefficients, this.#linear);
      this.#point = { coefficients, deviance: this.#differentiate() };
    }
    return this.#point.deviance;
  }

  gradient(): Float64Array {
    this.#point.gradient ??= this.#design.multiplyTransposed(this.#score);
    return this.#point.gradient;
  }

  information(wanted: InformationKind): Information {
    const kind = this.#observations.kernels.isCanonical ? "observed" : wanted;
    if (this.#point.information?.kind !== kind) {
      this.#point.information = {
        kind,
        values: this.#design.crossProduct(this.#weights(kind), this.#pattern, this.#matrix),
      };
    }
    return this.#point.information;
  }

  /** X'(h ∘ ∂w/∂η), with the leverages h_i = x_i' V x_i. */
  informationSlope(inverse: Float64Array): Float64Array {
    const { kernels, rows, threads } = this.#observations;
    const leverage = this.#design.leverages(this.#pattern, inverse, this.#spare);
    kernels.weightSlope.run(rows, this.#inputs({ leverage }), threads, { slope: this.#residuals });
    return this.#design.multiplyTransposed(this.#residuals);
  }

  workingModel(): Likelihood {
    return this.#leastSquares(this.#point.coefficients, (scoringStep) => scoringStep);
  }

  /** The working model at predictors that suit each row by itself, since there are no coefficients yet. */
  startingModel(): Likelihood {
    const { kernels, rows, threads, average, flatPredictor } = this.#observations;
    kernels.start.run(rows, this.#inputs({ average }), threads, { eta: this.#linear });
    this.#placePredictors((row) => (Number.isFinite(this.#linear[row]) ? this.#linear[row] : flatPredictor));
    return this.#leastSquares(
      new Float64Array(this.#design.size),
      (scoringStep, row) => this.#linear[row] + scoringStep,
    );
  }

  /** A model whose solution gives every row the mean response: a poor start, but one within the family's range. */
  flatModel(): Likelihood {
    const { flatPredictor } = this.#observations;
    this.#placePredictors(() => flatPredictor);
    return this.#leastSquares(new Float64Array(this.#design.size), (_, row) => this.#linear[row]);
  }

  #placePredictors(predictorOf: (row: number) => number): void {
    const { rows, data } = this.#observations;
    for (let row = 0; row < rows; row++) this.#linear[row] = predictorOf(row) - valueAt(data.offset, row);
    this.#point = { coefficients: new Float64Array(0), deviance: this.#differentiate() };
  }

  #leastSquares(anchor: Float64Array, residualOf: (scoringStep: number, row: number) => number): Likelihood {
    const { rows, smallestDispersion } = this.#observations;
    const weights = this.#weights("expected");
    const [score, residuals] = [this.#score, this.#residuals];
    for (let row = 0; row < rows; row++)
      residuals[row] = residualOf(weights[row] > 0 ? score[row] / weights[row] : 0, row);
    const dispersion = this.dispersion.isEstimated
      ? gaussianDispersion(rows, 0, smallestDispersion)
      : knownDispersion(0);
    this.#point.information = undefined; // its storage is about to be reused
    const information = this.#design.crossProduct(weights, this.#pattern, this.#matrix);
    return new LeastSquares(this.#design, this.#pattern, { weights, anchor, residuals }, dispersion, information);
  }
}
