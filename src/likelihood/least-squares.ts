import type { Design } from "../native/design.js";
import type { Pattern } from "../native/sparse.js";
import { wholeDot } from "../support/team.js";
import { addProducts, addTo, plus } from "../support/vectors.js";
import type { Dispersion } from "./likelihood.js";
import { Quadratic, type QuadraticPoint } from "./quadratic.js";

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

function measure(design: Design, { weights, residuals, scratch }: Squares, coefficients: Float64Array): QuadraticPoint {
  const { rows, predictors } = design;
  const weighted = scratch?.fill(0) ?? new Float64Array(residuals.length);
  const part = (values: Float64Array, index: number): Float64Array => values.subarray(index * rows, (index + 1) * rows);
  for (let k = 0, pair = 0; k < predictors; k++) {
    for (let l = 0; l <= k; l++, pair++) {
      addProducts(part(weighted, k), part(weights, pair), part(residuals, l));
      if (l < k) addProducts(part(weighted, l), part(weights, pair), part(residuals, k));
    }
  }
  return {
    coefficients,
    deviance: wholeDot(design.team, weighted, residuals),
    gradient: design.multiplyTransposed(weighted),
  };
}

/**
 * A Gaussian likelihood. X'WX is built once, and with δ = β − anchor and the anchor's residuals r,
 *
 *     deviance = r'Wr − 2 δ'X'Wr + δ'X'WX δ
 *
 * needs no rows. They are visited again only when the anchor is too far off for that difference to be accurate.
 */
export class LeastSquares extends Quadratic {
  readonly #design: Design;
  readonly #squares: Squares;

  /** `information` is X'WX. */
  constructor(design: Design, pattern: Pattern, squares: Squares, dispersion: Dispersion, information: Float64Array) {
    super(pattern, { values: information }, measure(design, squares, squares.anchor), { dispersion });
    this.#design = design;
    this.#squares = squares;
  }

  protected override remeasure(point: QuadraticPoint, anchor: QuadraticPoint): QuadraticPoint | undefined {
    if (!(point.deviance * LARGEST_FALL < anchor.deviance)) return undefined;
    addTo(this.#squares.residuals, this.#design.multiply(plus(point.coefficients, anchor.coefficients, -1)), -1);
    return measure(this.#design, this.#squares, point.coefficients);
  }
}
