import { type Design, diagonalPair } from "../native/design.js";
import type { Pattern } from "../native/sparse.js";
import { largest, wholeDot } from "../support/team.js";
import { addTo, largestMagnitude } from "../support/vectors.js";
import type { Inputs } from "./algebra/kernel.js";
import { gaussianDispersion, knownDispersion } from "./dispersion.js";
import { curveOf } from "./families/family.js";
import { LeastSquares } from "./least-squares.js";
import type {
  Dispersion,
  Information,
  InformationKind,
  Likelihood,
  OuterDerivatives,
  OuterPart,
} from "./likelihood.js";
import type { RowObservations } from "./observations.js";

/** On the scale of the link, in one step. The likelihood is nearly flat in many a shape. */
const LARGEST_SHAPE_MOVE = 3;

/** What has been computed at the current coefficients. */
interface Point {
  readonly coefficients: Float64Array;
  readonly deviance: number;
  gradient?: Float64Array;
  information?: Information & { readonly kind: InformationKind };
}

const NOWHERE: Point = { coefficients: new Float64Array(0), deviance: Number.NaN };

/** A sum of one log-density for each row, as a function of some linear predictors and constants. */
export class RowLikelihood implements Likelihood {
  readonly isQuadratic: boolean = false;
  readonly lacksSaturation: boolean;
  readonly usualInformation: InformationKind;
  readonly isRough?: boolean;
  readonly dispersion: Dispersion;
  readonly outer?: OuterPart;
  readonly workingModel?: () => Likelihood;
  readonly #observations: RowObservations;
  readonly #design: Design;
  readonly #pattern: Pattern;
  #point: Point = { ...NOWHERE };
  #constants: readonly number[];
  // Each pass over the rows reuses these.
  readonly #linear: Float64Array;
  protected readonly score: Float64Array;
  protected readonly observed: Float64Array;
  readonly #spare: Float64Array;
  readonly #residuals: Float64Array;
  readonly #weighted: Float64Array;
  readonly #matrix: Float64Array;

  constructor(observations: RowObservations, design: Design, pattern: Pattern) {
    this.dispersion = observations.dispersion;
    this.#observations = observations;
    this.#design = design;
    this.#pattern = pattern;
    const [vectors, pairs] = [design.rows * design.predictors, design.rows * design.pairs];
    this.#linear = new Float64Array(vectors);
    this.score = new Float64Array(vectors);
    this.observed = new Float64Array(pairs);
    this.#spare = new Float64Array(pairs);
    this.#residuals = new Float64Array(vectors);
    this.#weighted = new Float64Array(vectors);
    this.#matrix = pattern.newMatrix();
    this.lacksSaturation = observations.bestValue === undefined;
    this.usualInformation = observations.usualInformation;
    this.isRough = observations.linked.family.isRough || !observations.kernels.weightSlope;
    // The rows of a transformation model cannot move each of their predictors by itself.
    if (!curveOf(observations.linked.family)) this.workingModel = () => this.#workingModel();
    this.#constants = observations.constants.map(({ start }) => start);
    if (this.#constants.length === 0) return;
    this.outer = {
      parameters: observations.constants.map(({ name, farthest }) => ({ label: name, farthest })),
      set: (moves) => this.#setConstants(moves),
      derivatives: (_, inverse, ofCurvature = inverse) => this.#constantDerivatives(inverse, ofCurvature),
    };
  }

  protected predict(coefficients: Float64Array, out: Float64Array): void {
    this.#design.multiply(coefficients, out);
  }

  /** The derivatives of the predictors, at the current coefficients. */
  protected get design(): Design {
    return this.#design;
  }

  /** tr(V ∇²η) for each row's predictors, if they are not linear. */
  protected curvatureTraces?(matrix: Float64Array): Float64Array;

  #setConstants(moves: Float64Array): void {
    const constants = this.#observations.constants.map(({ start }, c) => start + moves[c]);
    if (constants.some((value, c) => value !== this.#constants[c])) this.#point = { ...NOWHERE };
    this.#constants = constants;
  }

  #constantDerivatives(inverse: Float64Array, ofCurvature: Float64Array): OuterDerivatives[] {
    const {
      kernels,
      share: { rows, threads, team },
    } = this.#observations;
    const leverage = this.design.leverages(this.#pattern, inverse, this.#spare);
    const bends = this.curvatureTraces?.(ofCurvature);
    return kernels.constants.map((kernel) => {
      const { slope, trace, curvature } = kernel.sums(
        rows,
        this.inputs({ leverage }),
        threads,
        {
          pull: this.#residuals,
        },
        team,
      );
      const pull = this.design.multiplyTransposed(this.#residuals);
      const informationTrace = trace[0] + (bends ? wholeDot(team, bends, this.#residuals) : 0);
      return { devianceSlope: -2 * slope[0], saturatedSlope: 0, informationTrace, pull, curvature };
    });
  }

  protected inputs(more: Inputs = {}): Inputs {
    return this.#observations.inputs({ linear: this.#linear, constant: this.#constants, ...more });
  }

  /** Fills in the rows' derivatives at the linear predictor, and returns the deviance. */
  #differentiate(): number {
    const { kernels, share, bestValue = 0 } = this.#observations;
    const sums = kernels.newton.over(share, this.inputs(), { score: this.score, observed: this.observed });
    return Number.isFinite(sums.score + sums.observed) ? 2 * (bestValue - sums.value) : Number.NaN;
  }

  #weights(kind: InformationKind): Float64Array {
    const { kernels, share } = this.#observations;
    if (kind === "observed" || kernels.isCanonical) return this.observed;
    if (kind === "scores" && kernels.scores) kernels.scores.over(share, this.inputs(), { scores: this.#spare });
    else kernels.expected.over(share, this.inputs(), { expected: this.#spare });
    return this.#spare;
  }

  moveTo(coefficients: Float64Array): number {
    if (coefficients !== this.#point.coefficients) {
      this.predict(coefficients, this.#linear);
      this.#point = { coefficients, deviance: this.#differentiate() };
    }
    return this.#point.deviance;
  }

  safeShare(step: Float64Array): number {
    const {
      share: { rows, team },
      shapePredictors,
    } = this.#observations;
    if (shapePredictors.length === 0) return 1;
    const moves = this.design.multiply(step);
    const own = Math.max(...shapePredictors.map((k) => largestMagnitude(moves.subarray(k * rows, (k + 1) * rows))));
    return Math.min(LARGEST_SHAPE_MOVE / largest(team, own), 1);
  }

  gradient(): Float64Array {
    this.#point.gradient ??= this.design.multiplyTransposed(this.score);
    return this.#point.gradient;
  }

  information(wanted: InformationKind): Information {
    const kind = this.#observations.kernels.isCanonical ? "observed" : wanted;
    if (this.#point.information?.kind !== kind) {
      this.#point.information = {
        kind,
        values: this.design.crossProduct(this.#weights(kind), this.#pattern, this.#matrix),
      };
    }
    return this.#point.information;
  }

  /** X'(h ∘ ∂w/∂η), with the leverages h_i = x_i' V x_i, summed over pairs of predictors. */
  informationSlope(inverse: Float64Array): Float64Array {
    const { kernels, share } = this.#observations;
    if (!kernels.weightSlope) return new Float64Array(this.#design.size);
    const leverage = this.design.leverages(this.#pattern, inverse, this.#spare);
    kernels.weightSlope().over(share, this.inputs({ leverage }), { slope: this.#residuals });
    return this.design.multiplyTransposed(this.#residuals);
  }

  #workingModel(): Likelihood {
    const weights = this.#weights("expected");
    return this.#leastSquares(this.#point.coefficients, weights, this.#scoringSteps(weights));
  }

  /** The working model at predictors that follow the responses, since there are no coefficients yet. */
  startingModel(): Likelihood {
    if (!this.workingModel) return this.flatModel();
    this.#observations.start(this.#linear);
    const weights = this.#weightsWithoutCoefficients();
    if (!Number.isFinite(this.#point.deviance) && this.lacksSaturation) return this.flatModel();
    // Residuals from such predictors say nothing of a scale or a shape.
    const responses = this.#scoringSteps(weights).fill(0, this.#design.rows);
    addTo(responses, this.#linear);
    return this.#leastSquares(new Float64Array(this.#design.size), weights, responses);
  }

  /** A model whose solution is the null model: a poor start, but one within the family's range. */
  flatModel(): Likelihood {
    this.#observations.flat(this.#linear);
    return this.#leastSquares(
      new Float64Array(this.#design.size),
      this.#weightsWithoutCoefficients(),
      this.#linear.slice(),
    );
  }

  #weightsWithoutCoefficients(): Float64Array {
    this.#point = { ...NOWHERE, deviance: this.#differentiate() };
    return this.#weights("expected");
  }

  /** How far each row would move each of its predictors. */
  #scoringSteps(weights: Float64Array): Float64Array {
    const [score, steps] = [this.score, this.#residuals];
    const { rows, predictors } = this.#design;
    for (let k = 0; k < predictors; k++) {
      const shift = (diagonalPair(k) - k) * rows;
      for (let entry = k * rows; entry < (k + 1) * rows; entry++) {
        const weight = weights[entry + shift];
        steps[entry] = weight > 0 ? score[entry] / weight : 0;
      }
    }
    return steps;
  }

  #leastSquares(anchor: Float64Array, weights: Float64Array, residuals: Float64Array): Likelihood {
    const { share, smallestDispersion } = this.#observations;
    const dispersion = this.dispersion.isEstimated
      ? gaussianDispersion(share.totalRows, 0, smallestDispersion)
      : knownDispersion(0, this.dispersion.roughly(0));
    this.#point.information = undefined; // its storage is about to be reused
    const information = this.design.crossProduct(weights, this.#pattern, this.#matrix);
    return new LeastSquares(
      this.#design,
      this.#pattern,
      { weights, anchor, residuals, scratch: this.#weighted },
      dispersion,
      information,
    );
  }
}
