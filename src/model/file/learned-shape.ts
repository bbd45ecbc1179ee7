// What a model file holds of a fit that has no covariance.

import type { Path } from "../../fitters/learning/path.js";
import type { Memory } from "../../fitters/online/memory.js";
import type { StoredPenalty } from "../../inference/laplace.js";
import { sum } from "../../support/vectors.js";
import type { Layout } from "../../terms/layout.js";
import type { Learned, OnlineState } from "../state.js";
import type { LearningSummary } from "../summary.js";
import { isWithin, matrix } from "./layout-shape.js";
import { integers, listOf, optional, real, reals, record, type Shape, size, text } from "./shape.js";

export const learningSummary: Shape<LearningSummary> = record<LearningSummary>({
  candidates: optional(size),
  selected: optional(listOf(record({ parameter: text, label: text, updates: size, gain: real }))),
  heldOut: optional(record({ rows: size, risk: real })),
  memories: optional(listOf(record({ parameter: text, lambda: real, rows: real }))),
});

const path = record<Path>(
  {
    start: reals,
    iterations: integers,
    terms: integers,
    gains: reals,
    ends: integers,
    coefficients: integers,
    changes: reals,
    risks: reals,
    heldOutRisks: optional(reals),
  },
  ({ start, iterations, terms, gains, ends, coefficients, changes }) =>
    [terms, gains, ends].every(({ length }) => length === iterations.length) &&
    coefficients.length === changes.length &&
    isWithin(ends, changes.length + 1) &&
    isWithin(coefficients, start.length),
);

const memory = record<Memory>(
  {
    origin: reals,
    gram: matrix,
    moments: reals,
    squares: real,
    count: real,
    means: reals,
    spreads: reals,
    coefficients: reals,
    path: matrix,
    likelihoods: reals,

    lambda: real,
    smoothing: reals,
  },
  (own) =>
    [
      own.gram.rows,
      own.gram.columns,
      own.path.rows,
      ...[own.moments, own.means, own.spreads, own.coefficients].map(({ length }) => length),
    ].every((length) => length === own.origin.length) &&
    own.likelihoods.length === own.path.columns &&
    own.path.columns > 0,
);

export function learnedWith(penalty: Shape<StoredPenalty>): Shape<Learned> {
  return record<Learned>({
    weights: reals,
    path: optional(path),
    online: optional(record<OnlineState>({ memories: listOf(memory), penalties: listOf(penalty) })),
  });
}

export function suitsItsLayout(learned: Learned | undefined, { modelled, terms }: Layout): boolean {
  const { weights, path: own, online } = learned ?? {};
  const suitsPath = !own || (own.start.length === weights?.length && isWithin(own.terms, terms.length));
  const sizes = online?.memories.map(({ origin }) => origin.length);
  return suitsPath && (!sizes || (sizes.length === modelled.length && sum(sizes) === weights?.length));
}
