// The weights and the numbers of trials of new rows, which decide how much their responses vary.

import { toNumbers } from "../data/convert.js";
import type { Table } from "../data/table.js";
import { parse } from "../formula/parse.js";
import { print } from "../formula/print.js";
import { Source } from "../formula/source.js";
import { isCallTo } from "../formula/syntax.js";
import { columnsOf, evaluateVariable, type Variable, VariableBinder } from "../formula/variable.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { type AnyFamily, isCoupled } from "../likelihood/families/family.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { gather } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import { type Outcome, WEIGHTS_COLUMN, withWeights } from "./outcome.js";
import type { PredictOptions } from "./prediction.js";

/** New rows: the whole table, and those of its rows that can be predicted. */
export interface NewRows {
  readonly outcome: Outcome;
  readonly family: AnyFamily;
  readonly table: Table;
  readonly frame: Frame;
}

export function isAvailable(variable: Variable, table: Table): boolean {
  return columnsOf(variable).every((name) => table.names.includes(name));
}

/** A column's name, or an expression in the columns. */
function variableFrom(text: string, table: Table): Variable {
  return new VariableBinder(table, new Source(text)).bindOption(text);
}

function numbersOf(variable: Variable, table: Table, { sourceRows }: Frame): Float64Array {
  const all = toNumbers(evaluateVariable(variable, table), variable.label);
  return sourceRows ? gather(all, sourceRows) : all;
}

/** The rows, as if the fit had been given these weights. */
export function withGivenWeights(rows: NewRows, given: NonNullable<PredictOptions["weights"]>): NewRows {
  const weights = typeof given === "number" ? new Float64Array(rows.table.rowCount).fill(given) : given;
  const table = withWeights(rows.table, weights);
  const variable = variableFrom(typeof weights === "string" ? weights : WEIGHTS_COLUMN, table);
  return { ...rows, table, outcome: { ...rows.outcome, weights: variable } };
}

function positiveWeights(variable: Variable, table: Table, frame: Frame, warn: Warn): Float64Array {
  const weights = numbersOf(variable, table, frame);
  const row = weights.findIndex((weight) => weight < 0 || weight === Number.POSITIVE_INFINITY);
  if (row >= 0)
    throw new SmoothkitError(
      "INVALID_DATA",
      `the weight is ${weights[row]} in ${frame.rowName(row)}; weights must be finite, and 0 or more`,
    );
  const lacking = weights.filter((weight) => !(weight > 0)).length;
  if (lacking > 0)
    warn("WEIGHTS_ASSUMED", `the weight is missing or 0 in ${count(lacking, "row")}, and was taken as 1 there`);
  return weights.map((weight) => weight || 1);
}

/** Whether a row's weight divides the variance of its response. Otherwise it counts the row, or the row's trials. */
export function weighsVariance(family: AnyFamily): boolean {
  return !isCoupled(family) && family.hasDispersion === true && !family.hasTrials;
}

/** What divides each row's variance: the `given` weights, or else those that the fit's expression finds in the rows. */
export function weightsOfRows(rows: NewRows, given: PredictOptions["weights"], warn: Warn): Values {
  const { outcome, family, table, frame } = rows;
  if (!weighsVariance(family)) {
    if (given === undefined) return 1;
    const wayOut = !isCoupled(family) && family.hasTrials ? "give trials instead" : "remove that option";
    throw new SmoothkitError(
      "INVALID_OPTION",
      `in the ${family.name} family, weights count rows or trials and do not divide a variance; ${wayOut}`,
    );
  }
  if (given !== undefined) return weightsOfRows(withGivenWeights(rows, given), undefined, warn);
  if (!outcome.weights) return 1;
  if (isAvailable(outcome.weights, table)) return positiveWeights(outcome.weights, table, frame, warn);
  const columns = columnsOf(outcome.weights).filter((name) => name !== WEIGHTS_COLUMN);
  const inData = columns.length > 0 ? `add ${columns.join(" and ")} to the data, or ` : "";
  warn(
    "WEIGHTS_ASSUMED",
    `the model was fitted with weights and these rows have none, so their spread is that of a weight of 1; ${inData}give the option weights`,
  );
  return 1;
}

/** How the fitted rows had their trials: as the sum of cbind()'s columns, or as the weights of proportions. */
function fittedTrials({ response, weights }: Outcome): { trials: Variable; areProportions: boolean } | undefined {
  const syntax = parse(response.variable.expression);
  if (!isCallTo(syntax, "cbind")) return weights && { trials: weights, areProportions: true };
  const [successes, failures] = syntax.args.map(({ value }) => value);
  // In cbind(hits, tries - hits) the trials can be read from rows that have no response yet.
  const isRemainder =
    failures.kind === "binary" && failures.operator === "-" && print(failures.right) === print(successes);
  const expression = isRemainder ? print(failures.left) : `${print(successes)} + ${print(failures)}`;
  return { trials: { label: expression, expression }, areProportions: false };
}

const isTrialCount = (value: number): boolean => Number.isInteger(value) && value >= 0;

/** The `given` trials, by default 1. */
export function trialsOfRows({ family, table, frame }: NewRows, given: PredictOptions["trials"]): Values {
  if (given !== undefined && (isCoupled(family) || !family.hasTrials))
    throw new SmoothkitError("INVALID_OPTION", `the ${family.name} family has no trials; remove that option`);
  if (typeof given !== "string") return given ?? 1;
  const trials = numbersOf(variableFrom(given, table), table, frame);
  const row = trials.findIndex((value) => !isTrialCount(value));
  if (row < 0) return trials;
  throw new SmoothkitError(
    "INVALID_DATA",
    `${given} is ${trials[row]} in ${frame.rowName(row)}; trials must be whole numbers`,
  );
}

/** Says so if the fitted rows had trials, and a result is for a single one. */
export function warnOfOneTrial({ outcome, family }: NewRows, warn: Warn): void {
  const fitted = !isCoupled(family) && family.hasTrials ? fittedTrials(outcome) : undefined;
  if (!fitted) return;
  const { label } = fitted.trials;
  const example = columnsOf(fitted.trials).includes(WEIGHTS_COLUMN) ? "a column" : `an expression such as ${label}`;
  warn(
    "WEIGHTS_ASSUMED",
    `the fitted rows had numbers of trials, but these results are for one trial; give the option trials, as a whole number or ${example}`,
  );
}

/**
 * The trials of responses that are to be like the fitted ones, and whether those are proportions. Each row has as many
 * as the fit would have read from it.
 */
export function trialsAsFitted(rows: NewRows, warn: Warn): { trials: Values; areProportions: boolean } {
  const { outcome, family, table, frame } = rows;
  const fitted = !isCoupled(family) && family.hasTrials ? fittedTrials(outcome) : undefined;
  const trials = fitted && isAvailable(fitted.trials, table) ? numbersOf(fitted.trials, table, frame) : undefined;
  if (fitted && trials?.every((value) => isTrialCount(value) || Number.isNaN(value)))
    return { trials, areProportions: fitted.areProportions };
  warnOfOneTrial(rows, warn);
  return { trials: 1, areProportions: false };
}
