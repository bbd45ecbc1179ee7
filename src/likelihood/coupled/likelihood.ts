import { symmetricEigen } from "../../native/dense.js";
import { type Design, diagonalPair } from "../../native/design.js";
import type { Pattern } from "../../native/sparse.js";
import { at, column, fromColumns, matrixOf } from "../../support/matrix.js";
import { dot, gather, gatherIntegers, sequence } from "../../support/vectors.js";
import { LeastSquares } from "../least-squares.js";
import type { Dispersion, Information, InformationKind, Likelihood } from "../likelihood.js";
import type { ModelLikelihood } from "../model-likelihood.js";
import { dependentColumns } from "./dependence.js";
import { Differences, type Place } from "./differences.js";
import type { CoupledObservations } from "./observations.js";

/** A column whose information is this far below its weighted square has none but rounding error. */
const NO_INFORMATION = 1e-22;

interface Point extends Place {
  readonly coefficients?: Float64Array;
  gradient?: Float64Array;
  readonly information: Partial<Record<InformationKind, Information>>;
}

/**
 * A coupled log-likelihood as a function of the coefficients. Its "expected" information is X'WX for its weights, and
 * is sparse. The observed one is dense, needs a pattern with every block, and is built column by column.
 */
export class CoupledLikelihood implements Likelihood {
  readonly isQuadratic: boolean = false;
  readonly lacksSaturation: boolean = true;
  readonly usualInformation: InformationKind = "observed";
  readonly passesForInformation: number;
  readonly dispersion: Dispersion;
  readonly workingModel?: () => Likelihood;
  readonly #observations: CoupledObservations;
  readonly #design: Design;
  readonly #pattern: Pattern;
  readonly #differences: Differences;
  #point: Point;
  #positions: Float64Array[] | undefined;

  constructor(observations: CoupledObservations, design: Design, pattern: Pattern) {
    this.passesForInformation = design.size;
    this.dispersion = observations.dispersion;
    this.#observations = observations;
    this.#design = design;
    this.#pattern = pattern;
    this.#differences = new Differences(observations.coupling, design);
    this.#point = this.#at(this.#observations.flat());
    if (observations.coupling.isExact) this.workingModel = () => this.#workingModel();
  }

  #at(linear: Float64Array, coefficients?: Float64Array): Point {
    const predictors = this.#observations.withOffsets(linear);
    const point = this.#observations.coupling.at(predictors);
    return { coefficients, predictors, point, scaledBy: point, information: {} };
  }

  moveTo(coefficients: Float64Array): number {
    if (coefficients !== this.#point.coefficients)
      this.#point = this.#at(this.#design.multiply(coefficients), coefficients);
    return -2 * this.#point.point.value;
  }

  gradient(): Float64Array {
    this.#point.gradient ??= this.#differences.gradient(this.#point);
    return this.#point.gradient;
  }

  timesInformation(vector: Float64Array): Float64Array {
    return this.#differences.roughCurvature(this.#point, this.#design.multiply(vector));
  }

  #weights(): Float64Array {
    const { rows, pairs, predictors } = this.#design;
    const [own, all] = [this.#point.point.weights(), new Float64Array(rows * pairs)];
    for (let k = 0; k < predictors; k++) all.set(own.subarray(k * rows, (k + 1) * rows), diagonalPair(k) * rows);
    return all;
  }

  /** Where each column's entries lie in the pattern, from the diagonal down. */
  #lowerPositions(): Float64Array[] {
    const all = sequence(this.#design.size);
    this.#positions ??= Array.from(all, (j) => this.#pattern.positions(all.subarray(j), all.slice(j).fill(j)));
    return this.#positions;
  }

  #observed(): Float64Array {
    const values = this.#pattern.newMatrix();
    for (const [j, positions] of this.#lowerPositions().entries()) {
      const own = this.#differences.curvature(this.#point, this.#differences.column(j));
      for (let i = 0; i < positions.length; i++) values[positions[i]] = own[j + i];
    }
    return values;
  }

  information(kind: InformationKind): Information {
    const { information } = this.#point;
    information[kind] ??= {
      values: kind === "observed" ? this.#observed() : this.#design.crossProduct(this.#weights(), this.#pattern),
    };
    return information[kind];
  }

  /** With V = Σ b b', tr(V I) is Σ b' I b. V is scaled first, so that its small eigenvalues keep their digits. */
  informationSlope(inverse: Float64Array): Float64Array {
    const [design, positions] = [this.#design, this.#lowerPositions()];
    const entry = (i: number, j: number): number => inverse[positions[Math.min(i, j)][Math.abs(i - j)]];
    const errors = positions.map((_, j) => Math.sqrt(entry(j, j)));
    const { values, vectors } = symmetricEigen(
      matrixOf(design.size, design.size, (i, j) => entry(i, j) / (errors[i] * errors[j] || 1)),
    );
    const reused = new Float64Array(this.#point.predictors.length);
    function* directions(): Generator<Float64Array> {
      for (const [k, value] of values.entries()) {
        if (value > 0)
          yield design.multiply(
            column(vectors, k).map((own, j) => own * errors[j] * Math.sqrt(value)),
            reused,
          );
      }
    }
    return this.#differences.bending(this.#point, directions());
  }

  #leastSquares(anchor: Float64Array, residuals: Float64Array): Likelihood {
    const squares = { weights: this.#weights(), anchor, residuals };
    return new LeastSquares(this.#design, this.#pattern, squares, this.dispersion, this.information("expected").values);
  }

  #workingModel(): Likelihood {
    const { point, coefficients } = this.#point;
    const score = point.score?.() as Float64Array;
    return this.#leastSquares(
      coefficients as Float64Array,
      point.weights().map((weight, entry) => (weight > 0 ? score[entry] / weight : 0)),
    );
  }

  #flatModel(): Likelihood {
    this.#point = this.#at(this.#observations.flat());
    return this.#leastSquares(new Float64Array(this.#design.size), this.#observations.flat());
  }

  #confounded(coefficients: Int32Array): Int32Array {
    this.#point = this.#at(this.#observations.flat());
    const weights = this.#point.point.weights();
    const products = Array.from(coefficients, (coefficient, k) => {
      const direction = this.#differences.column(coefficient);
      const own = gather(this.#differences.curvature(this.#point, direction), coefficients);
      return own[k] >
        NO_INFORMATION *
          dot(
            weights,
            direction.map((value) => value * value),
          )
        ? own
        : own.fill(0);
    });
    const information = fromColumns(coefficients.length, products);
    const isInformed = (k: number): boolean => at(information, k, k) > 0;
    const symmetric = matrixOf(products.length, products.length, (i, j) => (isInformed(i) ? at(information, i, j) : 0));
    return gatherIntegers(coefficients, dependentColumns(symmetric));
  }

  asModel(): ModelLikelihood {
    const flatModel = (): Likelihood => this.#flatModel();
    const confounded = (coefficients: Int32Array): Int32Array => this.#confounded(coefficients);
    return {
      likelihood: this,
      startingModel: flatModel,
      flatModel,
      confounded: this.#observations.coupling.isExact ? confounded : undefined,
    };
  }
}
