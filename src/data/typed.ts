// The one door for typed cells. Arrays in memory, and every format that has types, give their cells and what they declare
// about them to TypedCells, which alone decides what they mean.

import { SmoothkitError } from "../support/errors.js";
import { atOnce, inSlices, type Pausing } from "../support/gently.js";
import { count, quote } from "../support/wording.js";
import { isMissingCell, parseNumber } from "./cells.js";
import {
  type CategoricalColumn,
  type Column,
  type Format1Units,
  LevelCoder,
  LOGICAL_LEVELS,
  MISSING,
  type NumericColumn,
  numeric,
} from "./column.js";
import { inDeclaredOrder, withValueLabels } from "./factors.js";
import { Growing } from "./growing.js";
import { keepLevels, meaningOfText } from "./text.js";

/** A stored number means number × times / per + plus. For times, that is in seconds. */
export interface Units {
  readonly times?: number;
  readonly per?: number;
  readonly plus?: number;
}

export interface DeclaredLevels {
  readonly levels: readonly string[];
  /** Whether the format says that the levels are ranks. */
  readonly isOrdered: boolean;
  /** Whether the list may be only a way to store repeated values, in the order in which they first appear. */
  readonly mayBeEncoding?: boolean;
}

/** What a format declares about a column, as plain data. Arrays in memory declare nothing. */
export interface ColumnType {
  readonly units?: Units;
  /** Whether the numbers, in those units, are seconds since 1970. */
  readonly isDate?: boolean;
  readonly factor?: DeclaredLevels;
  /** As in SPSS and Stata: names for some of the values. */
  readonly valueLabels?: ReadonlyMap<number | string, string>;
  readonly format1?: Format1Units;
  /** Further values, or their labels, that the user says are missing. */
  readonly missing?: readonly string[];
}

export const SECONDS_IN_A_DAY = 86_400;

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

function isAbsent(cell: unknown): boolean {
  return cell === null || cell === undefined || cell === "" || Number.isNaN(cell);
}

/** Collects one column. A cell that makes no sense is an error only for whoever asks for the column. */
export class TypedCells {
  length: number = 0;
  readonly #name: string;
  readonly #type: ColumnType | undefined;
  /** The cells are numbers until one is a label or a list. */
  #numbers: Growing<Float64Array> = new Growing(Float64Array);
  #codes: Growing<Int32Array> | undefined;
  #matrix: Growing<Float64Array>[] | undefined;
  readonly #coder: LevelCoder = new LevelCoder();
  #present: number = 0;
  #booleans: number = 0;
  #dates: number = 0;
  #strings: number = 0;
  #fault: string | undefined;

  /** Room is made at once for the `expected` rows. */
  constructor(name: string, type?: ColumnType, expected: number = 0) {
    this.#name = name;
    this.#type = type;
    if (expected > 0) this.#numbers.reserve(expected);
  }

  /** `problem` follows the column's name. */
  refuse(problem: string): void {
    this.#fault ??= `${this.#name} ${problem}`;
  }

  add(cell: unknown): void {
    if (this.#fault !== undefined) {
      this.length++;
      return;
    }
    if (typeof cell === "number" && !this.#codes && !this.#matrix) {
      this.#numbers.push(cell);
      if (!Number.isNaN(cell)) this.#present++;
    } else if (this.#matrix) this.#addList(this.#matrix, cell);
    else if (isAbsent(cell)) this.#addNumber(Number.NaN);
    else this.#addPresent(cell);
    this.length++;
  }

  *addAll(cells: ArrayLike<unknown>): Pausing<void> {
    yield* inSlices(cells.length, (first, end) => {
      for (let row = first; row < end; row++) this.add(cells[row]);
    });
  }

  #addPresent(cell: unknown): void {
    // A double cannot tell such integers apart, so they are identifiers.
    const isIdentifier = typeof cell === "bigint" && !this.#type?.units && !Number.isSafeInteger(Number(cell));
    if (typeof cell === "string" || isIdentifier) {
      this.#strings++;
      this.#labelCodes().push(this.#coder.code(String(cell)));
    } else if (isList(cell) && cell.length > 0 && this.#present === 0) {
      this.#matrix = Array.from(cell, () => new Growing(Float64Array));
      for (let row = 0; row < this.length; row++) this.#addList(this.#matrix, null);
      this.#addList(this.#matrix, cell);
    } else this.#addNumber(this.#toNumber(cell));
    if (!(typeof cell === "string" && isMissingCell(cell))) this.#present++;
  }

  #toNumber(cell: unknown): number {
    if (typeof cell === "number" || typeof cell === "bigint") return Number(cell);
    if (typeof cell === "boolean") {
      this.#booleans++;
      return Number(cell);
    }
    if (cell instanceof Date) {
      this.#dates++;
      return cell.getTime() / 1000;
    }
    if (!isAbsent(cell) && !(typeof cell === "string" && isMissingCell(cell)))
      this.refuse(`is ${quote(cell)} in row ${this.length + 1}; use a number, a string, a boolean, a date or null`);
    return Number.NaN;
  }

  #addNumber(value: number): void {
    if (this.#codes) this.#codes.push(Number.isNaN(value) ? MISSING : this.#coder.code(String(value)));
    else this.#numbers.push(value);
  }

  /** The first time, the numbers so far become labels. */
  #labelCodes(): Growing<Int32Array> {
    if (this.#codes) return this.#codes;
    this.#codes = new Growing(Int32Array);
    for (const value of atOnce(this.#numbers.finish())) this.#addNumber(value);
    this.#numbers = new Growing(Float64Array);
    return this.#codes;
  }

  #addList(matrix: readonly Growing<Float64Array>[], cell: unknown): void {
    if (isList(cell) && cell.length === matrix.length)
      for (let j = 0; j < matrix.length; j++) matrix[j].push(this.#toNumber(cell[j]));
    else if (isAbsent(cell) || (typeof cell === "string" && isMissingCell(cell)))
      for (const column of matrix) column.push(Number.NaN);
    else this.refuse(`is ${quote(cell)} in row ${this.length + 1}; every row needs ${count(matrix.length, "number")}`);
  }

  /** The strings exactly as they are, if the column has any. */
  *labels(): Pausing<CategoricalColumn | undefined> {
    if (this.#fault !== undefined) throw new SmoothkitError("INVALID_DATA", this.#fault);
    if (!this.#codes || this.#matrix) return undefined;
    return { kind: "categorical", codes: yield* this.#codes.finish(), levels: this.#coder.levels, isOrdered: false };
  }

  /** `amend` may change the strings before their meaning is decided. */
  *finish(amend: (labels: CategoricalColumn) => CategoricalColumn = (labels) => labels): Pausing<Column> {
    const labels = yield* this.labels();
    if (labels) return this.#meaningOfLabels(amend(labels));
    if (!this.#matrix) return this.#meaningOfNumbers(yield* this.#numbers.finish());
    const columns: Float64Array[] = [];
    for (const column of this.#matrix) columns.push(inUnits(yield* column.finish(), this.#type?.units));
    return columns.length > 1 || !this.#type ? { kind: "matrix", columns } : numeric(columns[0]);
  }

  /** The type's missing values, with the values whose labels are among them. */
  #missingValues(): string[] {
    const { missing = [], valueLabels = [] } = this.#type ?? {};
    return [
      ...missing,
      ...[...valueLabels].flatMap(([value, label]) => (missing.includes(label) ? [String(value)] : [])),
    ];
  }

  #meaningOfLabels(given: CategoricalColumn): Column {
    const { factor, valueLabels } = this.#type ?? {};
    const missing = this.#missingValues();
    const column = keepLevels(given, (level) => level !== "" && !missing.includes(level));
    if (valueLabels?.size) return withValueLabels(column, valueLabels, this.#name);
    const declared =
      factor &&
      inDeclaredOrder(column, { ...factor, levels: factor.levels.filter((level) => !missing.includes(level)) });
    if (declared) return declared;
    // Numbers with a word for a missing one among them are still numbers.
    const wordCount = column.levels.filter(isMissingCell).length;
    if (wordCount > 0 && this.#strings === this.#wordRows(column) && this.#present > 0) {
      const numbers = column.levels.map((level) => (isMissingCell(level) ? Number.NaN : Number(level)));
      return this.#meaningOfNumbers(Float64Array.from(column.codes, (code) => numbers[code] ?? Number.NaN));
    }
    return meaningOfText(column, this.#name, this.#type !== undefined);
  }

  #wordRows({ codes, levels }: CategoricalColumn): number {
    const isWord = levels.map(isMissingCell);
    return codes.reduce((rows, code) => rows + Number(isWord[code] === true), 0);
  }

  #meaningOfNumbers(stored: Float64Array): Column {
    if (this.#booleans > 0 && this.#booleans === this.#present) {
      const codes = Int32Array.from(stored, (value) => (Number.isNaN(value) ? MISSING : value));
      return { kind: "categorical", codes, levels: LOGICAL_LEVELS, isOrdered: true };
    }
    for (const code of this.#missingValues().flatMap((text) => parseNumber(text) ?? []))
      for (let row = stored.indexOf(code); row >= 0; row = stored.indexOf(code, row)) stored[row] = Number.NaN;
    const { units, isDate = this.#dates > 0, factor, valueLabels, format1 } = this.#type ?? {};
    const column: NumericColumn = {
      ...numeric(inUnits(stored, units)),
      ...(isDate && { isDate }),
      ...(format1 && { format1 }),
    };
    if (valueLabels?.size && !units) return withValueLabels(column, valueLabels, this.#name);
    return (factor && inDeclaredOrder(column, factor)) ?? column;
  }
}

export function inUnits(values: Float64Array, units: Units | undefined): Float64Array {
  if (!units) return values;
  const { times = 1, per = 1, plus = 0 } = units;
  return values.map((value) => (value * times) / per + plus);
}

export function toColumn(cells: ArrayLike<unknown>, name: string, type?: ColumnType): Column {
  if (cells instanceof Float64Array && !type) return numeric(cells);
  const collected = new TypedCells(name, type, cells.length);
  atOnce(collected.addAll(cells));
  return atOnce(collected.finish());
}
