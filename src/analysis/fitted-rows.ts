// For analyses that fit several models to parts of one table.
import { WEIGHTS_COLUMN, withWeights } from "../model/outcome.js";
import { prepare } from "../model/prepare.js";
import { sequence } from "../support/vectors.js";
import { type Fitting, type Task, wholeTask } from "./work.js";

/** The rows that a fit would use. Any fault in the formula or the data is found here, under its own row number. */
export const FITTED_ROWS: Task<null, null, Int32Array> = wholeTask(
  "fitted rows",
  ({ formula, table, options }) =>
    prepare(formula, table, options, () => {}).frame.sourceRows ?? sequence(table.rowCount),
);

/** Weights that are an array become a column, so that they go with their rows. */
export function weightsInTable(fitting: Fitting): Fitting {
  const { table, options } = fitting;
  if (typeof options.weights !== "object") return fitting;
  return { ...fitting, table: withWeights(table, options.weights), options: { ...options, weights: WEIGHTS_COLUMN } };
}
