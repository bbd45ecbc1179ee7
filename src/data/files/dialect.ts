// Finds the delimiter and the header of a text file.
import { isMissingCell } from "../cells.js";
import { numberReadings } from "../notations.js";
import { type Decoder, type FileSource, headOf, textBytesOf } from "./bytes.js";
import { findHeader, type Header } from "./header.js";
import type { ReadOptions } from "./options.js";
import { formatError } from "./refusals.js";
import { type Syntax, Tokenizer } from "./tokenizer.js";

/** In order of preference. A comma comes late, since it may be a decimal mark. */
const DELIMITERS: readonly string[] = ["\t", ";", ",", "|", " "];
/** In a file whose quotes are doubled, this would be a cell that is not closed properly. */
const QUOTE_AFTER_BACKSLASH = /(?:^|[\t;,|])"[^"\r\n]*\\" *[^\t;,|"\r\n ]/m;
export const LONGEST_LINE: number = 1 << 24;
const SAMPLE_ROWS = 100;
export const SAMPLE_BYTES: number = 1 << 16;
const FEWEST_SAMPLE_LINES = 4;
const LINE_END = /\r\n?|\n/g;

export interface Dialect extends Syntax {
  /** Whether the first column is taken for row names, though it need not be. */
  readonly isGuess?: boolean;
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
  syntax: Syntax,
  isWhole: boolean,
  decoder: Decoder,
): Sample {
  const bytes = Buffer.from(head);
  const tokenizer = new Tokenizer(syntax);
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

function syntaxesFor(delimiter: string, text: string): Syntax[] {
  if (delimiter !== " ") return [{ delimiter, hasBackslashes: QUOTE_AFTER_BACKSLASH.test(text) }];
  const hasBackslashes = text.includes('\\"') || !/[^ \r\n]""/.test(text);
  return [true, false].map((isAligned) => ({ delimiter, hasBackslashes, isAligned }));
}

/** Any text has spaces. They divide cells only if all the rows agree, and are quoted or have a column of numbers. */
function isSpacedTable(rows: Sample["rows"], { row, names }: Header, isQuoted: boolean): boolean {
  const data = rows.slice(row + 1).filter((cells) => cells.some(Boolean));
  if (data.length === 0 || data.some(({ length }) => length !== names.length)) return false;
  const isNumber = (cell: string): boolean => isMissingCell(cell) || !numberReadings(cell).every(Number.isNaN);
  return isQuoted || names.some((_, j) => data.every((cells) => isNumber(cells[j])));
}

export async function dialectOf(source: FileSource, options: ReadOptions, decoder: Decoder): Promise<Dialect> {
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
  const syntaxes = (given === undefined ? DELIMITERS : [given]).flatMap((delimiter) => syntaxesFor(delimiter, text));
  const candidates = syntaxes.map((syntax) => {
    const { rows, ends } = sampleOf(head, { bytes, lines }, syntax, isWhole, decoder);
    const firstRow = rows.findIndex((cells) => cells.some(Boolean));
    const isQuoted = (row: number): boolean => text[ends[row - 1]?.bytes ?? bytes] === '"';
    const found = findHeader(rows, { isQuoted, hasCommas: ",;".includes(syntax.delimiter) });
    const header =
      found && (options.skip === undefined || found.row === firstRow) && found.names.length > 1 ? found : undefined;
    // Where no header fits the rows, the first line is taken for one, and a later line will be found at fault.
    const { row, names } = header ?? { row: firstRow, names: rows[firstRow] ?? [] };
    const dialect = { ...syntax, names, isGuess: header?.isGuess, ...ends[row] };
    if (syntax.delimiter === " " && !(header && isSpacedTable(rows, header, isQuoted(row))))
      return { ...dialect, merit: syntax.isAligned ? Number.NEGATIVE_INFINITY : -Number.MAX_VALUE };
    return { ...dialect, merit: header && header.agreement >= 0 ? 1 + header.agreement : -1 / names.length };
  });
  const best = candidates.reduce((winner, next) => (next.merit > winner.merit ? next : winner));
  if (best.names.length > 0) return best;
  if (text.slice(bytes).trim() === "") throw formatError(source, "is empty; a line must name the columns");
  throw formatError(
    source,
    `has no line that names the columns; check that its quotes are closed, and that it is at most ${LONGEST_LINE} bytes long`,
  );
}
