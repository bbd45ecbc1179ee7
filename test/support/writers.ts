// Writes a table in each format that has a writer on npm. A column is { type, cells }, with null for a missing cell.
import * as arrow from "apache-arrow";
import { parquetWriteBuffer } from "hyparquet-writer";
import Papa from "papaparse";
import writeWorkbook from "write-excel-file/node";

const mapColumns = (table, convert) =>
  Object.fromEntries(Object.entries(table).map(([name, column]) => [name, convert(column)]));
const rowCount = (table) => Object.values(table)[0].cells.length;

export const asColumns = (table) => mapColumns(table, ({ cells }) => cells);

export const asRows = (table) =>
  Array.from({ length: rowCount(table) }, (_, row) => mapColumns(table, ({ cells }) => cells[row]));

const ARROW_TYPES = {
  number: () => new arrow.Float64(),
  integer: () => new arrow.Int32(),
  text: () => new arrow.Utf8(),
  logical: () => new arrow.Bool(),
  date: () => new arrow.TimestampMillisecond(),
};

export const asArrow = (table) =>
  new arrow.Table(mapColumns(table, ({ type, cells }) => arrow.vectorFromArray(cells, ARROW_TYPES[type]())));

const PARQUET_TYPES = { number: "DOUBLE", integer: "INT32", text: "STRING", logical: "BOOLEAN", date: "TIMESTAMP" };

/** pandas keys each column's cells by their row's number. */
const keyed = (table) => mapColumns(table, ({ cells }) => ({ ...cells }));

export const WRITERS = {
  csv: (table) => Papa.unparse(asRows(table), { quotes: (cell) => typeof cell === "string" }),
  tsv: (table) => Papa.unparse(asRows(table), { delimiter: "\t", quotes: (cell) => typeof cell === "string" }),
  "JSON rows": (table) => JSON.stringify(asRows(table)),
  "JSON columns": (table) => JSON.stringify(asColumns(table)),
  "JSON Lines": (table) =>
    asRows(table)
      .map((row) => JSON.stringify(row))
      .join("\n"),
  "pandas' columns": (table) => JSON.stringify(keyed(table)),
  "pandas' index": (table) => JSON.stringify({ ...asRows(table) }),
  "pandas' split": (table) =>
    JSON.stringify({
      columns: Object.keys(table),
      index: asRows(table).map((_, row) => row),
      data: asRows(table).map(Object.values),
    }),
  "Arrow file": (table) => arrow.tableToIPC(asArrow(table), "file"),
  "Arrow stream": (table) => arrow.tableToIPC(asArrow(table), "stream"),
  Parquet: (table) =>
    Buffer.from(
      parquetWriteBuffer({
        columnData: Object.entries(table).map(([name, { type, cells }]) => ({
          name,
          data: cells,
          type: PARQUET_TYPES[type],
        })),
        rowGroupSize: 7,
      }),
    ),
  xlsx: (table) =>
    writeWorkbook([Object.keys(table), ...asRows(table).map(Object.values)], {
      dateFormat: "yyyy-mm-dd hh:mm:ss",
    }).toBuffer(),
};
