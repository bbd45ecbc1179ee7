import { gather, gatherIntegers } from "../support/vectors.js";
import type { Clash, Spellings } from "./spellings.js";

/** The number that a model of format 1 was given for a value: value × times + plus. Its readers had other units. */
export interface Format1Units {
  readonly times?: number;
  readonly plus?: number;
}

/** NaN marks a missing value. Every time and duration is in seconds. */
export interface NumericColumn {
  readonly kind: "numeric";
  readonly values: Float64Array;
  /** Whether the values are seconds since 1970. */
  readonly isDate?: boolean;
  /** For a text file's column, if some of its numbers are not written in the shortest way. */
  readonly spellings?: Spellings;
  /** Two spellings of one number in the column, which matter if it is used as categories. */
  readonly clash?: Clash;
  /** A warning for whoever fits a model to the column. */
  readonly doubt?: string;
  readonly format1?: Format1Units;
}

/** A code of −1 marks a missing value. */
export interface CategoricalColumn {
  readonly kind: "categorical";
  readonly codes: Int32Array;
  readonly levels: readonly string[];
  /** Whether the order of the levels means something. If not, a model sorts them. */
  readonly isOrdered: boolean;
  /** Whether the file or the formula says that these are categories, and not just text. */
  readonly isFactor?: boolean;
  /** Whether the levels stand for numbers, so that "1" may match "01". */
  readonly matchesByValue?: boolean;
  /** The number that each level stands for, where that is not what it spells. */
  readonly numbers?: readonly (number | undefined)[];
  /** For a file's column: the line on which each level first appears. */
  readonly lines?: Float64Array;
  /** The same column with words such as "NA" as labels, if those were taken for missing values. */
  readonly asWritten?: CategoricalColumn;
  /** A warning for whoever fits a model to the column. */
  readonly doubt?: string;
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

function gatherBytes(bytes: Uint8Array, rows: Int32Array): Uint8Array {
  const result = new Uint8Array(rows.length);
  for (let k = 0; k < rows.length; k++) result[k] = bytes[rows[k]];
  return result;
}

export function takeRows(column: Column, rows: Int32Array): Column {
  if (column.kind === "matrix")
    return { kind: "matrix", columns: column.columns.map((values) => gather(values, rows)) };
  if (column.kind === "numeric") {
    const { values, spellings } = column;
    const taken = spellings && { spellings: { ...spellings, codes: gatherBytes(spellings.codes, rows) } };
    return { ...column, values: gather(values, rows), ...taken };
  }
  const taken = column.asWritten && { asWritten: takeRows(column.asWritten, rows) as CategoricalColumn };
  return { ...column, codes: gatherIntegers(column.codes, rows), ...taken };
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
