// Numbers as categories, and categories as numbers.

import { SmoothkitError } from "../support/errors.js";
import type { Team } from "../support/team.js";
import { sequence } from "../support/vectors.js";
import { count, quote } from "../support/wording.js";
import { parseLogical, parseNumber } from "./cells.js";
import { type CategoricalColumn, type Column, MISSING, recode } from "./column.js";
import { distinct } from "./distinct.js";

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

/** Text passes if all of it is numbers, or true and false. */
export function toNumbers(column: Column, name: string, rowName: RowName = rowNumber): Float64Array {
  if (column.kind === "numeric") return column.values;
  if (column.kind === "matrix") throw matrixError(name, column.columns.length);
  const numbers = column.levels.map((level) => parseNumber(level) ?? parseLogical(level));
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

export function toCategories(column: Column, name: string): CategoricalColumn {
  if (column.kind === "categorical") return column;
  if (column.kind === "matrix") throw matrixError(name, column.columns.length);
  const { values, index } = distinct(column.values);
  return { kind: "categorical", codes: index, levels: Array.from(values, String), isOrdered: false };
}

/** R's order in an English locale, fixed so that a model does not depend on where it was fitted. */
let collator: Intl.Collator | undefined;

function compareLabels(a: string, b: string): number {
  collator ??= new Intl.Collator("en");
  return collator.compare(a, b) || (a < b ? -1 : 1);
}

/** The levels that occur: in their own order if they have one, by value if all are numbers, or alphabetically. */
export function sortedLevels({ codes, levels, isOrdered }: CategoricalColumn): string[] {
  const occurs = new Uint8Array(levels.length);
  for (let row = 0; row < codes.length; row++) if (codes[row] !== MISSING) occurs[codes[row]] = 1;
  const present = levels.filter((_, code) => occurs[code]);
  if (isOrdered) return present;
  const allNumbers = present.every((level) => parseNumber(level) !== undefined);
  return present.sort((a, b) => (allNumbers ? Number(a) - Number(b) : 0) || compareLabels(a, b));
}

/** The same among all the members' rows. */
export function wholeLevels(team: Team, column: CategoricalColumn): string[] {
  if (team.size === 1) return sortedLevels(column);
  const present = new Set(team.gather(sortedLevels(column)).flat());
  const { isOrdered } = column;
  const levels = isOrdered ? column.levels.filter((level) => present.has(level)) : [...present];
  return sortedLevels({ kind: "categorical", codes: sequence(levels.length), levels, isOrdered });
}

/**
 * The position of each label among `known`, or −1. A label with no exact match may match by value: "01" in one
 * file is 1 in another, where the column happened to hold nothing but numbers.
 */
export function matchLabels(labels: readonly string[], known: readonly string[]): Int32Array {
  const exact = new Map<string, number>();
  for (let position = 0; position < known.length; position++) exact.set(known[position], position);
  let byValue: Map<string, number> | undefined;
  const meaningOf = (label: string): string => {
    const value = parseNumber(label) ?? parseLogical(label);
    return value !== undefined && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? String(value) : label;
  };
  return Int32Array.from(labels, (label) => {
    const position = exact.get(label);
    if (position !== undefined) return position;
    byValue ??= new Map(known.map((level, at) => [meaningOf(level), at]));
    return byValue.get(meaningOf(label)) ?? MISSING;
  });
}

/** The column with exactly these levels, in this order. Any other value becomes missing. */
export function withLevels(column: CategoricalColumn, levels: readonly string[]): CategoricalColumn {
  const codes = recode(column.codes, matchLabels(column.levels, levels));
  return { kind: "categorical", codes, levels, isOrdered: true };
}

/** A number with a sign of money or comparison before it, or a unit after it; or a date. */
const MEASUREMENT = /^[-(]?[<>~$€£¥]? ?[-+]?\d[\d.,:/ -]*(?:[%€$£)°]|[a-zµ/]{1,4})?$/i;
const FEWEST_MEASUREMENTS = 10;
/** A few of these are classes of a count: 0, 1, 2-3, 4+. */
const COUNT_CLASS = /^(?:\d+(?:\+| ?[-–] ?\d+| or more)?|(?:[<>]=?|[≤≥]) ?\d+)$/;

/** Refuses a column of measurements that a stray cell, or a unit, would otherwise turn into a factor. */
export function rejectStrayText(column: CategoricalColumn, name: string, rowName: RowName): void {
  if (column.isOrdered) return;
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
  const code = [resembles, isNumber].map((own) => own.indexOf(false)).find((found) => found >= 0);
  if (code !== undefined)
    throw new SmoothkitError(
      "INVALID_DATA",
      `${name} looks like numbers, but ${describeCell(column, code, rowName)}; ${mendings(column)}, ${wayOut}`,
    );
  if (hasMany && levels.some((level) => !Number.isInteger(Number(level))))
    throw new SmoothkitError(
      "INVALID_DATA",
      `${name} has numbers that are given as text, such as ${quote(levels[0])}; convert them, ${wayOut}`,
    );
}
