// Where each term's coefficients lie in the coefficient vector.

import { readsResponse } from "../formula/response-variable.js";
import type { Variable } from "../formula/variable.js";
import type { Slab, UnitPairs } from "../native/types.js";
import type { Matrix } from "../support/matrix.js";
import { indicesWhere, joinIntegers, sum } from "../support/vectors.js";
import { variablesOfBasis } from "./basis.js";
import { type Grouping, levelCount } from "./grouping.js";
import type { Penalty } from "./penalties/penalty.js";
import { type Term, type TermDraft, transformedSize } from "./term.js";

export interface GroupedSlab extends Slab {
  readonly grouping?: Grouping;
}

export interface PlacedTerm extends Term {
  readonly slab: number;
  /** Of its coefficients, among those of one level. */
  readonly offset: number;
}

/**
 * Columns that are nearly combinations of others, replaced by what they add to those others. The replacements
 * X v have a last slab of their own, and the columns that they replace are held at zero.
 */
export interface Replacements {
  readonly coefficients: Int32Array;
  /** One column v for each replacement, with a weight for each of `coefficients`. */
  readonly combinations: Matrix;
}

/** The linear predictors, as plain data. Coefficients are numbered slab by slab, level by level, then term by term. */
export interface Layout {
  /** The distribution's parameters that have a predictor. */
  readonly modelled: readonly string[];
  readonly slabs: readonly GroupedSlab[];
  readonly terms: readonly PlacedTerm[];
  readonly replacements?: Replacements;
}

/**
 * Terms with the same grouping share a slab. The largest slab comes first, which is the order of elimination: its
 * levels meet each other only through the later ones, so factoring it causes no fill among them.
 */
export function layOut(drafts: readonly TermDraft[], modelled: readonly string[]): Layout {
  const widths = new Map<Grouping | undefined, number>();
  const offsets = drafts.map(({ term, grouping }) => {
    const offset = widths.get(grouping) ?? 0;
    widths.set(grouping, offset + transformedSize(term.transform));
    return offset;
  });
  const weight = ({ levels, width, grouping }: GroupedSlab): number => (grouping ? levels * width : 0);
  const slabs = [...widths].map(([grouping, width]) => ({ levels: levelCount(grouping), width, grouping }));
  slabs.sort((a, b) => weight(b) - weight(a));
  const slabOf = (draft: TermDraft): number => slabs.findIndex(({ grouping }) => grouping === draft.grouping);
  return {
    modelled,
    slabs,
    terms: drafts.map((draft, k) => ({ ...draft.term, slab: slabOf(draft), offset: offsets[k] })),
  };
}

export function withReplacements(layout: Layout, replacements: Replacements): Layout {
  return { ...layout, slabs: [...layout.slabs, { levels: 1, width: replacements.combinations.columns }], replacements };
}

export function coefficientCount(slabs: readonly Slab[]): number {
  return sum(slabs.map(({ levels, width }) => levels * width));
}

/** The indices of a term's coefficients, level by level, or at one level. */
export function coefficientsOf({ slabs }: Layout, term: PlacedTerm, onlyLevel?: number): Int32Array {
  const { levels, width } = slabs[term.slab];
  const size = transformedSize(term.transform);
  const first = coefficientCount(slabs.slice(0, term.slab)) + (onlyLevel ?? 0) * width + term.offset;
  const indices = new Int32Array(onlyLevel === undefined ? levels * size : size);
  for (let k = 0; k < indices.length; k++) indices[k] = first + Math.floor(k / size) * width + (k % size);
  return indices;
}

/** Every covariate that a term reads from the data. */
export function variablesOfTerm({ slabs }: Layout, term: PlacedTerm): Variable[] {
  if (term.index) return [];
  const multiplier = term.multiplier ? [term.multiplier.variable] : [];
  const all = [...term.bases.flatMap(variablesOfBasis), ...multiplier, ...(slabs[term.slab].grouping?.variables ?? [])];
  return all.filter((variable) => !readsResponse(variable));
}

/** The units that a penalty links, if it spans the levels of its term. */
export function linkedUnits({ slabs }: Layout, term: PlacedTerm, { size, rows, columns }: Penalty): UnitPairs[] {
  const perLevel = transformedSize(term.transform);
  if (size === perLevel) return [];
  const firstUnit = sum(slabs.slice(0, term.slab).map(({ levels }) => levels));
  const unitOf = (coefficient: number): number => firstUnit + Math.floor(coefficient / perLevel);
  return [{ first: rows.map(unitOf), second: columns.map(unitOf) }];
}

/** The blocks of a matrix that is dense, or is so among some terms. */
export function allUnitPairs({ slabs }: Layout, terms?: readonly PlacedTerm[]): UnitPairs {
  const slabOfUnit = joinIntegers(slabs.map(({ levels }, slab) => new Int32Array(levels).fill(slab)));
  const units = indicesWhere(slabOfUnit.length, (unit) => terms?.some(({ slab }) => slab === slabOfUnit[unit]) ?? true);
  return {
    first: joinIntegers(Array.from(units, (_, k) => units.subarray(0, k))),
    second: joinIntegers(Array.from(units, (unit, k) => new Int32Array(k).fill(unit))),
  };
}

/** The coefficients of the terms that pass a test. */
export function coefficientsWhere(layout: Layout, test: (term: PlacedTerm) => boolean): Int32Array {
  return joinIntegers(layout.terms.filter(test).map((term) => coefficientsOf(layout, term)));
}
