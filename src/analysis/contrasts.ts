// Where a curve changes, and where two groups' curves differ.

import type { Table } from "../data/table.js";
import { lacksParameter } from "../likelihood/families/registry.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { REAL } from "../likelihood/links.js";
import { type Internals, Model } from "../model/model.js";
import { extrapolatedRows, frameFor, newGroupRows } from "../model/new-rows.js";
import { variablesOfOutcome } from "../model/outcome.js";
import { familyOf, onLinkScale } from "../model/parameters.js";
import { type ModelState, residualFreedomOf } from "../model/state.js";
import { withResources } from "../native/resource.js";
import { collectWarnings, SmoothkitError, type Warn, type Warning } from "../support/errors.js";
import { aBoolean, aCountBetween, aString, checkOptions, oneOf, type Rule, rule } from "../support/options.js";
import { addTo, clamp, scaled } from "../support/vectors.js";
import { list } from "../support/wording.js";
import { centringShift } from "../terms/functionals.js";
import type { PlacedTerm } from "../terms/layout.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import { fullLabel, isInPredictor } from "../terms/term.js";
import {
  asksForBands,
  BAND_RULES,
  type BandOptions,
  bandsOf,
  type Estimated,
  jointSpread,
  LARGEST_JOINT,
  withoutFalseErrors,
} from "./bands.js";
import { type Curve, MOST_POINTS } from "./effects.js";
import { crossed } from "./grid.js";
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

interface ContrastOptions extends BandOptions {
  /** Values of columns, which are crossed. Any other column is typical, and a random term is left out unless its group is here. */
  readonly at?: Settings;
  /** Along the curve, if its values are not in `at`. The default is 100. */
  readonly points?: number;
  /** "link" (the default) is the predictor's scale, and "response" the parameter's own. */
  readonly type?: (typeof CONTRAST_TYPES)[number];
  /** By default, the first. */
  readonly parameter?: string;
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

/** Of the covariate's range, and the weights of the points a step below, at and a step above. */
const STENCILS = [
  { step: 1e-5, weights: [-0.5, 0, 0.5] },
  { step: 1e-3, weights: [1, -2, 1] },
];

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

/** Whether the effect of a column depends on the terms that do not read it. */
function needsAll(terms: readonly PlacedTerm[], { type }: ContrastOptions): boolean {
  return type === "response" || terms.some(({ index }) => index);
}

/** Σ weight × the prediction for a table, row by row. On the response scale its errors are by the delta method. */
function combination(
  { state, posterior: posteriorOf }: Internals,
  terms: readonly PlacedTerm[],
  parts: readonly { table: Table; weight: number }[],
  options: ContrastOptions,
  warn: Warn,
): Estimated {
  const { layout, outcome } = state;
  const { parameter = layout.modelled[0], type = "link" } = options;
  const { family, links } = familyOf(state);
  const j = family.parameters.findIndex(({ name }) => name === parameter);
  const inverse = type === "link" ? inverseLink("identity", REAL) : inverseLink(links[j], family.parameters[j].range);
  const posterior = posteriorOf(options.corrected);
  const estimate = new Float64Array(parts[0].table.rowCount);
  const isPlain = posterior.isPoint && !asksForBands(options);
  const spread = withResources((own) => {
    const summands = parts.map(({ table, weight }) => {
      const frame = frameFor(layout, terms, variablesOfOutcome(outcome), table, (_, found) => {
        throw new SmoothkitError(
          "INVALID_OPTION",
          `${found.replace(/; .*$/, "")} of the curve; give other values with at`,
        );
      });
      extrapolatedRows(state, terms, frame, warn);
      newGroupRows(layout, terms, frame, warn);
      const eta = onLinkScale({ state, posterior, terms, frame }, parameter, {}).estimate;
      addTo(estimate, inverse.value(eta), weight);
      return {
        design: new PredictorFunction(layout, [{ terms, frame }], 1, own).jacobian(posterior.estimates, own),
        shift: centringShift(layout, terms),
        factors: scaled(inverse.slope(eta), weight),
      };
    });
    return isPlain ? undefined : jointSpread(posterior, summands);
  });
  if (isPlain) return { estimate };
  if (spread) return withoutFalseErrors(state, bandsOf(estimate, spread, options, residualFreedomOf(state)));
  throw new SmoothkitError(
    "MODEL_TOO_LARGE",
    `${estimate.length} rows over so many coefficients are too many for one band; ask for at most ${LARGEST_JOINT}`,
  );
}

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
  const step = STENCILS[order - 1].step * (highest - lowest || 1);
  // Within the range the steps stay inside it, since a smooth goes straight beyond.
  const margin = step * (1 + STENCILS[0].step);
  const centres = (values[column] as Float64Array).map((x) =>
    x < lowest || x > highest ? x : clamp(x, lowest + margin, highest - margin),
  );
  const parts = STENCILS[order - 1].weights
    .map((weight, k) => ({
      table: scenario(state, rows, { ...values, [column]: centres.map((x) => x + (k - 1) * step) }),
      weight: weight / step ** order,
    }))
    .filter(({ weight }) => weight !== 0);
  const all = termsOf(state, Object.keys(at), options);
  const terms = needsAll(all, options) ? all : all.filter((term) => columnsOfTerm(state, term).includes(column));
  const { warnings, warn } = collectWarnings();
  return {
    covariates: values,
    ...combination(internals, terms, parts, options, warn),
    terms: terms.map(fullLabel),
    warnings,
  };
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
  const parts = levels.map((level, k) => ({
    table: scenario(state, rows, {
      ...values,
      [column]: valuesFor(recordOf(state, column), new Array<Value>(rows).fill(level)),
    }),
    weight: k === 0 ? 1 : -1,
  }));
  const reads = (term: PlacedTerm): boolean => columnsOfTerm(state, term).includes(column);
  const isMean = (term: PlacedTerm): boolean =>
    reads(term) && columnsOfTerm(state, term).every((name) => name === column);
  const all = termsOf(state, [column, ...Object.keys(at)], options);
  const terms = all.filter((term) => (needsAll(all, options) || reads(term)) && (means || !isMean(term)));
  const isCentred = (term: PlacedTerm): boolean =>
    state.records[state.layout.terms.indexOf(term)].levelLabels !== undefined;
  const { warnings, warn } = collectWarnings();
  return {
    covariates: values,
    ...combination(internals, terms, parts, options, warn),
    levels,
    includesMeans: terms.some((term) => reads(term) && !isCentred(term)),
    terms: terms.map(fullLabel),
    warnings,
  };
}
