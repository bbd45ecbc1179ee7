// Notes how the numbers of a column are written, where that is not the shortest way.
import { SHORTEST_STYLE, type Spellings } from "../spellings.js";

/** Enough to tell, without another pass, that no number can have two spellings. */
export interface Padding {
  fewestDecimals: number;
  /** Among the numbers that end in a needless zero. */
  mostPaddedDecimals: number;
  /** Whether any number has a leading zero, a plus or an exponent. */
  isIrregular: boolean;
}

/** Longer numbers were written by a machine, and are no one's labels. So are exponents with a sign. */
const MOST_DIGITS = 15;
const NUMERAL = /^(?:(\+)|-)?(\d+)(?:\.(\d+))?([eE]\d{1,2})?$/;
const MOST_STYLES = 256;

export function mayClash({ fewestDecimals, mostPaddedDecimals, isIrregular }: Padding): boolean {
  return isIrregular || fewestDecimals < mostPaddedDecimals;
}

export function mergedPadding(shares: readonly Padding[]): Padding {
  return {
    fewestDecimals: Math.min(...shares.map(({ fewestDecimals }) => fewestDecimals)),
    mostPaddedDecimals: Math.max(...shares.map(({ mostPaddedDecimals }) => mostPaddedDecimals)),
    isIrregular: shares.some(({ isIrregular }) => isIrregular),
  };
}

export class SpellingRecorder {
  readonly padding: Padding = { fewestDecimals: MOST_DIGITS, mostPaddedDecimals: 0, isIrregular: false };
  readonly #styles: string[] = [SHORTEST_STYLE];
  /** The codes of the styles with no sign or exponent, by their width and their decimals. */
  readonly #plainCodes: Uint8Array = new Uint8Array((MOST_DIGITS + 1) ** 2);
  #codes: Uint8Array = new Uint8Array(0);

  /** `width` is the number of digits before the mark if the first is a needless zero, and otherwise 1. */
  notePlain(row: number, width: number, decimals: number, endsInZero: boolean): void {
    const { padding } = this;
    if (decimals < padding.fewestDecimals) padding.fewestDecimals = decimals;
    const isPadded = endsInZero && decimals > 0;
    if ((!isPadded && width === 1) || width + decimals > MOST_DIGITS) return;
    if (isPadded && decimals > padding.mostPaddedDecimals) padding.mostPaddedDecimals = decimals;
    if (width > 1) padding.isIrregular = true;
    const key = width * (MOST_DIGITS + 1) + decimals;
    this.#plainCodes[key] ||= this.#codeOf(digitsStyle(width, decimals));
    this.#set(row, this.#plainCodes[key]);
  }

  /** Returns whether the text is a numeral whose spelling can be kept. */
  noteText(row: number, text: string): boolean {
    const numeral = NUMERAL.exec(text);
    if (!numeral) return false;
    const [, plus = "", whole, fraction = "", exponent = ""] = numeral;
    if (whole.length + fraction.length > MOST_DIGITS) return false;
    const width = whole.startsWith("0") ? whole.length : 1;
    if (plus || exponent) {
      this.padding.isIrregular = true;
      this.#set(row, this.#codeOf(plus + digitsStyle(width, fraction.length) + exponent));
    } else this.notePlain(row, width, fraction.length, fraction.endsWith("0"));
    return true;
  }

  /** Whether any number so far is not written in the shortest way. */
  get hasStyles(): boolean {
    return this.#styles.length > 1;
  }

  /** The recorder then starts on the next rows. */
  finish(rowCount: number): Pick<Spellings, "styles" | "codes"> {
    const codes = new Uint8Array(rowCount);
    codes.set(this.#codes.subarray(0, rowCount));
    this.#codes = new Uint8Array(0);
    return { styles: this.#styles, codes };
  }

  #codeOf(style: string): number {
    if (!this.#styles.includes(style) && this.#styles.length < MOST_STYLES) this.#styles.push(style);
    return Math.max(this.#styles.indexOf(style), 0);
  }

  #set(row: number, code: number): void {
    if (row >= this.#codes.length) {
      const grown = new Uint8Array(2 * (row + 1));
      grown.set(this.#codes);
      this.#codes = grown;
    }
    this.#codes[row] = code;
  }
}

function digitsStyle(width: number, decimals: number): string {
  return "0".repeat(width) + (decimals > 0 ? `.${"0".repeat(decimals)}` : "");
}
