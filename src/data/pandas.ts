// What pandas notes about a table in the metadata of Parquet and Arrow.
import { isRecord } from "../support/options.js";

/** An index of evenly spaced integers, which has no column in the file. */
export interface IndexColumn {
  readonly name: string;
  readonly start: number;
  readonly stop: number;
  readonly step: number;
}

export interface PandasMetadata {
  readonly indexes: readonly IndexColumn[];
  /** The names of the columns that are Categoricals. */
  readonly categorical: readonly string[];
}

/** The column in which pandas keeps an index that has no name. Like R's row names, it is no covariate. */
export const UNNAMED_INDEX: RegExp = /^__index_level_\d+__$/;

function isIndexColumn(entry: unknown): entry is IndexColumn {
  return (
    isRecord(entry) && typeof entry.name === "string" && [entry.start, entry.stop, entry.step].every(Number.isInteger)
  );
}

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined; // the columns are whole without it
  }
}

export function pandasMetadata(json: string | undefined): PandasMetadata {
  const whole = json === undefined ? undefined : parsed(json);
  const listUnder = (key: string): unknown[] => (isRecord(whole) && Array.isArray(whole[key]) ? whole[key] : []);
  return {
    indexes: listUnder("index_columns").filter(isIndexColumn),
    categorical: listUnder("columns").flatMap((column) =>
      isRecord(column) && column.pandas_type === "categorical" ? [String(column.field_name)] : [],
    ),
  };
}

/** Those that still fit the table. Other tools keep the metadata when they drop rows. */
export function rangeIndexes({ indexes }: PandasMetadata, rowCount: number): IndexColumn[] {
  return indexes.filter(({ start, stop, step }) => Math.ceil((stop - start) / step) === rowCount);
}
