// Whether one model's parametric terms can be made of another's, whatever their spelling. A model keeps no rows, so
// both designs are made on invented ones, drawn from the ranges and levels that were fitted.

import { type Table, tableOf } from "../data/table.js";
import { columnsOf, evaluateVariable, type Variable } from "../formula/variable.js";
import type { ColumnRecord } from "../model/data-record.js";
import { totalOffset } from "../model/outcome.js";
import type { ModelState } from "../model/state.js";
import { usableRows } from "../model/usable-rows.js";
import { withResources } from "../native/resource.js";
import { attempt, SmoothkitError } from "../support/errors.js";
import { seededUniform } from "../support/random.js";
import { addTo, dot, extent, plus, scaled, scatter } from "../support/vectors.js";
import { buildDesign } from "../terms/design.js";
import type { Frame } from "../terms/frame.js";
import { isIntercept } from "../terms/functionals.js";
import { coefficientsOf, type PlacedTerm, variablesOfTerm } from "../terms/layout.js";
import { type GridValues, toColumn } from "./grid.js";

/** The parametric terms and offsets of one parameter in one model. A parameter that is a constant has none. */
export interface FixedPart {
  readonly state: ModelState;
  readonly terms: readonly PlacedTerm[];
  readonly offsets: readonly Variable[];
  readonly isConstant: boolean;
}

/** The work grows with the cube of this. */
const MOST_COLUMNS = 300;
const ROWS_PER_COLUMN = 12;
const FEWEST_ROWS = 400;
/** The share of the rows that have each of a number's lowest, highest and typical values. */
const LANDMARK_SHARE = 0.05;
/** What is left of a column that the others make up, relative to its variation. */
const NOTHING_LEFT = 1e-7;

function variablesOf({ state, terms, offsets }: FixedPart): Variable[] {
  return [...terms.flatMap((term) => variablesOfTerm(state.layout, term)), ...offsets];
}

/** The levels of the factors that are made of a column alone, as factor(dose) is. */
function levelsMadeOf(name: string, parts: readonly FixedPart[]): string[] {
  const factors = parts.flatMap(({ state, terms }) =>
    terms.flatMap((term) => {
      const { grouping } = state.layout.slabs[term.slab];
      const ofGrouping = grouping ? [{ variable: grouping.variables[0], levels: grouping.labels[0] }] : [];
      return [...ofGrouping, ...term.bases.filter((basis) => basis.kind === "factor")];
    }),
  );
  const alone = factors.filter(({ variable }) => columnsOf(variable).every((column) => column === name));
  return [...new Set(alone.flatMap(({ levels }) => levels))];
}

function inventedColumn(
  record: ColumnRecord,
  levels: readonly string[],
  rows: number,
  uniform: () => number,
): GridValues {
  const pick = <Value>(choices: readonly Value[]): Value => choices[Math.floor(uniform() * choices.length)];
  if (!("lowest" in record))
    return Array.from({ length: rows }, () => pick(record.levels ?? [record.typical, ...levels]));
  const { lowest, highest, typical } = record;
  const codes = levels.map(Number);
  if (codes.includes(lowest) && codes.includes(highest)) return new Float64Array(rows).map(() => pick(codes));
  const landmarks = [lowest, highest, typical];
  // Half the rows lie on each side of the typical value, as in the data.
  const between = (): number => typical + uniform() * (pick([lowest, highest]) - typical);
  return new Float64Array(rows).map(() => landmarks[Math.floor(uniform() / LANDMARK_SHARE)] ?? between());
}

function inventedTable(parts: readonly FixedPart[], rows: number): Table {
  const uniform = seededUniform();
  const records = new Map(parts.flatMap(({ state }) => state.columns).map((record) => [record.name, record]));
  const columns = [...records].map(
    ([name, record]) => [name, toColumn(inventedColumn(record, levelsMadeOf(name, parts), rows, uniform))] as const,
  );
  return tableOf(rows, new Map(columns));
}

function columnsOn(frame: Frame, { state: { layout }, terms, isConstant }: FixedPart): Float64Array[] {
  if (isConstant) return [new Float64Array(frame.rows).fill(1)];
  if (terms.length === 0) return [];
  return withResources((keep) => {
    const design = keep(buildDesign(layout, [{ terms, frame }], 1));
    const coefficients = terms.flatMap((term) => [...coefficientsOf(layout, term)]);
    return coefficients.map((coefficient) => design.multiply(scatter([1], [coefficient], design.size)));
  });
}

/** What an orthonormal basis leaves of a column, or nothing if it makes the column up. Twice is enough for Gram-Schmidt. */
function remainderOf(column: Float64Array, basis: readonly Float64Array[]): Float64Array | undefined {
  const remainder = column.slice();
  for (const axis of [...basis, ...basis]) addTo(remainder, axis, -dot(axis, remainder));
  const [lowest, highest] = extent(column);
  const size = Math.sqrt(dot(remainder, remainder));
  const variation = (highest - lowest || Math.abs(highest)) * Math.sqrt(column.length);
  return size > NOTHING_LEFT * variation ? scaled(remainder, 1 / size) : undefined;
}

function spansOn(frame: Frame, smaller: FixedPart, larger: FixedPart): boolean {
  const basis: Float64Array[] = [];
  for (const column of columnsOn(frame, larger)) {
    const axis = remainderOf(column, basis);
    if (axis) basis.push(axis);
  }
  const columns = columnsOn(frame, smaller);
  // A covariate that the invented rows never moved has not been put to the test.
  const constants = columns.filter((column) => column.every((value) => value === column[0])).length;
  if (constants > Number(smaller.isConstant || smaller.terms.some(isIntercept))) return false;
  const [few, many] = [smaller, larger].map(({ offsets }) =>
    offsets.length > 0 ? (totalOffset(offsets, frame) as Float64Array) : new Float64Array(frame.rows),
  );
  return [...columns, plus(few, many, -1)].every((column) => remainderOf(column, basis) === undefined);
}

/** Whether the larger part can give every predictor that the smaller can. False also where that cannot be found out. */
export function spans(larger: FixedPart, smaller: FixedPart): boolean {
  const parts = [smaller, larger];
  const columns = Math.max(
    ...parts.map(({ state, terms }) => terms.flatMap((term) => [...coefficientsOf(state.layout, term)]).length),
  );
  if (columns > MOST_COLUMNS) return false;
  const result = attempt(() => {
    const table = inventedTable(parts, Math.max(ROWS_PER_COLUMN * columns, FEWEST_ROWS));
    const { frame } = usableRows(table, parts.flatMap(variablesOf), (variable) => evaluateVariable(variable, table));
    return 2 * frame.rows > table.rowCount && spansOn(frame, smaller, larger);
  });
  return !(result instanceof SmoothkitError) && result;
}
