// Whether one model is a special case of another, whatever the order and the spelling of their terms.

import type { Variable } from "../formula/variable.js";
import type { ModelState } from "../model/state.js";
import { list } from "../support/wording.js";
import { type Basis, sizeOf, variablesOfBasis } from "../terms/basis.js";
import { coefficientsOf, type PlacedTerm } from "../terms/layout.js";
import { INTERCEPT } from "../terms/parametric.js";
import { fullLabel, isInPredictor } from "../terms/term.js";
import { type FixedPart, spans } from "./span.js";

/** How many of each kind of thing the larger model estimates beyond the smaller's. */
export interface Additions {
  readonly fixed: number;
  readonly smooths: number;
  readonly variances: number;
  readonly correlations: number;
  /** Whether the parametric terms are coded alike, as they must be for REML scores to be compared. */
  readonly areCodedAlike: boolean;
}

/** Things that a model estimates: a key that no order or spelling changes, and a name for messages. */
type Keyed = ReadonlyMap<string, string>;

const keyOf = (parts: readonly unknown[]): string => JSON.stringify(parts.map((part) => JSON.stringify(part)).sort());
const expressionsOf = (variables: readonly Variable[]): string[] =>
  variables.map(({ expression }) => expression).sort();

function basisKey(basis: Basis): unknown {
  const coding = basis.kind === "factor" && basis.dropsFirst ? basis.levels[0] : null;
  const knots = basis.kind === "spline" ? [basis.degree, basis.knots.length, basis.isCyclic] : null;
  const recurrence = basis.kind === "polynomial" ? basis.norms.every((norm) => norm === 1) : null;
  return [basis.kind, expressionsOf(variablesOfBasis(basis)), sizeOf(basis), coding, knots, recurrence];
}

function termKey({ layout, laplace }: ModelState, term: PlacedTerm): string {
  const { grouping } = layout.slabs[term.slab];
  const penalties = laplace?.penalties.filter((penalty) => penalty.term === layout.terms.indexOf(term)) ?? [];
  return JSON.stringify([
    term.parameters ?? [layout.modelled[0]],
    keyOf(term.bases.map(basisKey)),
    [term.multiplier?.variable.expression, term.multiplier?.level],
    [expressionsOf(grouping?.variables ?? []), grouping?.reference],
    [coefficientsOf(layout, term).length, term.map !== undefined, term.within !== undefined],
    keyOf(penalties.flatMap(({ parameters }) => parameters.map(({ fixed, df }) => [fixed, df]))),
  ]);
}

function termsOfRole(state: ModelState, role: PlacedTerm["role"]): Keyed {
  const terms = state.layout.terms.filter((term) => term.role === role);
  return new Map(terms.map((term) => [termKey(state, term), fullLabel(term)]));
}

/** The variables of a random effect, whether as (0 + x | g) or as s(g, x, bs = "re"). Nothing for a random curve. */
function plainEffectKey({ layout }: ModelState, term: PlacedTerm): string | undefined {
  const isPlain = (basis: Basis): boolean => basis.kind === "linear" || (basis.kind === "factor" && basis.isRandom);
  if (!term.bases.every(isPlain) || term.multiplier?.level !== undefined) return undefined;
  const ofGroups = layout.slabs[term.slab].grouping?.variables ?? [];
  const variables = [
    ...ofGroups,
    ...term.bases.flatMap(variablesOfBasis),
    ...(term.multiplier ? [term.multiplier.variable] : []),
  ];
  return keyOf(variables.map(({ label }) => label));
}

/** The key of each variance component, by its label. */
function varianceKeys(state: ModelState): Map<string, string> {
  const { layout, records } = state;
  const entries = layout.terms.flatMap((term, k) => {
    const groups = layout.slabs[term.slab].grouping?.variables.map(({ label }) => label) ?? [];
    const prefix = `${groups.join(":")}: `;
    return (records[k].spreads ?? []).map(({ label }, j): [string, string] => {
      const start = label.indexOf(prefix);
      const effect = label.slice(start + prefix.length);
      const ofBars = start < 0 ? undefined : keyOf([...groups, ...(effect === INTERCEPT ? [] : effect.split(":"))]);
      const key = plainEffectKey(state, term) ?? ofBars ?? `${termKey(state, term)} ${j}`;
      return [label, JSON.stringify([term.parameters ?? [layout.modelled[0]], key])];
    });
  });
  return new Map(entries);
}

function ingredients(state: ModelState): Record<"smooths" | "variances" | "correlations", Keyed> {
  const { correlations, ar1 } = state.summary;
  const keys = varianceKeys(state);
  const ofPairs = correlations.map(({ first, second }): [string, string] => [
    keyOf([keys.get(first), keys.get(second)]),
    `the correlation of ${first} with ${second}`,
  ]);
  return {
    smooths: termsOfRole(state, "smooth"),
    variances: new Map([...keys].map(([label, key]) => [key, `the variance of ${label}`])),
    correlations: new Map([...ofPairs, ...(ar1?.isEstimated ? [["ar1", "an AR(1) correlation"] as const] : [])]),
  };
}

/** What two models must have in common for either to be nested in the other: the first of those that they lack. */
export function differentGroundwork(first: ModelState, second: ModelState): string | undefined {
  const isSerial = first.summary.ar1 !== undefined && second.summary.ar1 !== undefined;
  const aspects: Record<string, (state: ModelState) => unknown> = {
    families: ({ summary }) => summary.family,
    links: ({ summary }) => summary.parameters.map(({ link }) => link),
    weights: ({ outcome }) => outcome.weights?.expression,
    "given scales": ({ settings }) => settings.scale,
    "given AR(1) correlations": ({ summary: { ar1 } }) => (ar1?.isEstimated ? 0 : (ar1?.rho ?? 0)),
    "AR(1) series": ({ outcome }) => isSerial && outcome.series,
    "settings of select": ({ settings }) => settings.select ?? false,
  };
  const differs = (aspect: (state: ModelState) => unknown): boolean =>
    JSON.stringify(aspect(first)) !== JSON.stringify(aspect(second));
  const aspect = Object.keys(aspects).find((name) => differs(aspects[name]));
  if (aspect) return `they have different ${aspect}`;
  const changed = first.columns.find((record) => {
    const other = second.columns.find(({ name }) => name === record.name);
    return other && other.typical !== record.typical;
  });
  return changed && `they were fitted to different values of ${changed.name}`;
}

function fixedPart(state: ModelState, parameter: string): FixedPart {
  const { layout, outcome } = state;
  const k = layout.modelled.indexOf(parameter);
  const terms = layout.terms.filter(
    (term) => term.role === "parametric" && k >= 0 && isInPredictor(term, layout.modelled, k),
  );
  return { state, terms, offsets: outcome.predictors[k]?.offsets ?? [], isConstant: k < 0 };
}

/** The parametric terms of the smaller model that the larger neither has nor can make up. */
function missingFixed(smaller: ModelState, larger: ModelState): string[] {
  const known = termsOfRole(larger, "parametric");
  return smaller.summary.parameters.flatMap(({ name }) => {
    const [few, many] = [smaller, larger].map((state) => fixedPart(state, name));
    const missing = few.terms.filter((term) => !known.has(termKey(smaller, term))).map(fullLabel);
    if (few.isConstant && !many.isConstant) missing.push(`a constant ${name}`);
    if (keyOf(expressionsOf(few.offsets)) !== keyOf(expressionsOf(many.offsets))) missing.push("the same offset");
    // A term that several parameters share ties them together, which no test of one at a time can see.
    const isShared = many.terms.some(({ parameters = [] }) => parameters.length > 1);
    return missing.length === 0 || (!isShared && spans(many, few)) ? [] : missing;
  });
}

/** What the larger model adds, or else the names of what it lacks. The two must have the same groundwork. */
export function additions(smaller: ModelState, larger: ModelState): Additions | { readonly lacks: string } {
  const few = ingredients(smaller);
  const many = ingredients(larger);
  const kinds = ["smooths", "variances", "correlations"] as const;
  const missing = kinds.flatMap((kind) =>
    [...few[kind]].filter(([key]) => !many[kind].has(key)).map(([, name]) => name),
  );
  missing.push(...missingFixed(smaller, larger));
  if (missing.length > 0) return { lacks: list(missing) };
  const [smooths, variances, correlations] = kinds.map((kind) => many[kind].size - few[kind].size);
  const [before, after] = [smaller, larger].map(
    ({ summary, constants }) => summary.parametric.length + constants.length,
  );
  const codings = [smaller, larger].map((state) => keyOf([...termsOfRole(state, "parametric").keys()]));
  return { fixed: after - before, smooths, variances, correlations, areCodedAlike: codings[0] === codings[1] };
}

/** The labels of the smooths that only one of two models has. */
export function unsharedSmooths(first: ModelState, second: ModelState): string[] {
  const [ofFirst, ofSecond] = [first, second].map((state) => termsOfRole(state, "smooth"));
  const unshared = [...ofFirst, ...ofSecond].filter(([key]) => !ofFirst.has(key) || !ofSecond.has(key));
  return [...new Set(unshared.map(([, label]) => label))];
}

export function totalOf({ fixed, smooths, variances, correlations }: Additions): number {
  return fixed + smooths + variances + correlations;
}
