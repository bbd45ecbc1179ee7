// Estimates, standard errors and degrees of freedom, in terms of the model's own columns.
import type { Hessian } from "../fitters/hessian.js";
import type { PriorValue } from "../fitters/prior.js";
import { applyTo } from "../native/dense.js";
import { at } from "../support/matrix.js";
import type { Layout } from "../terms/layout.js";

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

/** The coefficients with those of any replacement columns handed back to the columns that they combine. */
export function originalCoefficients({ replacements }: Layout, coefficients: Float64Array): Float64Array {
  if (!replacements) return coefficients;
  const count = coefficients.length - replacements.combinations.columns;
  const original = coefficients.slice(0, count);
  const handedBack = applyTo(replacements.combinations, coefficients.subarray(count));
  for (const [k, coefficient] of replacements.coefficients.entries()) original[coefficient] += handedBack[k];
  return original;
}

/** The unscaled variances of some of the `originalCoefficients`. */
export function coefficientVariances({ replacements }: Layout, hessian: Hessian, wanted: Int32Array): Float64Array {
  const { pattern } = hessian.cholesky;
  const inverse = hessian.inverse();
  if (!replacements) return pattern.diagonal(inverse, wanted);
  const { coefficients, combinations } = replacements;
  const extras = Array.from({ length: combinations.columns }, (_, j) => pattern.size - combinations.columns + j);
  return Float64Array.from(wanted, (coefficient) => {
    const row = coefficients.indexOf(coefficient);
    const indices = Int32Array.of(coefficient, ...extras);
    const weights = [1, ...extras.map((_, j) => (row < 0 ? 0 : at(combinations, row, j)))];
    let variance = 0;
    for (const [a, index] of indices.entries()) {
      const positions = pattern.positions(indices, new Int32Array(indices.length).fill(index));
      for (const [b, position] of positions.entries()) variance += weights[a] * weights[b] * inverse[position];
    }
    return variance;
  });
}
