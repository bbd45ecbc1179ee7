import { applyTo, applyTransposedTo } from "../native/dense.js";
import { column, columnRange, identity, type Matrix } from "../support/matrix.js";
import { addTo, dot, largestMagnitude, scaled } from "../support/vectors.js";

/**
 * An orthonormal basis of the vectors that are orthogonal to each column of `constraints`, by Householder
 * reflections. They send the constraints to the first coordinates, as R's qr() does, or to the last, as mgcv's thin
 * plate splines do. The choice changes no fit, but it does change the scale of mgcv's smoothing parameters.
 */
export function nullSpace(constraints: Matrix, end: "first" | "last" = "first"): Matrix {
  let basis = identity(constraints.rows);
  for (let k = 0; k < constraints.columns; k++) {
    const projected = applyTransposedTo(basis, column(constraints, k));
    const normal = scaled(projected, 1 / (largestMagnitude(projected) || 1));
    const target = end === "first" ? 0 : normal.length - 1;
    normal[target] += (normal[target] < 0 ? -1 : 1) * Math.sqrt(dot(normal, normal));
    const squaredNorm = dot(normal, normal) || 1;
    const image = applyTo(basis, normal);
    for (let j = 0; j < normal.length; j++) addTo(column(basis, j), image, (-2 * normal[j]) / squaredNorm);
    basis = end === "first" ? columnRange(basis, 1, normal.length) : columnRange(basis, 0, target);
  }
  return basis;
}
