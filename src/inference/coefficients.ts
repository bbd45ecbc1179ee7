// Estimates, standard errors and degrees of freedom, in terms of the model's own columns.
import type { Hessian } from "../fitters/hessian.js";
import type { PriorValue } from "../fitters/prior.js";
import { addTo, dot, gather } from "../support/vectors.js";
import { centringShift, isIntercept, withReplacementWeights } from "../terms/functionals.js";
import { coefficientsOf, type Layout } from "../terms/layout.js";

/** The diagonal of H⁻¹ I = 1 − H⁻¹ S: each coefficient's effective degrees of freedom. */
export function effectiveDegrees(
  layout: Layout,
  hessian: Hessian,
  prior: PriorValue,
  aliased: Int32Array,
): Float64Array {
  const shrinkage = new Float64Array(hessian.cholesky.pattern.size);
  for (const { block, value } of prior.blocks) block.addDiagonalOfProduct(hessian.inverse(), value.values, shrinkage);
  const degrees = shrinkage.map((lost) => 1 - lost);
  for (const coefficient of aliased) degrees[coefficient] = 0;
  // A replaced column is credited with its replacement's one degree.
  return degrees.subarray(0, degrees.length - (layout.replacements?.combinations.columns ?? 0));
}

/**
 * The estimates and unscaled variances of some coefficients, as they are reported: with replacement columns handed
 * back to the columns that they combine, and with the means of uncentred smooths in the intercept.
 */
export function reportedCoefficients(
  layout: Layout,
  hessian: Hessian,
  coefficients: Float64Array,
  wanted: Int32Array,
): { estimates: Float64Array; variances: Float64Array } {
  const { cholesky } = hessian;
  const estimates = gather(coefficients, wanted);
  const variances = cholesky.pattern.diagonal(hessian.inverse(), wanted);
  const shifts = new Map(
    layout.terms.filter(isIntercept).map((term) => [coefficientsOf(layout, term)[0], centringShift(layout, [term])]),
  );
  const combined = new Set(layout.replacements?.coefficients);
  for (const [k, coefficient] of wanted.entries()) {
    const shift = shifts.get(coefficient);
    if (!shift && !combined.has(coefficient)) continue;
    const weights = new Float64Array(coefficients.length);
    weights[coefficient] = 1;
    withReplacementWeights(layout, weights);
    if (shift) addTo(weights, shift);
    estimates[k] = dot(weights, coefficients);
    variances[k] = dot(weights, hessian.solve(weights));
  }
  return { estimates, variances };
}
