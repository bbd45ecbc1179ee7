// Only unpenalized columns can be unidentifiable whatever the smoothing parameters (MSSM paper, App. C).

import type { Prior } from "../fitters/prior.js";
import type { Likelihood } from "../likelihood/likelihood.js";
import type { Design } from "../native/design.js";
import type { Cholesky } from "../native/sparse.js";
import { SmoothkitError } from "../support/errors.js";
import { wholeDot } from "../support/team.js";
import { gatherIntegers, joinIntegers, largestMagnitude } from "../support/vectors.js";
import { coefficientsOf, type Layout, type Replacements } from "../terms/layout.js";

interface Columns {
  readonly layout: Layout;
  readonly design: Design;
  readonly cholesky: Cholesky;
  readonly prior: Prior;
  readonly starting: Likelihood;
}

export interface Collinearity {
  /** The coefficients to drop, and those whose columns have `replacements`. */
  readonly aliased: Int32Array;
  readonly replaced: Int32Array;
  readonly replacements?: Replacements;
}

/** Only a column whose square is this far below its siblings' can be the rounding error of a zero. */
const SUSPECT_SQUARE = 1e-12;

/**
 * Unpenalized columns of smooths that centring or summing has cancelled. Having no scale of their own, they would
 * pass any other test. But their sum of squares is all rounding, so it depends on how it is computed.
 */
export function cancelledColumns({ layout, prior, starting, cholesky: { pattern }, design }: Columns): Int32Array {
  const unpenalized = new Set(prior.unpenalized());
  const smooths = layout.terms.filter(({ role }) => role === "smooth");
  const suspects = joinIntegers(
    smooths.map((term) => {
      const coefficients = coefficientsOf(layout, term);
      const squares = pattern.diagonal(starting.information("expected").values, coefficients);
      const least = SUSPECT_SQUARE * largestMagnitude(squares);
      return coefficients.filter((coefficient, k) => squares[k] < least && unpenalized.has(coefficient));
    }),
  );
  if (suspects.length === 0) return suspects;
  const byBlocks = design.columnSquares(pattern, suspects);
  return suspects.filter((coefficient, k) => {
    const column = design.multiply(new Float64Array(design.size).fill(1, coefficient, coefficient + 1));
    const byRows = wholeDot(design.team, column, column);
    return Math.abs(byBlocks[k] - byRows) > byRows / 2;
  });
}

/** The unpenalized coefficients of the terms, but for some. */
export function inFormulaOrder({ layout, prior }: Columns, leftOut: Int32Array): Int32Array {
  const candidates = new Set(prior.unpenalized());
  for (const coefficient of leftOut) candidates.delete(coefficient);
  return joinIntegers(
    layout.terms.map((term) => coefficientsOf(layout, term).filter((coefficient) => candidates.has(coefficient))),
  );
}

/**
 * A sparse QR decomposition finds the columns to drop, and turns the nearly collinear ones into orthogonal
 * replacements. The Cholesky factorizations that follow are then as accurate as QR would have been. Columns go in
 * the formula's order, so that of two collinear terms the later is dropped.
 */
export function findCollinearity(columns: Columns): Collinearity {
  const { design } = columns;
  if (design.team.size > 1)
    throw new SmoothkitError(
      "CLUSTER",
      "some unpenalized columns are collinear or nearly so, which ranks cannot mend; fit a sample in one process to see which, and remove or centre them",
    );
  const cancelled = cancelledColumns(columns);
  const coefficients = inFormulaOrder(columns, cancelled);
  const { aliased, nearlyAliased, combinations: values } = design.dependence(coefficients);
  const combinations = { rows: coefficients.length, columns: nearlyAliased.length, values };
  return {
    aliased: joinIntegers([cancelled, gatherIntegers(coefficients, aliased)]),
    replaced: gatherIntegers(coefficients, nearlyAliased),
    replacements: nearlyAliased.length > 0 ? { coefficients, combinations } : undefined,
  };
}
