// Which predictions the data determine. Where coefficients were dropped as collinear, there are directions n with
// X n = 0 in the fitted rows, and a row x has an estimate only if x · n = 0 too (Searle 1971, §5.4).

import type { Variable } from "../formula/variable.js";
import type { Warn } from "../support/errors.js";
import { significant } from "../support/text-table.js";
import { gather, indicesWhere, largestMagnitude } from "../support/vectors.js";
import { count, list, quote } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import { coefficientsOf, type PlacedTerm, variablesOfTerm } from "../terms/layout.js";
import type { ModelState } from "./state.js";

export interface Undetermined {
  /** A random combination of all such directions, which no row that they affect will be orthogonal to. */
  readonly direction: Float64Array;
  /** The range of x · n in the fitted rows. It is 0 but for a Cox model, whose baseline takes up any constant. */
  readonly lowest: number;
  readonly highest: number;
  /** How far x · n may stray through rounding. */
  readonly tolerance: number;
}

const MOST_NAMED_ROWS = 3;
/** A term whose share of the open direction is below this has only rounding error in it. */
const NEGLIGIBLE_SHARE = 1e-6;

/** The covariates of those terms that the open direction moves, or if it moves none of them, of them all. */
function overlappingVariables({ layout, undetermined }: ModelState, terms: readonly PlacedTerm[]): Variable[] {
  const { direction } = undetermined as Undetermined;
  const least = NEGLIGIBLE_SHARE * largestMagnitude(direction);
  const moved = terms.filter((term) => largestMagnitude(gather(direction, coefficientsOf(layout, term))) > least);
  const variables = (moved.length > 0 ? moved : terms).flatMap((term) => variablesOfTerm(layout, term));
  return [...new Map(variables.map((variable) => [variable.expression, variable])).values()];
}

function describeRow(variables: readonly Variable[], frame: Frame, row: number): string {
  const parts = variables.flatMap((variable) => {
    const column = frame.column(variable);
    if (column.kind === "matrix") return [];
    const value =
      column.kind === "categorical" ? quote(column.levels[column.codes[row]]) : significant(column.values[row]);
    return [`${variable.label} = ${value}`];
  });
  return parts.join(" and ");
}

/** Names the first few of some rows of a frame by their covariates. `subject` is what they lack, such as "the prediction". */
export function warnOfInestimable(
  { state, terms, frame }: { state: ModelState; terms: readonly PlacedTerm[]; frame: Frame },
  rows: Int32Array,
  subject: string,
  warn: Warn,
): void {
  if (rows.length === 0) return;
  const variables = overlappingVariables(state, terms);
  const places = new Set<string>();
  for (let k = 0; k < rows.length && places.size < MOST_NAMED_ROWS; k++)
    places.add(describeRow(variables, frame, rows[k]));
  const where = [...places].filter(Boolean).join(", or at ");
  const { dropped } = state.summary;
  const cause = dropped.length > 0 ? `rests on the arbitrary dropping of ${list(dropped)}` : "is arbitrary";
  warn(
    "NOT_ESTIMABLE",
    `${subject} is not estimable in ${count(rows.length, "row")}${where && `, as at ${where}`}: the fitted rows do not determine it, ` +
      `and the value ${cause}; do not use it, or refit without the interaction or the terms that overlap`,
  );
}

/** `products` has x · n for the rows of a frame, in one predictor after another. Gives the rows of the data. */
export function inestimableRows(
  scene: { state: ModelState; terms: readonly PlacedTerm[]; frame: Frame },
  products: Float64Array,
  warn: Warn,
): Int32Array {
  const { frame, state } = scene;
  const { lowest, highest, tolerance } = state.undetermined as Undetermined;
  const isAstray = new Uint8Array(frame.rows);
  for (const [entry, product] of products.entries())
    if (product < lowest - tolerance || product > highest + tolerance) isAstray[entry % frame.rows] = 1;
  const rows = indicesWhere(frame.rows, (row) => isAstray[row] === 1);
  warnOfInestimable(scene, rows, "the prediction", warn);
  return rows.map((row) => frame.sourceRows?.[row] ?? row);
}
