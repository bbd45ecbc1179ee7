import { gather, gatherIntegers } from "../support/vectors.js";

/** NaN marks a missing value. */
export interface NumericColumn {
  readonly kind: "numeric";
  readonly values: Float64Array;
}

/** A code of −1 marks a missing value. */
export interface CategoricalColumn {
  readonly kind: "categorical";
  readonly codes: Int32Array;
  readonly levels: readonly string[];
  /** Whether the order of the levels means something. If not, they are in order of appearance. */
  readonly isOrdered: boolean;
  /** For a file's column: the line on which each level first appears. */
  readonly lines?: Float64Array;
}

/** Several numbers for each row, such as a spectrum, or successes and failures. */
export interface MatrixColumn {
  readonly kind: "matrix";
  readonly columns: readonly Float64Array[];
}

export type Column = NumericColumn | CategoricalColumn | MatrixColumn;

export const MISSING = -1;
export const LOGICAL_LEVELS: readonly string[] = ["FALSE", "TRUE"];

export function numeric(values: Float64Array): NumericColumn {
  return { kind: "numeric", values };
}

export function lengthOf(column: Column): number {
  if (column.kind === "matrix") return column.columns[0].length;
  return column.kind === "numeric" ? column.values.length : column.codes.length;
}

export function isMissing(column: Column, row: number): boolean {
  if (column.kind === "matrix") return column.columns.some((values) => Number.isNaN(values[row]));
  return column.kind === "numeric" ? Number.isNaN(column.values[row]) : column.codes[row] === MISSING;
}

export function takeRows(column: Column, rows: Int32Array): Column {
  if (column.kind === "matrix")
    return { kind: "matrix", columns: column.columns.map((values) => gather(values, rows)) };
  if (column.kind === "numeric") return numeric(gather(column.values, rows));
  return { ...column, codes: gatherIntegers(column.codes, rows) };
}

/** Gives each distinct label a code, in order of appearance. */
export class LevelCoder {
  readonly levels: string[] = [];
  readonly #codes: Map<string, number> = new Map();
  #lastLabel: string | undefined;
  #lastCode: number = MISSING;

  code(label: string): number {
    if (label === this.#lastLabel) return this.#lastCode; // rows of one group tend to be adjacent
    let code = this.#codes.get(label);
    if (code === undefined) {
      code = this.levels.length;
      this.#codes.set(label, code);
      this.levels.push(label);
    }
    this.#lastLabel = label;
    this.#lastCode = code;
    return code;
  }
}

/** Replaces each code by its entry in `replacements`. */
export function recode(codes: Int32Array, replacements: Int32Array): Int32Array {
  const result = new Int32Array(codes.length);
  for (let row = 0; row < codes.length; row++)
    result[row] = codes[row] === MISSING ? MISSING : replacements[codes[row]];
  return result;
}
