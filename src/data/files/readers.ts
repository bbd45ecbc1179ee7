// The reader of each format, and what reading any file has in common.

import { type Notes, SmoothkitError, type Warning } from "../../support/errors.js";
import { checkPath, lookUp } from "../../support/options.js";
import { quote } from "../../support/wording.js";
import type { Column } from "../column.js";
import { unknownColumn } from "../table.js";
import { type Decoder, type FileSource, withSource } from "./bytes.js";
import { Columns, type Pass } from "./columns.js";
import { readDelimited } from "./delimited.js";
import { formatOf } from "./detect.js";
import { readArrow } from "./formats/arrow-file.js";
import { readParquet } from "./formats/parquet.js";
import { readRData } from "./formats/r-data.js";
import { readSasTransport } from "./formats/sas-transport.js";
import { readSpss } from "./formats/spss.js";
import { readStata } from "./formats/stata.js";
import { readWorkbook } from "./formats/workbook.js";
import { readJson, readJsonLines } from "./json.js";
import { checkReadOptions, type FormatName, type ReadOptions } from "./options.js";
import { TypedColumns, type TypedPass } from "./typed-columns.js";

type Reader<Target> = (source: FileSource, columns: Target) => Promise<void>;

/** In these formats a column has no type, and a string may spell a number or a date. */
const TEXT_READERS = { csv: readDelimited, json: readJson, jsonl: readJsonLines, xlsx: readWorkbook } as const;
type TextFormat = keyof typeof TEXT_READERS;

const TYPED_READERS: Readonly<Record<Exclude<FormatName, TextFormat>, Reader<TypedColumns>>> = {
  parquet: readParquet,
  arrow: readArrow,
  rds: readRData,
  rda: readRData,
  sav: readSpss,
  dta: readStata,
  xpt: readSasTransport,
};

export interface DataFile {
  readonly source: FileSource;
  readonly format: FormatName;
  readonly options: ReadOptions;
}

/** `caller` is for messages. */
export function withDataFile<Result>(
  caller: string,
  path: string,
  given: ReadOptions,
  use: (file: DataFile) => Promise<Result>,
): Promise<Result> {
  checkReadOptions(given);
  const opened = async (source: FileSource): Promise<Result> => {
    const options = given.sheet === source.member ? { ...given, sheet: undefined } : given;
    return use({ source, options, format: options.format ?? (await formatOf(source, options)) });
  };
  return withSource(checkPath(caller, path), opened, given.sheet);
}

export function hasTypedColumns({ format }: DataFile): boolean {
  return lookUp(TYPED_READERS, format) !== undefined;
}

export async function readText({ source, format }: DataFile, pass: Pass): Promise<Columns> {
  const columns = new Columns(source, pass);
  await TEXT_READERS[format as TextFormat](source, columns);
  return columns;
}

export async function readTyped({ source, format }: DataFile, pass: TypedPass): Promise<TypedColumns> {
  const columns = new TypedColumns(source, pass);
  await TYPED_READERS[format as keyof typeof TYPED_READERS](source, columns);
  return columns;
}

export function checkNamed({ columns = [], text = [] }: ReadOptions, names: readonly string[]): void {
  const stray = [...columns, ...text].find((name) => !names.includes(name));
  if (stray !== undefined) throw unknownColumn(stray, names);
}

export function warningsOf(
  { name }: FileSource,
  { decoder: { guessed }, notes }: { decoder: Decoder; notes: Notes },
): Warning[] {
  if (guessed === undefined) return [...notes.warnings];
  const message = `${name} is not UTF-8, and was read as Windows-1252; if ${quote(guessed)} is wrong, give the option encoding`;
  return [...notes.warnings, { code: "ENCODING_GUESSED", message }];
}

/** A table that loads its columns by this keeps nothing of the readers alive. */
export function loaderOf(results: ReadonlyMap<string, Column | string>): (name: string) => Column {
  return (name) => {
    const column = results.get(name);
    if (column === undefined) throw new SmoothkitError("INTERNAL", `the column ${name} was not read`);
    if (typeof column === "string") throw new SmoothkitError("INVALID_DATA", column);
    return column;
  };
}
