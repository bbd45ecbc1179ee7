import { type LowRank, timesLowRank } from "../fitters/hessian.js";
import type { Design } from "../native/design.js";
import { withResources } from "../native/resource.js";
import { Cholesky, NO_ENTRIES, Pattern } from "../native/sparse.js";
import type { Slab, UnitPairs } from "../native/types.js";
import { SmoothkitError } from "../support/errors.js";
import { asColumn, column } from "../support/matrix.js";
import { plus, scaled } from "../support/vectors.js";

/** A Gaussian posterior as plain data: the covariance is scale × precision⁻¹, and is never formed. */
export interface GaussianPosteriorData {
  readonly pairs: UnitPairs;
  /** The penalized information, on the pattern of `pairs`. */
  readonly precision: Float64Array;
  readonly held: Int32Array;
  /** What a quasi-Newton fit, or the uncertainty of constants, adds to the inverse of `precision`. */
  readonly lowRank?: LowRank;
  readonly scale: number;
}

/** What is known of the coefficients' uncertainty. */
export interface Posterior {
  /** The variance of each row's Xβ. */
  variances(design: Design): Float64Array;
  /** The covariance of each coefficient with weights · β. */
  covariances(weights: Float64Array): Float64Array;
}

export class GaussianPosterior implements Posterior {
  readonly #data: GaussianPosteriorData;
  readonly #slabs: readonly Slab[];
  #pattern: Pattern | undefined;
  #inverse: Float64Array | undefined;

  constructor(data: GaussianPosteriorData, slabs: readonly Slab[]) {
    this.#data = data;
    this.#slabs = slabs;
  }

  #ownPattern(): Pattern {
    this.#pattern ??= new Pattern(this.#slabs, [this.#data.pairs]);
    return this.#pattern;
  }

  covariances(weights: Float64Array): Float64Array {
    const { precision, scale, lowRank } = this.#data;
    const solved = this.#withFactor(this.#ownPattern(), precision, (cholesky) => cholesky.solve(weights));
    return scaled(lowRank ? plus(solved, timesLowRank(lowRank, asColumn(weights)).values) : solved, scale);
  }

  /** On one thread, so that a saved model gives the same digits however many cores its reader has. */
  #withFactor(pattern: Pattern, precision: Float64Array, use: (cholesky: Cholesky) => Float64Array): Float64Array {
    return withResources((own) => {
      const cholesky = own(new Cholesky(pattern, 1));
      if (cholesky.factorize(precision, NO_ENTRIES, this.#data.held) !== undefined) return use(cholesky);
      throw new SmoothkitError(
        "FIT_FAILED",
        "the model is too close to singular for standard errors; remove a redundant term",
      );
    });
  }

  /**
   * x' H⁻¹ x needs only the entries of H⁻¹ that the row touches. Those are on the pattern, unless the row combines
   * levels that never met in the fit; the pattern is then widened to hold them.
   */
  variances(design: Design): Float64Array {
    const { pairs, precision, scale, lowRank } = this.#data;
    const pattern = this.#ownPattern();
    const invert = (cholesky: Cholesky): Float64Array => cholesky.invert();
    const wanted = design.unitPairs();
    const unscaled = withResources((own) => {
      if (pattern.contains(wanted)) {
        this.#inverse ??= this.#withFactor(pattern, precision, invert);
        return design.leverages(pattern, this.#inverse);
      }
      const wider = own(new Pattern(this.#slabs, [pairs, wanted]));
      return design.leverages(wider, this.#withFactor(wider, pattern.embed(precision, wider), invert));
    });
    for (const [k, weight] of lowRank?.weights.entries() ?? []) {
      const along = design.multiply(column((lowRank as LowRank).vectors, k));
      for (let row = 0; row < unscaled.length; row++) unscaled[row] += weight * along[row] ** 2;
    }
    for (let row = 0; row < unscaled.length; row++) unscaled[row] = scale * Math.max(unscaled[row], 0);
    return unscaled;
  }
}
