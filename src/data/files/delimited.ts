// CSV and its relatives.
import { SmoothkitError } from "../../support/errors.js";
import { count } from "../../support/wording.js";
import {
  bytesOf,
  type Decoder,
  type FileSource,
  formatError,
  headOf,
  startsWith,
  textBytesOf,
  UTF8_MARK,
  wideEncoding,
} from "./bytes.js";
import type { ColumnBuilder } from "./column-builder.js";
import type { Columns } from "./columns.js";
import { findHeader } from "./header.js";
import type { ReadOptions } from "./options.js";
import { BAD_QUOTE, INCOMPLETE, Tokenizer } from "./tokenizer.js";

/** In order of preference. A comma comes late, since it may be a decimal mark. */
const DELIMITERS: readonly string[] = ["\t", ";", ",", "|"];
export const LONGEST_LINE: number = 1 << 24;
const [SAMPLE_ROWS, SAMPLE_BYTES] = [100, 1 << 16];
const FEWEST_SAMPLE_LINES = 4;
/** The number of rows is estimated from so many bytes. Room that is never used takes no memory. */
const [BYTES_FOR_ESTIMATE, SPARE_ROOM, MOST_RESERVED] = [1 << 20, 1.2, 2 ** 28];
const LINE_END = /\r\n?|\n/g;

interface Dialect {
  readonly delimiter: string;
  readonly names: readonly string[];
  /** What comes before the first row of data. */
  readonly bytes: number;
  readonly lines: number;
}

interface Sample {
  readonly rows: string[][];
  /** After each row: the bytes and lines so far. */
  readonly ends: { bytes: number; lines: number }[];
}

function sampleOf(
  head: Buffer,
  first: Sample["ends"][number],
  delimiter: string,
  isWhole: boolean,
  decoder: Decoder,
): Sample {
  const [bytes, tokenizer] = [Buffer.from(head), new Tokenizer(delimiter)];
  const sample: Sample = { rows: [], ends: [] };
  for (let { bytes: at, lines } = first; at < bytes.length && sample.rows.length < SAMPLE_ROWS; ) {
    at = tokenizer.next(bytes, at, isWhole);
    if (at < 0) break;
    lines += tokenizer.lines;
    const { starts, ends } = tokenizer;
    sample.rows.push(Array.from({ length: tokenizer.count }, (_, j) => decoder.text(bytes, starts[j], ends[j]).trim()));
    sample.ends.push({ bytes: at, lines });
  }
  return sample;
}

/** Enough of the text for the lines to skip and a few more, however long those are. */
async function readHead(
  source: FileSource,
  { skip = 0, encoding }: ReadOptions,
): Promise<{ head: Buffer; isWhole: boolean }> {
  for (let least = SAMPLE_BYTES; ; least *= 16) {
    const head = await headOf(textBytesOf(source, encoding), least);
    const lines = head.toString("latin1").match(LINE_END)?.length ?? 0;
    if (head.length < least || lines > skip + FEWEST_SAMPLE_LINES || least >= LONGEST_LINE)
      return { head, isWhole: head.length < least };
  }
}

async function dialectOf(source: FileSource, options: ReadOptions, decoder: Decoder): Promise<Dialect> {
  const { head, isWhole } = await readHead(source, options);
  if (head.subarray(0, SAMPLE_BYTES).includes(0))
    throw formatError(source, "is not text in UTF-8, UTF-16 or a code page; save it as CSV");
  const text = head.toString("latin1");
  const [hint, declared] = /^"?sep=(.)"?[^\w\r\n]*(?:\r\n?|\n)/.exec(text) ?? [];
  const lines = options.skip ?? Number(hint !== undefined);
  const lineEnds = text.matchAll(LINE_END);
  let bytes = 0;
  for (let line = 0; line < lines && bytes < text.length; line++) {
    const { value } = lineEnds.next();
    bytes = value ? value.index + value[0].length : text.length;
  }
  const given = options.delimiter ?? declared;
  const candidates = (given === undefined ? DELIMITERS : [given]).map((delimiter) => {
    const { rows, ends } = sampleOf(head, { bytes, lines }, delimiter, isWhole, decoder);
    const firstRow = rows.findIndex((cells) => cells.some(Boolean));
    const found = findHeader(rows, (row) => text[ends[row - 1]?.bytes ?? bytes] === '"');
    const header =
      found && (options.skip === undefined || found.row === firstRow) && found.names.length > 1 ? found : undefined;
    // Where no header fits the rows, the first line is taken for one, and a later line will be found at fault.
    const { row, names } = header ?? { row: firstRow, names: rows[firstRow] ?? [] };
    const merit = header && header.agreement >= 0 ? 1 + header.agreement : -1 / names.length;
    return { delimiter, names, ...ends[row], merit };
  });
  const best = candidates.reduce((winner, next) => (next.merit > winner.merit ? next : winner));
  if (best.names.length > 0) return best;
  if (text.slice(bytes).trim() === "") throw formatError(source, "is empty; a line must name the columns");
  throw formatError(
    source,
    `has no line that names the columns; check that its quotes are closed, and that it is at most ${LONGEST_LINE} bytes long`,
  );
}

/** Gives each row's cells to the columns. Empty rows count only if they have delimiters, and a row comes after them. */
class Rows {
  readonly #tokenizer: Tokenizer;
  readonly #columns: Columns;
  readonly #builders: readonly (ColumnBuilder | undefined)[];
  #line: number;
  #emptyRows: number = 0;

  constructor({ delimiter, names }: Dialect, columns: Columns, linesBefore: number) {
    this.#tokenizer = new Tokenizer(delimiter);
    this.#columns = columns;
    this.#builders = columns.named(names);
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
  const rows = new Rows(dialect, columns, team.rank === 0 ? dialect.lines : 0);
  let toSkip = share ? 0 : dialect.bytes;
  let rest: Buffer = Buffer.alloc(0);
  let [seen, hasEstimate] = [0, source.isCompressed || columns.isStreamed];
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
