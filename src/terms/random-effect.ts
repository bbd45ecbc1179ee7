// lme4's (effects | groups).

import type { RandomSpecification } from "../formula/specification.js";
import { SmoothkitError } from "../support/errors.js";
import { column, columnRange, identity, type Matrix, transpose } from "../support/matrix.js";
import { wholeDot } from "../support/team.js";
import { addTo } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { Basis } from "./basis.js";
import type { Frame } from "./frame.js";
import { randomGrouping } from "./grouping.js";
import { columnNames, type LinearTerm, linearTerms } from "./parametric.js";
import { covariancePenalty } from "./penalties/covariance.js";
import { diagonalPenalty } from "./penalties/diagonal.js";
import type { Penalty } from "./penalties/penalty.js";
import { denseRows } from "./rows/margin.js";
import { noTransform, type TermDraft } from "./term.js";

/** Their covariance would have over 200 parameters. */
const MOST_CORRELATED_EFFECTS = 20;
/** A column that adds less than this share of its size to the earlier ones adds only rounding error. */
const LEAST_NEW_SHARE = 1e-12;

/**
 * P such that the columns of X P are orthogonal, with mean square 1. An unstructured covariance means the same in
 * any such coordinates, and these are safe for slopes on calendar years or timestamps.
 */
function whitening(columns: Matrix, { team, totalRows }: Frame, complain: (column: number) => Error): Matrix {
  const dot = (a: Float64Array, b: Float64Array): number => wholeDot(team, a, b);
  const projection = identity(columns.columns);
  for (let j = 0; j < columns.columns; j++) {
    const own = column(columns, j);
    const before = dot(own, own);
    for (let sweep = 0; sweep < 2 * j; sweep++) {
      const earlier = sweep % j; // twice, which is enough for Gram-Schmidt
      const overlap = dot(column(columns, earlier), own) / totalRows;
      addTo(own, column(columns, earlier), -overlap);
      addTo(column(projection, j), column(projection, earlier), -overlap);
    }
    if (!(dot(own, own) > LEAST_NEW_SHARE ** 2 * before)) throw complain(j);
    const scale = Math.sqrt(totalRows / dot(own, own));
    for (const vector of [own, column(projection, j)]) vector.set(vector.map((value) => scale * value));
  }
  return projection;
}

/** In (1 + f || g) the factor has contrasts, although the intercept is a term apart. */
function codedEffects({ effects, among }: RandomSpecification, frame: Frame): LinearTerm[] {
  if (!among || effects.hasIntercept) return linearTerms(effects, frame);
  return [linearTerms(among, frame)[among.terms.indexOf(effects.terms[0]) + Number(among.hasIntercept)]];
}

/** Each effect has a variance of its own. */
function uncorrelatedPenalty(size: number): Penalty {
  const axes = identity(size);
  return diagonalPenalty(Array.from({ length: size }, (_, j) => column(axes, j)));
}

export function randomEffectTerm(specification: RandomSpecification, frame: Frame): TermDraft {
  const { effects, groups } = specification;
  const linear = codedEffects(specification, frame);
  const names = linear.flatMap((term) => columnNames(term));
  const groupLabel = groups.map(({ label }) => label).join(":");
  const written = effects.hasIntercept
    ? ["1", ...linear.slice(1).map(({ label }) => label)]
    : ["0", ...linear.map(({ label }) => label)];
  const size = names.length;
  const isCorrelated = size > 1 && !specification.among;
  const label = `(${written.join(" + ")} ${size > 1 && !isCorrelated ? "||" : "|"} ${groupLabel})`;
  if (size > MOST_CORRELATED_EFFECTS) {
    const wayOut = `use (1 | ${groupLabel}:factor), or at most ${MOST_CORRELATED_EFFECTS}`;
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `${label} has ${count(size, isCorrelated ? "correlated effect" : "variance")}; ${wayOut}`,
    );
  }

  const products = linear.map(({ factors }) => factors.map(({ basis }) => basis));
  const complain = (j: number): Error =>
    new SmoothkitError("FORMULA_INVALID", `${label}: ${names[j]} is collinear with the effects before it; remove it`);
  const projection = isCorrelated ? whitening(transpose(denseRows(products, frame)), frame, complain) : identity(size);
  const bases: Basis[] = size === 1 ? products[0] : [{ kind: "combined", products, projection }];
  const penalty = isCorrelated ? covariancePenalty(size) : uncorrelatedPenalty(size);
  const byEffect = transpose(projection);
  return {
    term: { label, role: "random", bases, transform: noTransform(bases) },
    grouping: randomGrouping(groups, frame),
    penalties: [
      { penalty, parameters: penalty.kinds.map((_, j) => ({ label: size === 1 ? label : `${label}${j + 1}` })) },
    ],
    spreads: names.map((name, j) => ({ label: `${groupLabel}: ${name}`, contrast: columnRange(byEffect, j, j + 1) })),
  };
}
