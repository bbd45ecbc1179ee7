// A text file does not say whether 1.10 is a measurement or the name of a plot. So a column of numbers remembers how each
// was written, in one byte a row, until a formula shows which it is.

import { distinct } from "./distinct.js";

export interface Spellings {
  /** The ways of writing a number, with a zero for each digit: "0.00", "000", "+0", "0E2". The first is the shortest way. */
  readonly styles: readonly string[];
  /** Of each row. */
  readonly codes: Uint8Array;
  /** Whether two spellings of one number are different labels. */
  readonly areLabels: boolean;
}

/** Two spellings of one number. */
export type Clash = readonly [string, string];

export const SHORTEST_STYLE = "";
const STYLE = /^(\+?)(0*)(\.?)(0*)(?:[eE](\d+))?$/;

export function spell(value: number, style: string): string {
  if (style === SHORTEST_STYLE) return String(value);
  const [, plus, wholeDigits, point, decimals, exponent] = STYLE.exec(style) as RegExpExecArray;
  const [whole, fraction = ""] = (Math.abs(value) / 10 ** Number(exponent ?? 0)).toFixed(decimals.length).split(".");
  const suffix = exponent === undefined ? "" : style.slice(-exponent.length - 1);
  return (value < 0 ? "-" : plus) + whole.padStart(wholeDigits.length, "0") + point + fraction + suffix;
}

/** Each different spelling in a column, with its value; and which of them each row has, or −1. */
export function spelledLabels(
  values: Float64Array,
  { styles, codes: styleCodes }: Pick<Spellings, "styles" | "codes">,
): { codes: Int32Array; levels: string[]; numbers: number[] } {
  const { values: different, index } = distinct(values);
  const pairs = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++)
    pairs[row] = index[row] < 0 ? Number.NaN : index[row] * styles.length + styleCodes[row];
  const { values: differentPairs, index: codes } = distinct(pairs);
  const numbers = Array.from(differentPairs, (pair) => different[Math.floor(pair / styles.length)]);
  return { codes, numbers, levels: numbers.map((value, k) => spell(value, styles[differentPairs[k] % styles.length])) };
}

/** pandas writes 7 as 7.0 once its column has a gap, so files that were joined have both. */
const ZERO_FRACTION = /\.0+$/;

/** The first two of these spellings that are one number. `seen` may hold the spellings of earlier rows. */
export function firstClash(labels: readonly string[], seen: Map<number, string> = new Map()): Clash | undefined {
  for (const label of labels) {
    const earlier = seen.get(Number(label)) ?? label;
    if (earlier.replace(ZERO_FRACTION, "") !== label.replace(ZERO_FRACTION, "")) return [earlier, label];
    seen.set(Number(label), label);
  }
  return undefined;
}
