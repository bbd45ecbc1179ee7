// Which rows have a value for every variable.

import { type Column, isMissing, MISSING } from "../data/column.js";
import type { Table } from "../data/table.js";
import { columnsOf, historyGaps, inputOf, isHistorical, type Variable } from "../formula/variable.js";
import { indicesWhere } from "../support/vectors.js";
import { Frame } from "../terms/frame.js";

export interface UsableRows {
  readonly frame: Frame;
  /** The variables that are missing somewhere. */
  readonly incomplete: readonly string[];
  /** The first value that is infinite, or not a number although its columns are there, as log(−1) is. */
  readonly firstInvalid: string | undefined;
  /** A sentence for each history that is broken. */
  readonly gaps: readonly string[];
}

function forEachGap(column: Column, visit: (row: number, value: number) => void): void {
  if (column.kind === "categorical") {
    for (let row = column.codes.indexOf(MISSING); row >= 0; row = column.codes.indexOf(MISSING, row + 1))
      visit(row, Number.NaN);
    return;
  }
  for (const values of column.kind === "matrix" ? column.columns : [column.values]) {
    for (let row = 0; row < values.length; row++) if (!Number.isFinite(values[row])) visit(row, values[row]);
  }
}

export function usableRows(
  table: Table,
  variables: readonly Variable[],
  evaluate: (variable: Variable) => Column,
): UsableRows {
  const all = new Frame(table.rowCount, evaluate, undefined, table.team, table.origin);
  const [isAbsent, isInvalid] = [new Uint8Array(table.rowCount), new Uint8Array(table.rowCount)];
  const incomplete = new Set<string>();
  const faults: { row: number; fault: string }[] = [];
  for (const variable of variables) {
    const column = all.column(variable);
    const inputs = columnsOf(variable).map((name) => inputOf(variable, table, name));
    const isHistory = isHistorical(variable);
    const lacksInput = (row: number): boolean => isHistory || inputs.some((input) => isMissing(input, row));
    forEachGap(column, (row, value) => {
      if (column.kind === "categorical" || (Number.isNaN(value) && lacksInput(row))) {
        isAbsent[row] = 1;
        incomplete.add(isHistory ? `the history of ${variable.label}` : variable.label);
      } else if (!isInvalid[row]) {
        isInvalid[row] = 1;
        faults.push({ row, fault: `${variable.label} is ${value}` });
      }
    });
  }
  // A fault in a row that is left out anyway does no harm.
  const first = faults.find(({ row }) => !isAbsent[row]);
  const isWhole = incomplete.size === 0 && faults.length === 0;
  return {
    frame: isWhole ? all : all.take(indicesWhere(table.rowCount, (row) => !isAbsent[row] && !isInvalid[row])),
    incomplete: [...incomplete],
    gaps: variables.flatMap((variable) => historyGaps(variable, table)),
    firstInvalid: first && `${first.fault} in ${all.rowName(first.row)}`,
  };
}
