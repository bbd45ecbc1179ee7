// What an online model's updates need that follows from its terms and options. It is made once for each model.

import type { Estimator } from "../../fitters/online/estimator.js";
import { Smoothing } from "../../fitters/online/smoothing.js";
import type { Variable } from "../../formula/variable.js";
import type { StoredPenalty } from "../../inference/laplace.js";
import type { LinkedFamily } from "../../likelihood/families/family.js";
import { REAL } from "../../likelihood/links.js";
import { type RowFamily, rowFamilyOf } from "../../likelihood/row-scores.js";
import { SmoothkitError } from "../../support/errors.js";
import { fromColumns, type Matrix, transpose, zeros } from "../../support/matrix.js";
import { isRecord, lookUp } from "../../support/options.js";
import { joinIntegers, scatter } from "../../support/vectors.js";
import { count, quote, suggest } from "../../support/wording.js";
import type { Frame } from "../../terms/frame.js";
import { isIntercept } from "../../terms/functionals.js";
import { levelsOfRows } from "../../terms/grouping.js";
import { coefficientsOf, type Layout, type PlacedTerm } from "../../terms/layout.js";
import { coefficientParts } from "../../terms/parts.js";
import { penaltyFrom } from "../../terms/penalties/recipes.js";
import { forEachNonZero } from "../../terms/rows/evaluate.js";
import { marginOf } from "../../terms/rows/margin.js";
import { multiplierOf } from "../../terms/rows/parametric.js";
import { rawWeights } from "../../terms/rows/weights.js";
import { fullLabel, isInPredictor, qualified, type Term, type TermDraft, transformedSize } from "../../terms/term.js";
import { variablesOfModel } from "../outcome.js";
import type { ModelState } from "../state.js";
import type { ByParameter } from "./options.js";

/** A predictor's sums are dense. */
const MOST_COEFFICIENTS = 2000;
const USUAL_MIX = 0.5;

export interface OnlinePredictor {
  readonly terms: readonly PlacedTerm[];
  /** Its coefficients, term after term; and the place of any intercept among those, or −1. */
  readonly coefficients: Int32Array;
  readonly intercept: number;
  readonly estimator: Estimator;
  /** For each term, a column of coefficients for each of its raw functions. */
  readonly transforms: readonly Matrix[];
}

export interface OnlineSetup {
  readonly family: RowFamily;
  readonly predictors: readonly OnlinePredictor[];
  readonly order: readonly number[];
  readonly variables: readonly Variable[];
}

export interface OnlineModel extends Pick<ModelState, "layout" | "settings" | "outcome"> {
  readonly linked: LinkedFamily;
  readonly names: readonly Pick<TermDraft, "coefficientNames">[];
  readonly penalties: readonly StoredPenalty[];
}

function checkNames(option: string, given: readonly string[], known: readonly string[]): void {
  const stray = given.find((name) => !known.includes(name));
  if (stray !== undefined)
    throw new SmoothkitError("INVALID_OPTION", `online: ${option} names ${quote(stray)}; ${suggest(stray, known)}`);
}

function transformOf({ transform }: Term): Matrix {
  const size = transformedSize(transform);
  const columns = Array.from({ length: size }, (_, j) => rawWeights(transform, scatter([1], [j], size)));
  return transpose(fromColumns(columns[0].length, columns));
}

function smoothingOf({ layout, penalties }: OnlineModel, coefficients: Int32Array): Smoothing {
  const places = new Map(Array.from(coefficients, (coefficient, j) => [coefficient, j]));
  const own = penalties.filter((penalty) => places.has(penalty.coefficients[0]));
  const placed = own.map(({ recipe, ...use }) => ({
    ...use,
    penalty: penaltyFrom(recipe),
    coefficients: use.coefficients.map((k) => places.get(k) as number),
  }));
  for (const { penalty, parameters, coefficients: penalized } of placed) {
    const first = coefficients[penalized[0]];
    const refuse = (feature: string, wayOut: string): never => {
      const term = layout.terms.find((candidate) => coefficientsOf(layout, candidate).includes(first)) as Term;
      const found = `method "online" cannot take the ${feature} of ${fullLabel(term)}`;
      throw new SmoothkitError("INVALID_OPTION", `${found}; ${wayOut}`);
    };
    if (penalty.kinds.includes("angle")) refuse("correlations", "write || in place of |");
    if (parameters.some(({ df }) => df)) refuse("df", "remove it, or give sp in its place");
    if (parameters.some(({ shared }) => shared)) refuse("id", "remove it, or give sp in its place");
  }
  return new Smoothing(placed);
}

/** By coefficient. */
function boundsOf({ layout, names, settings }: OnlineModel): Map<number, readonly [number, number]> {
  const { bounds = {} } = settings.online ?? {};
  const parts = coefficientParts(layout, names).filter(({ term }) => !isIntercept(term));
  const byName = new Map(
    parts.map(({ label, parameter, coefficients }) => [qualified(label, parameter), coefficients[0]]),
  );
  checkNames("bounds", Object.keys(bounds), [...byName.keys()]);
  return new Map(Object.entries(bounds).map(([name, range]) => [byName.get(name) as number, range]));
}

function predictorFor(model: OnlineModel, k: number, bounds: ReturnType<typeof boundsOf>): OnlinePredictor {
  const {
    layout,
    settings: { online = {} },
  } = model;
  const name = layout.modelled[k];
  const terms = layout.terms.filter((term) => isInPredictor(term, layout.modelled, k));
  const owners = terms.flatMap((term) => Array.from(coefficientsOf(layout, term), () => term));
  if (owners.length > MOST_COEFFICIENTS)
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `${name} has ${count(owners.length, "coefficient")}, and method "online" takes ${MOST_COEFFICIENTS}; use fewer terms or levels`,
    );
  const coefficients = joinIntegers(terms.map((term) => coefficientsOf(layout, term)));
  const own = <Value>(given: ByParameter<Value> | undefined): Value | undefined =>
    isRecord(given) ? lookUp(given as Record<string, Value>, name) : (given as Value);
  const kind = own(online.estimator) ?? "least-squares";
  const [lower, upper] = REAL.map((end, side) =>
    Float64Array.from(coefficients, (coefficient) => bounds.get(coefficient)?.[side] ?? end),
  );
  const estimator = {
    isShrunk: owners.map((term) => kind !== "least-squares" && term.role === "parametric" && !isIntercept(term)),
    mix: { "least-squares": 1, lasso: 1, ridge: 0, "elastic-net": own(online.mix) ?? USUAL_MIX }[kind],
    lambda: own(online.lambda),
    criterion: own(online.criterion) ?? "aic",
    isGlobal: online.selection === "global",
    lower,
    upper,
    forget: own(online.forget) ?? 0,
    smoothing: smoothingOf(model, coefficients),
  };
  return {
    terms,
    coefficients,
    intercept: owners.findIndex(isIntercept),
    estimator,
    transforms: terms.map(transformOf),
  };
}

export function onlineSetup(model: OnlineModel): OnlineSetup {
  const {
    layout: { modelled },
    settings,
    linked,
  } = model;
  const { bounds: _, order = [], ...byParameter } = settings.online ?? {};
  for (const [option, given] of Object.entries(byParameter))
    checkNames(option, isRecord(given) ? Object.keys(given) : [], modelled);
  checkNames("order", order, modelled);
  const bounds = boundsOf(model);
  return {
    family: rowFamilyOf(linked, modelled, settings.scale),
    variables: variablesOfModel(model.layout, model.outcome),
    predictors: modelled.map((_, k) => predictorFor(model, k, bounds)),
    order: [...new Set([...order, ...modelled])].map((name) => modelled.indexOf(name)),
  };
}

/** A predictor's design, with a column for each row. */
export function denseDesign(
  { slabs }: Layout,
  { terms, transforms, coefficients }: OnlinePredictor,
  frame: Frame,
): Matrix {
  const design = zeros(coefficients.length, frame.rows);
  let first = 0;
  for (const [k, term] of terms.entries()) {
    const [{ grouping, levels: levelCount }, { rows: size, values: transform }] = [slabs[term.slab], transforms[k]];
    const [levels, multiplier, start] = [grouping && levelsOfRows(grouping, frame), multiplierOf(term, frame), first];
    forEachNonZero(
      term.bases.map((basis) => marginOf(basis, frame)),
      frame.rows,
      (row, position, value) => {
        const level = levels?.[row] ?? 0;
        const [entry, factor] = [row * design.rows + start + level * size, value * (multiplier?.[row] ?? 1)];
        for (let j = 0; level >= 0 && j < size; j++)
          design.values[entry + j] += factor * transform[position * size + j];
      },
    );
    first += levelCount * size;
  }
  return design;
}
