// SPSS system files, .sav and .zsav, with their value labels, missing values and dates.

import { inflateSync } from "node:zlib";
import type { ColumnType } from "../../typed.js";
import { type Decoder, type FileSource, wholeOf } from "../bytes.js";
import { checkUnpackedSize } from "../compression.js";
import type { TypedColumns } from "../typed-columns.js";
import { Cursor, withoutPadding } from "./cursor.js";
import { LONGEST_SEGMENT, readDictionary, SLOT_BYTES, type SpssVariable } from "./spss-dictionary.js";

const LAYOUT_AT = 64;
const HEADER_BYTES = 176;
const COMPRESSIONS = { none: 0, bytecode: 1, zlib: 2 } as const;
/** Any other code is a small whole number, plus the bias. */
const CODES = { padding: 0, end: 252, verbatim: 253, spaces: 254, missing: 255 } as const;
const SYSTEM_MISSING: number = -Number.MAX_VALUE;
/** DATE, DATETIME, ADATE, JDATE, MOYR, QYR, WKYR, EDATE, SDATE and YMDHMS count seconds from 14 October 1582. */
const DATE_FORMATS: readonly number[] = [20, 22, 23, 24, 28, 29, 30, 38, 39, 41];
const ORIGIN: number = Date.UTC(1582, 9, 14) / 1000;

/** The blocks of a .zsav file are listed at its end. */
function inflated(cursor: Cursor, source: FileSource): Cursor {
  cursor.skip(8);
  const trailer = cursor.over(cursor.bytes.subarray(cursor.unsigned(8)));
  trailer.skip(20);
  let total = 0;
  const blocks = trailer.items(trailer.int32(), 24, () => {
    trailer.skip(8);
    const start = trailer.unsigned(8);
    const size = trailer.unsigned(4);
    total += size;
    return { size, bytes: cursor.bytes.subarray(start, start + trailer.unsigned(4)) };
  });
  checkUnpackedSize(source.name, cursor.bytes.length, total);
  try {
    return cursor.over(Buffer.concat(blocks.map(({ size, bytes }) => inflateSync(bytes, { maxOutputLength: size }))));
  } catch (cause) {
    throw cursor.damaged((cause as Error).message);
  }
}

/** Calls `visit` for each slot. Eight codes come together, and then the slots that they leave verbatim. */
function forEachCode(data: Cursor, visit: (code: number, verbatimAt: number) => void): void {
  const cursor = data.over(data.bytes.subarray(data.position));
  while (cursor.remaining > 0) {
    const first = cursor.skip(SLOT_BYTES);
    for (let at = first; at < first + SLOT_BYTES; at++) {
      const code = cursor.bytes[at];
      if (code === CODES.end) return;
      if (code !== CODES.padding) visit(code, code === CODES.verbatim ? data.position + cursor.skip(SLOT_BYTES) : 0);
    }
  }
}

function expanded(cursor: Cursor, bias: number): Cursor {
  let slotCount = 0;
  forEachCode(cursor, () => slotCount++);
  const slots = cursor.over(Buffer.alloc(slotCount * SLOT_BYTES));
  let at = 0;
  forEachCode(cursor, (code, verbatimAt) => {
    if (code === CODES.verbatim)
      for (let k = 0; k < SLOT_BYTES; k++) slots.bytes[at + k] = cursor.bytes[verbatimAt + k];
    else if (code === CODES.spaces) slots.bytes.fill(" ", at, at + SLOT_BYTES);
    else slots.view.setFloat64(at, code === CODES.missing ? SYSTEM_MISSING : code - bias, cursor.isLittleEndian);
    at += SLOT_BYTES;
  });
  return slots;
}

/** The type of a variable, and its value in the case that starts at a given byte. */
type Reader = readonly [ColumnType, (start: number) => unknown];

function numberReader(
  { slot, format, missing, hasMissingRange, labels }: SpssVariable,
  cases: Cursor,
  decoder: Decoder,
): Reader {
  const numberOf = (bytes: Buffer): number => cases.over(bytes).float64();
  const codes = missing.map(numberOf);
  const [lowest, highest] = hasMissingRange ? codes.splice(0, 2) : [Number.NaN, Number.NaN];
  const valueLabels = new Map(
    labels.flat().map(([value, label]) => [numberOf(value), decoder.text(withoutPadding(label))]),
  );
  const valueAt = (start: number): number => {
    const value = cases.view.getFloat64(start + slot * SLOT_BYTES, cases.isLittleEndian);
    return value === SYSTEM_MISSING || (value >= lowest && value <= highest) || codes.includes(value)
      ? Number.NaN
      : value;
  };
  return [DATE_FORMATS.includes(format) ? { isDate: true, units: { plus: ORIGIN } } : { valueLabels }, valueAt];
}

function stringReader({ slot, width, missing, labels }: SpssVariable, cases: Cursor, decoder: Decoder): Reader {
  const textOf = (bytes: Buffer): string => decoder.text(withoutPadding(bytes));
  const codes = missing.map(textOf);
  const valueLabels = new Map(labels.flat().map(([value, label]) => [textOf(value), textOf(label)]));
  const valueAt = (start: number): string | null => {
    // Each segment of a long string has one byte to spare.
    const segments = Array.from({ length: Math.ceil(width / LONGEST_SEGMENT) }, (_, k) => {
      const first = start + slot * SLOT_BYTES + k * (LONGEST_SEGMENT + 1);
      return cases.bytes.subarray(first, first + Math.min(LONGEST_SEGMENT, width - k * LONGEST_SEGMENT));
    });
    const text = textOf(segments.length === 1 ? segments[0] : Buffer.concat(segments));
    return codes.includes(text) ? null : text;
  };
  return [{ valueLabels }, valueAt];
}

export async function readSpss(source: FileSource, columns: TypedColumns): Promise<void> {
  const cursor = new Cursor(await wholeOf(source), source, "SPSS");
  cursor.expect("$FL");
  cursor.skip(LAYOUT_AT - cursor.position);
  cursor.isLittleEndian = cursor.take(4)[0] !== 0;
  cursor.skip(4);
  const compression = cursor.int32();
  const weightSlot = cursor.int32() - 1;
  const declaredCases = cursor.int32();
  const bias = cursor.float64();
  cursor.skip(HEADER_BYTES - cursor.position);
  if (!Object.values<number>(COMPRESSIONS).includes(compression)) throw cursor.damaged("its compression is unknown");

  const { variables, slotCount } = readDictionary(cursor, columns.decoder);
  const data = compression === COMPRESSIONS.zlib ? inflated(cursor, source) : cursor;
  const cases = compression === COMPRESSIONS.none ? data : expanded(data, bias);
  const caseBytes = slotCount * SLOT_BYTES;
  // A writer that cannot go back to the header leaves the count at −1.
  const rowCount = declaredCases < 0 ? cases.remaining / caseBytes : cases.fitting(declaredCases, caseBytes);
  if (slotCount === 0 || !Number.isInteger(rowCount)) throw cursor.damaged("it ends within a case");

  const weight = variables.find(({ slot }) => slot === weightSlot);
  if (weight)
    columns.notes.warn(
      "WEIGHTS_ASSUMED",
      `SPSS weights the cases of ${source.name} by ${weight.name}; a fit does so only if the option weights names it`,
    );
  columns.begin(rowCount);
  for (const variable of variables) {
    const [type, valueAt] = (variable.width === 0 ? numberReader : stringReader)(variable, cases, columns.decoder);
    await columns.add(variable.name, type, (row) => valueAt(cases.position + row * caseBytes));
  }
  await columns.end();
}
