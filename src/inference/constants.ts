// Estimates of the parameters of a family that have no formula.
import type { Evaluation } from "../fitters/criterion.js";
import type { Hessian, LowRank } from "../fitters/hessian.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import type { OuterPart } from "../likelihood/likelihood.js";
import { LINKS, type LinkName, POSITIVE } from "../likelihood/links.js";
import type { Constant } from "../likelihood/observations.js";
import { multiply, scaledEigen } from "../native/dense.js";
import { at, fromColumns, matrixOf } from "../support/matrix.js";

/** After scaling to a unit diagonal. */
const LEAST_CURVATURE = 1e-8;

/** On the scale of the parameter's link. */
export interface ConstantEstimate {
  readonly name: string;
  readonly estimate: number;
  readonly se: number;
  /** How far it moves along each axis of the constants' covariance, for one standard deviation. */
  readonly loadings: Float64Array;
}

/** A profiled sigma has the standard error of that of a normal sample with the residual degrees of freedom. */
export function profiledSigma(scale: number, residualFreedom: number, link: LinkName): ConstantEstimate {
  const sigma = Math.sqrt(scale);
  const estimate = evaluateNumber(LINKS[link].link, { mu: sigma });
  const [slope] = inverseLink(link, POSITIVE).slope(Float64Array.of(estimate));
  const se = sigma / Math.abs(slope) / Math.sqrt(2 * residualFreedom);
  return { name: "sigma", estimate, se, loadings: Float64Array.of(se) };
}

/** The covariance of the constants, which come last among the outer parameters. It is given the smoothing parameters. */
function covarianceOf(count: number, { parameters, curvature }: Evaluation): LowRank {
  const first = parameters.length - count;
  const { values, vectors, scales } = scaledEigen(
    matrixOf(count, count, (c, d) => at(curvature, first + c, first + d)),
  );
  return {
    vectors: matrixOf(count, count, (c, axis) => at(vectors, c, axis) / scales[c]),
    weights: values.map((value) => 1 / Math.max(Math.abs(value), LEAST_CURVATURE)),
  };
}

/** Those estimated with the smoothing parameters. */
export function outerConstants(constants: readonly Constant[], point: Evaluation): ConstantEstimate[] {
  if (constants.length === 0) return [];
  const { vectors, weights } = covarianceOf(constants.length, point);
  return constants.map(({ name, start }, c) => {
    const loadings = weights.map((weight, axis) => Math.sqrt(weight) * at(vectors, c, axis));
    const estimate = start + point.parameters[point.parameters.length - constants.length + c];
    return { name, estimate, se: Math.hypot(...loadings), loadings };
  });
}

/** What the constants' uncertainty adds to the coefficients' covariance: J V J', with J = dβ/dθ (Kass and Steffey 1989). */
export function throughConstants(outer: OuterPart, hessian: Hessian, point: Evaluation): LowRank {
  const { coefficients } = point.mode;
  const pulls = outer.derivatives(coefficients, hessian.inverse()).map(({ pull }) => pull);
  const { vectors, weights } = covarianceOf(pulls.length, point);
  return { vectors: multiply(hessian.solveAll(fromColumns(coefficients.length, pulls)), vectors), weights };
}
