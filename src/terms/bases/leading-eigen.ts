import { applyTo, applyTransposedTo, crossProduct, type Eigen, multiply, symmetricEigen } from "../../native/dense.js";
import { column, columnRange, type Matrix, submatrix, zeros } from "../../support/matrix.js";
import { addTo, dot, gather, largestMagnitude, plus, sequence } from "../../support/vectors.js";

/** Data on a regular grid have repeated eigenvalues, which a single starting vector would find only once. */
const BLOCK = 4;
/** Residuals are measured against the eigenvalue itself, but cannot fall below the rounding of the largest. */
const RELATIVE_RESIDUAL = 1e-9;
const ROUNDING = 1e-14;

/** The `count` of largest magnitude, in order of falling value. */
function largest({ values, vectors }: Eigen, count: number): Eigen {
  const byMagnitude = sequence(values.length).sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]));
  const kept = byMagnitude.slice(0, count).sort((a, b) => b - a);
  return { values: gather(values, kept), vectors: submatrix(vectors, sequence(vectors.rows), kept) };
}

/** Fixed, but with no structure that an eigenvector could be orthogonal to. */
function arbitraryVector(length: number, which: number): Float64Array {
  return Float64Array.from({ length }, (_, i) => Math.sin((i + 1) * (i + which + 2) * Math.SQRT2 + which));
}

/** Scales a vector to length 1, and returns the length that it had. */
function normalize(vector: Float64Array): number {
  const norm = Math.sqrt(dot(vector, vector));
  for (let i = 0; i < vector.length && norm > 0; i++) vector[i] /= norm;
  return norm;
}

/** Makes `vector` the next column of an orthonormal basis. Gram-Schmidt is repeated until it no longer cancels. */
function appendOrthonormal(basis: Matrix, used: number, vector: Float64Array): void {
  const earlier = columnRange(basis, 0, used);
  const next = column(basis, used);
  next.set(vector);
  for (let kept = 0; kept < 0.5; kept = normalize(next)) {
    if (normalize(next) === 0) next.set(arbitraryVector(basis.rows, used));
    addTo(next, applyTo(earlier, applyTransposedTo(earlier, next)), -1);
  }
}

/** The Rayleigh-Ritz approximation from a subspace and its image, if it has converged. */
function convergedPairs(basis: Matrix, image: Matrix, count: number): Eigen | undefined {
  const { values, vectors: weights } = largest(symmetricEigen(crossProduct(basis, image)), count);
  const [vectors, images] = [multiply(basis, weights), multiply(image, weights)];
  const floor = ROUNDING * largestMagnitude(values);
  const hasConverged = values.every((value, j) => {
    const residual = plus(column(images, j), column(vectors, j), -value);
    return Math.sqrt(dot(residual, residual)) <= RELATIVE_RESIDUAL * Math.abs(value) + floor;
  });
  return hasConverged ? { values, vectors } : undefined;
}

/** The eigenpairs of largest magnitude, in order of falling value: by block Lanczos if few are wanted of many. */
export function leadingEigen(matrix: Matrix, count: number): Eigen {
  const size = matrix.rows;
  const mostVectors = Math.min(Math.floor(size / 2), 6 * count + 30 * BLOCK);
  let nextCheck = Math.ceil(1.5 * count) + 4 * BLOCK;
  if (2 * nextCheck > mostVectors) return largest(symmetricEigen(matrix), count);

  const basis = zeros(size, mostVectors);
  const image = zeros(size, mostVectors);
  for (let used = 0; used + BLOCK <= mostVectors; ) {
    for (const end = used + BLOCK; used < end; used++) {
      appendOrthonormal(basis, used, used < BLOCK ? arbitraryVector(size, used) : column(image, used - BLOCK));
    }
    image.values.set(crossProduct(matrix, columnRange(basis, used - BLOCK, used)).values, (used - BLOCK) * size);
    if (used < nextCheck) continue;
    const pairs = convergedPairs(columnRange(basis, 0, used), columnRange(image, 0, used), count);
    if (pairs) return pairs;
    nextCheck = Math.ceil(1.2 * used);
  }
  return largest(symmetricEigen(matrix), count);
}
