// Splits delimited text into cells (RFC 4180), without making a string of any. That is what makes it several times
// as fast as the libraries for it; the tests hold it to one of them.

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const RETURN = 0x0d;
const NEWLINE = 0x0a;

/** What `next` returns when it has no record. */
export const INCOMPLETE = -1;
export const BAD_QUOTE = -2;

export interface Syntax {
  readonly delimiter: string;
  /** Whether any number of spaces is one delimiter, as in columns that are lined up. */
  readonly isAligned?: boolean;
  /** Whether a quote within a cell follows a backslash, as R's write.table() has it. */
  readonly hasBackslashes?: boolean;
}

export class Tokenizer {
  /** The cells of the last record, without their quotes and padding. */
  count: number = 0;
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  /** How many lines it took. */
  lines: number = 0;
  readonly #delimiter: number;
  readonly #isAligned: boolean;
  /** What comes before a quote within a cell. */
  readonly #escape: number;
  /** The cells that have doubled quotes or line ends within them. */
  #escaped: number[] = [];

  constructor({ delimiter, isAligned = false, hasBackslashes = false }: Syntax) {
    this.#delimiter = delimiter.charCodeAt(0);
    this.#isAligned = isAligned;
    this.#escape = hasBackslashes ? BACKSLASH : QUOTE;
  }

  /** Reads the record at `start`, and returns where the next begins. It unescapes cells in place. */
  next(bytes: Buffer, start: number, isLast: boolean): number {
    const { starts, ends } = this;
    const delimiter = this.#delimiter;
    const { length } = bytes;
    let count = 0;
    let at = start;
    if (this.#escaped.length > 0) this.#escaped = [];
    const skipsSpaces = delimiter !== SPACE || this.#isAligned;
    for (; ; at++) {
      while (at < length && bytes[at] === SPACE && skipsSpaces) at++;
      let first = at;
      let end: number;
      if (at < length && bytes[at] === QUOTE) {
        first++;
        end = this.#closingQuote(bytes, first, count);
        if (end === length) return isLast ? BAD_QUOTE : INCOMPLETE;
        for (at = end + 1; at < length && bytes[at] === SPACE && delimiter !== SPACE; ) at++;
        if (at < length && bytes[at] !== delimiter && bytes[at] !== NEWLINE && bytes[at] !== RETURN) return BAD_QUOTE;
      } else {
        for (; at < length; at++) {
          const byte = bytes[at];
          if (byte === delimiter || (byte <= RETURN && (byte === NEWLINE || byte === RETURN))) break;
        }
        end = at;
      }
      while (first < end && bytes[first] <= SPACE) first++;
      while (end > first && bytes[end - 1] <= SPACE) end--;
      starts[count] = first;
      ends[count++] = end;
      if (at === length || bytes[at] !== delimiter) break;
    }
    // A return may have its newline in the next piece of the file.
    if (!isLast && (at === length || (at === length - 1 && bytes[at] === RETURN))) return INCOMPLETE;
    this.count = this.#isAligned && count > 1 && bytes[at - 1] === SPACE ? count - 1 : count;
    this.lines = 1;
    if (this.#escaped.length > 0) for (const cell of this.#escaped) this.#unescape(bytes, cell);
    if (at === length) return length;
    return bytes[at] === RETURN && bytes[at + 1] === NEWLINE ? at + 2 : at + 1;
  }

  #closingQuote(bytes: Buffer, first: number, cell: number): number {
    const beforeQuote = this.#escape;
    let isEscaped = false;
    let at = first;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === beforeQuote && bytes[at + 1] === QUOTE) {
        at++;
        isEscaped = true;
      } else if (byte === QUOTE) break;
      else if (byte === NEWLINE || byte === RETURN) isEscaped = true;
    }
    if (isEscaped) this.#escaped.push(cell);
    return Math.min(at, bytes.length);
  }

  #unescape(bytes: Buffer, cell: number): void {
    let to = this.starts[cell];
    for (let from = to; from < this.ends[cell]; from++) {
      if (
        (bytes[from] === this.#escape && bytes[from + 1] === QUOTE) ||
        (bytes[from] === RETURN && bytes[from + 1] === NEWLINE)
      )
        from++;
      bytes[to] = bytes[from] === RETURN ? NEWLINE : bytes[from];
      if (bytes[to++] === NEWLINE) this.lines++;
    }
    this.ends[cell] = to;
  }
}
