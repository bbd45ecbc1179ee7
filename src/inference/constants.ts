// Estimates of the parameters of a family that have no formula.
import type { Evaluation } from "../fitters/criterion.js";
import type { Hessian, LowRank } from "../fitters/hessian.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import type { OuterPart } from "../likelihood/likelihood.js";
import { LINKS, type LinkName, POSITIVE } from "../likelihood/links.js";
import type { Constant } from "../likelihood/observations.js";
import { multiply, symmetricEigen } from "../native/dense.js";
import { at, fromColumns, matrixOf } from "../support/matrix.js";
import { sum } from "../support/vectors.js";

/** After scaling to a unit diagonal. */
const LEAST_CURVATURE = 1e-8;

/** On the scale of the parameter's link. */
export interface ConstantEstimate {
  readonly name: string;
  readonly estimate: number;
  readonly se: number;
}

/** A profiled sigma has the standard error of that of a normal sample with the residual degrees of freedom. */
export function profiledSigma(scale: number, residualFreedom: number, link: LinkName): ConstantEstimate {
  const sigma = Math.sqrt(scale);
  const estimate = evaluateNumber(LINKS[link].link, { mu: sigma });
  const [slope] = inverseLink(link, POSITIVE).slope(Float64Array.of(estimate));
  return { name: "sigma", estimate, se: sigma / Math.abs(slope) / Math.sqrt(2 * residualFreedom) };
}

/** The covariance of the constants, which come last among the outer parameters. It is given the smoothing parameters. */
function covarianceOf(count: number, { parameters, curvature }: Evaluation): LowRank {
  const first = parameters.length - count;
  const own = (c: number, d: number): number => at(curvature, first + c, first + d);
  const scales = Array.from({ length: count }, (_, c) => Math.sqrt(Math.abs(own(c, c))) || 1);
  const { values, vectors } = symmetricEigen(matrixOf(count, count, (c, d) => own(c, d) / (scales[c] * scales[d])));
  return {
    vectors: matrixOf(count, count, (c, axis) => at(vectors, c, axis) / scales[c]),
    weights: values.map((value) => 1 / Math.max(Math.abs(value), LEAST_CURVATURE)),
  };
}

/** Those estimated with the smoothing parameters. */
export function outerConstants(constants: readonly Constant[], point: Evaluation): ConstantEstimate[] {
  if (constants.length === 0) return [];
  const { vectors, weights } = covarianceOf(constants.length, point);
  return constants.map(({ name, start }, c) => ({
    name,
    estimate: start + point.parameters[point.parameters.length - constants.length + c],
    se: Math.sqrt(sum(weights.map((weight, axis) => weight * at(vectors, c, axis) ** 2))),
  }));
}

/** What the constants' uncertainty adds to the coefficients' covariance: J V J', with J = dβ/dθ (Kass and Steffey 1989). */
export function throughConstants(outer: OuterPart, hessian: Hessian, point: Evaluation): LowRank {
  const { coefficients } = point.mode;
  const pulls = outer.derivatives(coefficients, hessian.inverse()).map(({ pull }) => pull);
  const { vectors, weights } = covarianceOf(pulls.length, point);
  return { vectors: multiply(hessian.solveAll(fromColumns(coefficients.length, pulls)), vectors), weights };
}
