// A spreadsheet often ends in a row of totals, which a fit would take for one huge observation.

import { columnsOf } from "../../formula/variable.js";
import type { Warn } from "../../support/errors.js";
import type { Prepared } from "../prepared.js";

/** Among fewer numbers, the last can be the sum of the others by chance. */
const FEWEST_SUMMANDS = 6;
/** Relative. A sheet may show its cells with fewer digits than it added. */
const ROUNDING = 1e-4;

function endsInTotal(values: Float64Array): boolean {
  const last = values[values.length - 1];
  let total = 0;
  let summands = 0;
  for (const value of values.subarray(0, -1)) {
    if (Math.abs(value) >= Math.abs(last)) return false;
    if (value === 0 || Number.isNaN(value)) continue;
    total += value;
    summands++;
  }
  return summands >= FEWEST_SUMMANDS && Math.abs(total - last) <= ROUNDING * Math.abs(last);
}

export function warnOfTotals({ table, frame, outcome }: Prepared, warn: Warn): void {
  const lastRow = table.rowCount - 1;
  const isFitted = frame.sourceRows?.includes(lastRow) ?? true;
  // Each process of a team sees only its share of the rows.
  if (!isFitted || frame.team.size > 1) return;
  const summed = columnsOf(outcome.response.variable).find((name) => {
    const column = table.column(name);
    return column.kind === "numeric" && endsInTotal(column.values);
  });
  if (summed === undefined) return;
  warn(
    "ROW_OF_TOTALS",
    `${summed} in the last row is the sum of all the others; if that row holds totals, remove it from the data`,
  );
}
