// Which of a model's levels a label in other data stands for.

import { parseLogical, parseNumber } from "./cells.js";
import { type CategoricalColumn, MISSING } from "./column.js";
import { dateReadings, numberReadings, parseIsoDate } from "./notations.js";

/** As in R, numbers that agree to so many digits are one level: 0.1 + 0.2 is 0.3. */
const LEVEL_DIGITS = 15;

export function levelValue(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(LEVEL_DIGITS));
}

function plainValue(label: string): number | undefined {
  return parseNumber(label) ?? parseLogical(label) ?? parseIsoDate(label);
}

/** The labels as numbers or dates, if all are in one notation and no other would read them differently. */
function inOneNotation(labels: readonly string[]): number[] | undefined {
  for (const read of [numberReadings, dateReadings]) {
    const readings = labels.map((label) => read(label.trim()));
    const suitable = [0, 1].filter((notation) => !readings.some((both) => Number.isNaN(both[notation])));
    if (suitable.length === 1 || (suitable.length === 2 && readings.every(([first, second]) => first === second)))
      return readings.map((both) => both[suitable[0]]);
  }
  return undefined;
}

/** The number that each level stands for, where it has one. */
export function numbersOfLevels({ levels, numbers }: CategoricalColumn): readonly (number | undefined)[] {
  if (numbers) return numbers;
  const plain = levels.map(plainValue);
  return plain.includes(undefined) ? (inOneNotation(levels) ?? plain) : plain;
}

/** A key that two labels share finds neither. */
function uniquePositions<Key>(keys: readonly (Key | undefined)[]): Map<Key | undefined, number> {
  const positions = new Map<Key | undefined, number>();
  for (const [position, key] of keys.entries())
    if (key !== undefined) positions.set(key, positions.has(key) ? MISSING : position);
  return positions;
}

/** The position of each label among `known`, or −1. */
export function matchLabels(labels: readonly string[], known: readonly string[]): Int32Array {
  const positions = new Map<string, number>();
  for (let position = 0; position < known.length; position++) positions.set(known[position], position);
  return Int32Array.from(labels, (label) => positions.get(label) ?? MISSING);
}

/** Long integers are identifiers, which must not meet by rounding. */
function valueKey(value: number | undefined): number | undefined {
  return value !== undefined && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? levelValue(value) : undefined;
}

/**
 * The position of each of the column's levels among `known`, or −1. Text matches by its spelling, but for the padding that
 * some formats add. Numbers, and true and false, also match by value: 1 in a spreadsheet was "01" in the first file.
 */
export function matchLevels(column: CategoricalColumn, known: readonly string[]): Int32Array {
  const { levels } = column;
  const positions = matchLabels(levels, known);
  if (!positions.includes(MISSING)) return positions;
  const tidy = (label: string): string => label.trim().normalize();
  const byText = uniquePositions(known.map(tidy));
  const matchesByValue = column.matchesByValue || levels.every((level) => parseLogical(level) !== undefined);
  const values = matchesByValue ? numbersOfLevels(column) : [];
  const byValue = uniquePositions(matchesByValue ? known.map((label) => valueKey(plainValue(label))) : []);
  return positions.map((position, k) =>
    position === MISSING ? (byText.get(tidy(levels[k])) ?? byValue.get(valueKey(values[k])) ?? MISSING) : position,
  );
}
