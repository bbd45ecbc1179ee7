// SAS transport files, in versions 5 and 8, as SAS's paper TS-140 and its sequel document them.

import { type ColumnType, SECONDS_IN_A_DAY } from "../../typed.js";
import { type Decoder, type FileSource, wholeOf } from "../bytes.js";
import { chooseTable } from "../refusals.js";
import type { TypedColumns } from "../typed-columns.js";
import { Cursor, withoutPadding } from "./cursor.js";

/** Every part is filled with spaces to a whole number of records. */
const RECORD_BYTES = 80;
const HEADER = "HEADER RECORD*******";
const SPACE = 0x20;
const ORIGIN: number = Date.UTC(1960, 0, 1) / 1000;
const DATE_TIMES = /^(?:DATETIME|DATEAMPM|DT[A-Z]|MDYAMPM|NLDATM|(?:[BE]|IS)8601D[NTXZ])/;
const DATES =
  /^(?:DATE|DAY$|DDMMYY|DOWNAME|EURDF|JULIAN|MMDDYY|MMYY|MONNAME|MONTH$|MONYY|NLDATE|QTR|WEEKDA|WORDDAT|YEAR$|YYMM|YYMON|YYQ|(?:[BE]|IS)8601DA)/;

interface SasVariable {
  readonly name: string;
  readonly isNumber: boolean;
  readonly width: number;
  readonly format: string;
}

interface Member {
  readonly name: string;
  readonly variables: readonly SasVariable[];
  readonly data: Buffer;
}

/** IBM's hexadecimal floating point, cut to any width. A missing value is a dot, an underscore or a letter, and then zeros. */
function ibmNumber(bytes: Buffer, start: number, width: number): number {
  let high = 0;
  let low = 0;
  for (let k = 1; k < 4; k++) high = 256 * high + (k < width ? bytes[start + k] : 0);
  for (let k = 4; k < 8; k++) low = 256 * low + (k < width ? bytes[start + k] : 0);
  const first = bytes[start];
  if (high === 0 && low === 0) return (first & 0x7f) === 0 ? 0 : Number.NaN;
  return (first & 0x80 ? -1 : 1) * (high * 2 ** 32 + low) * 2 ** (4 * ((first & 0x7f) - 64) - 56);
}

/** Times of day and durations are in seconds already. */
function typeOf({ isNumber, format }: SasVariable): ColumnType {
  if (isNumber && DATE_TIMES.test(format)) return { isDate: true, units: { plus: ORIGIN } };
  return isNumber && DATES.test(format) ? { isDate: true, units: { times: SECONDS_IN_A_DAY, plus: ORIGIN } } : {};
}

function header(cursor: Cursor, name: string): string {
  if (!cursor.isAt(HEADER + name)) throw cursor.damaged(`it lacks its ${name} header`);
  return cursor.take(RECORD_BYTES).toString("latin1");
}

/** The records before the next header of this name, or before the end. */
function recordsUpTo(cursor: Cursor, name: string): Buffer {
  const { bytes, position } = cursor;
  let end = bytes.indexOf(HEADER + name, position, "latin1");
  while (end >= 0 && end % RECORD_BYTES !== 0) end = bytes.indexOf(HEADER + name, end + 1, "latin1");
  return cursor.take((end < 0 ? bytes.length : end) - position);
}

function readMember(cursor: Cursor, decoder: Decoder): Member {
  const textOf = (field: Buffer, start: number, end: number): string =>
    decoder.text(withoutPadding(field.subarray(start, end)));
  const opening = header(cursor, "MEMB");
  const hasLongNames = opening.includes("MEMBV8");
  const descriptionBytes = Number(opening.slice(74, 78));
  if (descriptionBytes !== 140 && descriptionBytes !== 136) throw cursor.damaged("its variables have an unknown form");
  header(cursor, "DSC");
  const name = textOf(cursor.take(2 * RECORD_BYTES), 8, hasLongNames ? 40 : 16);
  const count = Number.parseInt(header(cursor, "NAM").slice(53, 58), 10);
  const variables = cursor.items(count, descriptionBytes, () => {
    const description = cursor.take(descriptionBytes);
    return {
      name: (hasLongNames && textOf(description, 88, 120)) || textOf(description, 8, 16),
      isNumber: description.readUInt16BE(0) === 1,
      width: description.readUInt16BE(4),
      format: textOf(description, 56, 64).toUpperCase(),
    };
  });
  if (count === 0 || variables.some(({ isNumber, width }) => (isNumber ? width < 2 || width > 8 : width < 1)))
    throw cursor.damaged("a variable has no width");
  recordsUpTo(cursor, "OBS"); // any long labels
  header(cursor, "OBS");
  return { name, variables, data: recordsUpTo(cursor, "MEMB") };
}

/** The file does not count its rows, and the spaces that fill its last record may be as long as several. */
function rowCountOf({ data }: Member, rowBytes: number, cursor: Cursor): number {
  let end = data.length;
  while (end > 0 && end > data.length - RECORD_BYTES + 1 && data[end - 1] === SPACE) end--;
  const rowCount = Math.ceil(end / rowBytes);
  if (data.length % RECORD_BYTES !== 0 || rowCount * rowBytes > data.length)
    throw cursor.damaged("it ends within a row");
  return rowCount;
}

export async function readSasTransport(source: FileSource, columns: TypedColumns): Promise<void> {
  const { decoder, options } = columns;
  const cursor = new Cursor(await wholeOf(source), source, "SAS transport");
  header(cursor, "LIB");
  cursor.skip(2 * RECORD_BYTES);
  const members: Member[] = [];
  do members.push(readMember(cursor, decoder));
  while (cursor.remaining > 0);
  const names = members.map(({ name }) => name);
  const member = members[chooseTable(source, names, options.sheet, "data set")];
  const rowBytes = member.variables.reduce((total, { width }) => total + width, 0);
  columns.begin(rowCountOf(member, rowBytes, cursor));
  let offset = 0;
  for (const variable of member.variables) {
    const { name, isNumber, width } = variable;
    await columns.add(name, typeOf(variable), (row) => {
      const start = row * rowBytes + offset;
      if (isNumber) return ibmNumber(member.data, start, width);
      return decoder.text(withoutPadding(member.data.subarray(start, start + width)));
    });
    offset += width;
  }
  await columns.end();
}
