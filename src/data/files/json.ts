// JSON as an array of rows, an object of columns, or in one of pandas' layouts; and JSON Lines.
import { constants } from "node:buffer";
import { SmoothkitError } from "../../support/errors.js";
import { isRecord } from "../../support/options.js";
import { quote } from "../../support/wording.js";
import { type FileSource, headOf, textBytesOf } from "./bytes.js";
import type { Columns } from "./columns.js";
import { LONGEST_LINE } from "./dialect.js";
import { isKeyedTable, keyedColumns, schemaFactors, splitColumns, withKeysInOrder } from "./formats/pandas-json.js";
import { formatError } from "./refusals.js";

function addRow(columns: Columns, row: unknown, line: number): void {
  if (!isRecord(row))
    throw new SmoothkitError(
      "FILE_FORMAT",
      `${columns.place(line)} is ${quote(row)}; each row must be an object, such as {"x": 1}`,
    );
  let given = 0;
  for (const name in row) {
    columns.builder(name)?.addValue(row[name], line);
    given += Number(name !== "");
    columns.hasTypedNumbers ||= typeof row[name] === "number";
  }
  if (given < columns.builders.size)
    for (const [name, builder] of columns.builders) if (!Object.hasOwn(row, name)) builder?.addMissing();
  columns.rowCount++;
}

export async function readJson(source: FileSource, columns: Columns): Promise<void> {
  const bytes = await headOf(textBytesOf(source, columns.options.encoding), constants.MAX_STRING_LENGTH);
  if (bytes.length >= constants.MAX_STRING_LENGTH)
    throw formatError(source, "is too long for JSON; save it as JSON Lines");
  const text = columns.decoder.text(bytes);
  const whole = parseJson(text, source.name);
  columns.unit = "row";
  const rows = rowsIn(whole);
  for (const [name, factor] of schemaFactors(whole)) columns.factors.set(name, factor);
  if (rows) {
    for (const [k, row] of rows.entries()) addRow(columns, row, k + 1);
    return;
  }
  const lists = isKeyedTable(whole)
    ? keyedColumns(parseJson(withKeysInOrder(text), source.name), source, columns.notes.warn)
    : (splitColumns(whole) ?? Object.entries(isRecord(whole) ? whole : {}));
  if (!areColumns(lists))
    throw formatError(source, "is not a table; give an array of rows, or an object of equally long arrays");
  columns.hasTypedNumbers = lists.some(([, cells]) => cells.some((cell) => typeof cell === "number"));
  for (const [j, builder] of columns.named(lists.map(([name]) => name)).entries())
    for (const [row, value] of lists[j][1].entries()) builder?.addValue(value, row + 1);
  columns.rowCount = lists[0][1].length;
}

/** An API's answer often has its rows under one key. */
function rowsIn(whole: unknown): unknown[] | undefined {
  if (Array.isArray(whole)) return whole;
  const lists = isRecord(whole) ? Object.values(whole).filter(Array.isArray) : [];
  return lists.length === 1 && isRecord(lists[0][0]) ? lists[0] : undefined;
}

function areColumns(entries: readonly (readonly [string, unknown])[]): entries is [string, unknown[]][] {
  const lengths = entries.map(([, cells]) => (Array.isArray(cells) ? cells.length : Number.NaN));
  return lengths.length > 0 && lengths.every((length) => length === lengths[0]);
}

/** Python writes these words bare, which JSON does not allow. */
const STRING_OR_WORD = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity/g;
const quoted = (match: string): string => (match.startsWith('"') ? match : `"${match}"`);

/** `place` is for the message. */
export function parseJson(text: string, place: string): unknown {
  try {
    return JSON.parse(text.includes("NaN") || text.includes("Infinity") ? text.replace(STRING_OR_WORD, quoted) : text);
  } catch (cause) {
    throw formatError({ name: place }, `is not JSON (${(cause as Error).message}); correct it`, cause);
  }
}

export async function readJsonLines(source: FileSource, columns: Columns): Promise<void> {
  let line = 0;
  const addLines = (bytes: Buffer): void => {
    for (const text of columns.decoder.text(bytes).split(/\r\n?|\n/)) {
      line++;
      if (text.trim() !== "") addRow(columns, parseJson(text, columns.place(line)), line);
    }
    line--;
  };
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of textBytesOf(source, columns.options.encoding)) {
    const bytes = Buffer.concat([rest, chunk]);
    const end = bytes.lastIndexOf("\n") + 1;
    addLines(bytes.subarray(0, end));
    rest = bytes.subarray(end);
    await columns.pause();
    if (rest.length > LONGEST_LINE)
      throw formatError({ name: columns.place(line + 1) }, `is over ${LONGEST_LINE} bytes long; give each row a line`);
  }
  addLines(rest);
}

/** A small file of settings. */
export async function readJsonFile(source: FileSource): Promise<unknown> {
  return parseJson((await headOf(textBytesOf(source), LONGEST_LINE)).toString(), source.name);
}
