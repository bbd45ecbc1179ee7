import { aString, checkOptions, oneOf, type Rule, rule } from "../../support/options.js";
import { encodingNamed } from "./bytes.js";

export const FORMATS = ["csv", "json", "jsonl", "parquet", "arrow", "xlsx", "rds", "rda", "sav", "dta", "xpt"] as const;
export const DECIMAL_MARKS = [".", ","] as const;
export const DATE_ORDERS = ["day-first", "month-first"] as const;
export const CASE_RULES = ["keep", "fold"] as const;
export type FormatName = (typeof FORMATS)[number];

/** None is needed unless a file is ambiguous, and then the error names the one that settles it. */
export interface ReadOptions {
  /** The only columns to keep. By default, all. */
  readonly columns?: readonly string[];
  /** By default it is told from the contents. "csv" is any delimited text. */
  readonly format?: FormatName;
  readonly delimiter?: string;
  /** How many lines come before the one that names the columns. */
  readonly skip?: number;
  /** A label that TextDecoder knows, such as "windows-1251". */
  readonly encoding?: string;
  readonly decimal?: (typeof DECIMAL_MARKS)[number];
  /** How to read 01/02/2024. */
  readonly dates?: (typeof DATE_ORDERS)[number];
  /** Whether levels that differ only in case are different ("keep"), or the same and in lower case ("fold"). */
  readonly case?: (typeof CASE_RULES)[number];
  /** Further cells that mean a missing value, such as "-999". */
  readonly missing?: readonly string[];
  /** Columns whose cells are labels as they stand, even "007" or "NA". Only an empty one is missing. */
  readonly text?: readonly string[];
  /** Which table, if the file has several: a workbook's sheet, a data frame in R data, or a file in a zip archive. */
  readonly sheet?: string;
}

const aStringList: Rule = rule(
  "an array of strings",
  (value) => Array.isArray(value) && value.every((item) => typeof item === "string"),
);

export function checkReadOptions(options: ReadOptions): void {
  checkOptions("readTable", options, {
    columns: aStringList,
    format: oneOf(FORMATS),
    delimiter: rule(
      "one ASCII character, and no quote",
      (value) => typeof value === "string" && /^[\t !#-~]$/.test(value),
    ),
    skip: rule("a whole number, 0 or more", (value) => Number.isInteger(value) && Number(value) >= 0),
    encoding: rule(
      'the name of an encoding, such as "windows-1250"',
      (value) => typeof value === "string" && encodingNamed(value) !== undefined,
    ),
    decimal: oneOf(DECIMAL_MARKS),
    dates: oneOf(DATE_ORDERS),
    case: oneOf(CASE_RULES),
    missing: aStringList,
    text: aStringList,
    sheet: aString,
  });
}
