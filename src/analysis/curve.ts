// The table that effects, derivatives, differences and their like give.

import type { Warning } from "../support/errors.js";
import { significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { printable } from "../support/wording.js";
import type { Estimated } from "./bands.js";
import type { GridValues } from "./grid.js";
import { type Held, heldLines } from "./held.js";

/** A tidy table, by columns. `String()` of it is one to read. */
export interface Curve extends Estimated {
  readonly covariates: Readonly<Record<string, GridValues>>;
  /** The other covariates that the values depend on, and where each was held. */
  readonly held?: Held;
  readonly warnings?: readonly Warning[];
}

function linesOf({ covariates, estimate, se, lower, upper, held, warnings = [] }: Curve, heading: string): string[] {
  const columns = [...Object.entries(covariates), ...Object.entries({ estimate, se, lower, upper })].filter(
    (column): column is [string, GridValues] => column[1] !== undefined,
  );
  const shown = (value: number | string): string => (typeof value === "string" ? value : significant(value));
  const rows = Array.from(estimate, (_, row) => columns.map(([, values]) => shown(values[row])));
  return [
    ...[heading, ...heldLines(held)].map(printable),
    ...tableLines({ header: columns.map(([name]) => printable(name)), rows }),
    ...warningLines(warnings),
  ];
}

export function withHeading<Result extends Curve>(curve: Result, heading: string): Result {
  return withText(curve, (shown) => linesOf(shown, heading));
}
