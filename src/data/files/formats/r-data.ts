// A data frame from R's saveRDS() or save(), with the classes of its columns.

import { lookUp } from "../../../support/options.js";
import { type ColumnType, SECONDS_IN_A_DAY } from "../../typed.js";
import { type FileSource, wholeOf } from "../bytes.js";
import { checkUnpackedSize } from "../compression.js";
import { chooseTable, formatError, MOST_COLUMNS } from "../refusals.js";
import type { TypedColumns } from "../typed-columns.js";
import { Cursor } from "./cursor.js";
import { type Element, type RList, type RObject, RObjectReader, type RVector } from "./r-objects.js";

const SECONDS_IN: Readonly<Record<string, number>> = {
  secs: 1,
  mins: 60,
  hours: 3600,
  days: SECONDS_IN_A_DAY,
  weeks: 7 * SECONDS_IN_A_DAY,
};
const INTEGER64_NA: bigint = -(2n ** 63n);
/** An attribute may be a rule such as 1:1e9, which takes no room in the file. */
const LONGEST_ATTRIBUTE: number = 2 ** 23;

function elementsOf(object: RObject | undefined): Element[] {
  if (object?.kind !== "vector" || object.length > LONGEST_ATTRIBUTE) return [];
  return Array.from({ length: object.length }, (_, k) => object.at(k));
}

function attribute(object: RObject, name: string): Element[] {
  return "attributes" in object ? elementsOf(object.attributes.get(name)) : [];
}

function inherits(object: RObject, ...classes: string[]): boolean {
  return attribute(object, "class").some((name) => classes.includes(String(name)));
}

interface Frame {
  readonly names: readonly string[];
  readonly rowCount: number;
  column(position: number): RObject;
}

function rowCountOf(object: RObject): number | undefined {
  if (object.kind !== "vector" && object.kind !== "list") return undefined;
  const [rows = object.kind === "list" ? object.items.length : object.length] = attribute(object, "dim");
  return Number(rows);
}

/** Row names that only count the rows are kept as NA and their number. */
function rowsOfDataFrame(frame: RList): number | undefined {
  const rowNames = frame.attributes.get("row.names");
  if (rowNames?.kind !== "vector") return undefined;
  return rowNames.length === 2 && rowNames.at(0) === null ? Math.abs(Number(rowNames.at(1))) : rowNames.length;
}

function matrixAsFrame(matrix: RVector): Frame | undefined {
  const dimensions = attribute(matrix, "dim").map(Number);
  const [rowCount, width] = dimensions;
  if (dimensions.length !== 2 || rowCount * width !== matrix.length || !(width <= MOST_COLUMNS)) return undefined;
  const dimensionNames = matrix.attributes.get("dimnames");
  const given = dimensionNames?.kind === "list" ? elementsOf(dimensionNames.items[1]) : [];
  return {
    names: Array.from({ length: width }, (_, j) => String(given[j] ?? `V${j + 1}`)),
    rowCount,
    column: (j) => ({
      kind: "vector",
      length: rowCount,
      attributes: new Map(),
      at: (k) => matrix.at(j * rowCount + k),
    }),
  };
}

/** A data frame, a matrix, or a plain list of named columns. */
function asFrame(object: RObject): Frame | undefined {
  if (object.kind === "vector") return matrixAsFrame(object);
  if (object.kind !== "list") return undefined;
  const { items } = object;
  const names = attribute(object, "names").map((name) => String(name ?? ""));
  const isPlain = !object.attributes.has("class") && items.every((item) => item.kind === "vector");
  const ofColumns = isPlain && new Set(items.map(rowCountOf)).size === 1 ? rowCountOf(items[0]) : undefined;
  const rowCount = inherits(object, "data.frame") ? rowsOfDataFrame(object) : ofColumns;
  if (rowCount === undefined || names.length !== items.length) return undefined;
  return { names, rowCount, column: (j) => items[j] };
}

/** The tables among some named objects. Data frames come before anything that only resembles one. */
function framesAmong({ items }: RList, names: readonly string[], wanted: string | undefined): Map<string, Frame> {
  const hasDataFrames = items.some((item) => inherits(item, "data.frame"));
  const frames = items.flatMap((item, k) => {
    const name = names[k] || String(k + 1);
    const frame = name === wanted || !hasDataFrames || inherits(item, "data.frame") ? asFrame(item) : undefined;
    return frame ? [[name, frame] as const] : [];
  });
  return new Map(frames);
}

function valueLabelsOf(vector: RVector): ColumnType["valueLabels"] {
  const labels = vector.attributes.get("labels");
  if (!labels || !inherits(vector, "haven_labelled", "labelled")) return undefined;
  const names = attribute(labels, "names");
  return new Map(elementsOf(labels).map((value, k) => [value as number | string, String(names[k] ?? "")]));
}

function typeOf(vector: RVector): ColumnType {
  if (inherits(vector, "Date")) return { isDate: true, units: { times: SECONDS_IN_A_DAY } };
  if (inherits(vector, "POSIXct")) return { isDate: true };
  if (inherits(vector, "difftime"))
    return { units: { times: lookUp(SECONDS_IN, String(attribute(vector, "units")[0])) } };
  if (inherits(vector, "times") && !inherits(vector, "dates")) return { units: { times: SECONDS_IN_A_DAY } };
  return { valueLabels: valueLabelsOf(vector) };
}

/** The level that addNA() makes is a category, as it is in R's models. */
function factorCells(factor: RVector): [ColumnType, (row: number) => unknown] {
  const levels = attribute(factor, "levels").map((level) => String(level ?? "(missing)"));
  return [{ factor: { levels, isOrdered: inherits(factor, "ordered") } }, (row) => levels[Number(factor.at(row)) - 1]];
}

function vectorCells(vector: RVector, rowCount: number): [ColumnType, (row: number) => unknown] {
  const { at, integerAt } = vector;
  if (vector.length > rowCount) {
    const width = vector.length / rowCount;
    return [typeOf(vector), (row) => Array.from({ length: width }, (_, j) => at(j * rowCount + row))];
  }
  if (inherits(vector, "factor")) return factorCells(vector);
  if (integerAt && inherits(vector, "integer64"))
    return [{}, (row) => (integerAt(row) === INTEGER64_NA ? null : integerAt(row))];
  // These are the missing values that haven keeps from an SPSS file.
  const codes = attribute(vector, "na_values");
  const [lowest = Number.NaN, highest = Number.NaN] = attribute(vector, "na_range").map(Number);
  const cellAt = (row: number): Element => {
    const cell = at(row);
    return codes.includes(cell) || (typeof cell === "number" && cell >= lowest && cell <= highest) ? null : cell;
  };
  return [typeOf(vector), cellAt];
}

/** A list has a value, or several, for each row. */
function listCell(item: RObject): unknown {
  if (item.kind !== "vector") return item.kind === "other" ? null : item;
  return item.length > 1 ? elementsOf(item) : elementsOf(item)[0];
}

/** Their numbers are only a part of the value. */
const COMPOUND_CLASSES: readonly string[] = ["POSIXlt", "data.frame", "Period", "Interval", "Surv", "dates"];

async function addColumn(columns: TypedColumns, name: string, column: RObject): Promise<void> {
  const { rowCount } = columns;
  const isUsable = rowCountOf(column) === rowCount && !inherits(column, ...COMPOUND_CLASSES);
  if (isUsable && column.kind === "list" && column.items.length === rowCount)
    return columns.add(name, {}, (row) => listCell(column.items[row]));
  const isWhole = column.kind === "vector" && column.length >= rowCount && column.length <= MOST_COLUMNS * rowCount;
  if (isUsable && isWhole && (rowCount === 0 || column.length % rowCount === 0))
    return columns.add(name, ...vectorCells(column, rowCount));
  const [className = "not a vector"] = attribute(column, "class");
  columns.open(name)?.refuse(`is ${className} in R; save it as plain columns of numbers, text, factors or POSIXct`);
  return undefined;
}

export async function readRData(source: FileSource, columns: TypedColumns): Promise<void> {
  const cursor = new Cursor(await wholeOf(source), source, "R data");
  const isWorkspace = cursor.accept("RDX2\n") || cursor.accept("RDX3\n");
  const whole = new RObjectReader(cursor, columns.decoder).object();
  const { sheet } = columns.options;
  let frame = isWorkspace ? undefined : asFrame(whole);
  if (!frame && whole.kind === "list" && !whole.attributes.has("class")) {
    const names = whole.tags ?? attribute(whole, "names").map((name) => String(name ?? ""));
    const frames = framesAmong(whole, names, sheet);
    if (frames.size > 0) frame = [...frames.values()][chooseTable(source, [...frames.keys()], sheet, "data frame")];
  }
  if (!frame) throw formatError(source, "holds no data frame; save one with saveRDS()");
  const columnObjects = frame.names.map((_, j) => frame.column(j));
  // A sequence such as 1:1e9 takes no room in the file.
  const cellCount = columnObjects.reduce((total, column) => total + (column.kind === "vector" ? column.length : 0), 0);
  checkUnpackedSize(source.name, cursor.bytes.length, cellCount * Float64Array.BYTES_PER_ELEMENT);
  columns.begin(frame.rowCount);
  for (const [j, name] of frame.names.entries()) await addColumn(columns, name, columnObjects[j]);
  await columns.end();
}
