// Numbers as categories, and categories as numbers.

import { SmoothkitError } from "../support/errors.js";
import type { Team } from "../support/team.js";
import { count, quote } from "../support/wording.js";
import { parseNumber } from "./cells.js";
import { type CategoricalColumn, type Column, LevelCoder, MISSING, type NumericColumn, recode } from "./column.js";
import { distinct } from "./distinct.js";
import { levelValue, matchLevels, numbersOfLevels } from "./matching.js";
import { printDate } from "./notations.js";
import { spelledLabels } from "./spellings.js";

/** Says which row of the user's data a position is. */
export type RowName = (row: number) => string;

export const rowNumber: RowName = (row) => `row ${row + 1}`;

function matrixError(name: string, columns: number): SmoothkitError {
  return new SmoothkitError("INVALID_DATA", `${name} has ${count(columns, "value")} in each row, where one is needed`);
}

/** The first cell that has a level. */
function describeCell({ codes, levels, lines }: CategoricalColumn, code: number, rowName: RowName): string {
  const row = codes.indexOf(code);
  return `${row < 0 ? "one cell" : rowName(row)}${lines ? ` (line ${lines[code]})` : ""} is ${quote(levels[code])}`;
}

function mendings({ lines }: CategoricalColumn): string {
  return `correct it, or if it is missing ${lines ? "list it under the option missing" : "leave it empty"}`;
}

/** Text passes if all of it is numbers, dates, or true and false. */
export function toNumbers(column: Column, name: string, rowName: RowName = rowNumber): Float64Array {
  if (column.kind === "numeric") return column.values;
  if (column.kind === "matrix") throw matrixError(name, column.columns.length);
  const numbers = numbersOfLevels(column);
  const values = new Float64Array(column.codes.length);
  for (let row = 0; row < values.length; row++) {
    const code = column.codes[row];
    const value = code === MISSING ? Number.NaN : numbers[code];
    if (value === undefined || Math.abs(value) === Number.POSITIVE_INFINITY) {
      const message = `${name} must be numeric here, but ${describeCell(column, code, rowName)}`;
      throw new SmoothkitError("INVALID_DATA", `${message}; ${mendings(column)}`);
    }
    values[row] = value;
  }
  return values;
}

function numbersAsLevels({ values: all, isDate }: NumericColumn): CategoricalColumn {
  const { values, index } = distinct(all);
  const common = { kind: "categorical", isOrdered: false, matchesByValue: true } as const;
  if (isDate) return { ...common, codes: index, levels: Array.from(values, printDate) };
  const rounded = values.map(levelValue);
  if (distinct(rounded).values.length === values.length)
    return { ...common, codes: index, levels: Array.from(values, String) };
  const coder = new LevelCoder();
  const replacements = Int32Array.from(rounded, (value) => coder.code(String(value)));
  return { ...common, codes: recode(index, replacements), levels: coder.levels };
}

export function toCategories(column: Column, name: string): CategoricalColumn {
  if (column.kind === "categorical") return column;
  if (column.kind === "matrix") throw matrixError(name, column.columns.length);
  const { values, spellings, clash } = column;
  const both = clash && `${name} has both ${quote(clash[0])} and ${quote(clash[1])}`;
  const ifSame = `write as.numeric(${name}) if they are the same`;
  if (both && !spellings) {
    const ifDifferent = "list it under the option text of storeRows, or give --text";
    throw new SmoothkitError("INVALID_DATA", `${both}; ${ifSame}, and if they differ ${ifDifferent}`);
  }
  if (!spellings?.areLabels) return numbersAsLevels(column);
  const { codes, levels } = spelledLabels(values, spellings);
  const doubt = both && `${both}, which are taken as different labels; ${ifSame}, or list it under the option text`;
  return { kind: "categorical", codes, levels, isOrdered: false, doubt };
}

/** R's order in an English locale, fixed so that a model does not depend on where it was fitted. */
let collator: Intl.Collator | undefined;

function compareLabels(a: string, b: string): number {
  collator ??= new Intl.Collator("en");
  return collator.compare(a, b) || (a < b ? -1 : 1);
}

/** By value if all are numbers, and otherwise alphabetically. */
export function inLevelOrder(labels: readonly string[]): string[] {
  const allNumbers = labels.every((label) => parseNumber(label) !== undefined);
  return labels.toSorted((a, b) => (allNumbers ? Number(a) - Number(b) : 0) || compareLabels(a, b));
}

/** The levels that occur, in the column's order if it has one. */
export function sortedLevels({ codes, levels, isOrdered }: CategoricalColumn): string[] {
  const occurs = new Uint8Array(levels.length);
  for (let row = 0; row < codes.length; row++) if (codes[row] !== MISSING) occurs[codes[row]] = 1;
  const present = levels.filter((_, code) => occurs[code]);
  return isOrdered ? present : inLevelOrder(present);
}

/** The same among all the members' rows. */
export function wholeLevels(team: Team, column: CategoricalColumn): string[] {
  if (team.size === 1) return sortedLevels(column);
  const present = new Set(team.gather(sortedLevels(column)).flat());
  return column.isOrdered ? column.levels.filter((level) => present.has(level)) : inLevelOrder([...present]);
}

/** The column with exactly these levels, in this order. Any other value becomes missing. */
export function withLevels(column: CategoricalColumn, levels: readonly string[]): CategoricalColumn {
  const positions = matchLevels(column, levels);
  const { matchesByValue, doubt } = column;
  const numbers = column.numbers && new Array<number | undefined>(levels.length).fill(undefined);
  for (const [code, position] of positions.entries())
    if (numbers && position !== MISSING) numbers[position] = column.numbers?.[code];
  const codes = recode(column.codes, positions);
  return { kind: "categorical", codes, levels, isOrdered: true, matchesByValue, numbers, doubt };
}

/** A number with a sign of money or comparison before it, or a unit after it; or a date. */
const MEASUREMENT = /^[-(]?[<>~$€£¥]? ?[-+]?\d[\d.,:/ -]*(?:[%€$£)°]|[a-zµ/]{1,4})?$/i;
const FEWEST_MEASUREMENTS = 10;
/** A few of these are classes of a count: 0, 1, 2-3, 4+. */
const COUNT_CLASS = /^(?:\d+(?:\+| ?[-–] ?\d+| or more)?|(?:[<>]=?|[≤≥]) ?\d+)$/;

/** Whether numerals that are given as text are too many, and too fine, to be labels. */
export function areMeasurements(numerals: readonly string[]): boolean {
  return numerals.length >= FEWEST_MEASUREMENTS && numerals.some((numeral) => !Number.isInteger(Number(numeral)));
}

/** Refuses a column of measurements that a stray cell, or a unit, would otherwise turn into a factor. */
export function rejectStrayText(column: CategoricalColumn, name: string, rowName: RowName): void {
  if (column.isOrdered || column.isFactor) return;
  const { codes, levels } = column;
  if (levels.length < FEWEST_MEASUREMENTS && levels.every((level) => COUNT_CLASS.test(level))) return;
  const isNumber = levels.map((level) => parseNumber(level) !== undefined);
  const isMeasurement = levels.map((level) => MEASUREMENT.test(level));
  const hasMany = isMeasurement.filter(Boolean).length >= FEWEST_MEASUREMENTS;
  const resembles = hasMany ? isMeasurement : isNumber;
  if (!resembles.includes(true)) return;
  let lead = 0;
  for (let row = 0; row < codes.length; row++) if (codes[row] !== MISSING) lead += resembles[codes[row]] ? 1 : -1;
  if (lead <= 0) return;
  const wayOut = `or write factor(${name}) if these are categories`;
  // The stray cell may be in a row that is left out for another reason.
  const code = [resembles, isNumber].map((flags) => flags.indexOf(false)).find((found) => found >= 0);
  if (code !== undefined)
    throw new SmoothkitError(
      "INVALID_DATA",
      `${name} looks like numbers, but ${describeCell(column, code, rowName)}; ${mendings(column)}, ${wayOut}`,
    );
  if (areMeasurements(levels))
    throw new SmoothkitError(
      "INVALID_DATA",
      `${name} has numbers that are given as text, such as ${quote(levels[0])}; write as.numeric(${name}) for a slope, ${wayOut}`,
    );
}
