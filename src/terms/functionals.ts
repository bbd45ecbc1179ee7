// Linear functions of the coefficients, as weights on the coefficients that were actually fitted.

import { at, column } from "../support/matrix.js";
import { addTo, dot, gather, scatter } from "../support/vectors.js";
import { coefficientCount, coefficientsOf, type Layout, type PlacedTerm } from "./layout.js";
import { INTERCEPT } from "./parametric.js";
import { ownerOf, type Term } from "./term.js";

export interface Functionals {
  readonly count: number;
  /** The weights of one of them. */
  weights(index: number): Float64Array;
  /** The values of them all. */
  at(coefficients: Float64Array): Float64Array;
}

/** Some of `size` coefficients, just as they were fitted. */
export function selection(coefficients: Int32Array, size: number): Functionals {
  return {
    count: coefficients.length,
    weights: (index) => scatter([1], [coefficients[index]], size),
    at: (all) => gather(all, coefficients),
  };
}

/** Extends weights on the model's own columns to the replacement columns, which are combinations of those. */
function withReplacementWeights({ replacements }: Layout, weights: Float64Array): Float64Array {
  if (!replacements) return weights;
  const { combinations, coefficients } = replacements;
  const [own, first] = [gather(weights, coefficients), weights.length - combinations.columns];
  for (let j = 0; j < combinations.columns; j++) weights[first + j] = dot(column(combinations, j), own);
  return weights;
}

/** With the replacement columns' coefficients handed back to the columns that they combine. */
export function withoutReplacements({ replacements }: Layout, fitted: Float64Array): Float64Array {
  if (!replacements) return fitted;
  const { coefficients, combinations } = replacements;
  const all = fitted.slice();
  for (const [j, replacing] of fitted.subarray(-combinations.columns).entries())
    for (const [k, coefficient] of coefficients.entries()) all[coefficient] += replacing * at(combinations, k, j);
  return all;
}

export function isIntercept({ role, label }: Term): boolean {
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

/**
 * Some coefficients as they are reported: with replacement columns handed back to the columns that they combine, and
 * with the means of uncentred smooths in the intercept. Those that this changes are `altered`, by their position.
 */
export function reportedFunctions(
  layout: Layout,
  wanted: Int32Array,
): Functionals & { readonly altered: readonly number[] } {
  const plain = selection(wanted, coefficientCount(layout.slabs));
  const shifts = new Map(
    layout.terms.filter(isIntercept).map((term) => [coefficientsOf(layout, term)[0], centringShift(layout, [term])]),
  );
  const combined = new Set(layout.replacements?.coefficients);
  const changed = new Map<number, Float64Array>();
  for (const [k, coefficient] of wanted.entries()) {
    const shift = shifts.get(coefficient);
    if (!shift && !combined.has(coefficient)) continue;
    const weights = withReplacementWeights(layout, plain.weights(k));
    if (shift) addTo(weights, shift);
    changed.set(k, weights);
  }
  return {
    count: wanted.length,
    altered: [...changed.keys()],
    weights: (index) => changed.get(index) ?? plain.weights(index),
    at(coefficients) {
      const values = plain.at(coefficients);
      for (const [k, weights] of changed) values[k] = dot(weights, coefficients);
      return values;
    },
  };
}
