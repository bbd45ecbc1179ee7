// The rows of a table that have a response, with the distribution that a model gives each.

import type { Table } from "../data/table.js";
import { printName } from "../formula/print.js";
import { columnsOf, type Variable } from "../formula/variable.js";
import type { Posterior } from "../inference/posterior.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { type AnyFamily, type Family, isCoupled, type LinkedFamily } from "../likelihood/families/family.js";
import { type RowData, valueAt } from "../likelihood/observations.js";
import { variablesOfResponse } from "../likelihood/response.js";
import { SmoothkitError } from "../support/errors.js";
import { quote } from "../support/wording.js";
import { frameFor, includedTerms } from "./new-rows.js";
import { countingRows, type Outcome, variablesOfOutcome, WEIGHTS_COLUMN, withWeights } from "./outcome.js";
import { familyOf } from "./parameters.js";
import { isAvailable } from "./row-weights.js";
import type { Scene } from "./scene.js";
import type { ModelState } from "./state.js";
import { exceeding } from "./threshold.js";

export interface ObservedRows extends Scene {
  readonly linked: LinkedFamily<AnyFamily>;
  readonly data: RowData;
}

export interface RowChoice {
  /** By default the rows are weighted as the fitted ones were. Weights that were an array must be given again. */
  readonly weights?: ArrayLike<number>;
  readonly exclude?: string | readonly string[];
}

/** The outcome with the `given` weights in the place of the fit's. */
function reweighted(outcome: Outcome, table: Table, given: RowChoice["weights"]): Outcome {
  if (given) return { ...outcome, weights: { label: "the weight", expression: printName(WEIGHTS_COLUMN) } };
  if (!outcome.weights || isAvailable(outcome.weights, table)) return outcome;
  const absent = columnsOf(outcome.weights).find((name) => !table.names.includes(name));
  const found =
    absent === WEIGHTS_COLUMN
      ? "the fit's weights were an array, which a model does not keep; give"
      : `the data have no column ${quote(absent)}, which the fit's weights need; add it, or give`;
  throw new SmoothkitError("UNKNOWN_COLUMN", `${found} the option weights, with one for each row`);
}

/** Those that have all that the model reads, and `others`, and a weight above 0. */
export function observedRows(
  state: ModelState,
  posterior: Posterior,
  table: Table,
  { weights, exclude }: RowChoice,
  others: readonly (Variable | undefined)[] = [],
): ObservedRows {
  const { layout } = state;
  const outcome = reweighted(state.outcome, table, weights);
  const linked = familyOf(state);
  const terms = includedTerms(layout, exclude);
  const needed = [
    ...variablesOfResponse(outcome.response),
    outcome.weights,
    ...variablesOfOutcome(outcome),
    ...(outcome.strata?.variables ?? []),
    ...others,
  ];
  const present = frameFor(
    layout,
    terms,
    needed.filter((variable) => variable !== undefined),
    withWeights(table, weights),
    () => {},
  );
  const complete = outcome.threshold ? exceeding(outcome.threshold, outcome.response.variable, present) : present;
  const { frame, data } = countingRows(outcome, linked.family, complete);
  return { state, posterior, terms, frame, linked, data };
}

export function requireRows(owner: string, rows: ObservedRows): ObservedRows {
  if (rows.frame.rows > 0) return rows;
  throw new SmoothkitError(
    "TOO_FEW_ROWS",
    `${owner}: no row has the response and all the covariates; give the data that were fitted, or others like them`,
  );
}

/** The family, if each row has a likelihood of its own. */
export function rowFamily(family: AnyFamily, wanted: string): Family {
  if (!isCoupled(family)) return family;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `the ${family.name} likelihood is not a sum over rows, so it gives no ${wanted}; use the summary's caic, or a family such as weibull`,
  );
}

/** The inputs of the rows' distributions. A weight divides a dispersion. */
export function distributionInputs(
  family: AnyFamily,
  parameters: Readonly<Record<string, Values>>,
  { trials, weight, more }: Pick<RowData, "trials" | "weight" | "more">,
): Record<string, Values> {
  const sigma =
    !isCoupled(family) && family.hasDispersion
      ? { sigma: (parameters.sigma as Float64Array).map((own, row) => own / Math.sqrt(valueAt(weight, row))) }
      : {};
  return { ...more, ...parameters, ...sigma, trials } as Record<string, Values>;
}

/** How many times each row counts. */
export function frequencies(family: Family, { weight }: RowData): Values {
  return family.hasDispersion ? 1 : weight;
}

export function isCensored({ more }: RowData, row: number): boolean {
  return more?.lower !== undefined && !Number.isNaN(more.lower[row]);
}
