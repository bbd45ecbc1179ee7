// A posterior in which one term's coefficients are known by draws, and all the others are normal given those.

import type { Hessian, LowRank } from "../fitters/hessian.js";
import {
  applyTo,
  applyTransposedTo,
  congruence,
  crossProduct,
  inverseRoot,
  multiply,
  outerProduct,
  symmetricEigen,
} from "../native/dense.js";
import { column, fromColumns, type Matrix, mapColumns, times } from "../support/matrix.js";
import { addTo, gather, plus, scatter } from "../support/vectors.js";

export interface Truncation {
  readonly coefficients: Int32Array;
  /** One column for each. */
  readonly draws: Matrix;
}

const NEGLIGIBLE_EIGENVALUE = 1e-13;

/** For some functions F'β with covariance G = F' V F: V F R and R, where R R' = G⁻¹. */
function whitened(hessian: Hessian, functions: Matrix): { responses: Matrix; root: Matrix } {
  const solved = hessian.solveAll(functions);
  const root = inverseRoot(crossProduct(functions, solved), NEGLIGIBLE_EIGENVALUE);
  return { responses: multiply(solved, root), root };
}

export function selectionMatrix(coefficients: Int32Array, size: number): Matrix {
  return fromColumns(
    size,
    Array.from(coefficients, (coefficient) => scatter([1], [coefficient], size)),
  );
}

export function meanColumn(draws: Matrix): Float64Array {
  return applyTo(draws, new Float64Array(draws.columns).fill(1 / draws.columns));
}

export function covarianceOfColumns(draws: Matrix): Matrix {
  const centre = meanColumn(draws);
  return times(outerProduct(mapColumns(draws, (own) => plus(own, centre, -1))), 1 / (draws.columns - 1));
}

/** What H⁻¹ loses if some functions of the coefficients are held still. */
export function holding(hessian: Hessian, functions: Matrix): LowRank {
  const { responses } = whitened(hessian, functions);
  return { vectors: responses, weights: new Float64Array(responses.columns).fill(-1) };
}

/** What to add to H⁻¹ for the draws' covariance to take the place of the normal one. */
export function truncating(hessian: Hessian, { coefficients, draws }: Truncation, scale: number): LowRank {
  const { responses, root } = whitened(hessian, selectionMatrix(coefficients, hessian.cholesky.pattern.size));
  const { values, vectors } = symmetricEigen(congruence(covarianceOfColumns(draws), root));
  return { vectors: multiply(responses, vectors), weights: values.map((value) => value / scale - 1) };
}

/** Gives a normal draw the term's k-th draw, and moves the other coefficients by their regression on it. */
export function truncator(
  hessian: Hessian,
  { coefficients, draws }: Truncation,
): (draw: Float64Array, k: number) => void {
  const { responses, root } = whitened(hessian, selectionMatrix(coefficients, hessian.cholesky.pattern.size));
  return (draw, k) => {
    const own = column(draws, k % draws.columns);
    addTo(draw, applyTo(responses, applyTransposedTo(root, plus(own, gather(draw, coefficients), -1))));
    draw.set(own, coefficients[0]);
  };
}
