import type { Design } from "../native/design.js";
import type { Pattern } from "../native/sparse.js";
import { addTo, clamp } from "../support/vectors.js";
import type { Inputs } from "./algebra/kernel.js";
import { gaussianDispersion, knownDispersion } from "./dispersion.js";
import { LeastSquares } from "./least-squares.js";
import type { Dispersion, Information, InformationKind, Likelihood } from "./likelihood.js";
import type { Observations } from "./observations.js";

/** Starting all the way at the responses would take the link of a zero. */
const LARGEST_START = 0.8;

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
  readonly #weighted: Float64Array;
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
    this.#weighted = new Float64Array(design.rows);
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
    const weights = this.#weights("expected");
    return this.#leastSquares(this.#point.coefficients, weights, this.#scoringSteps(weights));
  }

  /**
   * The working model at predictors between the null model's and those that suit each row, since there are no
   * coefficients yet. They go as far as the rows are informative: hardly at all for binary ones.
   */
  startingModel(): Likelihood {
    const { kernels, rows, threads, nullModel } = this.#observations;
    const atNull = this.#observations.inputs({ linear: nullModel.constant });
    const noise = this.dispersion.isEstimated
      ? 1 - LARGEST_START
      : rows / kernels.pearson.run(rows, atNull, threads).squared;
    const share = Number.isFinite(nullModel.deviance) ? clamp(1 - noise, 0, LARGEST_START) : LARGEST_START;
    kernels.start.run(rows, { ...atNull, share }, threads, { linear: this.#linear });
    const weights = this.#weightsWithoutCoefficients();
    const responses = this.#scoringSteps(weights);
    addTo(responses, this.#linear);
    return this.#leastSquares(new Float64Array(this.#design.size), weights, responses);
  }

  /** A model whose solution is the null model: a poor start, but one within the family's range. */
  flatModel(): Likelihood {
    this.#linear.fill(this.#observations.nullModel.constant);
    return this.#leastSquares(
      new Float64Array(this.#design.size),
      this.#weightsWithoutCoefficients(),
      this.#linear.slice(),
    );
  }

  #weightsWithoutCoefficients(): Float64Array {
    this.#point = { coefficients: new Float64Array(0), deviance: this.#differentiate() };
    return this.#weights("expected");
  }

  /** How far each row would move its own predictor. */
  #scoringSteps(weights: Float64Array): Float64Array {
    const [score, steps] = [this.#score, this.#residuals];
    for (let row = 0; row < steps.length; row++) steps[row] = weights[row] > 0 ? score[row] / weights[row] : 0;
    return steps;
  }

  #leastSquares(anchor: Float64Array, weights: Float64Array, residuals: Float64Array): Likelihood {
    const { rows, smallestDispersion } = this.#observations;
    const dispersion = this.dispersion.isEstimated
      ? gaussianDispersion(rows, 0, smallestDispersion)
      : knownDispersion(0);
    this.#point.information = undefined; // its storage is about to be reused
    const information = this.#design.crossProduct(weights, this.#pattern, this.#matrix);
    return new LeastSquares(
      this.#design,
      this.#pattern,
      { weights, anchor, residuals, scratch: this.#weighted },
      dispersion,
      information,
    );
  }
}
