// Reads a binary file in order. Nothing is read or allocated beyond the file's end, whatever its counts claim.
import type { SmoothkitError } from "../../../support/errors.js";
import type { FileSource } from "../bytes.js";
import { formatError } from "../refusals.js";

export class Cursor {
  position: number = 0;
  isLittleEndian: boolean = false;
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly #source: FileSource;
  readonly #kind: string;

  /** `kind` names the format, for messages. */
  constructor(bytes: Buffer, source: FileSource, kind: string) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#source = source;
    this.#kind = kind;
  }

  /** Another, in the same byte order, over a part of the file or over what it unpacks to. */
  over(bytes: Buffer): Cursor {
    const cursor = new Cursor(bytes, this.#source, this.#kind);
    cursor.isLittleEndian = this.isLittleEndian;
    return cursor;
  }

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  damaged(problem: string): SmoothkitError {
    return formatError(this.#source, `is a damaged or incomplete ${this.#kind} file (${problem}); copy it again`);
  }

  /** Returns the count, if there is room for so many items of at least this size. */
  fitting(count: number, size: number): number {
    if (!(count >= 0 && count * size <= this.remaining)) throw this.damaged("it ends too soon");
    return count;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    const start = this.position;
    this.position += this.fitting(length, 1);
    return start;
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.position);
  }

  int32(): number {
    return this.view.getInt32(this.skip(4), this.isLittleEndian);
  }

  float64(): number {
    return this.view.getFloat64(this.skip(8), this.isLittleEndian);
  }

  /** An unsigned integer of so many bytes. */
  unsigned(length: number): number {
    return this.unsignedAt(this.skip(length), length);
  }

  unsignedAt(start: number, length: number): number {
    let value = 0;
    for (let k = 0; k < length; k++)
      value = 256 * value + this.bytes[start + (this.isLittleEndian ? length - 1 - k : k)];
    return value;
  }

  isAt(text: string): boolean {
    return this.bytes.toString("latin1", this.position, this.position + text.length) === text;
  }

  /** Passes over the text, if it comes next. */
  accept(text: string): boolean {
    const isFound = this.isAt(text);
    if (isFound) this.position += text.length;
    return isFound;
  }

  expect(text: string): void {
    if (!this.accept(text)) throw this.damaged(`it lacks ${text.trim()}`);
  }

  /** So many items, each of at least `size` bytes. */
  items<Item>(count: number, size: number, read: () => Item): Item[] {
    return Array.from({ length: this.fitting(count, size) }, read);
  }
}

/** Text in a field of fixed width ends at a zero byte. */
export function beforeZero(field: Buffer): Buffer {
  const end = field.indexOf(0);
  return end < 0 ? field : field.subarray(0, end);
}

/** SPSS and SAS fill such a field with spaces. */
export function withoutPadding(field: Buffer): Buffer {
  let end = field.length;
  while (end > 0 && (field[end - 1] === 0x20 || field[end - 1] === 0)) end--;
  return field.subarray(0, end);
}
