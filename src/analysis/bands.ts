// Pointwise and simultaneous bands for a curve that is linear, or nearly, in the coefficients.

import { criticalValue, sigmaRatioDraw } from "../inference/intervals.js";
import type { Posterior } from "../inference/posterior.js";
import { ROW_RULES } from "../model/prediction.js";
import type { ModelState } from "../model/state.js";
import { multiply, squareRoot } from "../native/dense.js";
import type { Design } from "../native/design.js";
import { at, column, type Matrix, mapColumns, matrixOf } from "../support/matrix.js";
import { aBoolean, aSeed, type Rule } from "../support/options.js";
import { normalMatrix, seededUniform } from "../support/random.js";
import { addProducts, addTo, clamp, dot, indicesWhere, largestMagnitude, plus, scatter } from "../support/vectors.js";
import { type Functionals, selection } from "../terms/functionals.js";

export interface BandOptions {
  /** The default is 0.95. */
  readonly confidence?: number;
  /** Whether to allow for the smoothing parameters' uncertainty. By default, no. */
  readonly corrected?: boolean;
  /** For the simultaneous band. The default is 1. */
  readonly seed?: number;
}

export const BAND_RULES: Readonly<Record<keyof BandOptions, Rule>> = {
  confidence: ROW_RULES.confidence,
  corrected: aBoolean,
  seed: aSeed,
};

/** Each has one value for each row of a table. */
export interface Bands {
  readonly estimate: Float64Array;
  readonly se: Float64Array;
  /** They hold each value by itself. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** They hold all the values at once. */
  readonly simultaneousLower: Float64Array;
  readonly simultaneousUpper: Float64Array;
}

/** factors ∘ (Xβ + shift · β) */
export interface Summand {
  readonly design: Design;
  readonly shift?: Float64Array;
  readonly factors: Float64Array;
}

/** The standard errors, and a root of the covariance if that is small enough to have. */
export interface Spread {
  readonly se: Float64Array;
  readonly root?: Matrix;
}

/** The most rows, or else coefficients, of a covariance matrix; and the most values in its root. */
export const LARGEST_JOINT = 1200;
const LARGEST_ROOT = 5e6;
const DRAWS = 10_000;
const DRAWS_AT_ONCE = 500;

function rowFunctions(summands: readonly Summand[]): Functionals & { along(rows: Float64Array): Float64Array } {
  const [
    {
      design: { rows, size },
    },
  ] = summands;
  const along = (weights: Float64Array): Float64Array => {
    const total = new Float64Array(size);
    for (const { design, shift, factors } of summands) {
      addTo(total, design.multiplyTransposed(factors.map((factor, row) => factor * weights[row])));
      if (shift) addTo(total, shift, dot(factors, weights));
    }
    return total;
  };
  return {
    count: rows,
    along,
    weights: (row) => along(scatter([1], [row], rows)),
    at(coefficients) {
      const total = new Float64Array(rows);
      for (const { design, shift, factors } of summands) {
        addProducts(total, factors, design.multiply(coefficients));
        if (shift) addTo(total, factors, dot(shift, coefficients));
      }
      return total;
    },
  };
}

/** By way of the rows' covariance, or that of the coefficients which they touch. Nothing if both are too large. */
export function jointSpread(posterior: Posterior, summands: readonly Summand[]): Spread | undefined {
  const functions = rowFunctions(summands);
  const reached = functions.along(new Float64Array(functions.count).map(seededUniform()));
  const touched = indicesWhere(reached.length, (coefficient) => reached[coefficient] !== 0);
  const rank = Math.min(touched.length, functions.count);
  if (rank > LARGEST_JOINT || rank * functions.count > LARGEST_ROOT) return undefined;
  const viaCoefficients = (): Matrix => {
    const root = squareRoot(posterior.covarianceOf(selection(touched, reached.length)));
    return mapColumns(root, (own) => functions.at(scatter(own, touched, reached.length)), functions.count);
  };
  const root = touched.length < functions.count ? viaCoefficients() : squareRoot(posterior.covarianceOf(functions));
  const variances = new Float64Array(root.rows);
  for (let k = 0; k < root.columns; k++) addProducts(variances, column(root, k), column(root, k));
  return { se: variances.map(Math.sqrt), root };
}

/**
 * A quantile of the largest standardized error (Ruppert, Wand and Carroll 2003, §6.5). With finite `df` the errors share
 * one estimate of the scale, and so are a multivariate t.
 */
function simulatedCritical(
  se: Float64Array,
  root: Matrix,
  { confidence = 0.95, seed }: BandOptions,
  df: number,
): number {
  const uniform = seededUniform(seed);
  const standardized = matrixOf(root.rows, root.columns, (row, k) => (se[row] > 0 ? at(root, row, k) / se[row] : 0));
  const largest = new Float64Array(DRAWS);
  for (let first = 0; first < DRAWS && root.columns > 0; first += DRAWS_AT_ONCE) {
    const errors = multiply(standardized, normalMatrix(root.columns, DRAWS_AT_ONCE, uniform));
    for (let k = 0; k < DRAWS_AT_ONCE; k++) largest[first + k] = largestMagnitude(column(errors, k));
  }
  for (let k = 0; k < DRAWS; k++) largest[k] *= sigmaRatioDraw(df, uniform) ?? 1;
  return largest.sort()[Math.ceil(confidence * DRAWS) - 1];
}

/** Šidák's bound holds whatever the correlations, and so serves where they are not known. */
export function bandsOf(estimate: Float64Array, { se, root }: Spread, options: BandOptions, df: number): Bands {
  const { confidence = 0.95 } = options;
  const pointwise = criticalValue(confidence, df);
  const bound = criticalValue(confidence ** (1 / estimate.length), df);
  const critical = root ? clamp(simulatedCritical(se, root, options, df), pointwise, bound) : bound;
  return {
    estimate,
    se,
    lower: plus(estimate, se, -pointwise),
    upper: plus(estimate, se, pointwise),
    simultaneousLower: plus(estimate, se, -critical),
    simultaneousUpper: plus(estimate, se, critical),
  };
}

/** A method that gives no standard errors has only the estimate, or bands that are the spread of its path. */
export type Estimated = Pick<Bands, "estimate"> & Partial<Bands>;

export function asksForBands({ confidence, corrected }: BandOptions): boolean {
  return confidence !== undefined || corrected === true;
}

export function withoutFalseErrors({ learned }: ModelState, bands: Bands): Estimated {
  const { se: _, ...spread } = bands;
  return learned ? spread : bands;
}
