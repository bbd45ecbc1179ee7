// The layouts of pandas' to_json(), beside the array of rows.

import type { Warn } from "../../../support/errors.js";
import { isRecord } from "../../../support/options.js";
import { quote } from "../../../support/wording.js";
import type { DeclaredLevels } from "../../typed.js";
import type { FileSource } from "../bytes.js";
import { checkTableSize } from "../refusals.js";

type NamedCells = readonly [name: string, cells: unknown[]];
type KeyedTable = Record<string, Record<string, unknown>>;

/** orient="split": the names under "columns", and an array for each row under "data". */
export function splitColumns(whole: unknown): NamedCells[] | undefined {
  if (!isRecord(whole)) return undefined;
  const { columns: names, data: rows } = whole;
  if (!Array.isArray(names) || !Array.isArray(rows)) return undefined;
  if (!rows.every((row) => Array.isArray(row) && row.length === names.length)) return undefined;
  return names.map((name, j) => [String(name), rows.map((row) => row[j])]);
}

/** orient="table" lists the levels of each Categorical in its schema. */
export function schemaFactors(whole: unknown): [name: string, factor: DeclaredLevels][] {
  const fields = isRecord(whole) && isRecord(whole.schema) ? whole.schema.fields : undefined;
  return (Array.isArray(fields) ? fields : []).filter(isRecord).flatMap(({ name, constraints, ordered }) => {
    const levels = isRecord(constraints) ? constraints.enum : undefined;
    return Array.isArray(levels) ? [[String(name), { levels: levels.map(String), isOrdered: ordered === true }]] : [];
  });
}

/** orient="columns", the default, and orient="index" are both an object of objects. */
export function isKeyedTable(whole: unknown): whole is KeyedTable {
  return isRecord(whole) && Object.values(whole).length > 0 && Object.values(whole).every(isRecord);
}

const KEY_MARK = "#";
const STRING = /"([^"\\]*(?:\\.[^"\\]*)*)"(\s*:)?/g;

/** JavaScript sorts the keys that are integers, which would undo the order of the rows. A mark before each prevents that. */
export function withKeysInOrder(json: string): string {
  return json.replace(STRING, (string, key: string, colon?: string) => (colon ? `"${KEY_MARK}${key}":` : string));
}

/** An index is mostly row numbers or times, and the name of a column seldom starts with a digit. */
function looksLikeIndex(keys: readonly string[]): boolean {
  return keys.every((key) => /^[-(]?\d/.test(key.slice(KEY_MARK.length)));
}

function hasOneType(cells: readonly unknown[]): boolean {
  return new Set(cells.filter((cell) => cell !== null).map((cell) => typeof cell)).size <= 1;
}

/** `marked` is such an object, parsed from the text of withKeysInOrder(). */
export function keyedColumns(marked: unknown, source: FileSource, warn: Warn): NamedCells[] {
  const table = marked as KeyedTable;
  const outer = Object.keys(table);
  const inner = [...new Set(outer.flatMap((key) => Object.keys(table[key])))];
  checkTableSize(source, inner.length, outer.length);
  const nameOf = (key: string): string => key.slice(KEY_MARK.length);
  const byOuter = outer.map((key): NamedCells => [nameOf(key), inner.map((row) => table[key][row] ?? null)]);
  const byInner = (): NamedCells[] => inner.map((key) => [nameOf(key), outer.map((row) => table[row][key] ?? null)]);
  if (looksLikeIndex(inner) !== looksLikeIndex(outer)) return looksLikeIndex(inner) ? byOuter : byInner();
  const layouts = [byOuter, byInner()];
  const typed = layouts.filter((layout) => layout.every(([, cells]) => hasOneType(cells)));
  if (typed.length === 1) return typed[0];
  const taller = layouts[Number(outer.length > inner.length)];
  warn(
    "LAYOUT_GUESSED",
    `${source.name}: keys such as ${quote(taller[0]?.[0])} are taken for columns; if they are rows, save it with orient="records"`,
  );
  return taller;
}
