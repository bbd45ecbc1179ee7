// What a column of strings means, in any format that tells strings from numbers.

import { quote } from "../support/wording.js";
import { isMissingCell, parseNumber } from "./cells.js";
import { type CategoricalColumn, type Column, LevelCoder, MISSING, type NumericColumn, recode } from "./column.js";
import { parseIsoDate } from "./notations.js";

/** Such as those of countries and continents, among which NA is Namibia or North America. */
const CODE = /^[A-Z]{2}$/;

/** The rows of the other levels become missing. */
export function keepLevels(column: CategoricalColumn, keeps: (level: string) => boolean): CategoricalColumn {
  const kept = column.levels.flatMap((level, code) => (keeps(level) ? [code] : []));
  if (kept.length === column.levels.length) return column;
  const replacements = new Int32Array(column.levels.length).fill(MISSING);
  for (const [newCode, code] of kept.entries()) replacements[code] = newCode;
  const { codes, levels, lines, numbers } = column;
  return {
    ...column,
    codes: recode(codes, replacements),
    levels: kept.map((code) => levels[code]),
    lines: lines && Float64Array.from(kept, (code) => lines[code]),
    numbers: numbers && kept.map((code) => numbers[code]),
  };
}

/** Levels that `rename` makes the same become one. */
export function renameLevels(column: CategoricalColumn, rename: (level: string) => string): CategoricalColumn {
  if (column.levels.every((level) => rename(level) === level)) return column;
  const coder = new LevelCoder();
  const replacements = Int32Array.from(column.levels, (level) => coder.code(rename(level)));
  const numbers = coder.levels.length === column.levels.length ? column.numbers : undefined;
  return { ...column, codes: recode(column.codes, replacements), levels: coder.levels, numbers, lines: undefined };
}

/** Whether the column's one word for a missing value is NA, among other codes of two letters. */
export function hasNaAmongCodes({ levels }: CategoricalColumn): boolean {
  return levels.length > 1 && levels.includes("NA") && levels.every((level) => CODE.test(level));
}

export function withoutMissingWords(column: CategoricalColumn): CategoricalColumn {
  return keepLevels(column, (level) => !isMissingCell(level));
}

function asDates({ codes, levels }: CategoricalColumn): NumericColumn | undefined {
  const isDate = (level: string): boolean => parseIsoDate(level) !== undefined;
  if (!levels.every((level) => isDate(level) || isMissingCell(level)) || !levels.some(isDate)) return undefined;
  const seconds = levels.map((level) => parseIsoDate(level) ?? Number.NaN);
  return { kind: "numeric", values: Float64Array.from(codes, (code) => seconds[code] ?? Number.NaN), isDate: true };
}

/**
 * Strings are labels as they stand, unless all are ISO dates. A word such as "NA" is a label if the format `hasNulls` of
 * its own. Strings in memory or in JSON have often come from a CSV file, so there it is missing, except among codes.
 */
export function meaningOfText(column: CategoricalColumn, name: string, hasNulls: boolean): Column {
  const dates = asDates(column);
  if (dates) return dates;
  const words = column.levels.filter(isMissingCell);
  if (words.length === 0) return column;
  const others = column.levels.filter((level) => !isMissingCell(level));
  const isAmongCodes = hasNaAmongCodes(column);
  const isAmongNumbers = others.length > 0 && others.every((level) => parseNumber(level) !== undefined);
  if (hasNulls && isAmongCodes) return column;
  if (isAmongCodes || (hasNulls && !isAmongNumbers)) {
    const wayOut = hasNulls ? "list it under the option missing" : "write null in its place";
    return { ...column, doubt: `${name} has the label ${quote(words[0])}; if that means a missing value, ${wayOut}` };
  }
  return { ...withoutMissingWords(column), asWritten: column };
}
