// Collects a column's cells: as numbers or dates, in whichever notations all of them allow, until one is only text.

import { isMissingCell } from "../cells.js";
import { MISSING } from "../column.js";
import { Growing } from "../growing.js";
import { dateReadings, lacksDate, numberReadings } from "../notations.js";
import { TypedCells } from "../typed.js";
import type { Decoder } from "./bytes.js";
import { Labels } from "./labels.js";
import { DATE_ORDERS, DECIMAL_MARKS, type ReadOptions } from "./options.js";
import { SpellingRecorder } from "./spelling-recorder.js";

export type Kind = "number" | "date" | "text";

export interface Cell {
  readonly text: string;
  readonly line: number;
}

/** What a column has shown of itself, as plain data. */
export interface Findings {
  /** Nothing while all its cells are missing. */
  kind?: Kind;
  /** Whether each of the kind's two notations suits every cell. */
  suits: [boolean, boolean];
  /** The first cell that they read differently; and the one that made numbers or dates into text. */
  twofold?: Cell;
  stray?: Cell;
  /** Whether its times have dates, and are not times of day or durations. */
  hasDates?: boolean;
  /** Why it cannot be used at all. */
  fault?: { readonly problem: string; readonly line: number };
}

/** A JavaScript Map holds no more. */
const MOST_LABELS: number = 2 ** 24 - 1;
/** So many digits are exact in a double, and so is their quotient by a power of ten (Clinger 1990). */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN: Float64Array = new Float64Array(EXACT_DIGITS + 1).map((_, power) => Number(`1e${power}`));
const ZERO = 0x30;
const MINUS = 0x2d;
const POINT = 0x2e;
const COMMA = 0x2c;
const GROUP = 3;

export class ColumnBuilder {
  readonly findings: Findings = { suits: [true, true] };
  /** NaN is missing. While the notations differ, the second's values are apart. */
  values: Growing<Float64Array> = new Growing(Float64Array);
  second: Growing<Float64Array> | undefined;
  /** Those take the place of the values in a column of text. */
  labels: Labels | undefined;
  /** And those in a column whose cells are arrays. */
  lists: TypedCells | undefined;
  readonly spellings: SpellingRecorder = new SpellingRecorder();
  /** Whether any of its numbers is one by its type, or is written otherwise than a label could be. */
  hasTrueNumbers: boolean = false;
  /** For a workbook's times of day and durations: the date, in seconds, that stands for zero. */
  timeOrigin: number | undefined;
  /** By row: the words for a missing value that came before any other cell. They may turn out to be among labels. */
  #firstWords: string[] = [];
  readonly #name: string;
  readonly #options: ReadOptions;
  readonly #decoder: Decoder;
  /** Whether cells are being taken as numbers by the short way, and whether they are being taken at all. */
  #isPlain: boolean = false;
  #hasStopped: boolean = false;

  constructor(name: string, options: ReadOptions, decoder: Decoder, isText: boolean) {
    this.#name = name;
    this.#options = options;
    this.#decoder = decoder;
    if (isText) this.#begin("text");
  }

  addMissing(): void {
    if (this.#hasStopped) return;
    if (this.labels) this.labels.codes.push(MISSING);
    else if (this.lists) this.lists.add(null);
    else this.values.push(Number.NaN);
    this.second?.push(Number.NaN);
  }

  addBytes(bytes: Buffer, start: number, end: number, line: number): void {
    if (this.#hasStopped) return;
    if (start === end) this.addMissing();
    else if (this.labels) this.#addLabel(this.labels, bytes, start, end, line);
    else if (!this.#isPlain || !this.#addPlainNumber(bytes, start, end))
      this.#addText(this.#decoder.text(bytes, start, end).trim(), line);
  }

  /** A cell of a format that has types of its own. */
  addValue(value: unknown, line: number): void {
    if (this.#hasStopped) return;
    if (value === null || value === undefined || Number.isNaN(value)) this.addMissing();
    else if (this.lists || (Array.isArray(value) && !this.findings.kind)) this.#addList(value);
    else if (typeof value === "number" && !this.labels) this.#addNumber(value, line);
    else if (value instanceof Date && !this.labels) this.#addDate(value, line);
    else if (value instanceof Date) this.#addText(value.toJSON() ?? "", line);
    else if (typeof value === "object")
      this.refuse("holds objects, or lists among single values; give each of their values a column", line);
    else this.#addText(String(value).trim(), line);
  }

  /** About so many rows are coming in all. */
  expect(rows: number): void {
    if (!this.#hasStopped) (this.labels?.codes ?? this.values).reserve(rows);
  }

  /** Forgets the cells so far, but not what they have shown. */
  restart(): void {
    this.values = new Growing(Float64Array);
    this.#firstWords = [];
    this.lists &&= new TypedCells(this.#name);
    this.second &&= new Growing(Float64Array);
    if (this.labels) this.labels.codes = new Growing(Int32Array);
  }

  refuse(problem: string, line: number): void {
    this.findings.fault ??= { problem, line };
    this.#stop();
  }

  #stop(): void {
    this.#hasStopped = true;
    this.values = new Growing(Float64Array);
    this.second = undefined;
    this.labels = undefined;
  }

  #begin(kind: Kind): void {
    const { decimal, dates, missing } = this.#options;
    const given = kind === "date" ? DATE_ORDERS.indexOf(dates as "day-first") : DECIMAL_MARKS.indexOf(decimal as ".");
    this.findings.kind = kind;
    this.findings.suits = [given !== 1, given !== 0];
    this.#isPlain = kind === "number" && !missing?.some((cell) => /\d/.test(cell));
    const words = this.#firstWords.splice(0);
    if (kind !== "text") return;
    this.labels = new Labels();
    for (let row = 0; row < this.values.length; row++) {
      const bytes = Buffer.from(words[row] ?? "");
      this.addBytes(bytes, 0, bytes.length, 0);
    }
    this.values = new Growing(Float64Array);
  }

  #addLabel(labels: Labels, bytes: Buffer, start: number, end: number, line: number): void {
    labels.codes.push(labels.code(bytes, start, end, line));
    if (labels.count > MOST_LABELS)
      this.refuse(`has over ${MOST_LABELS} different texts; correct it, or leave it out`, line);
  }

  /** Most cells are a few digits with at most one mark, and tell nothing new. Returns whether this one is so. */
  #addPlainNumber(bytes: Buffer, start: number, end: number): boolean {
    const first = bytes[start] === MINUS ? start + 1 : start;
    let digits = 0;
    let markAt = -1;
    for (let at = first; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) digits = 10 * digits + digit;
      else if (markAt < 0 && (bytes[at] === POINT || bytes[at] === COMMA)) markAt = at;
      else return false;
    }
    const length = end - first - Number(markAt >= 0);
    if (length === 0) return false;
    const whole = first > start ? -digits : digits;
    if (markAt < 0) {
      if (length > EXACT_DIGITS) return false;
      this.spellings.notePlain(this.values.length, bytes[first] === ZERO ? length : 1, 0, false);
      return this.#put(whole, whole);
    }
    const { suits } = this.findings;
    const notation = bytes[markAt] === POINT ? 0 : 1;
    const mayBeGrouped =
      end - markAt - 1 === GROUP && markAt > first && markAt - first <= GROUP && bytes[first] !== ZERO;
    if (!suits[notation] || (suits[1 - notation] && !(mayBeGrouped && this.second))) return false;
    if (length > EXACT_DIGITS && notation === 1) return false;
    const value =
      length > EXACT_DIGITS ? Number(bytes.toString("latin1", start, end)) : whole / POWERS_OF_TEN[end - markAt - 1];
    const width = bytes[first] === ZERO ? markAt - first : 1;
    this.spellings.notePlain(this.values.length, width, end - markAt - 1, bytes[end - 1] === ZERO);
    return notation === 0 ? this.#put(value, whole) : this.#put(whole, value);
  }

  #put(first: number, second: number): true {
    this.values.push(this.findings.suits[0] ? first : second);
    this.second?.push(second);
    return true;
  }

  #addList(value: unknown): void {
    if (!this.lists) {
      this.lists = new TypedCells(this.#name);
      for (let row = 0; row < this.values.length; row++) this.lists.add(null);
    }
    this.lists.add(value);
  }

  #addNumber(value: number, line: number): void {
    this.hasTrueNumbers = true;
    if (this.#isPlain) this.#put(value, value);
    else this.#addKnown("number", value, line);
  }

  #addDate(date: Date, line: number): void {
    this.findings.hasDates ??= this.timeOrigin === undefined;
    this.#addKnown("date", (date.getTime() - 1000 * (this.timeOrigin ?? 0)) / 1000, line);
  }

  #addKnown(kind: Kind, value: number, line: number): void {
    if (this.#options.missing?.includes(String(value))) this.addMissing();
    else this.#addReadings(kind, [value, value], { text: String(value), line });
  }

  #addText(text: string, line: number): void {
    if (!this.labels && (isMissingCell(text) || this.#options.missing?.includes(text))) {
      if (!this.findings.kind) this.#firstWords[this.values.length] = text;
      this.addMissing();
      return;
    }
    const { kind = kindOf(text) } = this.findings;
    if (kind === "date") this.findings.hasDates ??= !lacksDate(text);
    if (kind === "number" && !this.spellings.noteText(this.values.length, text)) this.hasTrueNumbers = true;
    if (kind !== "text") {
      this.#addReadings(kind, (kind === "number" ? numberReadings : dateReadings)(text), { text, line });
      return;
    }
    if (!this.labels) this.#begin("text");
    const bytes = Buffer.from(text);
    this.addBytes(bytes, 0, bytes.length, line);
  }

  #addReadings(kind: Kind, [first, second]: readonly [number, number], cell: Cell): void {
    const { findings } = this;
    if (!findings.kind) this.#begin(kind);
    findings.suits = [findings.suits[0] && !Number.isNaN(first), findings.suits[1] && !Number.isNaN(second)];
    if (kind !== findings.kind || !findings.suits.includes(true)) {
      // The spelling of the earlier cells is lost, so the column must be read again.
      Object.assign(findings, { kind: "text", stray: cell });
      this.#stop();
      return;
    }
    if (findings.suits.includes(false)) {
      if (!findings.suits[0]) this.values = this.second ?? this.values;
      this.second = undefined;
    } else if (first !== second && !this.second) {
      this.second = this.values.fork();
      findings.twofold = cell;
    }
    this.#put(first, second);
  }
}

function kindOf(text: string): Kind {
  if (!numberReadings(text).every(Number.isNaN)) return "number";
  return dateReadings(text).every(Number.isNaN) ? "text" : "date";
}
