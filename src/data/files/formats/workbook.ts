// xlsx. A library reads the cells; what it leaves out, the merged cells and the sizes, comes from the parts of the file.

import { gently, inSlices } from "../../../support/gently.js";
import { count } from "../../../support/wording.js";
import { SECONDS_IN_A_DAY } from "../../typed.js";
import { type FileSource, wholeOf } from "../bytes.js";
import type { ColumnBuilder } from "../column-builder.js";
import type { Columns } from "../columns.js";
import { checkUnpackedSize, crc32, zipEntries } from "../compression.js";
import { findHeader } from "../header.js";
import { byLibrary, chooseTable, formatError } from "../refusals.js";

const SAMPLE_ROWS = 100;
const MOST_ROWS: number = 2 ** 20;
/** The library makes every cell of the rectangle that the sheet spans. */
const MOST_CELLS = 5e7;
/** A time of day or a duration is kept as so many days after the workbook's day 0. */
const DAY_ZERO = { usual: Date.UTC(1899, 11, 30), since1904: Date.UTC(1904, 0, 1) } as const;
const DAYS_BEFORE_ANY_DATE = 61;
const LONGEST_DURATION_IN_DAYS = 3650;

/** The text of the workbook's parts that describe its sheets, by their paths. */
async function partsOf(bytes: Buffer, source: FileSource): Promise<Map<string, string>> {
  const zip = await (await import("yauzl")).fromBufferPromise(bytes);
  const entries = await zipEntries(zip);
  checkUnpackedSize(
    source.name,
    bytes.length,
    entries.reduce((total, entry) => total + entry.uncompressedSize, 0),
  );
  const parts = new Map<string, string>();
  for (const entry of entries.filter(({ fileName }) => /\.(?:xml|rels)$/.test(fileName))) {
    const contents = Buffer.concat(await (await zip.openReadStreamPromise(entry)).toArray());
    if (crc32(contents) !== entry.crc32) throw new RangeError("a checksum does not match");
    if (/sheet|workbook/i.test(entry.fileName)) parts.set(entry.fileName, contents.toString());
  }
  if (!parts.has("xl/workbook.xml")) throw formatError(source, "is a document of another kind; save it as xlsx or CSV");
  return parts;
}

function tagsIn(xml: string, name: string): string[] {
  return xml.match(new RegExp(`<(?:\\w+:)?${name}\\s[^<>]*`, "g")) ?? [];
}

function attributeOf(tag: string, name: string): string {
  return new RegExp(`[\\s:]${name}=["']([^"']*)`).exec(tag)?.[1] ?? "";
}

/** The text of each sheet, in the workbook's order. */
function sheetsOf(parts: ReadonlyMap<string, string>): string[] {
  const relations = tagsIn(parts.get("xl/_rels/workbook.xml.rels") ?? "", "Relationship");
  const paths = new Map(relations.map((tag) => [attributeOf(tag, "Id"), attributeOf(tag, "Target")]));
  return tagsIn(parts.get("xl/workbook.xml") ?? "", "sheet").flatMap((tag) => {
    const path = paths.get(attributeOf(tag, "id")) ?? "";
    return path.includes("chartsheets") ? [] : [parts.get(path.startsWith("/") ? path.slice(1) : `xl/${path}`) ?? ""];
  });
}

/** A is 0, and AA is 26. */
function columnNumber(letters: string): number {
  let number = 0;
  for (let k = 0; k < letters.length; k++) number = 26 * number + letters.charCodeAt(k) - 64;
  return number - 1;
}

function checkExtent(sheet: string, source: FileSource): void {
  let lastRow = 0;
  let lastFilledRow = 0;
  let width = 0;
  for (const [, letters, row, isEmpty] of sheet.matchAll(/\sr=["']([A-Z]*)(\d+)["'][^<>/]*(\/)?/g)) {
    lastRow = Math.max(lastRow, Number(row));
    if (letters === "" || isEmpty) continue;
    lastFilledRow = Math.max(lastFilledRow, Number(row));
    width = Math.max(width, columnNumber(letters) + 1);
  }
  if (lastRow > MOST_ROWS || lastFilledRow * width > MOST_CELLS)
    throw formatError(source, `has a sheet of ${count(lastRow, "row")} and ${count(width, "column")}; save it as CSV`);
}

/** A cell that is merged down some rows holds its value in the first alone. Returns the columns that it fills. */
function fillMerged(rows: unknown[][], sheet: string, firstRow: number): Set<number> {
  const filled = new Set<number>();
  let budget = MOST_CELLS;
  for (const tag of tagsIn(sheet, "mergeCell")) {
    const [, letters, top, bottom] = /^([A-Z]+)(\d+):[A-Z]+(\d+)$/.exec(attributeOf(tag, "ref")) ?? [];
    if (letters === undefined || Number(top) <= firstRow) continue;
    const column = columnNumber(letters);
    const value = rows[Number(top) - 1]?.[column] ?? null;
    for (let row = Number(top); value !== null && row < Math.min(Number(bottom), rows.length) && budget-- > 0; row++) {
      rows[row][column] = value;
      filled.add(column);
    }
  }
  return filled;
}

/** A workbook's times are fractions of a day, which may fall a hair short of their second. */
function toWholeSecond(cell: unknown): unknown {
  return cell instanceof Date && cell.getUTCMilliseconds() === 999 ? new Date(cell.getTime() + 1) : cell;
}

/** Whether the column's dates are really times of day or durations. */
function lacksDates(cells: readonly unknown[], dayZero: number): boolean {
  const days = cells.flatMap((cell) =>
    cell instanceof Date ? [(Number(cell) - dayZero) / 1000 / SECONDS_IN_A_DAY] : [],
  );
  return days.some((day) => day < DAYS_BEFORE_ANY_DATE) && days.every((day) => day < LONGEST_DURATION_IN_DAYS);
}

function addCells(
  builder: ColumnBuilder,
  cells: readonly unknown[],
  rowsBefore: number,
  dayZero: number,
): Promise<void> {
  if (lacksDates(cells, dayZero)) builder.timeOrigin = dayZero / 1000;
  return gently(
    inSlices(cells.length, (first, end) => {
      for (let row = first; row < end; row++) builder.addValue(toWholeSecond(cells[row]), rowsBefore + row + 1);
    }),
  );
}

export function readWorkbook(source: FileSource, columns: Columns): Promise<void> {
  columns.unit = "row";
  return byLibrary(source, "an xlsx workbook", async () => {
    const { default: readSheets } = await import("read-excel-file/node");
    const bytes = await wholeOf(source);
    const parts = await partsOf(bytes, source);
    const texts = sheetsOf(parts);
    for (const text of texts) checkExtent(text, source);
    const { sheet: wanted, skip } = columns.options;
    const sheets = (await readSheets(bytes)).map((sheet, k) => ({ ...sheet, text: texts[k] ?? "" }));
    const used = sheets.filter(({ sheet, data }) => data.length > 0 || sheet === wanted);
    const { data: rows, text } =
      used[
        chooseTable(
          source,
          used.map(({ sheet }) => sheet),
          wanted,
          "sheet",
        )
      ];

    const textsOf = (first: number, end: number): string[][] =>
      rows.slice(first, end).map((cells) => cells.map((cell) => String(cell ?? "").trim()));
    const header =
      skip === undefined ? findHeader(textsOf(0, SAMPLE_ROWS)) : { row: skip, names: textsOf(skip, skip + 1)[0] };
    if (!header?.names) throw formatError(source, "has no row that names the columns; give the option skip");
    const merged = fillMerged(rows, text, header.row + 1);
    columns.hasTypedNumbers = rows.some((cells) => cells.some((cell) => typeof cell === "number"));
    const isSince1904 = /date1904=["'](?:1|true)/.test(parts.get("xl/workbook.xml") ?? "");
    for (const [j, builder] of columns.named(header.names).entries()) {
      if (!builder) continue;
      if (merged.has(j))
        columns.notes.warn(
          "LAYOUT_GUESSED",
          `${source.name}: a merged cell of ${header.names[j]} is given to each of its rows`,
        );
      const cells = rows.slice(header.row + 1).map((row) => row[j]);
      await addCells(builder, cells, header.row + 1, isSince1904 ? DAY_ZERO.since1904 : DAY_ZERO.usual);
    }
    columns.rowCount = rows.length - header.row - 1;
  });
}
