// Rows, columns and Arrow tables in memory, as a Table.
import { SmoothkitError } from "../support/errors.js";
import { atOnce, inSlices, LazyList, type Pausing } from "../support/gently.js";
import { isRecord, lookUp } from "../support/options.js";
import { count, quote } from "../support/wording.js";
import { type ArrowTable, arrowColumns } from "./arrow.js";
import type { Column } from "./column.js";
import { type CellSource, Table } from "./table.js";
import { isList, toColumn } from "./typed.js";

/**
 * A table from `readTable`, an array of rows, an object of columns, or an Arrow table. Cells are numbers, strings,
 * booleans, dates (a Date or an ISO string, read as seconds since 1970) or arrays of numbers; null, undefined and NaN are missing.
 */
export type Data = Table | readonly object[] | Readonly<Record<string, ArrayLike<unknown>>> | ArrowTable;

function invalid(message: string): SmoothkitError {
  return new SmoothkitError("INVALID_DATA", message);
}

function fromCells(rowCount: number, names: readonly string[], source: CellSource): Table {
  const load = (name: string): Column => {
    const { cells, type } = source(name);
    return toColumn(cells instanceof LazyList ? cells.toArray() : cells, name, type);
  };
  return new Table(rowCount, names, load, { cells: source });
}

function* fromRows(rows: readonly unknown[]): Pausing<Table> {
  const names = new Set<string>();
  yield* inSlices(rows.length, (first, end) => {
    for (let position = first; position < end; position++) {
      const row = rows[position];
      if (!isRecord(row))
        throw invalid(`row ${position + 1} is ${quote(row)}; each row must be an object, such as { x: 1 }`);
      for (const name in row) names.add(name);
    }
  });
  return fromCells(rows.length, [...names], (name) => ({
    cells: LazyList.of(rows, (row) => lookUp(row as Record<string, unknown>, name)),
  }));
}

function fromColumns(columns: Record<string, unknown>): Table {
  const names = Object.keys(columns);
  const lengths = names.map((name) => {
    const cells = columns[name];
    if (!isList(cells)) throw invalid(`the column ${quote(name)} is ${quote(cells)}; each column must be an array`);
    return cells.length;
  });
  const odd = lengths.findIndex((length) => length !== lengths[0]);
  if (odd >= 0) {
    const found = `${names[odd]} has ${count(lengths[odd], "value")} but ${names[0]} has ${lengths[0]}`;
    throw invalid(`${found}; all columns must be equally long`);
  }
  return fromCells(lengths[0] ?? 0, names, (name) => ({ cells: columns[name] as ArrayLike<unknown> }));
}

function fromArrow(table: ArrowTable): Table {
  const { names, cells } = arrowColumns(table);
  return fromCells(table.numRows, names, cells);
}

export function toTable(data: Data): Table {
  return atOnce(tabulated(data));
}

export function* tabulated(data: Data): Pausing<Table> {
  const given: unknown = data;
  if (given instanceof Table) return given;
  if (Array.isArray(given)) return yield* fromRows(given);
  if (given instanceof Promise) throw invalid("the data are a promise; write await before readTable()");
  if (!isRecord(given)) {
    throw invalid(
      `the data are ${quote(given)}; give an array of rows, an object of columns, or await readTable(path)`,
    );
  }
  return typeof given.getChild === "function" ? fromArrow(data as ArrowTable) : fromColumns(given);
}
