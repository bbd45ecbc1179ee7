// Where a curve changes, and where two groups' curves differ.

import type { Table } from "../data/table.js";
import { lacksParameter } from "../likelihood/families/registry.js";
import { Model } from "../model/model.js";
import { familyOf } from "../model/parameters.js";
import type { ModelState } from "../model/state.js";
import { collectWarnings, SmoothkitError, type Warn, type Warning } from "../support/errors.js";
import { aBoolean, aCountBetween, aString, checkOptions, oneOf, type Rule, rule } from "../support/options.js";
import { indicesWhere } from "../support/vectors.js";
import { count, list, quote } from "../support/wording.js";
import type { PlacedTerm } from "../terms/layout.js";
import { fullLabel, isInPredictor } from "../terms/term.js";
import { BAND_RULES, type Estimated } from "./bands.js";
import {
  combination,
  noteRows,
  Quantity,
  type QuantityOptions,
  warnOfHeld,
  warnOfInestimableRows,
} from "./combinations.js";
import { withHeading } from "./curve.js";
import { chooseSteps, STENCILS } from "./difference-steps.js";
import { type Curve, MOST_POINTS } from "./effects.js";
import { crossed } from "./grid.js";
import { describeHeld } from "./held.js";
import {
  aSettingList,
  axesOf,
  columnsOfTerm,
  isValue,
  numericRecord,
  recordOf,
  type Settings,
  scenario,
  termsGiven,
  type Value,
  valuesFor,
} from "./scenarios.js";

export const CONTRAST_TYPES = ["link", "response"] as const;

interface ContrastOptions extends QuantityOptions {
  /** Values of columns, which are crossed. Any other column is typical, and a random term is left out unless its group is here. */
  readonly at?: Settings;
  /** Along the curve, if its values are not in `at`. The default is 100. */
  readonly points?: number;
}

export interface DerivativeOptions extends ContrastOptions {
  /** 1, the default, or 2. */
  readonly order?: number;
}

export interface DifferenceOptions extends ContrastOptions {
  /** The result is the first less the second. A column of two levels, or of 0 and 1, has the later less the earlier. */
  readonly levels?: readonly [Value, Value];
  /** The numeric column that the curves run along. Without one, the difference is a single row. */
  readonly along?: string;
  /** With false, the terms that only shift a whole group are left out. The default is true. */
  readonly means?: boolean;
}

export interface Contrast extends Curve {
  /** The terms that it is made of. */
  readonly terms: readonly string[];
  readonly warnings: readonly Warning[];
}

export interface Difference extends Contrast {
  readonly levels: readonly [Value, Value];
  /** Whether it includes the difference between the groups' means, and not only that in shape. */
  readonly includesMeans: boolean;
}

const CONTRAST_RULES: Readonly<Record<keyof ContrastOptions, Rule>> = {
  ...BAND_RULES,
  at: aSettingList,
  points: aCountBetween(2, MOST_POINTS),
  type: oneOf(CONTRAST_TYPES),
  parameter: aString,
};
const USUAL_POINTS = 100;

/** A parameter's terms, among those that the `given` columns call for. */
function termsOf(state: ModelState, given: readonly string[], { parameter }: ContrastOptions): PlacedTerm[] {
  const { modelled } = state.layout;
  const k = parameter === undefined ? 0 : modelled.indexOf(parameter);
  if (k >= 0) return termsGiven(state, given).filter((term) => isInPredictor(term, modelled, k));
  const isConstant = state.constants.some(({ name }) => name === parameter);
  throw new SmoothkitError(
    "INVALID_OPTION",
    isConstant
      ? `${parameter} has no formula, and is the same everywhere; choose from ${list(modelled)}`
      : lacksParameter(familyOf(state).family, String(parameter)),
  );
}

/** Whether the effect of a column is taken through the terms that do not read it too. */
function needsAll(terms: readonly PlacedTerm[], { type }: ContrastOptions): boolean {
  return type === "response" || terms.some(({ index }) => index);
}

/** Marks as NaN the rows that have no step, and so no derivative. */
function blankUnsettled(bands: Estimated, steps: Float64Array, column: string, x: Float64Array, warn: Warn): void {
  const rows = indicesWhere(steps.length, (row) => Number.isNaN(steps[row]));
  if (rows.length === 0) return;
  for (const values of Object.values(bands)) for (const row of rows) values[row] = Number.NaN;
  warn(
    "NOT_FINITE",
    `there is no derivative in ${count(rows.length, "row")}, as at ${describeHeld({ [column]: x[rows[0]] })}; the curve jumps there, or is vertical`,
  );
}

/** Of the covariate's range. A dropped slope shows over this distance, and a slope needs no more to be told from rounding. */
const TELLING_DISTANCE = 0.1;

/** The derivative of a parameter in one numeric column, through every term that reads it. */
export function derivatives(model: Model, column: string, options: DerivativeOptions = {}): Contrast {
  const internals = Model.internals("derivatives", model);
  checkOptions(
    "derivatives",
    { column: column ?? null, ...options },
    { ...CONTRAST_RULES, column: aString, order: aCountBetween(1, STENCILS.length) },
  );
  const { state } = internals;
  const { at = {}, points = USUAL_POINTS, order = 1 } = options;
  const { lowest, highest } = numericRecord(state, column);
  const { rows, values } = crossed(axesOf(state, column, at, points));
  const all = termsOf(state, Object.keys(at), options);
  const terms = needsAll(all, options) ? all : all.filter((term) => columnsOfTerm(state, term).includes(column));
  const quantity = new Quantity(internals, terms, options);
  const tableAt = (x: Float64Array): Table => scenario(state, rows, { ...values, [column]: x });
  const x = values[column] as Float64Array;
  const { warnings, warn } = collectWarnings();
  const atPoints = quantity.wholeFrameOf(tableAt(x));
  noteRows(quantity, atPoints, warn);

  const { centres, steps } = chooseSteps((moved) => quantity.valuesIn(tableAt(moved)), x, [lowest, highest], order);
  const parts = STENCILS[order - 1].weights.flatMap((weight, k) => {
    if (weight === 0) return [];
    const moved = centres.map((centre, row) => centre + (k - 1) * (steps[row] || 0));
    return [
      { frame: quantity.wholeFrameOf(tableAt(moved)), multiples: steps.map((step) => weight / step ** order || 0) },
    ];
  });
  const bands = combination(quantity, parts, options, warn);
  blankUnsettled(bands, steps, column, x, warn);

  const subject = `the ${order === 1 ? "derivative" : "second derivative"} of ${quantity.parameter} in ${column}`;
  if (order === 1 && state.undetermined) {
    const reach = TELLING_DISTANCE * (highest - lowest || 1);
    const nearby = x.map((point) => point + (point > (lowest + highest) / 2 ? -reach : reach));
    const atNearby = quantity.frameOf(tableAt(nearby), () => {});
    if (atNearby.rows === rows) warnOfInestimableRows(quantity, [atPoints, atNearby], subject, warn, atPoints);
  }
  const held = quantity.heldFor(column, Object.keys(at));
  warnOfHeld(held, subject, warn);
  const result = { covariates: values, ...bands, terms: terms.map(fullLabel), held, warnings };
  return withHeading(result, `This is ${subject}, ${describeScale(options)}.`);
}

function describeScale({ type }: ContrastOptions): string {
  return type === "response" ? "in its own units" : "on the scale of its link";
}

function defaultLevels(state: ModelState, column: string): [Value, Value] {
  const record = recordOf(state, column);
  if ("lowest" in record && record.lowest === 0 && record.highest === 1) return [1, 0];
  if ("levels" in record && record.levels?.length === 2) return [record.levels[1], record.levels[0]];
  throw new SmoothkitError(
    "INVALID_OPTION",
    `${column} does not have just two levels; name the two to compare, with levels`,
  );
}

/** A parameter at one value of a column, less the same at another. */
export function differences(model: Model, column: string, options: DifferenceOptions = {}): Difference {
  const internals = Model.internals("differences", model);
  checkOptions(
    "differences",
    { column: column ?? null, ...options },
    {
      ...CONTRAST_RULES,
      column: aString,
      levels: rule(
        'two values, as in ["treated", "control"]',
        (value) => Array.isArray(value) && value.length === 2 && value.every(isValue),
      ),
      along: aString,
      means: aBoolean,
    },
  );
  const { state } = internals;
  const { at = {}, along, points = USUAL_POINTS, means = true, levels = defaultLevels(state, column) } = options;
  if (along === column || Object.hasOwn(at, column))
    throw new SmoothkitError(
      "INVALID_OPTION",
      `${column} is what differs, so it cannot be in along or at; give its two values with levels`,
    );
  const { rows, values } = crossed(axesOf(state, along, at, points));
  const reads = (term: PlacedTerm): boolean => columnsOfTerm(state, term).includes(column);
  const isMean = (term: PlacedTerm): boolean =>
    reads(term) && columnsOfTerm(state, term).every((name) => name === column);
  const all = termsOf(state, [column, ...Object.keys(at)], options);
  const terms = all.filter((term) => (needsAll(all, options) || reads(term)) && (means || !isMean(term)));
  const isCentred = (term: PlacedTerm): boolean =>
    state.records[state.layout.terms.indexOf(term)].levelLabels !== undefined;
  const quantity = new Quantity(internals, terms, options);
  const frames = levels.map((level) => {
    const repeated = valuesFor(recordOf(state, column), new Array<Value>(rows).fill(level));
    return quantity.wholeFrameOf(scenario(state, rows, { ...values, [column]: repeated }));
  });
  const { warnings, warn } = collectWarnings();
  for (const frame of frames) noteRows(quantity, frame, warn);
  const parts = frames.map((frame, k) => ({ frame, multiples: new Float64Array(rows).fill(k === 0 ? 1 : -1) }));
  const bands = combination(quantity, parts, options, warn);
  const subject = `the difference in ${quantity.parameter} between ${column} = ${quote(levels[0])} and ${quote(levels[1])}`;
  warnOfInestimableRows(quantity, frames, subject, warn);
  const held = quantity.heldFor(column, Object.keys(values));
  warnOfHeld(held, subject, warn);
  const includesMeans = terms.some((term) => reads(term) && !isCentred(term));
  const result = { covariates: values, ...bands, levels, includesMeans, terms: terms.map(fullLabel), held, warnings };
  return withHeading(result, `This is ${subject}, ${describeScale(options)}.`);
}
