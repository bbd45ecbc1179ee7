// The one door by which rows, columns and Arrow tables become a Table.
import { SmoothkitError } from "../support/errors.js";
import { atOnce, inSlices, LazyList, type Pausing, STEPS_AT_ONCE } from "../support/gently.js";
import { isRecord, lookUp } from "../support/options.js";
import { count, quote } from "../support/wording.js";
import { isMissingCell } from "./cells.js";
import { type Column, LevelCoder, LOGICAL_LEVELS, MISSING, numeric } from "./column.js";
import { type CellSource, Table } from "./table.js";

/** The part of Apache Arrow's Table that is needed to read it. */
export interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
  getChild(name: string): Iterable<unknown> | null;
}

/**
 * A table from `readTable`, an array of rows, an object of columns, or an Arrow table. Cells are numbers, strings,
 * booleans, dates (read as seconds since 1970) or arrays of numbers; null, undefined and NaN are missing.
 */
export type Data = Table | readonly object[] | Readonly<Record<string, ArrayLike<unknown>>> | ArrowTable;

function invalid(message: string): SmoothkitError {
  return new SmoothkitError("INVALID_DATA", message);
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

function isAbsent(cell: unknown): boolean {
  if (typeof cell === "string") return isMissingCell(cell);
  return cell === null || cell === undefined || Number.isNaN(cell);
}

function isLabel(cell: unknown): boolean {
  return typeof cell === "string" || (typeof cell === "bigint" && !Number.isSafeInteger(Number(cell)));
}

function toNumber(cell: unknown, name: string, row: number): number {
  if (typeof cell === "number") return cell;
  if (isAbsent(cell)) return Number.NaN;
  if (typeof cell === "bigint" || typeof cell === "boolean") return Number(cell);
  if (cell instanceof Date) return cell.getTime() / 1000;
  throw invalid(`${name} is ${quote(cell)} in row ${row + 1}; use a number, a string, a boolean, a date or null`);
}

function toMatrixColumn(cells: readonly unknown[], name: string, width: number): Column {
  const columns = Array.from({ length: width }, () => new Float64Array(cells.length).fill(Number.NaN));
  cells.forEach((cell, row) => {
    if (isAbsent(cell)) return;
    if (!isList(cell) || cell.length !== width) {
      throw invalid(`${name} is ${quote(cell)} in row ${row + 1}; every row needs ${count(width, "number")}`);
    }
    for (let j = 0; j < width; j++) columns[j][row] = toNumber(cell[j], name, row);
  });
  return { kind: "matrix", columns };
}

export function toColumn(given: ArrayLike<unknown>, name: string): Column {
  if (given instanceof Float64Array) return numeric(given);
  const cells: unknown[] = Array.isArray(given) ? given : Array.from(given);
  const first = cells.find((cell) => !isAbsent(cell));
  if (isList(first) && first.length > 0) return toMatrixColumn(cells, name, first.length);
  if (typeof first === "boolean" && cells.every((cell) => typeof cell === "boolean" || isAbsent(cell))) {
    const codes = Int32Array.from(cells, (cell) => (isAbsent(cell) ? MISSING : Number(cell)));
    return { kind: "categorical", codes, levels: LOGICAL_LEVELS, isOrdered: true };
  }
  if (!cells.some((cell) => isLabel(cell) && !isAbsent(cell))) {
    const values = new Float64Array(cells.length);
    for (let row = 0; row < cells.length; row++) values[row] = toNumber(cells[row], name, row);
    return numeric(values);
  }
  const coder = new LevelCoder();
  const codes = new Int32Array(cells.length);
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    codes[row] = isAbsent(cell) ? MISSING : coder.code(String(isLabel(cell) ? cell : toNumber(cell, name, row)));
  }
  return { kind: "categorical", codes, levels: coder.levels, isOrdered: false };
}

function fromCells(rowCount: number, names: readonly string[], cells: CellSource): Table {
  const load = (name: string): Column => {
    const own = cells(name);
    return toColumn(own instanceof LazyList ? own.toArray() : own, name);
  };
  return new Table(rowCount, names, load, { cells });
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
  return fromCells(rows.length, [...names], (name) =>
    LazyList.of(rows, (row) => lookUp(row as Record<string, unknown>, name)),
  );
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
  return fromCells(lengths[0] ?? 0, names, (name) => columns[name] as ArrayLike<unknown>);
}

function fromArrow(table: ArrowTable): Table {
  const names = table.schema.fields.map((field) => field.name);
  function* slicesOf(name: string): Generator<unknown[]> {
    const slice: unknown[] = [];
    for (const cell of table.getChild(name) ?? []) if (slice.push(cell) === STEPS_AT_ONCE) yield slice.splice(0);
    yield slice;
  }
  return fromCells(table.numRows, names, (name) => new LazyList(table.numRows, () => slicesOf(name)));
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
