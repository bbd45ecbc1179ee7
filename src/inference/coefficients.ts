// Estimates, standard errors and degrees of freedom, in terms of the model's own columns.
import type { Hessian } from "../fitters/hessian.js";
import type { PriorValue } from "../fitters/prior.js";
import { dot } from "../support/vectors.js";
import { reportedFunctions } from "../terms/functionals.js";
import type { Layout } from "../terms/layout.js";

/** The diagonal of H⁻¹ S. */
export function shrinkage(hessian: Hessian, prior: PriorValue): Float64Array {
  const diagonal = new Float64Array(hessian.cholesky.pattern.size);
  for (const { block, value } of prior.blocks) block.addDiagonalOfProduct(hessian.inverse(), value.values, diagonal);
  return diagonal;
}

/** The diagonal of H⁻¹ I = 1 − H⁻¹ S: each coefficient's effective degrees of freedom. */
export function effectiveDegrees(
  layout: Layout,
  hessian: Hessian,
  prior: PriorValue,
  aliased: Int32Array,
): Float64Array {
  const degrees = shrinkage(hessian, prior).map((lost) => 1 - lost);
  for (const coefficient of aliased) degrees[coefficient] = 0;
  // A replaced column is credited with its replacement's one degree.
  return degrees.subarray(0, degrees.length - (layout.replacements?.combinations.columns ?? 0));
}

/** The estimates and unscaled variances of some coefficients, as they are reported. */
export function reportedCoefficients(
  layout: Layout,
  hessian: Hessian,
  coefficients: Float64Array,
  wanted: Int32Array,
): { estimates: Float64Array; variances: Float64Array } {
  const { weights, at, altered } = reportedFunctions(layout, wanted);
  const variances = hessian.cholesky.pattern.diagonal(hessian.inverse(), wanted);
  for (const k of altered) variances[k] = dot(weights(k), hessian.solve(weights(k)));
  return { estimates: at(coefficients), variances };
}
