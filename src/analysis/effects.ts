// One term's part of the predictor, over the range of its covariates.

import type { Variable } from "../formula/variable.js";
import { warnOfInestimable } from "../model/estimable.js";
import { linearPredictor } from "../model/linear-predictor.js";
import { Model } from "../model/model.js";
import { canonicalLabel } from "../model/new-rows.js";
import { undeterminedMoves } from "../model/row-notes.js";
import type { ModelState } from "../model/state.js";
import { collectWarnings, SmoothkitError } from "../support/errors.js";
import { at } from "../support/matrix.js";
import { aCountBetween, aString, checkOptions, lookUp, rule } from "../support/options.js";
import { evenlySpaced, extent, indicesWhere } from "../support/vectors.js";
import { quote, suggest } from "../support/wording.js";
import { type Basis, variablesOfBasis } from "../terms/basis.js";
import { Frame } from "../terms/frame.js";
import { isIntercept } from "../terms/functionals.js";
import { levelLabel } from "../terms/grouping.js";
import type { PlacedTerm } from "../terms/layout.js";
import { smoothParts } from "../terms/parts.js";
import { fullLabel, qualified } from "../terms/term.js";
import { asksForBands, withoutFalseErrors } from "./bands.js";
import { type Curve, withHeading } from "./curve.js";
import { type Axis, crossed, type GridValues, toColumn } from "./grid.js";
import { describeHeld, type Held, heldByInteractions, holdsAny } from "./held.js";
import { aSettingList, numbersFor, type Settings } from "./scenarios.js";
import { TERM_BAND_RULES, type TermBandOptions, termBands, usualBands } from "./term-bands.js";

export type { Curve };

export interface EffectOptions extends TermBandOptions {
  /** For each numeric covariate. By default 100 for a curve, 30 for a surface, and fewer beyond that. */
  readonly points?: number;
  /** Values of numeric covariates, to take the place of their ranges. */
  readonly at?: Settings;
  /** The levels to give, of a term that has a part for each. By default, all. */
  readonly groups?: readonly string[];
}

const USUAL_POINTS = [100, 30, 12, 6];
const FEWEST_POINTS = 4;
export const MOST_POINTS = 1e5;

function plainBases(basis: Basis): Basis[] {
  if (basis.kind === "combined") return basis.products.flat().flatMap(plainBases);
  return basis.kind === "summed" ? basis.bases.flatMap(plainBases) : shownBases(basis);
}

/** A linear functional is shown as the function that its signal is multiplied by. */
function shownBases(basis: Basis): Basis[] {
  if (basis.kind === "integrated") return [basis.spline];
  return basis.kind === "summed" ? [...basis.bases] : [basis];
}

/** For a cycle, and for a matrix covariate, which have no fitted range. */
function rangeOfKnots(basis: Basis, k: number): [number, number] | undefined {
  if (basis.kind === "spline") return [basis.knots[basis.degree], basis.knots[basis.knots.length - basis.degree - 1]];
  if (basis.kind !== "radial") return undefined;
  return extent(new Float64Array(basis.knots.columns).map((_, knot) => at(basis.knots, k, knot) + basis.centre[k]));
}

export interface TermShape {
  readonly numbers: readonly { readonly variable: Variable; readonly range: readonly [number, number] | undefined }[];
  readonly factors: readonly { readonly variable: Variable; readonly levels: readonly string[] }[];
}

/** The covariates within one level of a term. */
export function shapeOf({ layout, records }: ModelState, term: PlacedTerm): TermShape {
  const { ranges } = records[layout.terms.indexOf(term)];
  const bases = term.bases.flatMap(plainBases);
  const numbers = bases.flatMap((basis) =>
    (basis.kind === "factor" ? [] : variablesOfBasis(basis)).map((variable, k) => {
      const fitted = ranges.find((own) => own.variable.expression === variable.expression);
      return { variable, range: fitted ? ([fitted.lowest, fitted.highest] as const) : rangeOfKnots(basis, k) };
    }),
  );
  const distinct = <Entry extends { variable: Variable }>(entries: Entry[]): Entry[] => [
    ...new Map(entries.map((entry) => [entry.variable.expression, entry])).values(),
  ];
  return {
    numbers: distinct(numbers),
    factors: distinct(bases.flatMap((basis) => (basis.kind === "factor" ? [basis] : []))),
  };
}

function groupAxis({ layout }: ModelState, term: PlacedTerm, wanted: readonly string[] | undefined): Axis[] {
  const { grouping } = layout.slabs[term.slab];
  if (!grouping && wanted)
    throw new SmoothkitError("INVALID_OPTION", `${term.label} has no groups; remove that option`);
  if (!grouping) return [];
  const { variables, labels, reference } = grouping;
  const all = reference === undefined ? labels : [[reference, ...labels[0]]];
  const known = all[0].map((_, level) => levelLabel({ ...grouping, labels: all }, level));
  const positions = new Map(known.map((label, level) => [label, level]));
  const levels = (wanted ?? known).map((label) => {
    const level = positions.get(label);
    if (level !== undefined) return level;
    throw new SmoothkitError("UNKNOWN_LEVEL", `${term.label} has no group ${quote(label)}; ${suggest(label, known)}`);
  });
  return [Object.fromEntries(variables.map(({ label }, k) => [label, levels.map((level) => all[k][level])]))];
}

export interface TermGrid {
  /** As a plain function of the grid's covariates. */
  readonly term: PlacedTerm;
  readonly frame: Frame;
  readonly covariates: Record<string, GridValues>;
}

/** A numeric `by` is taken as 1. */
export function termGrid(state: ModelState, term: PlacedTerm, options: EffectOptions): TermGrid {
  const { points, groups, at: settings = {} } = options;
  const { numbers, factors } = shapeOf(state, term);
  const labels = numbers.map(({ variable }) => variable.label);
  const stray = Object.keys(settings).find((name) => !labels.includes(name));
  if (stray !== undefined)
    throw new SmoothkitError(
      "UNKNOWN_COLUMN",
      `${term.label} has no numeric covariate ${quote(stray)}; ${labels.length > 0 ? suggest(stray, labels) : "remove at"}`,
    );
  const along = numbers.map(({ variable: { label }, range }): Axis => {
    if (Object.hasOwn(settings, label)) return { [label]: numbersFor(label, [settings[label]].flat()) };
    if (range) return { [label]: evenlySpaced(...range, points ?? USUAL_POINTS[numbers.length - 1] ?? FEWEST_POINTS) };
    throw new SmoothkitError(
      "INVALID_OPTION",
      `${label} has several columns, and so no curve; use predict with type "terms"`,
    );
  });
  const { rows, values } = crossed([
    ...along,
    ...factors.map(({ variable, levels }) => ({ [variable.label]: levels })),
    ...groupAxis(state, term, groups),
  ]);
  const level = term.multiplier?.level;
  const multiplier = level === undefined ? new Float64Array(rows).fill(1) : new Array<string>(rows).fill(level);
  const frame = new Frame(rows, ({ label }) => toColumn(lookUp(values, label) ?? multiplier));
  return { term: { ...term, bases: term.bases.flatMap(shownBases), index: undefined }, frame, covariates: values };
}

/** The rows of a term's grid at which the data do not determine it. */
export function inestimablePoints(state: ModelState, { term, frame }: TermGrid): Int32Array {
  const moves = undeterminedMoves(state, [{ terms: [term], frame }]);
  const tolerance = state.undetermined?.tolerance ?? 0;
  return indicesWhere(moves?.length ?? 0, (row) => Math.abs(moves?.[row] ?? 0) > tolerance);
}

/** Where a term's interactions vanish, and its numeric `by` at 1. */
export function heldInEffect(state: ModelState, term: PlacedTerm): Held {
  const { multiplier } = term;
  const isPerUnit = multiplier !== undefined && multiplier.level === undefined;
  return { ...(isPerUnit && { [multiplier.variable.label]: 1 }), ...heldByInteractions(state, term) };
}

/** A term by its label, or one level of a smooth by a factor by the summary's label for that. */
function findTerm({ layout, records }: ModelState, label: string): { term: PlacedTerm; groups?: string[] } {
  const levels = smoothParts(layout, records).flatMap(({ term, level, label: own, parameter }) => {
    const { grouping } = layout.slabs[term.slab];
    return grouping && level !== undefined
      ? [{ name: qualified(own, parameter), term, groups: [levelLabel(grouping, level)] }]
      : [];
  });
  const choices = [
    ...layout.terms.filter((term) => !isIntercept(term)).map((term) => ({ name: fullLabel(term), term })),
    ...levels,
  ];
  const found =
    choices.find(({ name }) => name === label) ??
    choices.find(({ name }) => canonicalLabel(name) === canonicalLabel(label));
  if (found) return found;
  throw new SmoothkitError(
    "UNKNOWN_TERM",
    `the model has no term ${quote(label)}; ${suggest(
      label,
      choices.map(({ name }) => name),
    )}`,
  );
}

/** A term's effect on the scale of its link. A smooth is centred, and a factor's first level is 0. */
export function effects(model: Model, label: string, options: EffectOptions = {}): Curve {
  const internals = Model.internals("effects", model);
  const { state } = internals;
  checkOptions(
    "effects",
    { term: label ?? null, ...options },
    {
      ...TERM_BAND_RULES,
      term: aString,
      at: aSettingList,
      points: aCountBetween(2, MOST_POINTS),
      groups: rule(
        "an array of labels",
        (value) => Array.isArray(value) && value.length > 0 && value.every((own) => typeof own === "string"),
      ),
    },
  );
  const found = findTerm(state, label);
  const grid = termGrid(state, found.term, { ...options, groups: options.groups ?? found.groups });
  const { term, frame, covariates } = grid;
  const { warnings, warn } = collectWarnings();
  const subject = `the effect of ${fullLabel(term)}`;
  warnOfInestimable({ state, terms: [term], frame }, inestimablePoints(state, grid), subject, warn);
  const ofInteractions = heldByInteractions(state, found.term);
  if (holdsAny(ofInteractions))
    warn(
      "HELD_FIXED",
      `${fullLabel(term)} is also part of an interaction, so this is its effect at ${describeHeld(ofInteractions)}; for other values use differences or derivatives, with at`,
    );
  const posterior = internals.posterior();
  const bands = options.bands ?? usualBands(state, found.term);
  const values =
    posterior.isPoint && !asksForBands(options)
      ? linearPredictor(state, posterior, [term], frame, {})
      : withoutFalseErrors(state, termBands(internals, [term], { frame }, { ...options, bands }));
  const held = heldInEffect(state, found.term);
  return withHeading({ covariates, ...values, held, warnings }, `The effect of ${fullLabel(term)}.`);
}
