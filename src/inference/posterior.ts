import type { Hessian } from "../fitters/hessian.js";
import { timesInformation } from "../likelihood/quadratic.js";
import { multiply } from "../native/dense.js";
import type { Design } from "../native/design.js";
import { type Own, withResources } from "../native/resource.js";
import { Pattern } from "../native/sparse.js";
import { column, type Matrix, mapColumns, times } from "../support/matrix.js";
import { normalMatrix } from "../support/random.js";
import { addTo, dot, gather, plus, scaled } from "../support/vectors.js";
import type { Functionals } from "../terms/functionals.js";
import { indexesAmong } from "../terms/indexes.js";
import { coefficientsOf, type Layout } from "../terms/layout.js";
import { MapJacobian } from "../terms/map-derivatives.js";
import { columnWeights, mapsOf } from "../terms/maps.js";
import { solvedBlock } from "./blocks.js";
import { sigmaRatioDraw } from "./intervals.js";
import { Laplace, type LaplaceData } from "./laplace.js";
import { type ShapeDrawing, ShapedDraws } from "./shaped-draws.js";
import { coefficientMoves, rootOf, type SmoothingUncertainty, secondOrder } from "./smoothing-uncertainty.js";
import { truncator } from "./truncation.js";

/** What is known of the weights β of a model's columns. They are its coefficients, after any maps. */
export interface Posterior {
  readonly estimates: Float64Array;
  /** The number of its draws, if it is known by those. */
  readonly stored?: number;
  /** If so, nothing is known but the estimates, and the methods throw. */
  readonly isPoint?: boolean;
  /** The variance of each row's Xβ. */
  variances(design: Design): Float64Array;
  /** The covariance of each coefficient with weights · β. */
  covariances(weights: Float64Array): Float64Array;
  covarianceOf(functions: Functionals): Matrix;
  /** Passes on each of `count` draws. */
  draw(count: number, uniform: () => number, use: (draw: Draw) => void, shapes?: ShapeDrawing): void;
}

export interface Draw {
  readonly weights: Float64Array;
  /** The standard normals behind the constants' `loadings`, if the coefficients move with those. */
  readonly ofConstants?: Float64Array;
  /** The drawn sigma over the estimated one, if the scale was estimated. */
  readonly sigmaRatio?: number;
  /** Its place among stored draws. */
  readonly index?: number;
}

const SMALL_SHARE = 1e-5;
/** Draws are made this many at a time. */
const BATCH = 16;

/** H⁻¹ Q w, for w from N(0, Q⁻¹). A little of H keeps Q invertible. */
function sandwiched(laplace: Laplace, normals: Matrix): Matrix {
  const { pattern, data } = laplace;
  const roots = laplace.mixed(SMALL_SHARE, 1).cholesky.correlateInPlace(normals);
  const scores = mapColumns(roots, (own) => pattern.multiply(data.scoreProducts as Float64Array, own));
  return laplace.factored().solveAll(scores);
}

/** Given the smoothing parameters; or, with their `uncertainty`, corrected for it. */
export class GaussianPosterior implements Posterior {
  readonly estimates: Float64Array;
  readonly #data: LaplaceData;
  readonly #layout: Layout;
  readonly #jacobian: MapJacobian;
  readonly #uncertainty: SmoothingUncertainty | undefined;
  readonly #residualFreedom: number;
  #pattern: Pattern | undefined;
  #covariance: Float64Array | undefined;

  constructor(data: LaplaceData, layout: Layout, residualFreedom: number, uncertainty?: SmoothingUncertainty) {
    this.#residualFreedom = residualFreedom;
    this.#data = data;
    this.#layout = layout;
    this.estimates = columnWeights(mapsOf(layout), data.coefficients);
    this.#jacobian = new MapJacobian(mapsOf(layout), data.coefficients);
    this.#uncertainty = uncertainty;
  }

  #ownPattern(): Pattern {
    this.#pattern ??= new Pattern(this.#layout.slabs, [this.#data.pairs]);
    return this.#pattern;
  }

  /** On one thread, so that a saved model gives the same digits however many cores its reader has. */
  #open(own: Own, pattern: Pattern = this.#ownPattern()): Laplace {
    const { information, scoreProducts } = this.#data;
    const embedded = (values: Float64Array): Float64Array =>
      pattern === this.#pattern ? values : this.#ownPattern().embed(values, pattern);
    const onPattern = {
      information: { ...information, values: embedded(information.values) },
      scoreProducts: scoreProducts && embedded(scoreProducts),
    };
    return new Laplace({ ...this.#data, ...onPattern }, pattern, 1, own);
  }

  /** Something that is linear in H⁻¹, taken of the whole covariance. */
  #measure(measure: (hessian: Hessian) => Float64Array, pattern?: Pattern): Float64Array {
    const [{ scale }, uncertainty] = [this.#data, this.#uncertainty];
    return withResources((own) => {
      const laplace = this.#open(own, pattern);
      // The sandwich is minus the derivative of (H + εQ)⁻¹.
      if (laplace.data.scoreProducts) {
        const [less, more] = [-SMALL_SHARE, SMALL_SHARE].map((share) => measure(laplace.mixed(1, share)).slice());
        return scaled(plus(less, more, -1), 1 / (2 * SMALL_SHARE));
      }
      if (!uncertainty) return scaled(measure(laplace.widened()), scale);
      const added = secondOrder(laplace, uncertainty, measure);
      const vectors = coefficientMoves(laplace, uncertainty);
      const hessian = laplace.widened();
      hessian.widen({ vectors, weights: new Float64Array(vectors.columns).fill(1 / scale) });
      return scaled(plus(measure(hessian), added), scale);
    });
  }

  covariances(weights: Float64Array): Float64Array {
    const jacobian = this.#jacobian;
    return jacobian.times(this.#measure((hessian) => hessian.solve(jacobian.transposedTimes(weights))));
  }

  covarianceOf(functions: Functionals): Matrix {
    const jacobian = this.#jacobian;
    const ofCoefficients: Functionals = {
      count: functions.count,
      weights: (index) => jacobian.transposedTimes(functions.weights(index)),
      at: (coefficients) => functions.at(jacobian.times(coefficients)),
    };
    const values = this.#measure((hessian) => solvedBlock(hessian, ofCoefficients).values);
    return { rows: functions.count, columns: functions.count, values };
  }

  /**
   * x' H⁻¹ x needs only the entries of H⁻¹ that the row touches. Those are on the pattern, unless the row combines
   * levels that never met in the fit; the pattern is then widened to hold them.
   */
  variances(design: Design): Float64Array {
    const pattern = this.#ownPattern();
    const invert = (hessian: Hessian): Float64Array =>
      this.#jacobian.covariance(hessian.cholesky.pattern, hessian.inverse());
    const wanted = design.unitPairs();
    const variances = withResources((own) => {
      if (pattern.contains(wanted)) {
        this.#covariance ??= this.#measure(invert);
        return design.leverages(pattern, this.#covariance);
      }
      const wider = own(new Pattern(this.#layout.slabs, [this.#data.pairs, wanted]));
      return design.leverages(wider, this.#measure(invert, wider));
    });
    for (let row = 0; row < variances.length; row++) variances[row] = Math.max(variances[row], 0);
    return variances;
  }

  /** Those of an index have a length of 1. */
  #withUnitIndexes(weights: Float64Array): Float64Array {
    const layout = this.#layout;
    for (const { outer, inner } of indexesAmong(layout.terms)) {
      if (outer.index !== "coefficients") continue;
      const places = coefficientsOf(layout, inner[0]);
      const own = gather(weights, places);
      weights.set(scaled(own, 1 / Math.sqrt(dot(own, own))), places[0]);
    }
    return weights;
  }

  /** With w from N(0, V) and a change r in ρ, a corrected draw is β + w + J r − ½ V S_r w (MSSM paper, eq. 29). */
  draw(count: number, uniform: () => number, use: (draw: Draw) => void, shapes?: ShapeDrawing): void {
    const [{ coefficients, information, widening, truncation, scale }, uncertainty] = [this.#data, this.#uncertainty];
    withResources((own) => {
      const laplace = this.#open(own);
      const { prior, penalty } = laplace;
      const [withConstants, moves] = [
        widening && rootOf(widening, scale),
        uncertainty && coefficientMoves(laplace, uncertainty),
      ];
      const hessian = laplace.factored();
      const truncate = truncation && truncator(hessian, truncation);
      const precision = (move: Float64Array): Float64Array =>
        plus(timesInformation(hessian.cholesky.pattern, information, move), penalty.multiply(move));
      const shaped = new ShapedDraws(
        this.#jacobian,
        coefficients,
        hessian,
        (move) => dot(move, precision(move)) / scale,
      );
      const along = (root: Matrix): Matrix => multiply(root, normalMatrix(root.columns, BATCH, uniform));
      for (let first = 0; first < count; first += BATCH) {
        const normals = normalMatrix(coefficients.length, BATCH, uniform);
        const draws = laplace.data.scoreProducts
          ? sandwiched(laplace, normals)
          : times(hessian.correlate(normals, information, penalty), Math.sqrt(scale));
        if (uncertainty) {
          const changes = along(uncertainty.temperedRoot);
          const pulls = mapColumns(draws, (w, k) => prior.combination(penalty, 0, column(changes, k)).multiply(w));
          addTo(draws.values, hessian.solveAll(pulls).values, -0.5);
        }
        if (moves) addTo(draws.values, along(moves).values);
        const shocks = withConstants && normalMatrix(withConstants.columns, BATCH, uniform);
        if (shocks) addTo(draws.values, multiply(withConstants, shocks).values, -1);
        for (let k = 0; k < Math.min(BATCH, count - first); k++) {
          // The coefficients are normal given the scale. With that drawn too, they are a multivariate t.
          const sigmaRatio = sigmaRatioDraw(this.#residualFreedom, uniform);
          const drawn = plus(coefficients, column(draws, k), sigmaRatio ?? 1);
          truncate?.(drawn, first + k);
          use({
            weights: this.#withUnitIndexes(shaped.weightsAt(drawn, shapes)),
            ofConstants: shocks && column(shocks, k),
            sigmaRatio,
          });
        }
      }
    });
  }
}
