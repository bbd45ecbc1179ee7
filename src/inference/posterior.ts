import type { Hessian } from "../fitters/hessian.js";
import { multiply } from "../native/dense.js";
import type { Design } from "../native/design.js";
import { type Own, withResources } from "../native/resource.js";
import { Pattern } from "../native/sparse.js";
import type { Slab } from "../native/types.js";
import { column, type Matrix, mapColumns, times } from "../support/matrix.js";
import { normalMatrix } from "../support/random.js";
import { addTo, plus, scaled } from "../support/vectors.js";
import type { Functionals } from "../terms/functionals.js";
import { solvedBlock } from "./blocks.js";
import { Laplace, type LaplaceData } from "./laplace.js";
import { coefficientMoves, rootOf, type SmoothingUncertainty, secondOrder } from "./smoothing-uncertainty.js";

/** What is known of the coefficients' uncertainty. */
export interface Posterior {
  /** The variance of each row's Xβ. */
  variances(design: Design): Float64Array;
  /** The covariance of each coefficient with weights · β. */
  covariances(weights: Float64Array): Float64Array;
  covarianceOf(functions: Functionals): Matrix;
  /** Passes on each of `count` draws. */
  draw(count: number, uniform: () => number, use: (draw: Draw) => void): void;
}

export interface Draw {
  readonly coefficients: Float64Array;
  /** The standard normals behind the constants' `loadings`, if the coefficients move with those. */
  readonly ofConstants?: Float64Array;
}

/** Draws are made this many at a time. */
const BATCH = 16;

/** Given the smoothing parameters; or, with their `uncertainty`, corrected for it. */
export class GaussianPosterior implements Posterior {
  readonly #data: LaplaceData;
  readonly #slabs: readonly Slab[];
  readonly #uncertainty: SmoothingUncertainty | undefined;
  #pattern: Pattern | undefined;
  #covariance: Float64Array | undefined;

  constructor(data: LaplaceData, slabs: readonly Slab[], uncertainty?: SmoothingUncertainty) {
    this.#data = data;
    this.#slabs = slabs;
    this.#uncertainty = uncertainty;
  }

  #ownPattern(): Pattern {
    this.#pattern ??= new Pattern(this.#slabs, [this.#data.pairs]);
    return this.#pattern;
  }

  /** On one thread, so that a saved model gives the same digits however many cores its reader has. */
  #open(own: Own, pattern: Pattern = this.#ownPattern()): Laplace {
    const { information } = this.#data;
    const values =
      pattern === this.#pattern ? information.values : this.#ownPattern().embed(information.values, pattern);
    return new Laplace({ ...this.#data, information: { ...information, values } }, pattern, 1, own);
  }

  /** Something that is linear in H⁻¹, taken of the whole covariance. */
  #measure(measure: (hessian: Hessian) => Float64Array, pattern?: Pattern): Float64Array {
    const [{ scale }, uncertainty] = [this.#data, this.#uncertainty];
    return withResources((own) => {
      const laplace = this.#open(own, pattern);
      if (!uncertainty) return scaled(measure(laplace.widened()), scale);
      const added = secondOrder(laplace, uncertainty, measure);
      const vectors = coefficientMoves(laplace, uncertainty);
      const hessian = laplace.widened();
      hessian.widen({ vectors, weights: new Float64Array(vectors.columns).fill(1 / scale) });
      return scaled(plus(measure(hessian), added), scale);
    });
  }

  covariances(weights: Float64Array): Float64Array {
    return this.#measure((hessian) => hessian.solve(weights));
  }

  covarianceOf(functions: Functionals): Matrix {
    const values = this.#measure((hessian) => solvedBlock(hessian, functions).values);
    return { rows: functions.count, columns: functions.count, values };
  }

  /**
   * x' H⁻¹ x needs only the entries of H⁻¹ that the row touches. Those are on the pattern, unless the row combines
   * levels that never met in the fit; the pattern is then widened to hold them.
   */
  variances(design: Design): Float64Array {
    const pattern = this.#ownPattern();
    const invert = (hessian: Hessian): Float64Array => hessian.inverse();
    const wanted = design.unitPairs();
    const variances = withResources((own) => {
      if (pattern.contains(wanted)) {
        this.#covariance ??= this.#measure(invert);
        return design.leverages(pattern, this.#covariance);
      }
      const wider = own(new Pattern(this.#slabs, [this.#data.pairs, wanted]));
      return design.leverages(wider, this.#measure(invert, wider));
    });
    for (let row = 0; row < variances.length; row++) variances[row] = Math.max(variances[row], 0);
    return variances;
  }

  /** With w from N(0, V) and a change r in ρ, a corrected draw is β + w + J r − ½ V S_r w (MSSM paper, eq. 29). */
  draw(count: number, uniform: () => number, use: (draw: Draw) => void): void {
    const [{ coefficients, information, widening, scale }, uncertainty] = [this.#data, this.#uncertainty];
    withResources((own) => {
      const laplace = this.#open(own);
      const { prior, penalty } = laplace;
      const [withConstants, moves] = [
        widening && rootOf(widening, scale),
        uncertainty && coefficientMoves(laplace, uncertainty),
      ];
      const hessian = laplace.factored();
      const along = (root: Matrix): Matrix => multiply(root, normalMatrix(root.columns, BATCH, uniform));
      for (let first = 0; first < count; first += BATCH) {
        const normals = normalMatrix(coefficients.length, BATCH, uniform);
        const draws = times(hessian.correlate(normals, information, penalty), Math.sqrt(scale));
        if (uncertainty) {
          const changes = along(uncertainty.temperedRoot);
          const pulls = mapColumns(draws, (w, k) => prior.combination(penalty, 0, column(changes, k)).multiply(w));
          addTo(draws.values, hessian.solveAll(pulls).values, -0.5);
        }
        if (moves) addTo(draws.values, along(moves).values);
        const shocks = withConstants && normalMatrix(withConstants.columns, BATCH, uniform);
        if (shocks) addTo(draws.values, multiply(withConstants, shocks).values, -1);
        for (let k = 0; k < Math.min(BATCH, count - first); k++)
          use({ coefficients: plus(coefficients, column(draws, k)), ofConstants: shocks && column(shocks, k) });
      }
    });
  }
}
