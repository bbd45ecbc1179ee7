import { congruence, crossProduct, multiply } from "../../native/dense.js";
import { at, diagonalMatrix, identity, type Matrix, matrixOf, transpose } from "../../support/matrix.js";
import { sum } from "../../support/vectors.js";
import { lowerEntries, toPenaltyValue } from "./dense.js";
import type { ParameterKind, Penalty, PenaltyValue } from "./penalty.js";

function planeRotation(size: number, first: number, second: number, angle: number): Matrix {
  const rotation = identity(size);
  rotation.values[first + first * size] = Math.cos(angle);
  rotation.values[second + second * size] = Math.cos(angle);
  rotation.values[second + first * size] = Math.sin(angle);
  rotation.values[first + second * size] = -Math.sin(angle);
  return rotation;
}

/**
 * An unstructured covariance, as S = R diag(λ) R', where R is a product of plane rotations (Pinheiro and Bates 1996).
 * The parameters are each log λ, then the angles. A singular covariance, the usual difficulty of such models, is
 * then just one λ going to infinity, as for any other term.
 */
export function covariancePenalty(size: number): Penalty {
  const entries = lowerEntries(size, () => true);
  const planes = lowerEntries(size, (row, column) => row > column);

  function valueAt(parameters: readonly number[]): PenaltyValue {
    const precisions = parameters.slice(0, size).map(Math.exp);
    const variances = diagonalMatrix(precisions.map((precision) => 1 / precision));
    // Each S_j is R M_j R' for a simple M_j, so that nothing cancels when some λ is huge.
    const inOwnAxes = precisions.map((_, j) =>
      diagonalMatrix(precisions.map((precision, i) => (i === j ? precision : 0))),
    );
    let rotation = identity(size);
    for (let k = planes.rows.length - 1; k >= 0; k--) {
      const [first, second] = [planes.columns[k], planes.rows[k]];
      const later = rotation;
      const generator = (i: number, j: number): number =>
        at(later, second, i) * at(later, first, j) - at(later, first, i) * at(later, second, j);
      inOwnAxes[size + k] = matrixOf(size, size, (i, j) => generator(i, j) * (precisions[j] - precisions[i]));
      rotation = multiply(planeRotation(size, first, second, parameters[size + k]), later);
    }
    const axes = transpose(rotation);
    const rotate = (matrix: Matrix): Matrix => congruence(matrix, axes);
    return toPenaltyValue(entries, {
      precision: rotate(diagonalMatrix(precisions)),
      slopes: inOwnAxes.map(rotate),
      covariance: rotate(variances),
      logDeterminant: sum(parameters.slice(0, size)),
      relativeSlopes: inOwnAxes.map((slope) => rotate(crossProduct(variances, slope))),
    });
  }

  const kinds = Array.from(entries.rows, (_, j): ParameterKind => (j < size ? "precision" : "angle"));
  return { size, kinds, ...entries, unpenalized: [], at: valueAt };
}
