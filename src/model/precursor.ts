// A model whose predictors are not linear starts from the fit of a linear one that is close to it.

import { inverseLink } from "../likelihood/inverse-link.js";
import { REAL } from "../likelihood/links.js";
import { applyTo, applyTransposedTo, multiply } from "../native/dense.js";
import { withResources } from "../native/resource.js";
import { SmoothkitError } from "../support/errors.js";
import { blockDiagonal, identity, type Matrix } from "../support/matrix.js";
import { dot, extent, gather, indicesWhere, join, mean, sampleVariance, sum } from "../support/vectors.js";
import { belongingTo } from "../terms/build.js";
import { buildDesign } from "../terms/design.js";
import { isIntercept, withoutReplacements } from "../terms/functionals.js";
import { indexesAmong, isNonlinear, splineOf } from "../terms/indexes.js";
import { coefficientsOf, layOut } from "../terms/layout.js";
import { LINK_LABEL, linkTerm } from "../terms/link.js";
import { coefficientsFor, columnWeights, mapsOf } from "../terms/maps.js";
import { fullLabel, isInPredictor, ownerOf, type Term, type TermDraft, transformedSize } from "../terms/term.js";
import { startOf } from "./bending.js";
import { withErrorTerm } from "./curves/error-curve.js";
import { buildEngine } from "./engine.js";
import { estimate } from "./estimate.js";
import { METHODS } from "./methods.js";
import { observe } from "./observe.js";
import type { FlexibleLink, Prepared } from "./prepared.js";
import { withRobustLikelihood } from "./robust/fit.js";
import { robustOf } from "./robust/options.js";

/** It need only be near its optimum. */
const MOST_ITERATIONS = 12;
/** No weight starts below this share of a typical one. */
const LEAST_SHARE = 0.05;

/** The same model, with each draft's estimate for its start. */
export function fitted(prepared: Prepared, signal: AbortSignal | undefined): Prepared {
  const method = METHODS[prepared.method].usesGradientsAlone ? prepared.method : "reml";
  const rough = { ...prepared, method, settings: { method, maxIterations: MOST_ITERATIONS } };
  return withResources((own) => {
    const engine = buildEngine(rough, own);
    const { layout, space, aliased } = engine;
    const { point } = estimate(engine, rough, { options: { signal }, startedAt: 0 }, () => {});
    const [coefficients, dropped] = [withoutReplacements(layout, point.mode.coefficients), new Set(aliased)];
    const drafts = prepared.drafts.map((draft, k) => {
      const own = coefficientsOf(layout, layout.terms[k]);
      return {
        ...draft,
        start: gather(coefficients, own),
        dropped: indicesWhere(own.length, (j) => dropped.has(own[j])),
      };
    });
    const parameters = new Map(space.parameters.map(({ label }, j) => [label, point.parameters[j]]));
    return { ...prepared, drafts, precursor: { parameters, dispersion: point.dispersion } };
  });
}

/** The sum of some drafts at their starts. */
function startingSum({ frame, observations }: Prepared, drafts: readonly TermDraft[]): Float64Array {
  const layout = layOut(drafts, []);
  return withResources((own) => {
    const design = own(buildDesign(layout, [{ terms: layout.terms, frame }], observations.share.threads));
    return design.multiply(columnWeights(mapsOf(layout), startOf(layout, drafts)));
  });
}

/** The term whose weights are its map's argument, and whose index is a covariate. */
function straightened({ map, index: _, ...term }: Term): Term {
  if (!map) return term;
  const { factors, elimination } = term.transform;
  const turn = (size: number): Matrix => blockDiagonal(map.axes, identity(size - map.axes.rows));
  const transform = {
    factors: [multiply(factors[0] as Matrix, turn(factors[0].columns))],
    elimination: elimination && {
      ...elimination,
      weights: applyTransposedTo(turn(elimination.weights.length), elimination.weights),
    },
  };
  return { ...term, transform };
}

/** The nearest start that has the term's shape, from an estimate that need not. */
function shapedStart({ map, transform }: Term, estimates: Float64Array): Float64Array {
  const start = estimates.slice();
  for (let first = 0; map && first < start.length; first += transformedSize(transform)) {
    const weights = applyTo(map.axes, start.subarray(first, first + map.axes.rows));
    const typical = Math.sqrt(dot(weights, weights) / weights.length) || Number.EPSILON;
    const allowed = map.kind === "linear" ? weights : weights.map((weight) => Math.max(weight, LEAST_SHARE * typical));
    start.set(coefficientsFor(map, allowed), first);
  }
  return start;
}

function fromStraightened(prepared: Prepared, signal: AbortSignal | undefined): Prepared {
  const { drafts } = prepared;
  let { frame } = prepared;
  for (const { outer, inner } of indexesAmong(drafts.map(({ term }) => term))) {
    const parts = drafts.filter(({ term }) => inner.includes(term));
    frame = frame.with(splineOf(outer).variable, startingSum(prepared, parts));
  }
  const kept = drafts.filter(({ term }) => term.within === undefined);
  const linear = fitted(
    { ...prepared, frame, drafts: kept.map((own) => ({ ...own, term: straightened(own.term) })) },
    signal,
  );
  const started = drafts.map((draft) => {
    if (!kept.includes(draft)) return draft;
    const { start, dropped } = linear.drafts[kept.indexOf(draft)];
    if (isNonlinear(draft.term) && dropped?.length)
      throw new SmoothkitError(
        "FORMULA_INVALID",
        `${fullLabel(draft.term)} is collinear with other terms, which could undo its shape; remove those of the same covariate`,
      );
    return { ...draft, start: shapedStart(draft.term, start as Float64Array), dropped };
  });
  return { ...prepared, drafts: started, precursor: linear.precursor };
}

/** The ordinary model's predictor, standardized, is the index; and its link is the curve to start from. */
function withLink(
  prepared: Prepared,
  { plan, link, isFirst }: FlexibleLink,
  signal: AbortSignal | undefined,
): Prepared {
  const owner = isFirst ? undefined : ownerOf(plan);
  const isInner = ({ term }: TermDraft): boolean => ownerOf(term) === owner;
  const intercept = prepared.drafts.find((draft) => isInner(draft) && isIntercept(draft.term)) as TermDraft;
  const kept = link.startsWithIntercept ? prepared.drafts : prepared.drafts.filter((draft) => draft !== intercept);
  const ordinary = fitted(withStarts({ ...prepared, drafts: kept }, signal), signal);
  const drafts = link.startsWithIntercept
    ? ordinary.drafts
    : [{ ...intercept, start: Float64Array.of(0) }, ...ordinary.drafts];
  const inner = drafts.filter(isInner);
  const eta = startingSum(prepared, inner);
  const effects = link.scale === "effects" ? inner.map((draft) => startingSum(prepared, [draft])) : [eta];
  const [centre, spread] = [mean(eta), Math.sqrt(sum(effects.map(sampleVariance)) * (1 - 1 / eta.length))];
  if (!(spread > 0))
    throw new SmoothkitError("FIT_FAILED", "the other terms have no effect at all, so link() has no index; remove it");
  const { family, links } = prepared.observations.linked;
  const j = family.parameters.findIndex(({ name }) => name === plan.parameters[0]);
  const range = link.form === "direct" ? family.parameters[j].range : REAL;
  const inverse = inverseLink(link.form === "direct" ? links[j] : "identity", range);
  const ends = extent(eta.map((value) => (value - centre) / spread));
  const outer = linkTerm(link, ends, range, (index) => inverse.value(index.map((value) => centre + spread * value)));
  const standardized = (draft: TermDraft): TermDraft => ({
    ...draft,
    term: { ...draft.term, within: LINK_LABEL },
    start: draft.start?.map((value) => (value - (isIntercept(draft.term) ? centre : 0)) / spread),
  });
  const { outcome, frame, observations } = prepared;
  const { data, share } = observations;
  const direct = {
    outcome,
    frame,
    data,
    threads: share.threads,
    scale: prepared.settings.scale,
    linked: { family, links: links.with(j, "identity") },
  };
  return {
    ...ordinary,
    observations: link.form === "direct" ? observe(direct) : ordinary.observations,
    drafts: [
      ...drafts.map((draft) => (isInner(draft) ? standardized(draft) : draft)),
      isFirst ? outer : belongingTo(plan, outer),
    ],
  };
}

/** Each predictor's terms, at their starts. */
function startingPredictors(prepared: Prepared): Float64Array[] {
  const modelled = prepared.outcome.predictors.map(({ parameter }) => parameter);
  return modelled.map((_, k) =>
    startingSum(
      prepared,
      prepared.drafts.filter(({ term }) => isInPredictor(term, modelled, k)),
    ),
  );
}

function withLearnedErrors(prepared: Prepared, signal: AbortSignal | undefined): Prepared {
  const straight = fitted(withStarts(prepared, signal), signal);
  return withErrorTerm(straight, startingPredictors(straight));
}

/** A robust model starts from the ordinary fit. */
export function readyToFit(prepared: Prepared, signal: AbortSignal | undefined): Prepared {
  const started = withStarts(prepared, signal);
  if (!robustOf(prepared.settings)) return started;
  const ordinary = fitted(started, signal);
  return withRobustLikelihood(ordinary, join(startingPredictors(ordinary)));
}

/** A linear model is returned as it is. */
export function withStarts(prepared: Prepared, signal: AbortSignal | undefined): Prepared {
  if (prepared.lacksErrorCurve) return withLearnedErrors({ ...prepared, lacksErrorCurve: false }, signal);
  const [link, ...others] = prepared.flexibleLinks;
  if (link) return withLink({ ...prepared, flexibleLinks: others }, link, signal);
  return prepared.drafts.some(({ term }) => isNonlinear(term)) ? fromStraightened(prepared, signal) : prepared;
}
