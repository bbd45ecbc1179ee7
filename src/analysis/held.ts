// The covariates that a result holds fixed, and at which values.

import type { ModelState } from "../model/state.js";
import { significant } from "../support/text-table.js";
import { list, quote } from "../support/wording.js";
import { type PlacedTerm, variablesOfTerm } from "../terms/layout.js";
import { ownerOf } from "../terms/term.js";
import type { Value } from "./scenarios.js";

/** By the name of a column or, where a term transforms it, by the term's expression. */
export type Held = Readonly<Record<string, Value>>;

const DIGITS = 6;

/** As in: region = "north", age = 52.5. A whole number keeps its digits, since it may be a timestamp. */
export function describeHeld(held: Held): string {
  const shown = (value: Value): string =>
    typeof value === "string" || Number.isInteger(value) ? quote(value) : significant(value, DIGITS);
  return list(Object.entries(held).map(([name, value]) => `${name} = ${shown(value)}`));
}

export function holdsAny(held: Held): boolean {
  return Object.keys(held).length > 0;
}

/** A sentence, or none. */
export function heldLines(held: Held = {}): string[] {
  return holdsAny(held) ? [`Held at ${describeHeld(held)}.`] : [];
}

/** The typical values of those among `names` that are not `varied`. */
export function typicalValues({ columns }: ModelState, names: readonly string[], varied: readonly string[]): Held {
  const held = columns.filter(({ name }) => names.includes(name) && !varied.includes(name));
  return Object.fromEntries(held.map(({ name, typical }) => [name, typical]));
}

/** The values at which a term is 0 whatever its coefficients: a factor's first level, and 0 for a number that multiplies. */
function vanishingValues({ layout }: ModelState, term: PlacedTerm): [label: string, value: Value][] {
  const values: [string, Value][] = [];
  for (const basis of term.bases) {
    if (basis.kind === "factor" && basis.dropsFirst) values.push([basis.variable.label, basis.levels[0]]);
    if (basis.kind === "linear" && basis.columns === 1) values.push([basis.variable.label, 0]);
  }
  if (term.multiplier && term.multiplier.level === undefined) values.push([term.multiplier.variable.label, 0]);
  const { grouping } = layout.slabs[term.slab];
  if (grouping?.reference !== undefined) values.push([grouping.variables[0].label, grouping.reference]);
  return values;
}

/** Where the other fixed terms of a term's predictor vanish, among those that pass a test of their covariates' labels. */
export function whereOthersVanish(
  state: ModelState,
  term: PlacedTerm,
  counts: (labels: readonly string[]) => boolean = () => true,
): Held {
  const { layout } = state;
  const labelsOf = (some: PlacedTerm): string[] => variablesOfTerm(layout, some).map(({ label }) => label);
  const varied = labelsOf(term);
  const others = layout.terms.filter(
    (other) => other !== term && other.role !== "random" && ownerOf(other) === ownerOf(term) && counts(labelsOf(other)),
  );
  const values = others.flatMap((other) => vanishingValues(state, other));
  return Object.fromEntries(values.filter(([label]) => !varied.includes(label)));
}

/** A term that is also part of an interaction is the whole effect of its covariates only where that interaction vanishes. */
export function heldByInteractions(state: ModelState, term: PlacedTerm): Held {
  const varied = variablesOfTerm(state.layout, term).map(({ label }) => label);
  if (varied.length === 0 || term.role === "random") return {};
  return whereOthersVanish(state, term, (labels) => varied.every((label) => labels.includes(label)));
}
