// A file of rows that can be read in any order: a signature, then each row's numbers, then the columns as JSON, and last the
// length of that. A label is its place among its column's levels, and NaN is missing.

import { randomUUID } from "node:crypto";
import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { open, rename, rm } from "node:fs/promises";
import { attempt, fileError, SmoothkitError } from "../../support/errors.js";
import { type Matrix, zeros } from "../../support/matrix.js";
import { isRecord } from "../../support/options.js";
import {
  type CategoricalColumn,
  type Column,
  LevelCoder,
  lengthOf,
  MISSING,
  type NumericColumn,
  numeric,
  recode,
} from "../column.js";
import type { RowSource } from "../row-source.js";
import type { Clash } from "../spellings.js";
import { Table } from "../table.js";
import { parseJson } from "./json.js";
import { formatError } from "./refusals.js";

const SIGNATURE = Buffer.from("smoothkit rows1\n");
const NUMBER_BYTES = Float64Array.BYTES_PER_ELEMENT;
const MOST_ROWS: number = 2 ** 31 - 1;
/** One read costs about as much as copying the first of these. */
const [WIDEST_GAP, LONGEST_READ] = [1 << 13, 1 << 20];

/** What the batches have said of a column, beside its values. */
interface Traits {
  readonly isOrdered?: boolean;
  readonly isFactor?: boolean;
  readonly isDate?: boolean;
  readonly clash?: Clash;
  readonly doubt?: string;
}

interface StoredColumn extends Traits {
  readonly name: string;
  readonly levels?: readonly string[];
  /** The code of each level, where those are value labels. */
  readonly numbers?: readonly (number | null | undefined)[];
  /** It has no values here, and serves to suggest what a misspelt name meant. */
  readonly isUnread?: boolean;
}

export interface ColumnChoice {
  isWanted(name: string): boolean;
  /** Whether the store lists the names of the others, as it may if it serves one fit. */
  readonly listsOthers?: boolean;
}

/** What a column has been in the batches so far. It is nothing while it has no values. */
type Seen = undefined | "numbers" | { readonly coder: LevelCoder; readonly numbers: (number | undefined)[] };

class StoreWriter {
  #rowCount: number = 0;
  #batches: number = 0;
  readonly #seen: Map<string, Seen> = new Map();
  readonly #traits: Map<string, Traits> = new Map();
  readonly #unread: Set<string> = new Set();
  readonly #choice: ColumnChoice;

  constructor(choice: ColumnChoice) {
    this.#choice = choice;
  }

  #refuse(problem: string): SmoothkitError {
    return new SmoothkitError(
      "INVALID_DATA",
      `batch ${this.#batches}, which starts at row ${this.#rowCount + 1}, ${problem}`,
    );
  }

  #noteTraits(name: string, column: NumericColumn | CategoricalColumn): void {
    const earlier = this.#traits.get(name);
    const doubt = earlier?.doubt ?? column.doubt;
    if (column.kind === "numeric")
      this.#traits.set(name, { isDate: column.isDate, clash: earlier?.clash ?? column.clash, doubt });
    else this.#traits.set(name, { isOrdered: column.isOrdered, isFactor: column.isFactor, ...earlier, doubt });
  }

  #numbersOf(name: string, column: Column): Float64Array {
    if (column.kind === "matrix") throw this.#refuse(`has several numbers in each cell of ${name}; give each a column`);
    const isEmpty =
      column.kind === "numeric" ? column.values.every(Number.isNaN) : column.codes.every((code) => code === MISSING);
    if (isEmpty) return new Float64Array(lengthOf(column)).fill(Number.NaN);
    const seen =
      this.#seen.get(name) ?? (column.kind === "numeric" ? "numbers" : { coder: new LevelCoder(), numbers: [] });
    this.#seen.set(name, seen);
    this.#noteTraits(name, column);
    if (seen === "numbers" && column.kind === "numeric") return column.values;
    if (seen === "numbers" || column.kind === "numeric")
      throw this.#refuse(
        `has ${column.kind === "numeric" ? "numbers" : "text"} in ${name}, unlike the earlier ones; give a column one kind of value`,
      );
    const replacements = Int32Array.from(column.levels, (level) => seen.coder.code(level));
    for (const [code, value] of column.numbers?.entries() ?? []) seen.numbers[replacements[code]] = value;
    return Float64Array.from(recode(column.codes, replacements), (code) => (code === MISSING ? Number.NaN : code));
  }

  recordsOf(table: Table): Uint8Array {
    this.#batches++;
    const { isWanted, listsOthers } = this.#choice;
    const wanted = table.names.filter(isWanted);
    if (listsOthers) for (const name of table.names.filter((other) => !isWanted(other))) this.#unread.add(name);
    if (this.#rowCount === 0) {
      this.#seen.clear();
      for (const name of wanted) this.#seen.set(name, undefined);
    }
    if (table.rowCount === 0) return new Uint8Array(0);
    const names = [...this.#seen.keys()];
    const [lacking, added] = [
      names.find((name) => !wanted.includes(name)),
      wanted.find((name) => !names.includes(name)),
    ];
    if (lacking ?? added)
      throw this.#refuse(
        `${lacking ? "lacks" : "is the first with"} the column ${lacking ?? added}; give every batch the same columns`,
      );
    if (this.#rowCount + table.rowCount > MOST_ROWS) throw this.#refuse(`goes beyond ${MOST_ROWS} rows; give fewer`);
    const records = new Float64Array(table.rowCount * names.length);
    for (const [j, name] of names.entries()) {
      const values = this.#numbersOf(name, table.column(name));
      for (let row = 0; row < values.length; row++) records[row * names.length + j] = values[row];
    }
    this.#rowCount += table.rowCount;
    return new Uint8Array(records.buffer);
  }

  ending(): Uint8Array {
    const columns = [...this.#seen].map(([name, seen]): StoredColumn => {
      const common = { name, ...this.#traits.get(name) };
      if (typeof seen !== "object") return common;
      return { ...common, levels: seen.coder.levels, numbers: seen.numbers.length > 0 ? seen.numbers : undefined };
    });
    const others = [...this.#unread].map((name) => ({ name, isUnread: true }));
    const json = Buffer.from(JSON.stringify([...columns, ...others]));
    return Buffer.concat([json, new Uint8Array(Float64Array.of(json.length).buffer)]);
  }
}

/** `produce` is given a function that takes each batch. The file appears whole, or not at all. */
export async function writeStore(
  path: string,
  choice: ColumnChoice,
  produce: (take: (table: Table) => Promise<void>) => Promise<void>,
): Promise<void> {
  const failed = (cause: unknown): never => {
    throw fileError("write", path, cause);
  };
  const [writer, partial] = [new StoreWriter(choice), `${path}.${randomUUID()}.partial`];
  const file = await open(partial, "wx").catch(failed);
  try {
    const append = (bytes: Uint8Array): Promise<void> => file.writeFile(bytes).catch(failed);
    await append(SIGNATURE);
    await produce((table) => append(writer.recordsOf(table)));
    await append(writer.ending());
    await file.close();
    await rename(partial, path).catch(failed);
  } finally {
    await file.close();
    await rm(partial, { force: true });
  }
}

function withDescriptor<Result>(
  path: string,
  use: (read: (out: Uint8Array, position: number) => number, size: number) => Result,
): Result {
  let descriptor: number;
  try {
    descriptor = openSync(path, "r");
  } catch (cause) {
    throw fileError("read", path, cause);
  }
  try {
    return use((out, position) => readSync(descriptor, out, 0, out.length, position), fstatSync(descriptor).size);
  } finally {
    closeSync(descriptor);
  }
}

export function isStore(path: string): boolean {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
  const head = Buffer.alloc(SIGNATURE.length);
  return withDescriptor(path, (read) => read(head, 0) > 0 && head.equals(SIGNATURE));
}

function isColumnList(value: unknown): value is StoredColumn[] {
  const isTexts = (list: unknown): boolean => Array.isArray(list) && list.every((item) => typeof item === "string");
  return (
    Array.isArray(value) &&
    value.every(
      (column) =>
        isRecord(column) &&
        isTexts([column.name, column.doubt ?? ""]) &&
        [column.levels ?? [], column.clash ?? []].every(isTexts) &&
        Array.isArray(column.numbers ?? []),
    )
  );
}

function columnOf(stored: StoredColumn, records: Matrix, j: number): Column {
  const { levels, numbers, isOrdered = false, isFactor, isDate, clash, doubt } = stored;
  const values = new Float64Array(records.columns);
  for (let row = 0; row < values.length; row++) values[row] = records.values[row * records.rows + j];
  if (!levels) return { ...numeric(values), isDate, clash, doubt };
  return {
    kind: "categorical",
    codes: Int32Array.from(values, (code) => (code >= 0 && code < levels.length ? code : MISSING)),
    levels,
    isOrdered,
    isFactor,
    doubt,
    numbers: numbers?.map((value) => (typeof value === "number" ? value : undefined)),
    matchesByValue: numbers !== undefined,
  };
}

export function withStore<Result>(path: string, use: (source: RowSource) => Result): Result {
  return withDescriptor(path, (read, size) => {
    const damaged = (): SmoothkitError =>
      formatError({ name: path }, "is a damaged or incomplete store of rows; make it again");
    const length = new Float64Array(1);
    read(new Uint8Array(length.buffer), Math.max(size - NUMBER_BYTES, 0));
    const bodyBytes = size - SIGNATURE.length - length[0] - NUMBER_BYTES;
    if (!(Number.isInteger(length[0]) && length[0] > 0 && bodyBytes >= 0)) throw damaged();
    const json = Buffer.alloc(length[0]);
    read(json, SIGNATURE.length + bodyBytes);
    const listed = attempt(() => parseJson(json.toString(), path));
    if (!isColumnList(listed)) throw damaged();
    const columns = listed.filter(({ isUnread }) => !isUnread);
    const [width, names] = [columns.length, listed.map(({ name }) => name)];
    const rowBytes = width * NUMBER_BYTES;
    const rowCount = width > 0 ? bodyBytes / rowBytes : 0;
    if (!Number.isInteger(rowCount)) throw damaged();

    const scratch = new Float64Array(Math.max(LONGEST_READ / NUMBER_BYTES, width));
    function take(rows: Int32Array): Table {
      const records = zeros(width, rows.length);
      for (let first = 0, end = 1; first < rows.length; first = end++) {
        while (
          (rows[end] - rows[end - 1]) * rowBytes <= WIDEST_GAP &&
          (rows[end] - rows[first] + 1) * width <= scratch.length
        )
          end++;
        const bytes = new Uint8Array(scratch.buffer, 0, (rows[end - 1] - rows[first] + 1) * rowBytes);
        if (read(bytes, SIGNATURE.length + rows[first] * rowBytes) < bytes.length) throw damaged();
        for (let k = first; k < end; k++) {
          for (let j = 0; j < width; j++) records.values[k * width + j] = scratch[(rows[k] - rows[first]) * width + j];
        }
      }
      const load = (name: string): Column => {
        const j = columns.findIndex((column) => column.name === name);
        if (j < 0) throw damaged();
        return columnOf(columns[j], records, j);
      };
      return new Table(rows.length, names, load, { origin: rows });
    }
    return use({ rowCount, names, take });
  });
}
