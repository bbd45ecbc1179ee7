// A control is what a treatment's first stage leaves unexplained, in units of its standard deviation.

import { type Column, numeric } from "../../data/column.js";
import { type Table, withColumns } from "../../data/table.js";
import { SmoothkitError } from "../../support/errors.js";
import { column } from "../../support/matrix.js";
import { scaled } from "../../support/vectors.js";
import { quote } from "../../support/wording.js";
import { inAllRows } from "../new-rows.js";
import { observedRows } from "../observed-rows.js";
import { pointPosterior } from "../parameters.js";
import { expectedScores } from "../quantile-residuals.js";
import { residualsOf } from "../residuals.js";
import { controlName, estimatesOf, type FirstStage, type ModelState } from "../state.js";

/** For each row of a table, at the estimates or at the draw of one refit. */
export function controlIn(
  { state: fitted, residual, spread, drawn }: FirstStage,
  table: Table,
  refit?: number,
): Float64Array {
  const state = { ...fitted, outcome: { ...fitted.outcome, weights: undefined } };
  const weights = drawn && refit !== undefined ? column(drawn, refit) : estimatesOf(state);
  const rows = observedRows(state, pointPosterior(state, weights), table, {});
  const residuals = residual === "generalized" ? expectedScores(rows) : residualsOf(rows, "response");
  return inAllRows(scaled(residuals, 1 / spread), rows.frame, table.rowCount);
}

/** A table that has a control's column already keeps it. */
export function withControls(
  { firstStages = [] }: Pick<ModelState, "firstStages">,
  table: Table,
  refit?: number,
): Table {
  const made = firstStages.map((stage) => {
    const name = controlName(stage.treatment);
    const make = (): Column => {
      const absent = [stage.treatment, ...stage.state.columns.map((own) => own.name)].find(
        (own) => !table.names.includes(own),
      );
      if (absent === undefined) return numeric(controlIn(stage, table, refit));
      throw new SmoothkitError(
        "UNKNOWN_COLUMN",
        `the data have no column ${quote(absent)}, which the first stage needs; give it, or give ${name} itself, whose mean is 0`,
      );
    };
    return [name, make] as const;
  });
  return withColumns(table, new Map(made.filter(([name]) => !table.names.includes(name))));
}
