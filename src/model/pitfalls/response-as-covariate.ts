// A term that is computed from the response predicts it well, and means nothing.

import { parse } from "../../formula/parse.js";
import { print } from "../../formula/print.js";
import { valuesInResponse } from "../../formula/response-variable.js";
import { survivalColumns } from "../../formula/survival.js";
import { type Expression, isCallTo, namesIn, positional } from "../../formula/syntax.js";
import { columnsOf, isHistorical, type Variable } from "../../formula/variable.js";
import { isCoupled, isCox } from "../../likelihood/families/family.js";
import type { Warn } from "../../support/errors.js";
import { lastAtMost } from "../../support/vectors.js";
import { list } from "../../support/wording.js";
import { layOut, variablesOfTerm } from "../../terms/layout.js";
import { fullLabel } from "../../terms/term.js";
import type { Prepared } from "../prepared.js";

interface Reader {
  readonly label: string;
  readonly variables: readonly Variable[];
}

function readersOf({ drafts, outcome }: Prepared): Reader[] {
  const layout = layOut(drafts, []);
  const terms = layout.terms.map((term) => ({ label: fullLabel(term), variables: variablesOfTerm(layout, term) }));
  const strata = (outcome.strata?.variables ?? []).map((variable) => ({
    label: `strata(${variable.label})`,
    variables: [variable],
  }));
  return [...terms, ...strata];
}

/** The terms that read some of an expression's columns, if between them they read all. A change score may have its baseline. */
function termsThatDetermine(expression: Expression, readers: readonly Reader[]): string[] {
  const needed = namesIn(expression).map(({ name }) => name);
  const columns = readers.map(({ variables }) => variables.filter((one) => !isHistorical(one)).flatMap(columnsOf));
  if (!needed.every((name) => columns.flat().includes(name))) return [];
  return readers.filter((_, k) => columns[k].some((name) => needed.includes(name))).map(({ label }) => label);
}

/** If rows are split at every event, all who are at risk together share their end, so that it tells nothing of the future. */
function isSplitAtEvents({ frame, outcome }: Prepared): boolean {
  const column = frame.column(outcome.response.variable);
  if (column.kind !== "matrix") return false;
  const { time, status, entry } = survivalColumns(column.columns);
  if (!entry) return false;
  const events = time.filter((_, row) => status[row] !== 0).sort();
  const nextEvent = (after: number): number =>
    (after < events[0] ? events[0] : events[lastAtMost(events, after) + 1]) ?? Number.POSITIVE_INFINITY;
  return time.every((end, row) => nextEvent(entry[row]) >= end);
}

export function warnOfResponseAsCovariate(prepared: Prepared, warn: Warn): void {
  const { response } = prepared.outcome;
  const { family } = prepared.observations.linked;
  const syntax = parse(response.variable.expression);
  const isCounts = response.variable.expression.startsWith("cbind(");
  // One margin may explain another, the sum of two counts is their trials, and a user's likelihood may mean anything.
  if (response.margins || isCounts || (isCoupled(family) && !isCox(family))) return;
  const readers = readersOf(prepared);
  const value = valuesInResponse(syntax).at(-1) as Expression;
  const ofValue = termsThatDetermine(value, readers);
  if (ofValue.length > 0 && !response.survival)
    warn(
      "RESPONSE_AS_COVARIATE",
      `the response ${response.variable.label} is among the covariates, in ${list(ofValue)}, so the fit is circular; remove that`,
    );
  if (!response.survival || !isCallTo(syntax, "Surv")) return;
  if (ofValue.length > 0 && !(isCox(family) && isSplitAtEvents(prepared)))
    warn(
      "RESPONSE_AS_COVARIATE",
      `${print(value)} is when a row ends, so with ${list(ofValue)} the model looks into the future; for an effect that ` +
        "changes with time, split the rows with expandEventTimes() and fit a Poisson model to those",
    );
  const event = positional(syntax).at(-1) as Expression;
  const ofEvent = print(event) === print(value) ? [] : termsThatDetermine(event, readers);
  if (ofEvent.length > 0)
    warn(
      "RESPONSE_AS_COVARIATE",
      `the event ${print(event)} is among the covariates, in ${list(ofEvent)}, so the fit is circular; remove that`,
    );
}
