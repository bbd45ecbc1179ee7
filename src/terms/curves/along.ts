// The terms of a transformation h, which are functions of the response or of the error.

import { readsResponse } from "../../formula/response-variable.js";
import type { Variable } from "../../formula/variable.js";
import type { Margin, Piece } from "../../native/types.js";
import { gather } from "../../support/vectors.js";
import { type SplineBasis, variablesOfBasis } from "../basis.js";
import type { Frame } from "../frame.js";
import { marginOf } from "../rows/margin.js";
import type { Term } from "../term.js";

/** How a term reads the response. */
export interface Along {
  readonly variable: Variable;
  /** Which of its bases does. Without one, its multiplier does. */
  readonly margin?: number;
  /** Without one, the term is linear in the variable. */
  readonly spline?: SplineBasis;
}

export function alongOf({ bases, multiplier }: Term): Along {
  const margin = bases.findIndex((basis) => variablesOfBasis(basis).some(readsResponse));
  if (margin < 0) return { variable: multiplier?.variable as Variable };
  const basis = bases[margin];
  return { variable: variablesOfBasis(basis)[0], margin, spline: basis.kind === "spline" ? basis : undefined };
}

export type Change = Partial<Pick<Piece, "margins" | "multiplier">>;

/** What a term has if the part that reads the response is replaced by some rows. */
export function withRowsAlong(term: Term, frame: Frame, rows: Margin): Change {
  const { margin } = alongOf(term);
  if (margin === undefined) return { multiplier: rows.index ? gather(rows.values, rows.index) : rows.values };
  return { margins: term.bases.map((basis, k) => (k === margin ? rows : marginOf(basis, frame))) };
}

/** The same row, so many times. */
export function repeatedRow(values: Float64Array, rows: number): Margin {
  return { size: values.length, width: values.length, values, index: new Int32Array(rows) };
}
