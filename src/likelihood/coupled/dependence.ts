import { invertPositiveDefinite } from "../../native/dense.js";
import { at, column, type Matrix, matrixOf } from "../../support/matrix.js";
import { addTo, indicesWhere } from "../../support/vectors.js";

/** A column is dependent if the earlier ones leave it less than this share of its square. */
const LEAST_PIVOT = 1e-10;

/** The columns of a positive semi-definite matrix that depend on earlier ones, by Gaussian elimination in order. */
export function dependentColumns(products: Matrix): Int32Array {
  const size = products.rows;
  const norms = Array.from({ length: size }, (_, k) => Math.sqrt(at(products, k, k)) || 1);
  const scaled = matrixOf(size, size, (i, j) => at(products, i, j) / (norms[i] * norms[j]));
  const inverse = invertPositiveDefinite(scaled)?.inverse;
  if (inverse && norms.every((_, k) => at(inverse, k, k) * LEAST_PIVOT < 1)) return new Int32Array(0);
  return indicesWhere(size, (k) => {
    const pivot = at(scaled, k, k);
    if (pivot < LEAST_PIVOT) return true;
    for (let j = k + 1; j < size; j++)
      addTo(column(scaled, j).subarray(j), column(scaled, k).subarray(j), -at(scaled, j, k) / pivot);
    return false;
  });
}
