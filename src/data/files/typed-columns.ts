// What a format that has types gives its columns to. It adds the options of reading to the one door for typed cells.

import { collectWarnings, type Notes, SmoothkitError } from "../../support/errors.js";
import { atOnce, gently, inSlices, type Pausing } from "../../support/gently.js";
import { parseNumber } from "../cells.js";
import { type CategoricalColumn, type Column, LOGICAL_LEVELS } from "../column.js";
import { toCategories } from "../convert.js";
import { dateReadings, lacksDate, numberReadings } from "../notations.js";
import { renameLevels } from "../text.js";
import { type ColumnType, TypedCells } from "../typed.js";
import { Decoder, type FileSource } from "./bytes.js";
import { DATE_ORDERS, DECIMAL_MARKS, type ReadOptions } from "./options.js";
import { checkTableSize, formatError, MOST_COLUMNS } from "./refusals.js";
import { caseDoubt } from "./settle.js";

/** More levels than this are identifiers, which may well differ only in case. */
const MOST_LEVELS_OF_WORDS = 100;

/** Strings are parsed only if an option says in which notation they are. */
function inGivenNotation(column: CategoricalColumn, { dates, decimal }: ReadOptions): Column {
  const { codes, levels, isFactor } = column;
  if (isFactor || levels.every((level) => parseNumber(level) !== undefined)) return column;
  const asNumbers = decimal && levels.map((level) => numberReadings(level.trim())[DECIMAL_MARKS.indexOf(decimal)]);
  const asDates = dates && levels.map((level) => dateReadings(level.trim())[DATE_ORDERS.indexOf(dates)]);
  const numbers = [asNumbers, asDates].find((values) => values && !values.some(Number.isNaN));
  if (!numbers) return column;
  const isDate = numbers === asDates && !levels.some(lacksDate);
  return { kind: "numeric", values: Float64Array.from(codes, (code) => numbers[code] ?? Number.NaN), isDate };
}

function withCaseRule(column: CategoricalColumn, name: string, rule: ReadOptions["case"]): CategoricalColumn {
  if (rule === "fold") return renameLevels(column, (level) => level.toLowerCase());
  if (rule === "keep" || column.isFactor || column.levels.length > MOST_LEVELS_OF_WORDS) return column;
  const doubt = atOnce(caseDoubt(column));
  return doubt ? { ...column, doubt: `${name} ${doubt.problem}` } : column;
}

/** As in a text file, padding and the encoding of accents do not make another label. */
function tidied(labels: CategoricalColumn): CategoricalColumn {
  return renameLevels(labels, (level) => level.trim().normalize());
}

export interface TypedPass {
  readonly options: ReadOptions;
  isWanted(name: string): boolean;
  /** Given each part of the rows, if the file is to be read in pieces. */
  onPiece?(columns: TypedColumns): Promise<void>;
}

export class TypedColumns {
  /** Of the present piece. */
  rowCount: number = 0;
  /** How the format writes its booleans. */
  logicalLevels: readonly string[] = LOGICAL_LEVELS;
  readonly options: ReadOptions;
  readonly decoder: Decoder;
  readonly notes: Notes = collectWarnings();
  readonly #source: FileSource;
  readonly #pass: TypedPass;
  /** Every column, with its cells if it is wanted. */
  readonly #cells: Map<string, TypedCells | undefined> = new Map();
  #wantedCount: number = 0;

  constructor(source: FileSource, pass: TypedPass) {
    this.options = pass.options;
    this.decoder = new Decoder(pass.options.encoding);
    this.#source = source;
    this.#pass = pass;
  }

  get names(): string[] {
    return [...this.#cells.keys()];
  }

  get isStreamed(): boolean {
    return this.#pass.onPiece !== undefined;
  }

  isWanted(name: string): boolean {
    return this.#pass.isWanted(name.trim().normalize());
  }

  /** Starts a piece of so many rows. A file that is not streamed is one piece. */
  begin(rowCount: number): void {
    checkTableSize(this.#source, rowCount, 0);
    this.rowCount = rowCount;
    this.#cells.clear();
    this.#wantedCount = 0;
  }

  async end(): Promise<void> {
    await this.#pass.onPiece?.(this);
  }

  /** Where a column's cells go, if it is wanted. */
  open(given: string, type: ColumnType = {}): TypedCells | undefined {
    const name = given.trim().normalize();
    if (this.#cells.size === MOST_COLUMNS)
      throw formatError(this.#source, `has over ${MOST_COLUMNS} columns; leave some out`);
    this.#cells.get(name)?.refuse("is the name of two columns; rename one");
    if (name === "" || this.#cells.has(name)) return undefined;
    this.#cells.set(name, undefined);
    if (!this.#pass.isWanted(name)) return undefined;
    checkTableSize(this.#source, this.rowCount, ++this.#wantedCount);
    const missing = this.options.text?.includes(name) ? undefined : this.options.missing;
    const cells = new TypedCells(name, { ...type, missing }, this.rowCount);
    this.#cells.set(name, cells);
    return cells;
  }

  /** A column whose cells can be had by their row. They are asked for in order, and only if it is wanted. */
  async add(name: string, type: ColumnType, cellAt: (row: number) => unknown): Promise<void> {
    const cells = this.open(name, type);
    if (!cells) return;
    await gently(
      inSlices(this.rowCount, (first, end) => {
        for (let row = first; row < end; row++) cells.add(cellAt(row));
      }),
    );
  }

  *#column(name: string, cells: TypedCells): Pausing<Column> {
    const isText = this.options.text?.includes(name) ?? false;
    const verbatim = isText ? yield* cells.labels() : undefined;
    if (verbatim) return verbatim;
    const column = yield* cells.finish(tidied);
    if (isText) return { ...toCategories(column, name), doubt: undefined };
    if (column.kind !== "categorical") return column;
    if (column.levels === LOGICAL_LEVELS) return { ...column, levels: this.logicalLevels };
    const parsed = inGivenNotation(column, this.options);
    return parsed.kind === "categorical" ? withCaseRule(parsed, name, this.options.case) : parsed;
  }

  /** Each wanted column, or the message for whoever tries to use it. */
  *settled(): Pausing<Map<string, Column | string>> {
    const results = new Map<string, Column | string>();
    for (const [name, cells] of this.#cells) {
      if (!cells) continue;
      try {
        results.set(name, yield* this.#column(name, cells));
      } catch (error) {
        if (!(error instanceof SmoothkitError)) throw error;
        results.set(name, `${this.#source.name}: ${error.message}`);
        continue;
      }
      if (cells.length !== this.rowCount)
        throw formatError(
          this.#source,
          `is damaged: ${name} has ${cells.length} of ${this.rowCount} rows; copy it again`,
        );
    }
    return results;
  }
}
