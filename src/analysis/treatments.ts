// The rows that a treatment's effect compares: the same ones, with the treatment at two values.

import type { Column } from "../data/column.js";
import { toNumbers } from "../data/convert.js";
import { toTable } from "../data/input.js";
import { Table, withColumns } from "../data/table.js";
import { columnsOf } from "../formula/variable.js";
import { type ColumnRecord, commonest } from "../model/data-record.js";
import type { ModelState } from "../model/state.js";
import { SmoothkitError } from "../support/errors.js";
import { mean, sampleVariance } from "../support/vectors.js";
import { quote, suggest } from "../support/wording.js";

export interface Contrasted {
  /** By default the first stage's. */
  readonly treatment?: string;
  /** Two values of it. A treatment that is 0 or 1, or has two levels, goes from the first to the second. */
  readonly from?: number | string;
  readonly to?: number | string;
  /** In their place, what is added to each row's own value: a number, or "sd". For any other treatment the default is 1. */
  readonly change?: number | "sd";
}

function treatmentIn({ columns, firstStages = [] }: ModelState, { treatment }: Contrasted): ColumnRecord {
  const name = treatment ?? (firstStages.length === 1 ? firstStages[0].treatment : undefined);
  const [record, names] = [columns.find((own) => own.name === name), columns.map((own) => own.name)];
  if (record) return record;
  const found = name === undefined ? "the treatment is not named" : `the model has no term that reads ${quote(name)}`;
  throw new SmoothkitError("UNKNOWN_COLUMN", `${found}; ${suggest(name ?? "", names)}`);
}

function presentIn(table: Table, name: string): Float64Array {
  return toNumbers(table.column(name), name).filter(Number.isFinite);
}

function usualValues(record: ColumnRecord, table: Table): readonly (number | string)[] | undefined {
  if (!("lowest" in record)) {
    if (record.levels?.length === 2) return record.levels;
    throw new SmoothkitError(
      "INVALID_OPTION",
      `the treatment ${record.name} has more than two levels; give from and to`,
    );
  }
  const isBinary = record.lowest === 0 && record.highest === 1;
  return isBinary && (!table.names.includes(record.name) || presentIn(table, record.name).every(Number.isInteger))
    ? [0, 1]
    : undefined;
}

/** `data` are all the rows, which give the standard deviation. The result turns any rows into the two that are compared. */
export function contrastOf(state: ModelState, data: Table, options: Contrasted): (table: Table) => Table[] {
  const record = treatmentIn(state, options);
  const { name } = record;
  const { from, to, change } = options;
  if ((from === undefined) !== (to === undefined) || (from !== undefined && change !== undefined))
    throw new SmoothkitError(
      "INVALID_OPTION",
      "a contrast is from one value to another, or else a change; give both from and to, or only change",
    );
  const setTo = (table: Table, values: ArrayLike<number | string>): Table =>
    withColumns(table, new Map([[name, () => toTable({ [name]: values }).column(name)]]));
  const values =
    from !== undefined && to !== undefined ? [from, to] : change === undefined ? usualValues(record, data) : undefined;
  if (values) return (table) => values.map((value) => setTo(table, Array(table.rowCount).fill(value)));
  const step = change === "sd" ? Math.sqrt(sampleVariance(presentIn(data, name))) : (change ?? 1);
  return (table) => [
    table,
    setTo(
      table,
      toNumbers(table.column(name), name).map((own) => own + step),
    ),
  ];
}

/** Columns that a term takes for labels, although they are numbers. */
function labelColumns({ layout }: ModelState): string[] {
  const ofBases = layout.terms.flatMap(({ bases }) =>
    bases.flatMap((basis) => (basis.kind === "factor" ? [basis.variable] : [])),
  );
  return [...ofBases, ...layout.slabs.flatMap(({ grouping }) => grouping?.variables ?? [])].flatMap(columnsOf);
}

/** One row for each group of rows: each number at its mean, and each factor at its commonest level. */
export function atMeans(state: ModelState, table: Table, groups: readonly Int32Array[]): Table {
  const labels = labelColumns(state);
  const typical = (name: string): Column => {
    const cells = table.values(name);
    const values = groups.map((rows) => {
      const present = Array.from(rows, (row) => cells[row]).filter((cell) => cell !== null);
      if (table.column(name).kind === "numeric" && !labels.includes(name))
        return mean(Float64Array.from(present as number[]));
      return present.length > 0 ? commonest(present) : null;
    });
    return toTable({ [name]: values }).column(name);
  };
  return new Table(groups.length, table.names, typical);
}
