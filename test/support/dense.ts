// Textbook algebra on arrays of rows, which shares no code with the engine.
import { times } from "./random.js";

export const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
export const transpose = (a) => a[0].map((_, j) => a.map((row) => row[j]));
export const apply = (a, x) => a.map((row) => dot(row, x));
export const eye = (size) => times(size, (i) => times(size, (j) => Number(i === j)));
export const combine = (a, b, scale = 1) => a.map((row, i) => row.map((value, j) => value + scale * b[i][j]));
export const trace = (a) => a.reduce((total, row, i) => total + row[i], 0);

export function multiply(a, b) {
  const columns = transpose(b);
  return a.map((row) => apply(columns, row));
}

export const kronecker = (a, b) => a.flatMap((rowA) => b.map((rowB) => rowA.flatMap((x) => rowB.map((y) => x * y))));

/** Gauss-Jordan elimination without pivoting, for a positive definite matrix. */
export function invert(matrix) {
  const size = matrix.length;
  const work = matrix.map((row, i) => [...row, ...times(size, (j) => Number(i === j))]);
  let logDeterminant = 0;
  for (const [k, pivotRow] of work.entries()) {
    const pivot = pivotRow[k];
    logDeterminant += Math.log(pivot);
    for (let j = 0; j < 2 * size; j++) pivotRow[j] /= pivot;
    for (const row of work) {
      const factor = row === pivotRow ? 0 : row[k];
      for (let j = 0; factor !== 0 && j < 2 * size; j++) row[j] -= factor * pivotRow[j];
    }
  }
  return { inverse: work.map((row) => row.slice(size)), logDeterminant };
}

/** The entries of the lower triangle that lie on a pattern, and their positions among its values. */
export function patternEntries(pattern, slabs) {
  const unitOf = slabs
    .flatMap(({ levels, width }) => times(levels, () => width))
    .flatMap((width, unit) => times(width, () => unit));
  const { first, second } = pattern.pairs();
  const blocks = new Set(Array.from(first, (unit, k) => `${unit} ${second[k]}`));
  const [rows, columns] = [[], []];
  for (const [i, a] of unitOf.entries()) {
    for (const [j, b] of unitOf.slice(0, i + 1).entries()) {
      if (a !== b && !blocks.has(`${a} ${b}`)) continue;
      rows.push(i);
      columns.push(j);
    }
  }
  const positions = pattern.positions(Int32Array.from(rows), Int32Array.from(columns));
  return {
    fromDense: (dense) => rows.map((row, k) => dense[row][columns[k]]),
    fromSparse: (values) => Array.from(positions, (position) => values[position]),
    toSparse(dense) {
      const values = pattern.newMatrix();
      for (const [k, position] of positions.entries()) values[position] = dense[rows[k]][columns[k]];
      return values;
    },
    toDense(entry) {
      const dense = times(pattern.size, () => times(pattern.size, () => 0));
      for (const [k, row] of rows.entries()) {
        dense[row][columns[k]] = entry(row, columns[k]);
        dense[columns[k]][row] = dense[row][columns[k]];
      }
      return dense;
    },
  };
}
