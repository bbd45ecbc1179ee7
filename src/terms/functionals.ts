// Linear functions of the coefficients, as weights on the coefficients that were actually fitted.
import { applyTransposedTo } from "../native/dense.js";
import { gather } from "../support/vectors.js";
import { coefficientCount, coefficientsOf, type Layout, type PlacedTerm } from "./layout.js";
import { INTERCEPT } from "./parametric.js";
import { ownerOf } from "./term.js";

/** Extends weights on the model's own columns to the replacement columns, which are combinations of those. */
export function withReplacementWeights({ replacements }: Layout, weights: Float64Array): Float64Array {
  if (!replacements) return weights;
  const { combinations, coefficients } = replacements;
  weights.set(applyTransposedTo(combinations, gather(weights, coefficients)), weights.length - combinations.columns);
  return weights;
}

export function isIntercept({ role, label }: PlacedTerm): boolean {
  return role === "parametric" && label === INTERCEPT;
}

/** What to add to the sum of some terms so that the intercept, and not they, holds the means of uncentred smooths. */
export function centringShift(layout: Layout, included: readonly PlacedTerm[]): Float64Array | undefined {
  let shift: Float64Array | undefined;
  for (const term of layout.terms) {
    const hasIntercept = included.some((other) => isIntercept(other) && ownerOf(other) === ownerOf(term));
    const sign = Number(hasIntercept) - Number(included.some(({ means }) => means === term.means));
    if (!term.means || sign === 0) continue;
    shift ??= new Float64Array(coefficientCount(layout.slabs));
    for (const [k, coefficient] of coefficientsOf(layout, term).entries()) shift[coefficient] = sign * term.means[k];
  }
  return shift && withReplacementWeights(layout, shift);
}
