// A coupled likelihood's derivatives in the coefficients: exact where it gives them, and otherwise by differences.
import type { Design } from "../../native/design.js";
import { addTo, plus, scaled } from "../../support/vectors.js";
import type { CoupledPoint, Coupling } from "./observations.js";

/** The lengths of the steps in standard errors: for first, second and third derivatives, and for a forward difference. */
const STEPS = { gradient: 1e-3, curvature: 4e-3, bending: 0.05, forward: 2e-4 };
/** A log-likelihood larger than this has rounding errors that call for longer steps. */
const LARGE_VALUE = 1e5;
const MOST_KEPT_VALUES = 2e7;

/** Where derivatives are taken. Points near the first one keep its weights, which only scale the steps. */
export interface Place {
  readonly predictors: Float64Array;
  readonly point: CoupledPoint;
  readonly scaledBy: CoupledPoint;
}

export class Differences {
  readonly #coupling: Coupling;
  readonly #design: Design;
  readonly #columns: Float64Array[] = [];

  constructor(coupling: Coupling, design: Design) {
    this.#coupling = coupling;
    this.#design = design;
  }

  /** A column of X. They are kept, unless there are too many. */
  column(coefficient: number): Float64Array {
    const { size, rows, predictors } = this.#design;
    const column =
      this.#columns[coefficient] ?? this.#design.multiply(new Float64Array(size).fill(1, coefficient, coefficient + 1));
    if (size * rows * predictors <= MOST_KEPT_VALUES) this.#columns[coefficient] = column;
    return column;
  }

  /** The multiple of a direction that is `length` standard errors long. */
  #stepAlong({ scaledBy }: Place, direction: Float64Array, length: number): number {
    const weights = scaledBy.weights();
    let square = 0;
    for (let entry = 0; entry < weights.length; entry++) square += weights[entry] * direction[entry] ** 2;
    return length * Math.sqrt(Math.max(1, Math.abs(scaledBy.value) / LARGE_VALUE) / (square || 1));
  }

  #moved({ predictors, scaledBy }: Place, direction: Float64Array, step: number): Place {
    const moved = plus(predictors, direction, step);
    return { predictors: moved, point: this.#coupling.at(moved), scaledBy };
  }

  /** The places on both sides along a direction, and the multiple of it that they are apart. */
  #around(place: Place, direction: Float64Array, length: number): { ahead: Place; behind: Place; span: number } {
    const step = this.#stepAlong(place, direction, length);
    return { ahead: this.#moved(place, direction, step), behind: this.#moved(place, direction, -step), span: 2 * step };
  }

  gradient(place: Place): Float64Array {
    if (place.point.score) return this.#design.multiplyTransposed(place.point.score());
    return new Float64Array(this.#design.size).map((_, coefficient) => {
      const { ahead, behind, span } = this.#around(place, this.column(coefficient), STEPS.gradient);
      return (ahead.point.value - behind.point.value) / span;
    });
  }

  /** The observed information times the coefficients b for which Xb is `direction`. */
  curvature(place: Place, direction: Float64Array): Float64Array {
    if (place.point.curvature) return this.#design.multiplyTransposed(place.point.curvature(direction));
    const { ahead, behind, span } = this.#around(place, direction, STEPS.curvature);
    return scaled(plus(this.gradient(behind), this.gradient(ahead), -1), 1 / span);
  }

  /** The same to about four digits, for half the price where a forward difference of the score can give it. */
  roughCurvature(place: Place, direction: Float64Array): Float64Array {
    const { score, curvature } = place.point;
    if (curvature || !score) return this.curvature(place, direction);
    const step = this.#stepAlong(place, direction, STEPS.forward);
    const ahead = this.#moved(place, direction, step).point.score?.() as Float64Array;
    return scaled(this.#design.multiplyTransposed(plus(score(), ahead, -1)), 1 / step);
  }

  /** The gradient of Σ b' I b, over the coefficients b that `directions` gives as Xb. */
  bending(place: Place, directions: Iterable<Float64Array>): Float64Array {
    const { point } = place;
    if (point.addBending) {
      const inRows = new Float64Array(place.predictors.length);
      for (const direction of directions) point.addBending(direction, inRows);
      return this.#design.multiplyTransposed(inRows);
    }
    const [total, centre] = [new Float64Array(this.#design.size), this.gradient(place)];
    for (const direction of directions) {
      const { ahead, behind, span } = this.#around(place, direction, STEPS.bending);
      const secondDifference = plus(plus(this.gradient(ahead), this.gradient(behind)), centre, -2);
      addTo(total, secondDifference, -4 / span ** 2);
    }
    return total;
  }
}
