// The draws of the things that a summary names.

import type { Draws } from "../../inference/drawn-posterior.js";
import { inverseLink } from "../../likelihood/inverse-link.js";
import { at, type Matrix, mapColumns } from "../../support/matrix.js";
import { indicesWhere, joinIntegers } from "../../support/vectors.js";
import { reportedFunctions } from "../../terms/functionals.js";
import { coefficientsOf } from "../../terms/layout.js";
import { fullLabel, qualified } from "../../terms/term.js";
import { familyOf } from "../parameters.js";
import { isPromoted } from "../promoted.js";
import type { ModelState } from "../state.js";
import { estimatedCoefficients } from "../term-tables.js";

export interface Quantity {
  readonly label: string;
  readonly values: Float64Array;
}

function rowOfDraws(draws: Matrix, row: number): Float64Array {
  return new Float64Array(draws.columns).map((_, k) => at(draws, row, k));
}

/** The parametric coefficients. A constant is in its own units, under its name. */
export function coefficientDraws(state: ModelState, { weights }: Draws): (Quantity & { parameter?: string })[] {
  const { layout, records, aliased, summary } = state;
  const { family, links } = familyOf(state);
  const parts = estimatedCoefficients(layout, records, aliased);
  const functions = reportedFunctions(layout, joinIntegers(parts.map(({ coefficients }) => coefficients)));
  const reported = mapColumns(weights, (own) => functions.at(own), parts.length);
  return parts.map(({ label, parameter }, k) => {
    const values = rowOfDraws(reported, k);
    if (!isPromoted(summary, parameter)) return { label: qualified(label, parameter), parameter, values };
    const j = family.parameters.findIndex(({ name }) => name === parameter);
    return {
      label: parameter as string,
      parameter,
      values: inverseLink(links[j], family.parameters[j].range).value(values),
    };
  });
}

export function varianceDraws({ labels, others }: Draws): Quantity[] {
  return labels.map((label, k) => ({ label, values: rowOfDraws(others, k) }));
}

/** Of each smooth or random term: all its weights, or at `most` so many that are evenly spread. */
export function weightDraws(
  { layout, laplace }: ModelState,
  { weights }: Draws,
  most: number = Number.POSITIVE_INFINITY,
): Quantity[] {
  const held = new Set(laplace?.held);
  return layout.terms
    .filter(({ role }) => role !== "parametric")
    .flatMap((term) => {
      const own = coefficientsOf(layout, term);
      return Array.from(
        indicesWhere(own.length, (k) => !held.has(own[k]) && k % Math.max(Math.ceil(own.length / most), 1) === 0),
        (k) => ({
          label: `${fullLabel(term)}[${k + 1}]`,
          values: rowOfDraws(weights, own[k]),
        }),
      );
    });
}
