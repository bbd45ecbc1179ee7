import { asColumn, at, copyOf, diagonalOf, type Matrix, matrixOf, zeros } from "../support/matrix.js";
import { indicesWhere } from "../support/vectors.js";
import { addon } from "./addon.js";
import type { CompactForm, ElasticNet, Pairs, QuasiNewtonUpdate } from "./types.js";

/** In multiply-adds. A call to the addon costs more. */
const TINY = 64;

function product(a: Matrix, transposeA: boolean, b: Matrix, transposeB: boolean): Matrix {
  const out = zeros(transposeA ? a.columns : a.rows, transposeB ? b.rows : b.columns);
  const inner = transposeA ? a.rows : a.columns;
  if (out.values.length * inner > TINY || inner !== (transposeB ? b.columns : b.rows)) {
    addon().denseMultiply(a, transposeA, b, transposeB, out, 1);
    return out;
  }
  for (let entry = 0; entry < out.values.length; entry++) {
    const [i, j] = [entry % out.rows, Math.floor(entry / out.rows)];
    for (let k = 0; k < inner; k++)
      out.values[entry] += (transposeA ? at(a, k, i) : at(a, i, k)) * (transposeB ? at(b, j, k) : at(b, k, j));
  }
  return out;
}

/** A B */
export function multiply(a: Matrix, b: Matrix): Matrix {
  return product(a, false, b, false);
}

/** A' B */
export function crossProduct(a: Matrix, b: Matrix = a): Matrix {
  return product(a, true, b, false);
}

/** A B' */
export function outerProduct(a: Matrix, b: Matrix = a): Matrix {
  return product(a, false, b, true);
}

/** T' S T */
export function congruence(middle: Matrix, transform: Matrix): Matrix {
  return crossProduct(transform, multiply(middle, transform));
}

/** A x */
export function applyTo(matrix: Matrix, vector: Float64Array): Float64Array {
  return multiply(matrix, asColumn(vector)).values;
}

/** A' x */
export function applyTransposedTo(matrix: Matrix, vector: Float64Array): Float64Array {
  return crossProduct(matrix, asColumn(vector)).values;
}

export interface Eigen {
  /** In rising order. */
  readonly values: Float64Array;
  readonly vectors: Matrix;
}

export function symmetricEigen(matrix: Matrix): Eigen {
  const vectors = copyOf(matrix);
  const values = new Float64Array(matrix.rows);
  addon().denseEigen(vectors, values);
  return { values, vectors };
}

/** Of a matrix scaled to a unit diagonal, so that rows that differ hugely in size keep their digits. */
export function scaledEigen(matrix: Matrix): Eigen & { readonly scales: Float64Array } {
  const scales = diagonalOf(matrix).map((own) => Math.sqrt(Math.abs(own)) || 1);
  return {
    ...symmetricEigen(matrixOf(matrix.rows, matrix.rows, (i, j) => at(matrix, i, j) / scales[i] / scales[j])),
    scales,
  };
}

/** R with R R' = A. Negative eigenvalues count as 0. */
export function squareRoot(matrix: Matrix): Matrix {
  const { values, vectors, scales } = scaledEigen(matrix);
  const roots = values.map((value) => Math.sqrt(Math.max(value, 0)));
  return matrixOf(matrix.rows, matrix.rows, (i, j) => scales[i] * at(vectors, i, j) * roots[j]);
}

/** R with R R' = A⁻, leaving out the scaled eigenvalues that are not above `least`. */
export function inverseRoot(matrix: Matrix, least: number): Matrix {
  const { values, vectors, scales } = scaledEigen(matrix);
  const kept = indicesWhere(values.length, (k) => values[k] > least);
  return matrixOf(matrix.rows, kept.length, (i, k) => at(vectors, i, kept[k]) / scales[i] / Math.sqrt(values[kept[k]]));
}

/** x' A x */
export function quadraticForm(matrix: Matrix, vector: Float64Array): number {
  return congruence(matrix, asColumn(vector)).values[0];
}

/** A⁻¹ B, or nothing if A is singular. */
export function solve(matrix: Matrix, rightSides: Matrix): Matrix | undefined {
  const out = copyOf(rightSides);
  return addon().denseSolve(copyOf(matrix), out) ? out : undefined;
}

/** Nothing if the matrix is not positive definite. */
export function invertPositiveDefinite(matrix: Matrix): { inverse: Matrix; logDeterminant: number } | undefined {
  const inverse = zeros(matrix.rows, matrix.rows);
  const logDeterminant = addon().denseInvert(copyOf(matrix), inverse);
  return logDeterminant === undefined ? undefined : { inverse, logDeterminant };
}

/** What a limited-memory update adds to its initial matrix B₀. */
export function compactForm(update: QuasiNewtonUpdate, pairs: Pairs): CompactForm {
  const size = (update === "bfgs" ? 2 : 1) * pairs.steps.columns;
  const form = { basis: zeros(pairs.steps.rows, size), middle: zeros(size, size) };
  addon().denseCompactForm(update, pairs, form);
  return form;
}

/** The eigenvalues of a compact form relative to a matrix M, given M⁻¹ basis. The vectors P have P' M P = I. */
export function implicitEigen(form: CompactForm, solvedBasis: Matrix): Eigen {
  const { rows, columns } = form.basis;
  const eigen = { values: new Float64Array(columns), vectors: zeros(rows, columns) };
  addon().denseImplicitEigen(form, solvedBasis, eigen.vectors, eigen.values);
  return eigen;
}

/** The distributions N(P⁻¹ g, P⁻¹) of the Newton steps of many small blocks (native/dense/newton_proposals.h). */
export interface NewtonProposals {
  /** Their squares, side by side. */
  readonly precisions: Matrix;
  readonly gradients: Matrix;
}

/** Turns standard normal steps into draws, in place. Returns their log-densities, and overwrites the precisions. */
export function drawSteps({ precisions, gradients }: NewtonProposals, steps: Matrix): Float64Array {
  const logDensities = new Float64Array(steps.columns);
  addon().denseDrawSteps(precisions, gradients, steps, logDensities);
  return logDensities;
}

/** The same for given steps, which it overwrites too. */
export function weighSteps({ precisions, gradients }: NewtonProposals, steps: Matrix): Float64Array {
  const logDensities = new Float64Array(steps.columns);
  addon().denseWeighSteps(precisions, gradients, steps, logDensities);
  return logDensities;
}

/** wide' × few, for a few columns. */
export function columnProducts(wide: Matrix, few: Matrix, threads: number): Matrix {
  const out = zeros(wide.columns, few.columns);
  addon().denseColumnProducts(wide, few, out, threads);
  return out;
}

export function solveElasticNet(problem: ElasticNet): void {
  addon().denseElasticNet(problem);
}
