// Estimates of the parameters of a family that have no formula.
import type { Evaluation } from "../fitters/criterion.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import type { ParameterName } from "../likelihood/families/family.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { LINKS, type LinkName, POSITIVE } from "../likelihood/links.js";
import type { Constant } from "../likelihood/observations.js";
import { symmetricEigen } from "../native/dense.js";
import { at, matrixOf } from "../support/matrix.js";
import { sum } from "../support/vectors.js";

/** On the scale of the parameter's link. */
export interface ConstantEstimate {
  readonly name: ParameterName;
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

/** Those estimated with the smoothing parameters, where they come last. Their errors are given the smoothing parameters. */
export function outerConstants(
  constants: readonly Constant[],
  { parameters, curvature }: Evaluation,
): ConstantEstimate[] {
  if (constants.length === 0) return [];
  const first = parameters.length - constants.length;
  const own = matrixOf(constants.length, constants.length, (c, d) => at(curvature, first + c, first + d));
  const { values, vectors } = symmetricEigen(own);
  return constants.map(({ name, start }, c) => ({
    name,
    estimate: start + parameters[first + c],
    se: Math.sqrt(
      sum(values.map((value, axis) => at(vectors, c, axis) ** 2 / Math.max(Math.abs(value), Number.EPSILON))),
    ),
  }));
}
