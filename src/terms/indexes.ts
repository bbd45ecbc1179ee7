// Splines of a linear index: a predictor has f(u), where u is the sum of some other terms. Nothing here needs the addon.

import type { SplineBasis } from "./basis.js";
import type { PlacedTerm } from "./layout.js";
import { splineRows } from "./rows/spline.js";
import { rawWeights } from "./rows/weights.js";
import { isCurveTerm, ownerOf, type Term } from "./term.js";

/**
 * What gives an index its size: its coefficients have a norm of 1; or over the rows it has a mean of 0, and a variance
 * of 1; or a mean of 0, and the variances of its terms add up to 1.
 */
export type IndexScale = "coefficients" | "variance" | "effects";

export interface Index<Member extends Term = PlacedTerm> {
  /** f, whose one basis is a spline. */
  readonly outer: Member;
  readonly inner: readonly Member[];
}

export function isPartOf(term: Term, outer: Term): boolean {
  return outer.index !== undefined && term.within === outer.label && ownerOf(term) === ownerOf(outer);
}

export function indexesAmong<Member extends Term>(terms: readonly Member[]): Index<Member>[] {
  return terms
    .filter(({ index }) => index)
    .map((outer) => ({ outer, inner: terms.filter((term) => isPartOf(term, outer)) }));
}

/** Those that are simply added up. Without its spline, a part of an index is one of them. */
export function plainAmong(terms: readonly PlacedTerm[]): PlacedTerm[] {
  const splines = terms.filter(({ index }) => index);
  return terms.filter((term) => !term.index && !splines.some((outer) => isPartOf(term, outer)));
}

export function isNonlinear({ map, index, within }: Term): boolean {
  return (map ?? index ?? within) !== undefined;
}

export function splineOf({ bases }: Pick<Term, "bases">): SplineBasis {
  return bases[0] as SplineBasis;
}

/** A term of one spline, or a derivative of it, at some points. `own` are the weights of its columns. */
export function curveAt(term: Term, own: Float64Array, x: Float64Array, derivative: number = 0): Float64Array {
  const { width, starts, values } = splineRows(splineOf(term), x, false, derivative);
  const weights = rawWeights(term.transform, own);
  const curve = new Float64Array(x.length);
  for (let row = 0; row < x.length; row++) {
    for (let j = 0; j < width; j++) curve[row] += values[row * width + j] * weights[(starts?.[row] ?? 0) + j];
  }
  return curve;
}

/** Whether its covariates are in the data, as an index and a lag are not. */
export function isOfColumns(term: Term): boolean {
  const { index, bases } = term;
  return !index && !isCurveTerm(term) && bases.every(({ kind }) => kind !== "integrated" && kind !== "summed");
}

/** Whether it is the spline of link(), and not that of an exposure. */
export function isLinkTerm({ index }: Term): boolean {
  return index !== undefined && index !== "coefficients";
}
