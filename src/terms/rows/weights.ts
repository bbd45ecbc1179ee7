import type { Transform } from "../../native/types.js";
import { at, column, matrixOf } from "../../support/matrix.js";
import { dot } from "../../support/vectors.js";

/** The weights of a term's raw basis functions. Each factor in turn takes the fastest axis, and makes it the slowest. */
export function rawWeights({ factors, elimination }: Transform, own: Float64Array): Float64Array {
  let weights = elimination
    ? Float64Array.from([...own].toSpliced(elimination.pivot, 0, dot(elimination.weights, own)))
    : own;
  for (const { rows, columns, values } of factors.toReversed()) {
    const byAxis = { rows: columns, columns: weights.length / columns, values: weights };
    const entry = (other: number, i: number): number =>
      values
        ? column(byAxis, other).reduce((total, weight, j) => total + weight * values[i + j * rows], 0)
        : at(byAxis, i, other);
    weights = matrixOf(byAxis.columns, rows, entry).values;
  }
  return weights;
}
