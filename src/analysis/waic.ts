// The WAIC of any model, by rows or by groups.

import { MISSING } from "../data/column.js";
import { type Data, toTable } from "../data/input.js";
import { printName } from "../formula/print.js";
import { columnsOf } from "../formula/variable.js";
import { Model } from "../model/model.js";
import { observedRows, type RowChoice, requireRows } from "../model/observed-rows.js";
import { aWeightList } from "../model/options.js";
import { laplaceOf, type ModelState } from "../model/state.js";
import { withControls } from "../model/two-stage/controls.js";
import { type WaicValue, waicOf } from "../model/waic.js";
import { SmoothkitError } from "../support/errors.js";
import { aBoolean, aSeed, aString, checkOptions, type Rule } from "../support/options.js";
import { withText } from "../support/text-table.js";
import { count, list } from "../support/wording.js";
import { levelCount, levelsOfRows, randomGrouping } from "../terms/grouping.js";
import type { PlacedTerm } from "../terms/layout.js";
import { fullLabel } from "../terms/term.js";
import { aDrawCount, USUAL_DRAWS } from "./term-bands.js";

export interface WaicOptions extends Pick<RowChoice, "weights"> {
  /** A column whose groups are the units, in place of the rows. */
  readonly group?: string;
  /** Whether that column's random intercept is integrated out, which judges predictions for new groups. */
  readonly marginal?: boolean;
  /** By default all of a sampler's, or 1,000 from the Laplace approximation. */
  readonly draws?: number;
  readonly seed?: number;
}

export interface Waic extends WaicValue {
  /** How many rows or groups there were. */
  readonly units: number;
  toString(): string;
}

function randomIntercept({ layout }: ModelState, group: string): PlacedTerm {
  const ofGroup = layout.terms.filter(({ slab, role }) => {
    const { variables = [] } = layout.slabs[slab].grouping ?? {};
    return role === "random" && variables.length === 1 && columnsOf(variables[0]).join() === group;
  });
  const [term] = ofGroup;
  if (ofGroup.length === 1 && term.bases.length === 0 && !term.multiplier && (term.parameters?.length ?? 1) === 1)
    return term;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `a marginal WAIC integrates out (1 | ${group}) alone, and the model has ${list(ofGroup.map(fullLabel)) || "no such term"}; use crossValidate with group`,
  );
}

export function waic(model: Model, data: Data, options: WaicOptions = {}): Waic {
  const { state, posterior: posteriorOf } = Model.internals("waic", model);
  const ofGroups: Rule = (value) =>
    aBoolean(value) ?? (value && options.group === undefined ? "it needs a group" : undefined);
  checkOptions("waic", options, {
    weights: aWeightList,
    group: aString,
    marginal: ofGroups,
    draws: aDrawCount,
    seed: aSeed,
  });
  laplaceOf(state, "WAIC");
  const posterior = posteriorOf();
  const { group, marginal = false, draws = posterior.stored ?? USUAL_DRAWS, seed } = options;
  const variable = group === undefined ? undefined : { label: group, expression: printName(group) };
  const rows = requireRows(
    "waic",
    observedRows(state, posterior, withControls(state, toTable(data)), options, [variable]),
  );
  const integrated = marginal ? randomIntercept(state, group as string) : undefined;
  const grouping =
    variable && (integrated ? state.layout.slabs[integrated.slab].grouping : randomGrouping([variable], rows.frame));
  const units = grouping && { count: levelCount(grouping), ofRow: levelsOfRows(grouping, rows.frame) };
  if (units?.ofRow.includes(MISSING))
    throw new SmoothkitError(
      "UNKNOWN_LEVEL",
      `${group} has groups that the fit never saw; give the data that were fitted`,
    );
  const result = { ...waicOf(rows, { draws, seed, units, integrated }), units: units?.count ?? rows.frame.rows };
  if (!Number.isFinite(result.value))
    throw new SmoothkitError(
      "INVALID_DATA",
      'some draws find a response impossible, so the WAIC is infinite; fit by "nuts", and give the data that were fitted',
    );
  return withText(result, ({ value, se, edf, units: size }) => [
    `${marginal ? "Marginal" : "Conditional"} WAIC of ${count(size, units ? "group" : "row")}: ` +
      `${value.toFixed(2)} (se ${se.toFixed(1)}), with ${edf.toFixed(2)} effective parameters`,
  ]) as Waic;
}
