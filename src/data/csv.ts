import { statSync } from "node:fs";
import { Readable } from "node:stream";
import { SmoothkitError } from "../support/errors.js";
import { checkPath } from "../support/options.js";
import { count, quote } from "../support/wording.js";
import type { Column } from "./column.js";
import { ColumnBuilder } from "./column-builder.js";
import { type Table, tableOf } from "./table.js";
import { readText } from "./text-file.js";

const DELIMITERS: readonly string[] = [",", "\t", ";", "|"];

/** The delimiter that the header uses most, outside quotes. */
function delimiterOf(text: string): string {
  const header = text
    .replace(/^\n+/, "")
    .replace(/"[^"]*"/g, "")
    .split("\n", 1)[0];
  const uses = DELIMITERS.map((delimiter) => header.split(delimiter).length);
  return DELIMITERS[uses.indexOf(Math.max(...uses))];
}

/** Turns the records of a delimited file into columns. */
class Records {
  rowCount: number = 0;
  readonly columns: Map<string, ColumnBuilder> = new Map();
  readonly #path: string;
  readonly #textColumns: ReadonlySet<string>;
  #builders: (ColumnBuilder | undefined)[] | undefined;
  #line: number = 0;

  constructor(path: string, textColumns: ReadonlySet<string>) {
    this.#path = path;
    this.#textColumns = textColumns;
  }

  error(problem: string, linesAhead: number = 0): SmoothkitError {
    return new SmoothkitError("FILE_FORMAT", `${this.#path}, line ${this.#line + linesAhead}: ${problem}`);
  }

  add(cells: readonly string[]): void {
    this.#line++;
    const builders = this.#builders;
    // In a file of one column, an empty line is a missing value.
    if (cells.length === 1 && cells[0].trim() === "" && builders?.length !== 1) return;
    if (!builders) {
      this.#builders = cells.map((cell) => this.#addColumn(cell.trim()));
      return;
    }
    if (cells.length !== builders.length) {
      const found = `there ${cells.length === 1 ? "is" : "are"} ${count(cells.length, "cell")}`;
      const wayOut = "the first line must name the columns, and a cell that holds the delimiter must be in quotes";
      throw this.error(`${found} but the header has ${builders.length}; ${wayOut}`);
    }
    for (let j = 0; j < cells.length; j++) builders[j]?.add(cells[j]);
    this.rowCount++;
  }

  /** A column without a name, such as R's row names, cannot be used in a formula and is skipped. */
  #addColumn(name: string): ColumnBuilder | undefined {
    if (name === "") return undefined;
    if (this.columns.has(name)) throw this.error(`two columns are named ${quote(name)}; rename one`);
    const builder = new ColumnBuilder(this.#textColumns.has(name));
    this.columns.set(name, builder);
    return builder;
  }
}

async function parse(text: AsyncGenerator<string>, records: Records): Promise<Records> {
  const { default: Papa } = await import("papaparse");
  const stream = Readable.from(text);
  return new Promise((resolve, reject) => {
    Papa.parse<string[]>(stream, {
      delimiter: delimiterOf,
      newline: "\n",
      chunk: ({ data, errors }) => {
        // An error in the record that a piece of text cuts short is not final.
        const fault = errors.find(({ row = 0 }) => row < data.length);
        for (const cells of data.slice(0, fault?.row)) records.add(cells);
        if (fault) throw records.error('a quoted cell is not closed properly; write a quote within one as ""', 1);
      },
      complete: () => resolve(records),
      error: (error) => {
        stream.destroy();
        reject(error);
      },
    });
  });
}

/** The file's text, as often as it is asked for. A pipe can be read only once, so its text is kept. */
function replayable(path: string): () => AsyncGenerator<string> {
  const kept: string[] = [];
  return async function* () {
    if (kept.length > 0) return yield* kept;
    let isPipe: boolean | undefined;
    for await (const text of readText(path)) {
      isPipe ??= !statSync(path).isFile();
      if (isPipe) kept.push(text);
      yield text;
    }
  };
}

/** Reads a CSV or TSV file whose first line names the columns. */
export async function readTable(path: string): Promise<Table> {
  const text = replayable(checkPath("readTable", path));
  let records = await parse(text(), new Records(path, new Set()));
  const textColumns = [...records.columns].filter(([, builder]) => builder.needsRereading).map(([name]) => name);
  if (textColumns.length > 0) records = await parse(text(), new Records(path, new Set(textColumns)));
  if (records.columns.size === 0) {
    throw new SmoothkitError("FILE_FORMAT", `${path} is empty; its first line must name the columns`);
  }
  const columns = new Map<string, Column>([...records.columns].map(([name, builder]) => [name, builder.finish()]));
  return tableOf(records.rowCount, columns);
}
