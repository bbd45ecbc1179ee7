// Which columns are treatments and instruments, and which rows both stages can use.

import type { Table } from "../../data/table.js";
import { parse } from "../../formula/parse.js";
import { columnsOf } from "../../formula/variable.js";
import { SmoothkitError } from "../../support/errors.js";
import { indicesWhere, sequence, sum } from "../../support/vectors.js";
import { count, list } from "../../support/wording.js";
import { layOut, variablesOfTerm } from "../../terms/layout.js";
import type { Prepared } from "../prepared.js";
import { controlName } from "../state.js";

export interface Roles {
  readonly treatment: string;
  /** The columns of its first stage that the second leaves out. */
  readonly instruments: readonly string[];
}

function covariatesOf({ drafts }: Prepared): string[] {
  const layout = layOut(drafts, []);
  return [...new Set(layout.terms.flatMap((term) => variablesOfTerm(layout, term)).flatMap(columnsOf))];
}

function refuse(found: string, wayOut: string): SmoothkitError {
  return new SmoothkitError("NOT_IDENTIFIED", `${found}; ${wayOut}`);
}

export function treatmentOf({ outcome: { response }, table }: Prepared): string {
  const syntax = parse(response.variable.expression);
  if (syntax.kind !== "name" || response.margins)
    throw new SmoothkitError(
      "FORMULA_INVALID",
      `a first stage's response is ${response.variable.label}, and must be one column; add it to the data as one`,
    );
  if (!table.names.includes(controlName(syntax.name))) return syntax.name;
  throw new SmoothkitError(
    "INVALID_DATA",
    `the data have a column ${controlName(syntax.name)}, which the first stage needs for its own; rename it`,
  );
}

/** A factor counts as one instrument for each level but the first. */
export function rolesOf(firsts: readonly Prepared[], second: Prepared): Roles[] {
  const included = covariatesOf(second);
  const roles = firsts.map((first) => ({
    treatment: treatmentOf(first),
    instruments: covariatesOf(first).filter((name) => !included.includes(name)),
  }));
  for (const [k, { treatment, instruments }] of roles.entries()) {
    if (roles.findIndex((other) => other.treatment === treatment) < k)
      throw refuse(`${treatment} has two first stages`, "join them");
    if (!included.includes(treatment))
      throw refuse(`the treatment ${treatment} is not in the second stage`, "add it to a formula");
    if (instruments.length === 0)
      throw refuse(
        `the first stage of ${treatment} has no instrument, since the second stage has all of its columns`,
        "add a column that moves the treatment and nothing else",
      );
  }
  const all = [...new Set(roles.flatMap(({ instruments }) => instruments))];
  const columns = all.map((name) => second.table.column(name));
  const total = sum(columns.map((own) => (own.kind === "categorical" ? own.levels.length - 1 : 1)));
  if (total >= roles.length) return roles;
  throw refuse(
    `there are ${count(roles.length, "treatment")} and only ${count(total, "instrument")}, ${list(all)}`,
    "give at least as many instruments as treatments",
  );
}

export function commonRows({ rowCount }: Table, stages: readonly Prepared[]): Int32Array {
  const uses = new Int32Array(rowCount);
  for (const { frame } of stages) for (const row of frame.sourceRows ?? sequence(rowCount)) uses[row]++;
  return indicesWhere(rowCount, (row) => uses[row] === stages.length);
}
