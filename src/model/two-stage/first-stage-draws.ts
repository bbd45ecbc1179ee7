// The draws of a first stage's coefficients, one for each refit. Refits are few, and the spread of 100 independent draws
// errs by 7%, which would pass into every standard error. So the draws are given the posterior's exact mean and covariance.

import { meanColumn } from "../../inference/truncation.js";
import { inverseRoot, multiply, outerProduct, squareRoot } from "../../native/dense.js";
import { fromColumns, type Matrix, mapColumns, times, transpose } from "../../support/matrix.js";
import { normalMatrix } from "../../support/random.js";
import { plus, sequence } from "../../support/vectors.js";
import { selection } from "../../terms/functionals.js";
import { isLinear } from "../infer.js";
import { posteriorOf } from "../parameters.js";
import type { ModelState } from "../state.js";

/** Of the normals' sample covariance, after scaling to a unit diagonal. */
const LEAST_EIGENVALUE = 1e-12;

export function independentDraws(state: ModelState, count: number, uniform: () => number): Float64Array[] {
  const drawn: Float64Array[] = [];
  posteriorOf(state).draw(count, uniform, ({ weights }) => drawn.push(weights.slice()));
  return drawn;
}

/** Normal columns whose mean is exactly 0, and whose mean outer product is exactly the identity. */
function standardizedNormals(size: number, count: number, uniform: () => number): Matrix {
  const normals = normalMatrix(size, count, uniform);
  const mean = meanColumn(normals);
  const centred = mapColumns(normals, (draw) => plus(draw, mean, -1));
  const whitening = inverseRoot(times(outerProduct(centred), 1 / count), LEAST_EIGENVALUE);
  return multiply(transpose(whitening), centred);
}

/** One column for each draw. Matching the moments takes a normal posterior, and more draws than coefficients. */
export function firstStageDraws(state: ModelState, count: number, uniform: () => number): Matrix {
  const posterior = posteriorOf(state);
  const size = posterior.estimates.length;
  if (size >= count || !isLinear(state)) return fromColumns(size, independentDraws(state, count, uniform));
  const root = squareRoot(posterior.covarianceOf(selection(sequence(size), size)));
  const errors = multiply(root, standardizedNormals(size, count, uniform));
  return mapColumns(errors, (error) => plus(posterior.estimates, error));
}
