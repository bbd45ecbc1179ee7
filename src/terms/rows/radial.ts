import type { Margin } from "../../native/types.js";
import { at, columnRange, type Matrix, matrixOf, zeros } from "../../support/matrix.js";
import type { Kernel, RadialBasis } from "../basis.js";
import { applyKernel } from "./kernels.js";

/** A'B */
export type CrossProduct = (a: Matrix, b: Matrix) => Matrix;

/** Kernel values are computed this many at a time, so that they stay in the cache. */
const VALUES_PER_BLOCK = 1 << 17;

/** Entry (i, j) is the squared distance between column i of `knots` and column j of `points`. */
export function squaredDistances(knots: Matrix, points: Matrix): Matrix {
  const dimension = knots.rows;
  const distances = zeros(knots.columns, points.columns);
  for (let j = 0; j < points.columns; j++) {
    for (let axis = 0; axis < dimension; axis++) {
      const coordinate = points.values[axis + j * dimension];
      for (let i = 0, entry = j * knots.columns; i < knots.columns; i++, entry++) {
        const difference = knots.values[axis + i * dimension] - coordinate;
        distances.values[entry] += difference * difference;
      }
    }
  }
  return distances;
}

export function kernelMatrix(kernel: Kernel, knots: Matrix, points: Matrix): Matrix {
  const matrix = squaredDistances(knots, points);
  applyKernel(kernel, matrix.values);
  return matrix;
}

/** One row for each monomial, one column for each point. */
export function monomialMatrix(monomials: RadialBasis["monomials"], points: Matrix): Matrix {
  return matrixOf(monomials.length, points.columns, (monomial, point) =>
    monomials[monomial].reduce(
      (value, power, axis) => (power === 0 ? value : value * at(points, axis, point) ** power),
      1,
    ),
  );
}

/** The covariates as points in the space of the knots, one in each column. */
export function toPoints(
  covariates: readonly ArrayLike<number>[],
  { kernel, centre }: Pick<RadialBasis, "kernel" | "centre">,
): Matrix {
  const count = covariates[0].length;
  if (kernel.name !== "sphere")
    return matrixOf(covariates.length, count, (axis, row) => covariates[axis][row] - centre[axis]);
  return matrixOf(3, count, (axis, row) => {
    const [latitude, longitude] = covariates.map((degrees) => (degrees[row] * Math.PI) / 180);
    return axis === 2
      ? Math.sin(latitude)
      : Math.cos(latitude) * (axis === 0 ? Math.sin(longitude) : Math.cos(longitude));
  });
}

export function radialRows(
  basis: RadialBasis,
  covariates: readonly Float64Array[],
  crossProduct: CrossProduct,
): Margin {
  const { kernel, knots, monomials, projection } = basis;
  const size = projection.columns;
  const ofKernels = matrixOf(knots.columns, size, (i, j) => at(projection, i, j));
  const ofMonomials = matrixOf(monomials.length, size, (i, j) => at(projection, knots.columns + i, j));
  const points = toPoints(covariates, basis);
  const { values } = crossProduct(ofMonomials, monomialMatrix(monomials, points));
  const step = Math.ceil(VALUES_PER_BLOCK / knots.columns);
  for (let first = 0; first < points.columns; first += step) {
    const block = columnRange(points, first, Math.min(first + step, points.columns));
    const part = crossProduct(ofKernels, kernelMatrix(kernel, knots, block)).values;
    for (let k = 0; k < part.length; k++) values[first * size + k] += part[k];
  }
  return { size, width: size, values };
}
