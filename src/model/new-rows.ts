// Reads the rows to predict, and notes those that the fit has not prepared the model for.

import { MISSING } from "../data/column.js";
import type { Table } from "../data/table.js";
import { readsResponse } from "../formula/response-variable.js";
import { evaluateVariable, type Variable } from "../formula/variable.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { indicesWhere } from "../support/vectors.js";
import { count, list, quote, suggest } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import { levelsOfRows } from "../terms/grouping.js";
import { isPartOf } from "../terms/indexes.js";
import { type Layout, type PlacedTerm, variablesOfTerm } from "../terms/layout.js";
import { factorRows } from "../terms/rows/parametric.js";
import { fullLabel } from "../terms/term.js";
import type { Estimates } from "./prediction.js";
import type { CovariateRange, ModelState } from "./state.js";
import { usableRows } from "./usable-rows.js";

/** Spaces do not matter, and (x | g) is (1 + x | g). */
export function canonicalLabel(label: string): string {
  return label.replace(/\s/g, "").replace(/(^|~)\(1\+/, "$1(");
}

export function includedTerms({ terms }: Layout, exclude: string | readonly string[] = []): PlacedTerm[] {
  const excluded = [exclude].flat().flatMap((label) => {
    if (label === "random") return terms.filter(({ role }) => role === "random");
    const exact =
      terms.find((term) => fullLabel(term) === label) ??
      terms.find((term) => canonicalLabel(fullLabel(term)) === canonicalLabel(label));
    if (exact) return [exact, ...terms.filter((term) => isPartOf(term, exact))];
    const known = ["random", ...terms.map(fullLabel)];
    throw new SmoothkitError(
      "UNKNOWN_TERM",
      `the model has no term ${quote(label)} to exclude; ${suggest(label, known)}`,
    );
  });
  return terms.filter((term) => !excluded.includes(term));
}

/** The rows that have all that the terms, and `others`, need. */
export function frameFor(
  layout: Layout,
  terms: readonly PlacedTerm[],
  others: readonly Variable[],
  table: Table,
  warn: Warn,
): Frame {
  const variables = [...terms.flatMap((term) => variablesOfTerm(layout, term)), ...others];
  const { frame, firstInvalid, gaps } = usableRows(table, variables, (variable) => evaluateVariable(variable, table));
  if (firstInvalid) warn("NOT_FINITE", `${firstInvalid}; such rows get no value`);
  for (const gap of gaps) warn("HISTORY_GAP", gap);
  return frame;
}

/** Values for the frame's rows, spread out over the data's. */
export function inAllRows(values: Float64Array, { sourceRows }: Frame, rowCount: number): Float64Array {
  if (!sourceRows) return values;
  const all = new Float64Array(rowCount).fill(Number.NaN);
  for (let row = 0; row < values.length; row++) all[sourceRows[row]] = values[row];
  return all;
}

export function estimatesInAllRows(estimates: Estimates, frame: Frame, rowCount: number): Estimates {
  const spread = Object.entries(estimates).map(([name, values]) => [name, inAllRows(values, frame, rowCount)]);
  return Object.fromEntries(spread);
}

/** A flag for each of the frame's rows whose level of a random term is new. */
export function newLevels({ slabs }: Layout, term: PlacedTerm, frame: Frame): Uint8Array {
  const isNew = new Uint8Array(frame.rows);
  const flag = (levels: Int32Array | undefined, newLevel: number): void => {
    for (let row = levels?.indexOf(newLevel) ?? -1; levels && row >= 0; row = levels.indexOf(newLevel, row + 1))
      isNew[row] = 1;
  };
  const { grouping } = slabs[term.slab];
  if (grouping?.isRandom) flag(levelsOfRows(grouping, frame), MISSING);
  for (const basis of term.bases) {
    if (basis.kind === "factor" && basis.isRandom) flag(factorRows(basis, frame).index, basis.levels.length);
  }
  return isNew;
}

/** The rows of the data that any term flags, and the names under which they were flagged. */
function flaggedRows(
  frame: Frame,
  flags: readonly (readonly [name: string, isFlagged: (row: number) => boolean])[],
): { rows: Int32Array; names: string[] } {
  const isFlagged = new Uint8Array(frame.rows);
  const names = new Set<string>();
  for (const [name, test] of flags) {
    const own = indicesWhere(frame.rows, test);
    for (const row of own) isFlagged[row] = 1;
    if (own.length > 0) names.add(name);
  }
  const rows = indicesWhere(frame.rows, (row) => isFlagged[row] === 1).map((row) => frame.sourceRows?.[row] ?? row);
  return { rows, names: [...names] };
}

export function newGroupRows(layout: Layout, terms: readonly PlacedTerm[], frame: Frame, warn: Warn): Int32Array {
  const flags = terms
    .filter(({ role }) => role !== "parametric")
    .map((term) => {
      const isNew = newLevels(layout, term, frame);
      return [fullLabel(term), (row: number): boolean => isNew[row] === 1] as const;
    });
  const { rows, names } = flaggedRows(frame, flags);
  if (rows.length > 0)
    warn("NEW_GROUPS", `groups that are new to ${list(names)} were taken as average, in ${count(rows.length, "row")}`);
  return rows;
}

export function extrapolatedRows(
  { layout, records }: ModelState,
  terms: readonly PlacedTerm[],
  frame: Frame,
  warn: Warn,
): Int32Array {
  const ranges = terms
    .flatMap((term) => (term.index ? [] : records[layout.terms.indexOf(term)].ranges))
    .filter(({ variable }) => !readsResponse(variable));
  return rowsBeyond(ranges, frame, warn);
}

export function rowsBeyond(ranges: readonly CovariateRange[], frame: Frame, warn: Warn): Int32Array {
  const flags = [...new Map(ranges.map((range) => [range.variable.expression, range])).values()].map(
    ({ variable, lowest, highest }) => {
      const values = frame.numbers(variable);
      return [
        `${variable.label} (${lowest} to ${highest})`,
        (row: number): boolean => values[row] < lowest || values[row] > highest,
      ] as const;
    },
  );
  const { rows, names } = flaggedRows(frame, flags);
  if (rows.length > 0)
    warn(
      "EXTRAPOLATION",
      `the model was extended beyond the fitted range of ${list(names)}, in ${count(rows.length, "row")}`,
    );
  return rows;
}
