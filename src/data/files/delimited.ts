// CSV and its relatives.
import { SmoothkitError } from "../../support/errors.js";
import { count, quote } from "../../support/wording.js";
import { bytesOf, type FileSource, headOf, startsWith, textBytesOf, UTF8_MARK, wideEncoding } from "./bytes.js";
import type { ColumnBuilder } from "./column-builder.js";
import type { Columns } from "./columns.js";
import { type Dialect, dialectOf, LONGEST_LINE, SAMPLE_BYTES } from "./dialect.js";
import { formatError } from "./refusals.js";
import { BAD_QUOTE, INCOMPLETE, Tokenizer } from "./tokenizer.js";

/** The number of rows is estimated from so many bytes. Room that is never used takes no memory. */
const BYTES_FOR_ESTIMATE: number = 1 << 20;
const SPARE_ROOM = 1.2;
const MOST_RESERVED: number = 2 ** 28;

/** Gives each row's cells to the columns. Empty rows count only if they have delimiters, and a row comes after them. */
class Rows {
  readonly #tokenizer: Tokenizer;
  readonly #columns: Columns;
  readonly #builders: readonly (ColumnBuilder | undefined)[];
  #line: number;
  #emptyRows: number = 0;

  constructor(dialect: Dialect, columns: Columns, linesBefore: number) {
    this.#tokenizer = new Tokenizer(dialect);
    this.#columns = columns;
    this.#builders = columns.named(dialect.names);
    this.#line = linesBefore + 1;
  }

  error(problem: string): SmoothkitError {
    return new SmoothkitError("FILE_FORMAT", `${this.#columns.place(this.#line)}: ${problem}`);
  }

  /** Returns how many of the bytes were whole records. */
  read(bytes: Buffer, isLast: boolean): number {
    let at = 0;
    while (at < bytes.length) {
      const next = this.#tokenizer.next(bytes, at, isLast);
      if (next === INCOMPLETE) break;
      if (next === BAD_QUOTE) throw this.error('a quoted cell is not closed properly; write a quote within one as ""');
      this.#add(bytes);
      this.#line += this.#tokenizer.lines;
      at = next;
    }
    return at;
  }

  #areEmptyFrom(first: number): boolean {
    const { count: cells, starts, ends } = this.#tokenizer;
    for (let j = first; j < cells; j++) if (starts[j] < ends[j]) return false;
    return true;
  }

  #add(bytes: Buffer): void {
    const { count: cells, starts, ends } = this.#tokenizer;
    const builders = this.#builders;
    if (this.#areEmptyFrom(0)) {
      this.#emptyRows += Number(cells >= builders.length);
      return;
    }
    if (cells < builders.length || !this.#areEmptyFrom(builders.length)) {
      const found = `there ${cells === 1 ? "is" : "are"} ${count(cells, "cell")} but the header has ${builders.length}`;
      throw this.error(`${found}; put a cell that holds the delimiter in quotes, or give the option delimiter or skip`);
    }
    for (; this.#emptyRows > 0; this.#emptyRows--, this.#columns.rowCount++)
      for (const builder of builders) builder?.addMissing();
    for (let j = 0; j < builders.length; j++) builders[j]?.addBytes(bytes, starts[j], ends[j], this.#line);
    this.#columns.rowCount++;
  }
}

/** The position after the first line end at or beyond `position`. */
async function nextLine(source: FileSource, position: number): Promise<number> {
  const text = (await headOf(bytesOf(source, { start: position, end: source.size }), SAMPLE_BYTES)).toString("latin1");
  const found = /\r\n|\r(?=[^\n])|\n/.exec(text);
  if (found) return position + found.index + found[0].length;
  return text.length < SAMPLE_BYTES ? source.size : nextLine(source, position + text.length - 1);
}

/** One member's share of the rows' bytes. The lines before it are not read, so its own are counted from its start. */
async function shareOf(
  source: FileSource,
  dialect: Dialect,
  { team, options }: Columns,
): Promise<{ start: number; end: number }> {
  const head = await headOf(bytesOf(source), UTF8_MARK.length);
  if (source.isCompressed || options.encoding || wideEncoding(head))
    throw formatError(source, "cannot be divided among ranks; give it uncompressed, and in UTF-8");
  const first = dialect.bytes + (startsWith(head, UTF8_MARK) ? UTF8_MARK.length : 0);
  const boundary = (rank: number): number | Promise<number> =>
    rank === 0 ? first : nextLine(source, first + Math.floor(((source.size - first) * rank) / team.size));
  return { start: await boundary(team.rank), end: await boundary(team.rank + 1) };
}

export async function readDelimited(source: FileSource, columns: Columns): Promise<void> {
  const { options, team, decoder } = columns;
  const dialect = await dialectOf(source, options, decoder);
  const share = team.size > 1 ? await shareOf(source, dialect, columns) : undefined;
  columns.delimiter = dialect.delimiter;
  if (dialect.isGuess)
    columns.notes.warn(
      "LAYOUT_GUESSED",
      `${source.name}: the header lacks one name, so the first column is taken for R's row names and ${quote(dialect.names[1])} is the second; if that is wrong, name every column`,
    );
  const rows = new Rows(dialect, columns, team.rank === 0 ? dialect.lines : 0);
  let toSkip = share ? 0 : dialect.bytes;
  let rest: Buffer = Buffer.alloc(0);
  let seen = 0;
  let hasEstimate = source.isCompressed || columns.isStreamed;
  for await (const chunk of share ? bytesOf(source, share) : textBytesOf(source, options.encoding)) {
    const bytes = Buffer.concat([rest, chunk.subarray(toSkip)]);
    toSkip = Math.max(toSkip - chunk.length, 0);
    rest = bytes.subarray(rows.read(bytes, false));
    seen += chunk.length;
    await columns.pause();
    if (!hasEstimate && seen >= BYTES_FOR_ESTIMATE) {
      const expected = Math.ceil(
        (SPARE_ROOM * columns.rowCount * (share ? share.end - share.start : source.size)) / seen,
      );
      for (const builder of columns.builders.values()) builder?.expect(Math.min(expected, MOST_RESERVED));
      hasEstimate = true;
    }
    if (rest.length > LONGEST_LINE)
      throw rows.error(`the row is over ${LONGEST_LINE} bytes long; look for a quote that is not closed`);
  }
  rows.read(rest, true);
}
