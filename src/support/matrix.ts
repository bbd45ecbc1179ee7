/** A dense matrix, by columns: entry (i, j) is values[i + j * rows]. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly values: Float64Array;
}

export function zeros(rows: number, columns: number): Matrix {
  return { rows, columns, values: new Float64Array(rows * columns) };
}

export function matrixOf(rows: number, columns: number, entry: (row: number, column: number) => number): Matrix {
  const matrix = zeros(rows, columns);
  for (let j = 0; j < columns; j++) {
    for (let i = 0; i < rows; i++) matrix.values[i + j * rows] = entry(i, j);
  }
  return matrix;
}

export function diagonalMatrix(diagonal: ArrayLike<number>): Matrix {
  return matrixOf(diagonal.length, diagonal.length, (i, j) => (i === j ? diagonal[i] : 0));
}

export function identity(size: number): Matrix {
  return diagonalMatrix(new Float64Array(size).fill(1));
}

export function asColumn(values: Float64Array): Matrix {
  return { rows: values.length, columns: 1, values };
}

export function fromColumns(rows: number, columns: readonly Float64Array[]): Matrix {
  const matrix = zeros(rows, columns.length);
  for (const [j, values] of columns.entries()) matrix.values.set(values, j * rows);
  return matrix;
}

export function at(matrix: Matrix, row: number, column: number): number {
  return matrix.values[row + column * matrix.rows];
}

export function addAt(matrix: Matrix, row: number, column: number, value: number): void {
  matrix.values[row + column * matrix.rows] += value;
}

/** A view, not a copy. */
export function column(matrix: Matrix, index: number): Float64Array {
  return matrix.values.subarray(index * matrix.rows, (index + 1) * matrix.rows);
}

/** A view, not a copy. */
export function columnRange(matrix: Matrix, first: number, end: number): Matrix {
  const { rows, values } = matrix;
  return { rows, columns: end - first, values: values.subarray(first * rows, end * rows) };
}

/** The matrix whose columns are the images of another's. They have `rows` entries each. */
export function mapColumns(
  matrix: Matrix,
  image: (column: Float64Array, index: number) => Float64Array,
  rows: number = matrix.rows,
): Matrix {
  const result = zeros(rows, matrix.columns);
  for (let j = 0; j < matrix.columns; j++) result.values.set(image(column(matrix, j), j), j * rows);
  return result;
}

export function diagonalOf(matrix: Matrix): Float64Array {
  return Float64Array.from({ length: matrix.rows }, (_, i) => at(matrix, i, i));
}

export function toRows(matrix: Matrix): number[][] {
  return Array.from({ length: matrix.rows }, (_, i) =>
    Array.from({ length: matrix.columns }, (_, j) => at(matrix, i, j)),
  );
}

export function copyOf(matrix: Matrix): Matrix {
  return { ...matrix, values: matrix.values.slice() };
}

export function transpose(matrix: Matrix): Matrix {
  return matrixOf(matrix.columns, matrix.rows, (i, j) => at(matrix, j, i));
}

export function times(matrix: Matrix, scale: number): Matrix {
  return { ...matrix, values: matrix.values.map((value) => scale * value) };
}

export function scaleColumns(matrix: Matrix, scales: ArrayLike<number>): Matrix {
  const result = copyOf(matrix);
  for (let j = 0; j < matrix.columns; j++) {
    const own = column(result, j);
    for (let i = 0; i < own.length; i++) own[i] *= scales[j];
  }
  return result;
}

export function submatrix(matrix: Matrix, rows: ArrayLike<number>, columns: ArrayLike<number>): Matrix {
  return matrixOf(rows.length, columns.length, (i, j) => at(matrix, rows[i], columns[j]));
}

export function sideBySide(left: Matrix, right: Matrix): Matrix {
  const joined = zeros(left.rows, left.columns + right.columns);
  joined.values.set(left.values);
  joined.values.set(right.values, left.values.length);
  return joined;
}

export function blockDiagonal(first: Matrix, second: Matrix): Matrix {
  return matrixOf(first.rows + second.rows, first.columns + second.columns, (i, j) => {
    if (i < first.rows) return j < first.columns ? at(first, i, j) : 0;
    return j < first.columns ? 0 : at(second, i - first.rows, j - first.columns);
  });
}

export function kronecker(a: Matrix, b: Matrix): Matrix {
  return matrixOf(
    a.rows * b.rows,
    a.columns * b.columns,
    (i, j) => at(a, Math.floor(i / b.rows), Math.floor(j / b.columns)) * at(b, i % b.rows, j % b.columns),
  );
}

/** The largest sum of magnitudes in a column. */
export function oneNorm(matrix: Matrix): number {
  let norm = 0;
  for (let j = 0; j < matrix.columns; j++) {
    const total = column(matrix, j).reduce((partial, value) => partial + Math.abs(value), 0);
    norm = Math.max(norm, total);
  }
  return norm;
}

export function reversedRows(matrix: Matrix): Matrix {
  return matrixOf(matrix.rows, matrix.columns, (i, j) => at(matrix, matrix.rows - 1 - i, j));
}
