// Rows that can be had in any order, a few at a time, wherever they are kept.

import { sequence, sum } from "../support/vectors.js";
import { type Column, isMissing, takeRows } from "./column.js";
import { Table } from "./table.js";

export interface RowSource {
  readonly rowCount: number;
  readonly names: readonly string[];
  /** The rows must be rising. */
  take(rows: Int32Array): Table;
}

export function sourceOf(table: Table): RowSource {
  const { rowCount, names } = table;
  return {
    rowCount,
    names,
    take: (rows) => new Table(rows.length, names, (name) => takeRows(table.column(name), rows), { origin: rows }),
  };
}

const ROWS_AT_ONCE = 1 << 16;
/** A column with more distinct whole numbers than this is taken for a measurement, and not for labels. */
const MOST_LABELS = 1e5;

/** Watches one column for its extremes, and for the first row of each of its labels. */
class Lookout {
  readonly #extremes: { value: number; row: number }[] = [
    { value: Number.POSITIVE_INFINITY, row: -1 },
    { value: Number.NEGATIVE_INFINITY, row: -1 },
  ];
  #firstRows: Map<number, number> | undefined = new Map();

  see(own: Column, first: number, isComplete: Uint8Array): void {
    const [lowest, highest] = this.#extremes;
    for (const values of own.kind === "matrix" ? own.columns : [own.kind === "numeric" ? own.values : own.codes]) {
      for (let row = 0; row < values.length; row++) {
        if (!isComplete[row]) continue;
        const value = values[row];
        if (value < lowest.value) Object.assign(lowest, { value, row: first + row });
        if (value > highest.value) Object.assign(highest, { value, row: first + row });
        if (!this.#firstRows || this.#firstRows.has(value)) continue;
        const isLabel = own.kind === "categorical" || (Number.isInteger(value) && this.#firstRows.size < MOST_LABELS);
        this.#firstRows = isLabel ? this.#firstRows.set(value, first + row) : undefined;
      }
    }
  }

  get rows(): number[] {
    return [...this.#extremes.map(({ row }) => row).filter((row) => row >= 0), ...(this.#firstRows?.values() ?? [])];
  }
}

export interface Survey {
  /** How many rows have all the columns, and the columns that some lack. */
  readonly complete: number;
  readonly incomplete: readonly string[];
  /** A sample that includes these rows has every column's range, and every level. */
  readonly landmarks: readonly number[];
}

/** One pass over some columns. */
export function survey(source: RowSource, names: readonly string[], onRows: () => void): Survey {
  const [lookouts, incomplete] = [names.map(() => new Lookout()), new Set<string>()];
  let complete = 0;
  for (let first = 0; first < source.rowCount; first += ROWS_AT_ONCE) {
    const table = source.take(sequence(Math.min(ROWS_AT_ONCE, source.rowCount - first)).map((row) => first + row));
    const isComplete = new Uint8Array(table.rowCount).fill(1);
    for (const name of names) {
      const own = table.column(name);
      for (let row = 0; row < table.rowCount; row++) {
        if (!isMissing(own, row)) continue;
        isComplete[row] = 0;
        incomplete.add(name);
      }
    }
    for (const [j, name] of names.entries()) lookouts[j].see(table.column(name), first, isComplete);
    complete += sum(isComplete);
    onRows();
  }
  return { complete, incomplete: [...incomplete], landmarks: lookouts.flatMap(({ rows }) => rows) };
}
