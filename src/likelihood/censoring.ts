// From a Surv() response to the limits of each row.
import { STATUS, type SurvivalColumns } from "../formula/survival.js";
import { SmoothkitError } from "../support/errors.js";
import type { Frame } from "../terms/frame.js";
import type { Family } from "./families/family.js";
import { contains, describeSupport, isBelow } from "./families/support.js";
import type { RowData } from "./observations.js";

const INFINITY = Number.POSITIVE_INFINITY;

function refuse(label: string, frame: Frame, row: number, found: string, wayOut: string): SmoothkitError {
  return new SmoothkitError("INVALID_RESPONSE", `${label} ${found} in ${frame.rowName(row)}; ${wayOut}`);
}

export function checkOrder({ time, end, status, entry }: SurvivalColumns, label: string, frame: Frame): void {
  const backwards = time.findIndex((own, row) => status[row] === STATUS.interval && !(own < end[row]));
  if (backwards >= 0)
    throw refuse(
      label,
      frame,
      backwards,
      `runs from ${time[backwards]} to ${end[backwards]}`,
      "the lower end must come first",
    );
  const late = entry?.findIndex((own, row) => !(own < time[row])) ?? -1;
  if (late >= 0)
    throw refuse(
      label,
      frame,
      late,
      `enters at ${entry?.[late]} and ends at ${time[late]}`,
      "a row must end after it enters",
    );
}

export function checkRightCensored({ status }: SurvivalColumns, label: string, frame: Frame): void {
  const row = status.findIndex((own) => own !== STATUS.right && own !== STATUS.exact);
  if (row >= 0)
    throw refuse(
      label,
      frame,
      row,
      "is not censored on the right",
      'the cox family takes nothing else, so use one such as "weibull"',
    );
}

/** A censored row is known to have lower < y ≤ upper, and its `y` serves only for starting values. */
export function censoredRows(
  columns: SurvivalColumns,
  label: string,
  { name, support }: Family,
  frame: Frame,
): Pick<RowData, "y" | "more"> {
  const { time, end, status, entry } = columns;
  const rounded = (limit: number): number => (support.isDiscrete ? Math.floor(limit) : limit);
  const lowerLimit = (limit: number): number => (isBelow(support, rounded(limit)) ? -INFINITY : rounded(limit));
  const [y, lower, upper] = [time.slice(), time.map(() => Number.NaN), time.map(() => Number.NaN)];
  for (let row = 0; row < y.length; row++) {
    if (status[row] !== STATUS.exact) {
      lower[row] = status[row] === STATUS.left ? -INFINITY : lowerLimit(time[row]);
      upper[row] = status[row] === STATUS.right || end[row] >= support.highest ? INFINITY : rounded(end[row]);
      y[row] = (time[row] + end[row]) / 2;
    }
    const isPossible =
      status[row] === STATUS.exact
        ? contains(support, y[row])
        : lower[row] < Math.min(upper[row], support.highest) && !isBelow(support, upper[row]);
    if (!isPossible)
      throw refuse(label, frame, row, `is at ${time[row]}`, `the ${name} family takes ${describeSupport(support)}`);
  }
  return { y, more: { lower, upper, ...(entry && { entry: entry.map(lowerLimit) }) } };
}
