import { isLongIdentifier, isMissingCell, parseNumber } from "./cells.js";
import { type Column, LevelCoder, MISSING, numeric } from "./column.js";

const FIRST_CAPACITY = 1024;

/** Collects the cells of a file's column: as numbers, until one turns out to be text. */
export class ColumnBuilder {
  /** Set when text followed numbers. Their spelling is lost, so the column must be read again, as text. */
  needsRereading: boolean = false;
  #coder: LevelCoder | undefined;
  #hasNumbers: boolean = false;
  /** Numbers, or the codes of levels. NaN is missing. */
  #values: Float64Array = new Float64Array(FIRST_CAPACITY);
  #length: number = 0;

  constructor(isText: boolean) {
    if (isText) this.#coder = new LevelCoder();
  }

  add(cell: string): void {
    if (this.needsRereading) return;
    if (this.#length === this.#values.length) {
      const grown = new Float64Array(2 * this.#length);
      grown.set(this.#values);
      this.#values = grown;
    }
    this.#values[this.#length++] = this.#read(cell.trim());
  }

  #read(text: string): number {
    const number = this.#coder || isLongIdentifier(text) ? undefined : parseNumber(text);
    if (number !== undefined) {
      this.#hasNumbers = true;
      return number;
    }
    if (isMissingCell(text)) return Number.NaN;
    this.needsRereading = this.#hasNumbers;
    this.#coder ??= new LevelCoder();
    return this.#coder.code(text);
  }

  finish(): Column {
    if (!this.#coder) return numeric(this.#values.slice(0, this.#length));
    const codes = new Int32Array(this.#length);
    for (let row = 0; row < codes.length; row++)
      codes[row] = Number.isNaN(this.#values[row]) ? MISSING : this.#values[row];
    // A substring can keep alive the whole piece of the file that it was cut from; a clone does not.
    return { kind: "categorical", codes, levels: structuredClone(this.#coder.levels), isOrdered: false };
  }
}
