// Tells a file's format from its first bytes.
import { isRecord } from "../../support/options.js";
import { bytesOf, type FileSource, headOf, textBytesOf } from "./bytes.js";
import { ZIP_SIGNATURE } from "./compression.js";
import type { FormatName, ReadOptions } from "./options.js";
import { formatError } from "./refusals.js";

const SIGNATURES: readonly (readonly [string, FormatName])[] = [
  ["PAR1", "parquet"],
  ["ARROW1", "arrow"],
  ["\xff\xff\xff\xff", "arrow"],
  [ZIP_SIGNATURE, "xlsx"],
  ["X\n\0\0\0", "rds"],
  ["B\n\x02\0\0\0", "rds"],
  ["B\n\x03\0\0\0", "rds"],
  ["RDX2\n", "rda"],
  ["RDX3\n", "rda"],
  ["$FL2", "sav"],
  ["$FL3", "sav"],
  ["<stata_dta>", "dta"],
  ["HEADER RECORD*******LIB", "xpt"],
];

/** Formats that are not read: a signature, where it starts, and what to say. */
const OTHER_FORMATS: readonly (readonly [signature: string, at: number, problem: string])[] = [
  ["\xd0\xcf\x11\xe0", 0, "is an old or encrypted workbook; save it as xlsx or CSV"],
  ["\xc2\xea\x81\x60\xb3\x14\x11\xcf", 12, "is a SAS data set (sas7bdat); save it as a transport file, or as CSV"],
  ["**COMPRESSED**", 0, "was written by SAS's PROC CPORT; write it with the XPORT engine, or as CSV"],
  ["SPSS PORT FILE", 46, "is an SPSS portable file; save it as .sav"],
  ["ENCRYPTEDSAV", 8, "is an encrypted SPSS file; save it without a password"],
  ["RDA2\n", 0, "is R data in ASCII; save it without ascii = TRUE"],
  ["RDA3\n", 0, "is R data in ASCII; save it without ascii = TRUE"],
  ["\x89HDF\r\n", 0, "is an HDF5 file; save its table as Parquet or CSV"],
  ["SQLite format 3\0", 0, "is an SQLite database; save its table as CSV"],
  ["\x93NUMPY", 0, "is a NumPy array; save it with savetxt() and a header"],
  ["\x80\x04\x95", 0, "is a Python pickle; save its table with to_parquet()"],
  ["\x80\x05\x95", 0, "is a Python pickle; save its table with to_parquet()"],
  ["FEA1", 0, "is in version 1 of Feather; save it in version 2, or as Parquet"],
  ["ustar\0", 257, "is a tar archive; unpack it first"],
  ["ustar  \0", 257, "is a tar archive; unpack it first"],
  ["7z\xbc\xaf", 0, "is compressed by 7-Zip; unpack it first"],
  ["Rar!\x1a", 0, "is compressed by RAR; unpack it first"],
  ["\x04\x22\x4d\x18", 0, "is compressed by LZ4; unpack it first"],
];
const R_IN_ASCII = /^A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n/;
const SIGNATURE_BYTES = 512;
const HEAD_BYTES: number = 1 << 16;

/** Before version 13, Stata's files start with their format's number, the order of bytes, and a 1. */
function isOldStata([release, byteOrder, fileType]: Buffer): boolean {
  return release >= 102 && release <= 115 && byteOrder <= 2 && fileType === 1;
}

/** An object of arrays, or of nothing but objects, is a whole table. */
function isRowOfJson(line: string): boolean {
  try {
    const row: unknown = JSON.parse(line);
    if (!isRecord(row)) return false;
    const values = Object.values(row);
    return !values.some(Array.isArray) && !(values.length > 0 && values.every(isRecord));
  } catch {
    return false;
  }
}

export async function formatOf(source: FileSource, { encoding }: ReadOptions): Promise<FormatName> {
  const head = await headOf(bytesOf(source), SIGNATURE_BYTES);
  const start = head.toString("latin1", 0, SIGNATURE_BYTES);
  const known = SIGNATURES.find(([signature]) => start.startsWith(signature));
  if (known) return known[1];
  if (isOldStata(head)) return "dta";
  const other = OTHER_FORMATS.find(([signature, at]) => start.startsWith(signature, at));
  if (other) throw formatError(source, other[2]);
  if (R_IN_ASCII.test(start)) throw formatError(source, "is R data in ASCII; save it without ascii = TRUE");
  const text = (await headOf(textBytesOf(source, encoding), HEAD_BYTES)).toString().trimStart();
  if (/^\{[^\r\n]*\}\s*[\r\n]\s*\{/.test(text) || isRowOfJson(text.slice(0, HEAD_BYTES))) return "jsonl";
  return /^(?:\[\s*[[\]{]|\{\s*["}])/.test(text) ? "json" : "csv";
}
