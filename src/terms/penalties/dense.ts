import { invertPositiveDefinite, multiply } from "../../native/dense.js";
import {
  at,
  diagonalMatrix,
  diagonalOf,
  type Matrix,
  matrixOf,
  times,
  transpose,
  zeros,
} from "../../support/matrix.js";
import { addTo, dot, indicesWhere, sum } from "../../support/vectors.js";
import type { Penalty, PenaltyValue } from "./penalty.js";

export type LowerEntries = Pick<Penalty, "rows" | "columns">;

export function lowerEntries(size: number, isUsed: (row: number, column: number) => boolean): LowerEntries {
  const rows: number[] = [];
  const columns: number[] = [];
  for (let column = 0; column < size; column++) {
    for (let row = column; row < size; row++) {
      if (!isUsed(row, column)) continue;
      rows.push(row);
      columns.push(column);
    }
  }
  return { rows: Int32Array.from(rows), columns: Int32Array.from(columns) };
}

/** A penalty and its derivatives, written out in full. */
export interface DenseValue {
  readonly precision: Matrix;
  readonly slopes: readonly Matrix[];
  readonly covariance: Matrix;
  readonly logDeterminant: number;
  /** S⁻ S_j */
  readonly relativeSlopes: readonly Matrix[];
}

export function toPenaltyValue({ rows, columns }: LowerEntries, dense: DenseValue): PenaltyValue {
  const { relativeSlopes } = dense;
  const entriesOf = (matrix: Matrix): Float64Array => Float64Array.from(rows, (row, k) => at(matrix, row, columns[k]));
  return {
    values: entriesOf(dense.precision),
    slopes: dense.slopes.map(entriesOf),
    logDeterminant: dense.logDeterminant,
    logDeterminantSlopes: relativeSlopes.map((slope) => sum(diagonalOf(slope))),
    traceProducts() {
      const transposed = relativeSlopes.map(transpose);
      return matrixOf(transposed.length, transposed.length, (j, k) =>
        dot(transposed[j].values, relativeSlopes[k].values),
      );
    },
    relativeSlope: (parameter, coefficients) => multiply(relativeSlopes[parameter], coefficients),
    covariance: () => dense.covariance,
  };
}

/** S = Σ λ_j S_j, for matrices that no one rotation makes diagonal. */
export function densePenalty(matrices: readonly Matrix[]): Penalty {
  const size = matrices[0].rows;
  const isUsed = (row: number, column: number): boolean => matrices.some((matrix) => at(matrix, row, column) !== 0);
  const entries = lowerEntries(size, isUsed);
  const unpenalized = [...indicesWhere(size, (coefficient) => !isUsed(coefficient, coefficient))];
  // With ones in place of the zeros on its diagonal, S has the determinant |S|₊ and, less those ones, the inverse S⁻.
  const filler = diagonalMatrix(Array.from({ length: size }, (_, i) => Number(!isUsed(i, i))));

  function valueAt(parameters: readonly number[]): PenaltyValue | undefined {
    const slopes = matrices.map((matrix, j) => times(matrix, Math.exp(parameters[j])));
    const precision = zeros(size, size);
    for (const slope of slopes) addTo(precision.values, slope.values);
    const inverted = invertPositiveDefinite(matrixOf(size, size, (i, j) => at(precision, i, j) + at(filler, i, j)));
    if (!inverted) return undefined;
    const { inverse: covariance, logDeterminant } = inverted;
    addTo(covariance.values, filler.values, -1);
    const relativeSlopes = slopes.map((slope) => multiply(covariance, slope));
    return toPenaltyValue(entries, { precision, slopes, covariance, logDeterminant, relativeSlopes });
  }

  return {
    recipe: { kind: "dense", matrices },
    size,
    rank: size - unpenalized.length,
    kinds: matrices.map(() => "precision"),
    ...entries,
    unpenalized,
    at: valueAt,
  };
}
