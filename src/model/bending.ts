// From a likelihood in the weights of a model's columns to one in its coefficients: by way of its maps, and under
// the constraints that give its indexes their size.

import { fitFailed } from "../fitters/fitter.js";
import type { ParameterSpace } from "../fitters/limits.js";
import { FIXED, type Prior } from "../fitters/prior.js";
import type { Likelihood } from "../likelihood/likelihood.js";
import { barrierFor } from "../likelihood/nonlinear/barrier.js";
import { ConstrainedLikelihood, type Constraint } from "../likelihood/nonlinear/constrained.js";
import { MappedLikelihood } from "../likelihood/nonlinear/mapped.js";
import { withResources } from "../native/resource.js";
import type { Pattern } from "../native/sparse.js";
import type { UnitPairs } from "../native/types.js";
import { at, identity, matrixOf } from "../support/matrix.js";
import { addTo, gather, gatherIntegers, joinIntegers, scatter, sequence } from "../support/vectors.js";
import { buildDesign } from "../terms/design.js";
import type { Frame } from "../terms/frame.js";
import { type Index, indexesAmong, isLinkTerm } from "../terms/indexes.js";
import { allUnitPairs, coefficientCount, coefficientsOf, type Layout } from "../terms/layout.js";
import { columnWeights, mapsOf } from "../terms/maps.js";
import type { TermDraft } from "../terms/term.js";
import type { Precursor, Prepared } from "./prepared.js";

export type Bending = (ofWeights: Likelihood) => Likelihood;

/** In log λ, from where a penalty balances the data: the smoothest start, and that of weights, which noise can mislead. */
const [SMOOTHEST_START, START_OF_WEIGHTS] = [8, 4];

export function startOf(layout: Layout, drafts: readonly TermDraft[]): Float64Array {
  const start = new Float64Array(coefficientCount(layout.slabs));
  for (const [k, { start: own }] of drafts.entries()) {
    if (own) addTo(start, scatter(own, coefficientsOf(layout, layout.terms[k]), start.length));
  }
  return start;
}

export function droppedOf(layout: Layout, drafts: readonly TermDraft[]): Int32Array {
  return joinIntegers(
    layout.terms.map((term, k) => gatherIntegers(coefficientsOf(layout, term), drafts[k].dropped ?? sequence(0))),
  );
}

/** Those of the variances of an index, which links them all. */
export function indexBlocks(layout: Layout): UnitPairs[] {
  const standardized = indexesAmong(layout.terms).filter(({ outer }) => isLinkTerm(outer));
  return standardized.map(({ inner }) => allUnitPairs(layout, inner));
}

function constraintsOf(layout: Layout, { outer, inner }: Index, frame: Frame, pattern: Pattern): Constraint[] {
  const coefficients = joinIntegers(inner.map((term) => coefficientsOf(layout, term))).sort();
  if (outer.index === "coefficients") return [{ coefficients, gram: identity(coefficients.length) }];
  return withResources((own) => {
    const design = own(buildDesign(layout, [{ terms: inner, frame }], 1));
    const shares = new Float64Array(frame.rows).fill(1 / frame.rows);
    const means = gather(design.multiplyTransposed(shares), coefficients);
    const products = pattern.block(design.crossProduct(shares, pattern), coefficients);
    const termOf = new Map(inner.flatMap((term) => Array.from(coefficientsOf(layout, term), (index) => [index, term])));
    const counts = (i: number, j: number): boolean =>
      outer.index === "variance" || termOf.get(coefficients[i]) === termOf.get(coefficients[j]);
    const gram = matrixOf(means.length, means.length, (i, j) =>
      counts(i, j) ? at(products, i, j) - means[i] * means[j] : 0,
    );
    return [
      { coefficients, gram },
      { coefficients, means },
    ];
  });
}

/** The barriers and constraints are set once, on all the rows, and then serve for any of them. */
export function bendingOf(
  { drafts, frame, precursor }: Prepared,
  layout: Layout,
  ofWeights: Likelihood,
  pattern: Pattern,
): Bending {
  if (!precursor) return (likelihood) => likelihood;
  const { dispersion } = precursor;
  const maps = mapsOf(layout);
  if (!Number.isFinite(ofWeights.moveTo(columnWeights(maps, startOf(layout, drafts))))) throw fitFailed();
  const { values } = ofWeights.information("expected");
  const barriers = maps.map(({ kind, coefficients }) =>
    barrierFor(kind, pattern.diagonal(values, coefficients), dispersion),
  );
  const constraints = indexesAmong(layout.terms).flatMap((index) => constraintsOf(layout, index, frame, pattern));
  return (likelihood) => {
    const mapped = maps.length > 0 ? new MappedLikelihood(likelihood, pattern, maps, barriers) : likelihood;
    return constraints.length > 0 ? new ConstrainedLikelihood(mapped, pattern, constraints, dispersion) : mapped;
  };
}

/** The precursor's outer parameters, where they still mean the same. `balanced` are those that suit the information. */
export function startingParameters(
  { parameters: found }: Precursor,
  layout: Layout,
  prior: Prior,
  { parameters, origin: balanced }: ParameterSpace,
): Float64Array {
  const start = Float64Array.from(parameters, ({ label, kind }, j) =>
    kind === "free" ? (found.get(label) ?? 0) : balanced[j],
  );
  for (const { placed, links } of prior.blocks) {
    const { map, within } = layout.terms[placed.term as number];
    for (const j of links.filter((link) => link !== FIXED)) {
      const { label, kind, meanSd } = parameters[j];
      const earlier = found.get(label);
      if (meanSd) start[j] = -2 * Math.log(meanSd);
      else if (earlier === undefined) start[j] = balanced[j] + (within && !map ? START_OF_WEIGHTS : 0);
      else if (!map && !within)
        start[j] = kind === "angle" ? earlier : Math.min(earlier, balanced[j] + SMOOTHEST_START);
    }
  }
  return start;
}
