import type { Design } from "../native/design.js";
import type { Pattern } from "../native/sparse.js";
import { addProducts, addTo, dot, plus } from "../support/vectors.js";
import type { Dispersion, Information, Likelihood } from "./likelihood.js";

/** A weighted sum of squares, given by its residuals at some coefficients. Both are laid out as the design asks. */
export interface Squares {
  readonly weights: Float64Array;
  readonly anchor: Float64Array;
  /** Overwritten as the anchor moves. */
  readonly residuals: Float64Array;
  /** As long as the residuals, to save allocating one. */
  readonly scratch?: Float64Array;
}

/** The expansion loses to cancellation the digits by which the deviance falls below the anchor's. */
const LARGEST_FALL = 1e3;

/**
 * A Gaussian likelihood. X'WX is built once, and with δ = β − anchor and the anchor's residuals r,
 *
 *     deviance = r'Wr − 2 δ'X'Wr + δ'X'WX δ
 *
 * needs no rows. They are visited again only when the anchor is too far off for that difference to be accurate.
 */
export class LeastSquares implements Likelihood {
  readonly isQuadratic: boolean = true;
  readonly dispersion: Dispersion;
  readonly #design: Design;
  readonly #pattern: Pattern;
  readonly #squares: Squares;
  readonly #information: Information;
  #anchor: Point;
  #current: Point;

  /** `information` is X'WX. */
  constructor(design: Design, pattern: Pattern, squares: Squares, dispersion: Dispersion, information: Float64Array) {
    this.dispersion = dispersion;
    this.#design = design;
    this.#pattern = pattern;
    this.#squares = squares;
    this.#information = { values: information };
    this.#anchor = this.#measure(squares.anchor);
    this.#current = this.#anchor;
  }

  #measure(coefficients: Float64Array): Point {
    const { weights, residuals } = this.#squares;
    const { rows, predictors } = this.#design;
    const weighted = this.#squares.scratch?.fill(0) ?? new Float64Array(residuals.length);
    const part = (values: Float64Array, index: number): Float64Array =>
      values.subarray(index * rows, (index + 1) * rows);
    for (let k = 0, pair = 0; k < predictors; k++) {
      for (let l = 0; l <= k; l++, pair++) {
        addProducts(part(weighted, k), part(weights, pair), part(residuals, l));
        if (l < k) addProducts(part(weighted, l), part(weights, pair), part(residuals, k));
      }
    }
    return { coefficients, deviance: dot(weighted, residuals), gradient: this.#design.multiplyTransposed(weighted) };
  }

  moveTo(coefficients: Float64Array): number {
    if (coefficients === this.#current.coefficients) return this.#current.deviance;
    const anchor = this.#anchor;
    const shift = plus(coefficients, anchor.coefficients, -1);
    const gradient = plus(anchor.gradient, this.#pattern.multiply(this.#information.values, shift), -1);
    this.#current = {
      coefficients,
      deviance: anchor.deviance - dot(shift, anchor.gradient) - dot(shift, gradient),
      gradient,
    };
    if (this.#current.deviance * LARGEST_FALL < anchor.deviance) {
      addTo(this.#squares.residuals, this.#design.multiply(shift), -1);
      this.#anchor = this.#measure(coefficients);
      this.#current = this.#anchor;
    }
    return this.#current.deviance;
  }

  gradient(): Float64Array {
    return this.#current.gradient;
  }

  information(): Information {
    return this.#information;
  }

  informationSlope(): undefined {
    return undefined;
  }
}

interface Point {
  readonly coefficients: Float64Array;
  readonly deviance: number;
  readonly gradient: Float64Array;
}
