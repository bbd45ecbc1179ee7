// Stata's .dta files, in formats 110 to 119 (Stata 7 and later), as its `help dta` documents them.

import { type ColumnType, SECONDS_IN_A_DAY } from "../../typed.js";
import { type Decoder, type FileSource, wholeOf } from "../bytes.js";
import { formatError } from "../refusals.js";
import type { TypedColumns } from "../typed-columns.js";
import { beforeZero, Cursor } from "./cursor.js";

const OLDEST_RELEASE = 110;
const NEWEST_RELEASE = 119;
/** The first with the missing values .a to .z; with tags around its parts; and with text in UTF-8. */
const FIRST_WITH_MISSING_CODES = 113;
const FIRST_WITH_TAGS = 117;
const FIRST_IN_UTF_8 = 118;

const NUMBER_TYPES = ["byte", "int", "long", "float", "double"] as const;
/** A number is the width of a string. "strL" refers to a string that is kept after the data. */
type Storage = (typeof NUMBER_TYPES)[number] | "strL" | number;
const WIDTHS = { byte: 1, int: 2, long: 4, float: 4, double: 8, strL: 8 } as const;
const LETTERS_OF_MISSING = 26;
const ORIGIN: number = Date.UTC(1960, 0, 1) / 1000;

const widthOf = (storage: Storage): number => (typeof storage === "number" ? storage : WIDTHS[storage]);

function storageOf(code: number, release: number): Storage {
  if (release >= FIRST_WITH_TAGS) return code === 32768 ? "strL" : (NUMBER_TYPES[65530 - code] ?? code);
  if (release > OLDEST_RELEASE) return NUMBER_TYPES[code - 251] ?? code;
  return NUMBER_TYPES["bilfd".indexOf(String.fromCharCode(code))] ?? code - 127;
}

/** Days and milliseconds become seconds. Weeks, months, quarters and years stay the counts that they are. */
function timeTypeOf(format: string): ColumnType | undefined {
  if (/^%-?t?d/.test(format)) return { isDate: true, units: { times: SECONDS_IN_A_DAY, plus: ORIGIN } };
  if (/^%-?t[cC][Hh][HhMmSsaApP.:_!]*$/.test(format)) return { units: { per: 1000 } };
  return /^%-?t[cC]/.test(format) ? { isDate: true, units: { per: 1000, plus: ORIGIN } } : undefined;
}

interface StataVariable {
  readonly name: string;
  readonly storage: Storage;
  readonly format: string;
  /** The name of its set of value labels. */
  readonly labelSet: string;
}

class StataFile {
  readonly rowCount: number;
  readonly variables: readonly StataVariable[];
  readonly labelSets: Map<string, Map<number, string>> = new Map();
  readonly #cursor: Cursor;
  readonly #decoder: Decoder;
  readonly #release: number;
  readonly #dataAt: number;
  readonly #rowBytes: number;
  /** By the variable and the observation that first had each. */
  readonly #longStrings: Map<string, Buffer> = new Map();

  /** The cursor is just after the number of the release. */
  constructor(cursor: Cursor, decoder: Decoder, release: number) {
    this.#cursor = cursor;
    this.#decoder = decoder;
    this.#release = release;
    const { width, rowCount } = this.#isTagged ? this.#taggedHeader() : this.#plainHeader();
    this.rowCount = rowCount;
    this.variables = this.#variables(width);
    this.#skipCharacteristics();
    this.#rowBytes = this.variables.reduce((total, { storage }) => total + widthOf(storage), 0);
    this.#dataAt = this.#part("data", () => cursor.skip(rowCount * this.#rowBytes));
    if (this.#isTagged) this.#part("strls", () => this.#readLongStrings());
    this.#part("value_labels", () => {
      while (this.#isTagged ? cursor.isAt("<lbl>") : cursor.remaining > 0)
        this.#part("lbl", () => this.#readLabelSet());
    });
  }

  get #isTagged(): boolean {
    return this.#release >= FIRST_WITH_TAGS;
  }

  get #nameBytes(): number {
    return this.#release >= FIRST_IN_UTF_8 ? 129 : 33;
  }

  #part<Result>(tag: string, read: () => Result): Result {
    if (this.#isTagged) this.#cursor.expect(`<${tag}>`);
    const result = read();
    if (this.#isTagged) this.#cursor.expect(`</${tag}>`);
    return result;
  }

  #text(field: Buffer): string {
    return this.#decoder.text(beforeZero(field));
  }

  #plainHeader(): { width: number; rowCount: number } {
    const cursor = this.#cursor;
    cursor.isLittleEndian = cursor.take(3)[0] !== 1;
    const counts = { width: cursor.unsigned(2), rowCount: cursor.unsigned(4) };
    cursor.skip(81 + 18); // the label and the time
    return counts;
  }

  #taggedHeader(): { width: number; rowCount: number } {
    const cursor = this.#cursor;
    const isUnicode = this.#release >= FIRST_IN_UTF_8;
    cursor.expect("</release>");
    cursor.isLittleEndian = this.#part("byteorder", () => cursor.take(3).toString() === "LSF");
    const width = this.#part("K", () => cursor.unsigned(this.#release === NEWEST_RELEASE ? 4 : 2));
    const rowCount = this.#part("N", () => cursor.unsigned(isUnicode ? 8 : 4));
    this.#part("label", () => cursor.skip(cursor.unsigned(isUnicode ? 2 : 1)));
    this.#part("timestamp", () => cursor.skip(cursor.unsigned(1)));
    cursor.expect("</header>");
    this.#part("map", () => cursor.skip(14 * 8));
    return { width, rowCount };
  }

  #variables(width: number): StataVariable[] {
    const cursor = this.#cursor;
    const release = this.#release;
    const isUnicode = release >= FIRST_IN_UTF_8;
    const texts = (tag: string, bytes: number): string[] =>
      this.#part(tag, () => cursor.items(width, bytes, () => this.#text(cursor.take(bytes))));
    const storages = this.#part("variable_types", () =>
      cursor.items(width, this.#nameBytes, () => storageOf(cursor.unsigned(this.#isTagged ? 2 : 1), release)),
    );
    if (width === 0 || storages.some((storage) => widthOf(storage) < 1)) throw cursor.damaged("a variable has no type");
    const names = texts("varnames", this.#nameBytes);
    this.#part("sortlist", () => cursor.skip((width + 1) * (release === NEWEST_RELEASE ? 4 : 2)));
    const formats = texts("formats", isUnicode ? 57 : release > FIRST_WITH_MISSING_CODES ? 49 : 12);
    const labelSets = texts("value_label_names", this.#nameBytes);
    this.#part("variable_labels", () => cursor.skip(width * (isUnicode ? 321 : 81)));
    return names.map((name, j) => ({ name, storage: storages[j], format: formats[j], labelSet: labelSets[j] }));
  }

  #skipCharacteristics(): void {
    const cursor = this.#cursor;
    this.#part("characteristics", () => {
      while (this.#isTagged ? cursor.isAt("<ch>") : cursor.unsigned(1) !== 0)
        this.#part("ch", () => cursor.skip(cursor.unsigned(4)));
      if (!this.#isTagged) cursor.skip(4);
    });
  }

  #readLongStrings(): void {
    const cursor = this.#cursor;
    while (cursor.accept("GSO")) {
      const key = `${cursor.unsigned(4)} ${cursor.unsigned(this.#release >= FIRST_IN_UTF_8 ? 8 : 4)}`;
      cursor.skip(1);
      this.#longStrings.set(key, cursor.take(cursor.unsigned(4)));
    }
  }

  #readLabelSet(): void {
    const cursor = this.#cursor;
    cursor.skip(4);
    const name = this.#text(cursor.take(this.#nameBytes));
    cursor.skip(3);
    const count = cursor.int32();
    const textBytes = cursor.int32();
    const offsets = cursor.items(count, 8, () => cursor.unsigned(4));
    const values = cursor.items(count, 4, () => cursor.int32());
    const text = cursor.take(textBytes);
    // Stata allows a label 32,000 bytes, so one that lacks its end does not take the whole table.
    this.labelSets.set(
      name,
      new Map(values.map((value, k) => [value, this.#text(text.subarray(offsets[k], offsets[k] + 32_000))])),
    );
  }

  /** The largest values of each type are its missing ones. */
  #readerOf(storage: Storage): (at: number) => unknown {
    const cursor = this.#cursor;
    const { bytes, view, isLittleEndian } = cursor;
    const below = (limit: number, value: number): number => (value < limit ? value : Number.NaN);
    const codes = this.#release >= FIRST_WITH_MISSING_CODES ? LETTERS_OF_MISSING : 0;
    const variableBytes = this.#release === FIRST_WITH_TAGS ? 4 : this.#release === FIRST_IN_UTF_8 ? 2 : 3;
    switch (storage) {
      case "byte":
        return (at) => below(2 ** 7 - 1 - codes, view.getInt8(at));
      case "int":
        return (at) => below(2 ** 15 - 1 - codes, view.getInt16(at, isLittleEndian));
      case "long":
        return (at) => below(2 ** 31 - 1 - codes, view.getInt32(at, isLittleEndian));
      case "float":
        return (at) => below(2 ** 127, view.getFloat32(at, isLittleEndian));
      case "double":
        return (at) => below(2 ** 1023, view.getFloat64(at, isLittleEndian));
      case "strL":
        return (at) => {
          const key = `${cursor.unsignedAt(at, variableBytes)} ${cursor.unsignedAt(at + variableBytes, 8 - variableBytes)}`;
          const text = this.#longStrings.get(key);
          if (!text && key !== "0 0") throw cursor.damaged("a long string is lacking");
          return text && this.#text(text);
        };
      default:
        return (at) => this.#text(bytes.subarray(at, at + storage));
    }
  }

  /** The cells of the variable that starts so many bytes into a row. */
  cells(storage: Storage, offset: number): (row: number) => unknown {
    const read = this.#readerOf(storage);
    return (row) => read(this.#dataAt + row * this.#rowBytes + offset);
  }
}

export async function readStata(source: FileSource, columns: TypedColumns): Promise<void> {
  const cursor = new Cursor(await wholeOf(source), source, "Stata");
  const release = cursor.accept("<stata_dta><header><release>")
    ? Number(cursor.take(3).toString())
    : cursor.unsigned(1);
  if (!(release >= OLDEST_RELEASE && release <= NEWEST_RELEASE))
    throw formatError(
      source,
      `is in Stata's format ${release}, and only ${OLDEST_RELEASE} to ${NEWEST_RELEASE} are read; save it with saveold, version(14)`,
    );
  const file = new StataFile(cursor, columns.decoder, release);
  columns.begin(file.rowCount);
  let offset = 0;
  for (const { name, storage, format, labelSet } of file.variables) {
    const isString = typeof storage === "number" || storage === "strL";
    const type = isString ? {} : (timeTypeOf(format) ?? { valueLabels: file.labelSets.get(labelSet) });
    await columns.add(name, type, file.cells(storage, offset));
    offset += widthOf(storage);
  }
  await columns.end();
}
