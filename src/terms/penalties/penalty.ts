import type { Triplets } from "../../native/types.js";
import type { Matrix } from "../../support/matrix.js";

/** A "precision" parameter is log λ for a part λ S_j of the penalty. An "angle" turns the penalty's axes. */
export type ParameterKind = "precision" | "angle";

/** What a penalty is made from, as plain data. */
export type PenaltyRecipe =
  | { readonly kind: "diagonal"; readonly weights: readonly Float64Array[] }
  | { readonly kind: "dense"; readonly matrices: readonly Matrix[] }
  | { readonly kind: "covariance"; readonly size: number }
  | {
      readonly kind: "laplacian";
      readonly size: number;
      readonly entries: Triplets;
      readonly floating: readonly (readonly number[])[];
    };

/**
 * The precision matrix S of a Gaussian prior on one level's coefficients, in units of 1 / dispersion, as a function
 * of some parameters. It need not be a sum of λ_j S_j.
 *
 * Ranks come from structure, and never from thresholding eigenvalues. Unless it would cost their sparsity, terms are
 * parameterized so that the null space of S is spanned by single coefficients, the `unpenalized` ones.
 */
export interface Penalty {
  readonly recipe: PenaltyRecipe;
  readonly size: number;
  readonly rank: number;
  readonly kinds: readonly ParameterKind[];
  /** The entries of the lower triangle that may be non-zero. */
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  readonly unpenalized: readonly number[];
  /** Nothing if the parameters are too extreme to compute with. */
  at(parameters: readonly number[]): PenaltyValue | undefined;
  /** The parameters after a step, if that is not their sum. */
  advance?(parameters: readonly number[], step: readonly number[]): number[];
  /** For an unstructured covariance: the parameters that give one. */
  parametersFor?(covariance: Matrix): number[];
  /** Added to the parameters that a fit would otherwise start from. */
  readonly startingShifts?: readonly number[];
}

/** A penalty at given parameters. S_j is the derivative of S in parameter j, and S⁻ its pseudo-inverse. */
export interface PenaltyValue {
  /** The entries of S, and of each S_j. */
  readonly values: Float64Array;
  readonly slopes: readonly Float64Array[];
  /** log|S|₊, and its derivatives tr(S⁻ S_j). */
  readonly logDeterminant: number;
  readonly logDeterminantSlopes: readonly number[];
  /** tr(S⁻ S_j S⁻ S_k) */
  traceProducts(): Matrix;
  /** S⁻ S_j β for each column β. */
  relativeSlope(parameter: number, coefficients: Matrix): Matrix;
  /** The curvature that each parameter adds to a score with this gradient by moving S⁻ along a curve. */
  bending?(gradient: readonly number[]): number[];
  /** S⁻. Only the penalties of random terms need it. */
  covariance?(): Matrix;
}
