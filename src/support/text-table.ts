// Numbers and tables for people to read.
import { printable } from "./wording.js";

const MOST_ROWS = 60;
const SMALLEST_P_VALUE = 1e-16;

export function significant(value: number, digits: number = 5): string {
  const rounded = Number(value.toPrecision(digits));
  const magnitude = Math.abs(rounded);
  return magnitude !== 0 && (magnitude < 1e-4 || magnitude >= 1e9) ? rounded.toExponential() : String(rounded);
}

export function formatPValue(p: number): string {
  return p < SMALLEST_P_VALUE ? `<${SMALLEST_P_VALUE}` : significant(p, 2);
}

/** Names in the first column, and numbers in the others. */
export interface TextTable {
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

/** The rows that are worth showing, and a line about any others. */
export function shortened({ rows }: TextTable): { shown: TextTable["rows"]; rest: string[] } {
  return {
    shown: rows.slice(0, MOST_ROWS),
    rest: rows.length > MOST_ROWS ? [`… and ${rows.length - MOST_ROWS} more`] : [],
  };
}

/** It starts with an empty line. An empty table is left out. */
export function tableLines(table: TextTable): string[] {
  if (table.rows.length === 0) return [];
  const { shown, rest } = shortened(table);
  const all = [table.header, ...shown.map((row) => row.map(printable))];
  const widths = table.header.map((_, j) => Math.max(...all.map((row) => row[j].length)));
  const lines = all.map((row) =>
    row
      .map((cell, j) => (j === 0 ? cell.padEnd(widths[j]) : cell.padStart(widths[j])))
      .join("  ")
      .trimEnd(),
  );
  return ["", ...lines, ...rest];
}

/** Data whose `String` is a report to read. */
export function withText<Data extends object>(data: Data, lines: (data: Data) => readonly string[]): Data {
  return Object.defineProperty(data, "toString", { value: () => lines(data).join("\n").trim() });
}

export function warningLines(warnings: readonly { readonly message: string }[]): string[] {
  return warnings.map(({ message }) => `Warning: ${printable(message)}.`);
}
