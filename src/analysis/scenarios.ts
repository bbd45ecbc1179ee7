// Tables to predict for, in which some columns vary and the others are typical.

import { type Table, tableOf } from "../data/table.js";
import { columnsOf, isHistorical } from "../formula/variable.js";
import type { ColumnRecord } from "../model/data-record.js";
import type { ModelState } from "../model/state.js";
import { SmoothkitError } from "../support/errors.js";
import { isRecord, type Rule, rule } from "../support/options.js";
import { evenlySpaced } from "../support/vectors.js";
import { quote, suggest } from "../support/wording.js";
import { type PlacedTerm, variablesOfTerm } from "../terms/layout.js";
import { type Axis, type GridValues, toColumn } from "./grid.js";

export type Value = number | string;
export type Settings = Readonly<Record<string, Value | readonly Value[]>>;

export const isValue = (value: unknown): boolean => typeof value === "string" || Number.isFinite(value);

export const aSettingList: Rule = rule(
  'an object of values or arrays of them, as in { dose: [1, 2], sex: "f" }',
  (value) =>
    isRecord(value) && Object.values(value).every((own) => [own].flat().length > 0 && [own].flat().every(isValue)),
);

export function recordOf({ columns }: ModelState, name: string): ColumnRecord {
  const record = columns.find((own) => own.name === name);
  if (record) return record;
  throw new SmoothkitError(
    "UNKNOWN_COLUMN",
    `the model has no covariate ${quote(name)}; ${suggest(
      name,
      columns.map((own) => own.name),
    )}`,
  );
}

export function numericRecord(state: ModelState, name: string): Extract<ColumnRecord, { lowest: number }> {
  const record = recordOf(state, name);
  if ("lowest" in record) return record;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `${name} is not a number, so no curve runs along it; compare its levels with differences`,
  );
}

export function numbersFor(name: string, given: readonly Value[]): Float64Array {
  const stray = given.find((value) => value === "" || !Number.isFinite(Number(value)));
  if (stray === undefined) return Float64Array.from(given, Number);
  throw new SmoothkitError("INVALID_OPTION", `${name} is a number, and cannot be ${quote(stray)}; give a number`);
}

export function valuesFor({ name, typical }: ColumnRecord, given: readonly Value[]): GridValues {
  return typeof typical === "string" ? given.map(String) : numbersFor(name, given);
}

/** `along` runs over its fitted range, unless it is among the settings. */
export function axesOf(state: ModelState, along: string | undefined, settings: Settings, points: number): Axis[] {
  const names = [...new Set([...(along === undefined ? [] : [along]), ...Object.keys(settings)])];
  return names.map((name) => {
    if (Object.hasOwn(settings, name)) return { [name]: valuesFor(recordOf(state, name), [settings[name]].flat()) };
    const { lowest, highest } = numericRecord(state, name);
    return { [name]: evenlySpaced(lowest, highest, points) };
  });
}

export function scenario({ columns }: ModelState, rows: number, values: Readonly<Record<string, GridValues>>): Table {
  const filled = columns.map(({ name, typical }) => {
    const repeated = (): GridValues =>
      typeof typical === "string" ? new Array<string>(rows).fill(typical) : new Float64Array(rows).fill(typical);
    return [name, toColumn(Object.hasOwn(values, name) ? values[name] : repeated())] as const;
  });
  return tableOf(rows, new Map(filled));
}

export function columnsOfTerm({ layout }: ModelState, term: PlacedTerm): string[] {
  return variablesOfTerm(layout, term).flatMap(columnsOf);
}

/** The terms that read a history, which no single row holds, and the splines of those. */
export function historicalTerms({ layout }: ModelState): PlacedTerm[] {
  const reading = layout.terms.filter((term) => variablesOfTerm(layout, term).some(isHistorical));
  const splines = layout.terms.filter((outer) => outer.index === "coefficients");
  return [...reading, ...splines];
}

/** A random term counts only if its groups are among the columns that are given, and a history never does. */
export function termsGiven(state: ModelState, given: readonly string[]): PlacedTerm[] {
  const { terms, slabs } = state.layout;
  const historical = historicalTerms(state);
  return terms
    .filter((term) => !historical.includes(term))
    .filter(
      ({ role, slab }) =>
        role !== "random" ||
        (slabs[slab].grouping?.variables ?? []).flatMap(columnsOf).every((name) => given.includes(name)),
    );
}
