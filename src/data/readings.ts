// A model must read new rows as it read those that it was fitted to, whatever format they come in. So it remembers what kind
// of thing each column was.

import { isMissingCell } from "./cells.js";
import { type Column, numeric } from "./column.js";
import { withoutMissingWords } from "./text.js";
import { inUnits } from "./typed.js";

/**
 * With "numbers", 1.1 and "1.10" are the same; with "labels" they are not. "verbatim" is labels among which is a word such as
 * "NA". Models of format 1 did not record which, and "format 1" reads a column as they did.
 */
export const READINGS = ["numbers", "labels", "verbatim", "format 1"] as const;
export type Reading = (typeof READINGS)[number];

export function readingOf(column: Column): Reading {
  if (column.kind === "matrix") return "numbers";
  if (column.kind === "numeric") return column.spellings?.areLabels || column.clash ? "labels" : "numbers";
  return column.levels.some(isMissingCell) ? "verbatim" : "labels";
}

export function readAs(column: Column, reading: Reading): Column {
  if (column.kind === "matrix") return column;
  const areLabels = reading === "labels" || reading === "verbatim";
  if (column.kind === "numeric") {
    const { values, spellings, format1 } = column;
    if (reading === "format 1" && format1) return numeric(inUnits(values, format1));
    if (!areLabels) return { ...column, spellings: undefined, clash: undefined };
    return spellings ? { ...column, spellings: { ...spellings, areLabels } } : column;
  }
  if (areLabels) return reading === "verbatim" ? (column.asWritten ?? column) : column;
  return { ...withoutMissingWords(column), matchesByValue: true };
}
