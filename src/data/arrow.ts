// Arrow's columns as typed cells, whether Apache Arrow or Flechette holds them and whatever options it was given.

import { LazyList, STEPS_AT_ONCE } from "../support/gently.js";
import { isRecord } from "../support/options.js";
import { type IndexColumn, pandasMetadata, rangeIndexes } from "./pandas.js";
import type { CellSource } from "./table.js";
import type { ColumnType, DeclaredLevels } from "./typed.js";

/** The part of Apache Arrow's Table that is needed to read it. */
export interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
  getChild(name: string): Iterable<unknown> | null;
}

/** What the two libraries share. Where their names differ, Flechette's comes first. */
export interface ArrowType {
  readonly typeId: number;
  readonly bitWidth?: number;
  readonly signed?: boolean;
  readonly isSigned?: boolean;
  readonly unit?: number;
  readonly scale?: number;
  readonly dictionary?: ArrowType;
  readonly indices?: ArrowType;
  readonly ordered?: boolean;
  readonly isOrdered?: boolean;
}

interface Batch {
  readonly length: number;
  readonly nullCount: number;
  readonly values: ArrayBufferView;
  readonly dictionary?: Vector;
  isValid?(row: number): boolean;
  getValid?(row: number): boolean;
}

interface Vector extends Iterable<unknown> {
  readonly type?: ArrowType;
  readonly data?: readonly Batch[];
}

export interface ArrowSchema {
  readonly fields: readonly { readonly name: string; readonly type?: ArrowType }[];
  readonly metadata?: ReadonlyMap<string, string> | null;
}

/** From the format's Schema.fbs. */
export const ARROW_TYPES = {
  dictionary: -1,
  int: 2,
  binary: 4,
  decimal: 7,
  date: 8,
  time: 9,
  timestamp: 10,
  interval: 11,
  fixedSizeBinary: 15,
  duration: 18,
  largeBinary: 19,
  binaryView: 23,
} as const;
const TIMES: readonly number[] = [ARROW_TYPES.time, ARROW_TYPES.timestamp, ARROW_TYPES.duration];
const BINARIES: readonly number[] = [ARROW_TYPES.binary, ARROW_TYPES.largeBinary, ARROW_TYPES.binaryView];
const MILLISECONDS = 1000;

/** Its time units are seconds, milliseconds, microseconds and nanoseconds. */
export function unitsPerSecond({ unit = 0 }: ArrowType): number {
  return MILLISECONDS ** unit;
}

/** The libraries round, scale or refuse these integers, each in its own way and as its options say. */
function storedBits({ typeId, bitWidth }: ArrowType): number | undefined {
  if (typeId === ARROW_TYPES.decimal) return bitWidth ?? 128;
  if (TIMES.includes(typeId)) return bitWidth ?? 64;
  return typeId === ARROW_TYPES.int && bitWidth === 64 ? bitWidth : undefined;
}

function* storedIntegers(
  batches: readonly Batch[],
  bits: number,
  isSigned: boolean,
): Generator<number | bigint | null> {
  const bytes = bits / 8;
  for (const batch of batches.filter(({ length }) => length > 0)) {
    const view = new DataView(batch.values.buffer, batch.values.byteOffset, batch.values.byteLength);
    for (let row = 0; row < batch.length; row++) {
      if (batch.nullCount > 0 && !(batch.isValid?.(row) ?? batch.getValid?.(row))) yield null;
      else if (bits === 32) yield view.getInt32(row * bytes, true);
      else {
        let at = (row + 1) * bytes - 8;
        let value = isSigned ? view.getBigInt64(at, true) : view.getBigUint64(at, true);
        for (at -= 8; at >= row * bytes; at -= 8) value = (value << 64n) | view.getBigUint64(at, true);
        yield value;
      }
    }
  }
}

export function hexadecimal(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** Makes a plain value of what the library gives for a cell. */
function converterFor({ typeId }: ArrowType): (cell: NonNullable<unknown>) => unknown {
  if (typeId === ARROW_TYPES.date || typeId === ARROW_TYPES.timestamp) return (cell) => Number(cell) / MILLISECONDS;
  if (typeId === ARROW_TYPES.fixedSizeBinary) return (cell) => hexadecimal(cell as Uint8Array);
  if (typeId === ARROW_TYPES.interval) return () => ({ unit: "months or days" });
  const decoder = new TextDecoder();
  if (BINARIES.includes(typeId)) return (cell) => decoder.decode(cell as Uint8Array);
  return (cell) => {
    if (typeof cell !== "object" || Array.isArray(cell) || cell instanceof Date) return cell;
    // A view of one list would take the whole column with it to a worker. Structs have no length, and are refused later.
    return "length" in cell && Symbol.iterator in cell ? [...(cell as Iterable<unknown>)] : { ...cell };
  };
}

function* cellsOf(vector: Vector): Generator<unknown> {
  const { type, data } = vector;
  if (!type || !data) return yield* vector;
  const bits = storedBits(type);
  if (bits) return yield* storedIntegers(data, bits, type.signed ?? type.isSigned ?? true);
  const convert = converterFor(type.dictionary ?? type);
  for (const cell of vector) yield cell === null || cell === undefined ? null : convert(cell);
}

/**
 * pandas and R store a factor with the narrowest indices that will do. Libraries that build a dictionary unasked, to save
 * space, use 32 bits.
 */
export function declaredLevels(type: ArrowType, levels: readonly unknown[], isCategorical: boolean): DeclaredLevels {
  return {
    levels: levels.filter((level) => level !== null).map(String),
    isOrdered: type.ordered ?? type.isOrdered ?? false,
    mayBeEncoding: !isCategorical && (type.indices?.bitWidth ?? 0) >= 32,
  };
}

function typeOf(vector: Vector, isCategorical: boolean): ColumnType | undefined {
  const { type, data = [] } = vector;
  if (!type) return undefined;
  const valueType = type.dictionary ?? type;
  const isDate = valueType.typeId === ARROW_TYPES.date || valueType.typeId === ARROW_TYPES.timestamp;
  if (type.typeId === ARROW_TYPES.dictionary) {
    const dictionaries = new Set(data.flatMap(({ dictionary }) => (dictionary ? [dictionary] : [])));
    const convert = converterFor(valueType);
    const levels = [...dictionaries].flatMap((dictionary) => [...dictionary].map((cell) => cell && convert(cell)));
    return { isDate, factor: isDate ? undefined : declaredLevels(type, levels, isCategorical) };
  }
  if (TIMES.includes(type.typeId)) return { isDate, units: { per: unitsPerSecond(type) } };
  return type.typeId === ARROW_TYPES.decimal && type.scale ? { units: { per: 10 ** type.scale } } : { isDate };
}

/** Models of format 1 were given whatever number the library made of a cell, unless that was a Date. */
function withFormat1Units(vector: Vector, type: ColumnType | undefined): ColumnType | undefined {
  if (!type || !(type.units || type.isDate)) return type;
  let sample: unknown;
  try {
    for (sample of vector) if (sample !== null) break;
  } catch {
    return type; // the library refuses to round it, so no such model was fitted
  }
  if (sample instanceof Date) return type;
  const isScaled = vector.type?.typeId === ARROW_TYPES.decimal && typeof sample === "number";
  const times = type.isDate && typeof sample === "number" ? MILLISECONDS : type.units?.per;
  return isScaled ? type : { ...type, format1: { times } };
}

function* slicesOf(cells: Iterable<unknown>): Generator<unknown[]> {
  const slice: unknown[] = [];
  for (const cell of cells) if (slice.push(cell) === STEPS_AT_ONCE) yield slice.splice(0);
  yield slice;
}

/** The names of a table's columns, and their cells. */
export function arrowColumns(table: ArrowTable): { names: string[]; cells: CellSource } {
  const { fields, metadata }: ArrowSchema = table.schema;
  const pandas = pandasMetadata(isRecord(metadata) ? metadata.get?.("pandas") : undefined);
  const stored = fields.map(({ name }) => String(name));
  const indexes: IndexColumn[] = rangeIndexes(pandas, table.numRows).filter(({ name }) => !stored.includes(name));
  const cells: CellSource = (name) => {
    const index = indexes.find((column) => column.name === name);
    if (index) return { cells: new Float64Array(table.numRows).map((_, row) => index.start + row * index.step) };
    const vector: Vector = table.getChild(name) ?? [];
    return {
      cells: new LazyList(table.numRows, () => slicesOf(cellsOf(vector))),
      type: withFormat1Units(vector, typeOf(vector, pandas.categorical.includes(name))),
    };
  };
  return { names: [...indexes.map(({ name }) => name), ...stored], cells };
}
