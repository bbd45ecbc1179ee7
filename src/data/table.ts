import { SmoothkitError, type Warning } from "../support/errors.js";
import type { LazyList } from "../support/gently.js";
import { ALONE, type Team } from "../support/team.js";
import { quote, suggest } from "../support/wording.js";
import { type Column, MISSING, takeRows } from "./column.js";
import type { ColumnType } from "./typed.js";

/** The cells of a column that has yet to be converted, and what its format declares about them. */
export type CellSource = (name: string) => {
  readonly cells: ArrayLike<unknown> | LazyList;
  readonly type?: ColumnType;
};

/** Data in typed columns, as `readTable` returns it. */
export class Table {
  readonly rowCount: number;
  readonly names: readonly string[];
  /** Of reading its file. */
  readonly warnings: readonly Warning[];
  /** @internal The processes that have the other rows. */
  readonly team: Team;
  /** @internal For handing the conversion to another thread. */
  readonly cells: CellSource | undefined;
  /** @internal For a sample of a larger source: which of its rows these are. */
  readonly origin: Int32Array | undefined;
  readonly #load: (name: string) => Column;
  readonly #columns: Map<string, Column> = new Map();

  /** @internal Columns are loaded when first used, so that one the model ignores can hold anything. */
  constructor(
    rowCount: number,
    names: readonly string[],
    load: (name: string) => Column,
    more: Partial<Pick<Table, "warnings" | "team" | "cells" | "origin">> = {},
  ) {
    this.rowCount = rowCount;
    this.names = names;
    this.warnings = more.warnings ?? [];
    this.team = more.team ?? ALONE;
    this.cells = more.cells;
    this.origin = more.origin;
    this.#load = load;
  }

  /** A copy of one column, with null for a missing value. */
  values(name: string): (number | string | number[] | null)[] {
    const column = this.column(name);
    if (column.kind === "numeric") return Array.from(column.values, (value) => (Number.isNaN(value) ? null : value));
    if (column.kind === "categorical")
      return Array.from(column.codes, (code) => (code === MISSING ? null : column.levels[code]));
    return Array.from({ length: this.rowCount }, (_, row) => column.columns.map((values) => values[row]));
  }

  /** @internal */
  column(name: string): Column {
    let column = this.#columns.get(name);
    if (column) return column;
    if (!this.names.includes(name)) throw unknownColumn(name, this.names);
    column = this.#load(name);
    this.#columns.set(name, column);
    return column;
  }
}

export function rowsOf(table: Table, rows: Int32Array): Table {
  return new Table(rows.length, table.names, (name) => takeRows(table.column(name), rows));
}

/** With further columns, or others in the place of some. Each is made when it is first used. */
export function withColumns(table: Table, made: ReadonlyMap<string, () => Column>): Table {
  if (made.size === 0) return table;
  const { rowCount, names, team, origin } = table;
  return new Table(
    rowCount,
    [...new Set([...names, ...made.keys()])],
    (name) => made.get(name)?.() ?? table.column(name),
    { team, origin },
  );
}

export function unknownColumn(name: string, names: readonly string[]): SmoothkitError {
  return new SmoothkitError("UNKNOWN_COLUMN", `the data have no column ${quote(name)}; ${suggest(name, names)}`);
}

/** A table of columns that are already typed. `names` may list others, which then serve only for suggestions. */
export function tableOf(
  rowCount: number,
  columns: ReadonlyMap<string, Column>,
  names: readonly string[] = [...columns.keys()],
): Table {
  return new Table(rowCount, names, (name) => columns.get(name) as Column);
}
