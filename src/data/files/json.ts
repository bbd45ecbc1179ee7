// JSON as an array of rows or an object of columns, and JSON Lines.
import { constants } from "node:buffer";
import { SmoothkitError } from "../../support/errors.js";
import { isRecord } from "../../support/options.js";
import { quote } from "../../support/wording.js";
import { type FileSource, formatError, headOf, textBytesOf } from "./bytes.js";
import type { Columns } from "./columns.js";
import { LONGEST_LINE } from "./delimited.js";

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
  }
  if (given < columns.builders.size)
    for (const [name, builder] of columns.builders) if (!Object.hasOwn(row, name)) builder?.addMissing();
  columns.rowCount++;
}

export async function readJson(source: FileSource, columns: Columns): Promise<void> {
  const bytes = await headOf(textBytesOf(source, columns.options.encoding), constants.MAX_STRING_LENGTH);
  if (bytes.length >= constants.MAX_STRING_LENGTH)
    throw formatError(source, "is too long for JSON; save it as JSON Lines");
  const whole = parseJson(columns.decoder.text(bytes), source.name);
  columns.unit = "row";
  const lists = isRecord(whole) ? Object.values(whole).filter(Array.isArray) : [];
  // An API's answer often has its rows under one key.
  const rows = Array.isArray(whole) ? whole : lists.length === 1 && isRecord(lists[0][0]) ? lists[0] : undefined;
  if (rows) {
    for (const [k, row] of rows.entries()) addRow(columns, row, k + 1);
    return;
  }
  if (
    !isRecord(whole) ||
    lists.length === 0 ||
    Object.values(whole).some((own) => !Array.isArray(own) || own.length !== lists[0].length)
  )
    throw formatError(source, "is not a table; give an array of rows, or an object of equally long arrays");
  for (const [j, builder] of columns.named(Object.keys(whole)).entries())
    for (const [row, value] of lists[j].entries()) builder?.addValue(value, row + 1);
  columns.rowCount = lists[0].length;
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
