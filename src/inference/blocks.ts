// Small dense blocks of large sparse operators.
import type { Hessian } from "../fitters/hessian.js";
import { column, fromColumns, type Matrix, zeros } from "../support/matrix.js";
import type { Functionals } from "../terms/functionals.js";

/** No more values than this are in the columns that are worked on at once. */
const BATCH_VALUES = 4e6;

/** F A F', for the functions F and an operator A on columns. */
export function blockOf(operator: (columns: Matrix) => Matrix, { count, weights, at }: Functionals): Matrix {
  const block = zeros(count, count);
  const size = count > 0 ? weights(0).length : 1;
  const batch = Math.ceil(BATCH_VALUES / size);
  for (let first = 0; first < count; first += batch) {
    const columns = Array.from({ length: Math.min(batch, count - first) }, (_, k) => weights(first + k));
    const images = operator(fromColumns(size, columns));
    for (const k of columns.keys()) column(block, first + k).set(at(column(images, k)));
  }
  return block;
}

export function solvedBlock(hessian: Hessian, functions: Functionals): Matrix {
  return blockOf((columns) => hessian.solveAll(columns), functions);
}
