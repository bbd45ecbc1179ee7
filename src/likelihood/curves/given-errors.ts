// Learned errors whose curve is given, or drawn from its prior: to see what the prior allows, and to simulate data.

import { applyTo } from "../../native/dense.js";
import { normals, seededUniform } from "../../support/random.js";
import { dot, extent, type Interval, scaled } from "../../support/vectors.js";
import { splinesAt } from "../../terms/bases/b-splines.js";
import { type ErrorCurveSettings, errorSpline, incrementColumns, SHAPE_SD } from "../../terms/curves/error-term.js";
import { truncatedPowers } from "../../terms/curves/pieces.js";
import type { Family } from "../families/family.js";
import { type ErrorCurve, withErrorCurve } from "../families/learned-errors.js";
import { ErrorMoments } from "./error-moments.js";

const USUAL_RANGE: Interval = [-4, 4];

/** The logarithms δ of the increments, from their prior (App. C.1, with the null space left out). */
export function drawnShape({ size, sp, penalty }: ErrorCurveSettings, seed: number): Float64Array {
  const uniform = seededUniform(seed);
  const tau = sp === undefined ? -Math.log(uniform()) * SHAPE_SD : 1 / Math.sqrt(sp);
  const shape = scaled(normals(size - 1, uniform), tau);
  for (let j = 1; penalty === "difference" && j < shape.length; j++) shape[j] += shape[j - 1];
  return shape;
}

/** The curve has a mean slope of 1, so adding a constant to the `shape` changes nothing. */
export function withGivenShape(family: Family, shape: Float64Array): Family {
  const {
    reference,
    range: [from = USUAL_RANGE[0], to = USUAL_RANGE[1]],
  } = family.curve as ErrorCurve;
  const basis = errorSpline([from, to], shape.length + 1);
  const [, highest] = extent(shape);
  const unscaled = applyTo(
    incrementColumns(basis),
    shape.map((own) => Math.exp(own - highest)),
  );
  const [bottom, top] = applyTo(splinesAt(basis, Float64Array.of(from, to)), unscaled);
  const coefficients = scaled(unscaled, (to - from) / (top - bottom));
  const [errorMean, errorSd] = new ErrorMoments(basis, reference).at(coefficients).values;
  const summands = truncatedPowers(basis, "y").map(
    ({ expression, row }) => `(${dot(row, coefficients)})*${expression}`,
  );
  return withErrorCurve(family, [from, to], { expression: summands.join(" + "), errorMean, errorSd });
}
