// The terms of a conditional transformation model (Carlan, Kneib and Klein 2023, §2.1).

import { printName } from "../../formula/print.js";
import { RESPONSE, readsResponse } from "../../formula/response-variable.js";
import type { MarginSpecification, SmoothSpecification } from "../../formula/smooth-call.js";
import type { PredictorSpecification } from "../../formula/specification.js";
import type { Variable } from "../../formula/variable.js";
import { SmoothkitError } from "../../support/errors.js";
import { clamp } from "../../support/vectors.js";
import { splineOn } from "../bases/b-splines.js";
import { variablesOfBasis } from "../basis.js";
import { belongingTo, type PredictorPlan } from "../build.js";
import type { Frame } from "../frame.js";
import { CURVE, noTransform, type TermDraft } from "../term.js";

/** Of a smooth of the response alone, of one of a count, and of each margin of a tensor product (§5 of the paper). */
const [USUAL_SIZE, USUAL_COUNT_SIZE, USUAL_MARGIN_SIZE] = [20, 10, 10];
const FEWEST_SPLINES = 4;
const DEFAULT_BASES = ["tp", "cr"];

function refuse(label: string, message: string): never {
  throw new SmoothkitError("FORMULA_INVALID", `${label}: ${message}`);
}

function marginAlong({ margins }: SmoothSpecification): number {
  return margins.findIndex(({ variables }) => variables.some(readsResponse));
}

/** Every function of the response that a formula has. */
export function variablesAlong({ parametric, smooths, random }: PredictorSpecification): Variable[] {
  const linear = [parametric, ...random.map(({ effects }) => effects)].flatMap(({ terms }) => terms.flat());
  const ofSmooths = smooths.flatMap(({ margins, by }) => [
    ...margins.flatMap(({ variables }) => variables),
    ...(by ? [by] : []),
  ]);
  return [...ofSmooths, ...linear.map(({ variable }) => variable)].filter(readsResponse);
}

/** The variable of the term that makes h rise whatever the covariates, if the formula has one. */
export function baselineVariable({ parametric, smooths }: PredictorSpecification, frame: Frame): Variable | undefined {
  const ofSmooths = smooths
    .filter(({ by, kind }) => kind !== "ti" && (!by || (!readsResponse(by) && frame.isCategorical(by))))
    .flatMap(({ margins }) => margins.flatMap(({ variables }) => variables));
  const alone = parametric.terms.filter((factors) => factors.length === 1).map(([{ variable }]) => variable);
  return [...ofSmooths, ...alone].find(readsResponse);
}

export function withBaseline(plan: PredictorPlan, variable: Variable): PredictorPlan {
  const margin = {
    variables: [variable],
    basis: "tp",
    k: [],
    m: [],
    isUnpenalized: false,
    isCentred: false,
    extras: new Map(),
  };
  const label = `s(${variable.label})`;
  const baseline: SmoothSpecification = {
    kind: "s",
    label,
    at: 0,
    margins: [margin],
    usesFunctionValues: true,
    knots: new Map(),
  };
  return { ...plan, smooths: [baseline, ...plan.smooths] };
}

/** A smooth of the response rises with it, unless it was asked for as a plain P-spline. */
function rising(smooth: SmoothSpecification, isCount: boolean, frame: Frame): SmoothSpecification {
  const { label, margins, by } = smooth;
  const along = marginAlong(smooth);
  if (along < 0) return smooth;
  if (margins[along].variables.length > 1) refuse(label, "the response needs a margin of its own; use te()");
  if (!smooth.shaping && margins[along].basis === "ps") return smooth;
  const canRise = ({ basis, variables }: MarginSpecification): boolean =>
    [...DEFAULT_BASES, "ps"].includes(basis) && variables.length === 1;
  if (smooth.kind === "ti" || !margins.every(canRise))
    refuse(label, 'only s() and te() of B-splines can be made to rise; give the response bs = "ps" to leave it free');
  const shaping = smooth.shaping ?? { shapes: margins.map((_, k) => (k === along ? "increasing" : "free")) };
  if (!shaping.shapes[along].startsWith("increasing"))
    refuse(
      label,
      `a transformation must rise with the response, and cannot be ${shaping.shapes[along]}; remove that shape`,
    );
  if (by && !readsResponse(by) && !frame.isCategorical(by) && frame.extent(by)[0] < 0)
    refuse(label, `${by.label} is negative in some rows, where the term would fall; subtract its minimum`);
  const usual = margins.length > 1 ? USUAL_MARGIN_SIZE : isCount ? USUAL_COUNT_SIZE : USUAL_SIZE;
  const sized = margins.map((own) => ({
    ...own,
    basis: "ps",
    k: [own.k[0] ?? clamp(frame.countDistinct(own.variables[0], usual), FEWEST_SPLINES, usual)],
  }));
  return { ...smooth, shaping, margins: sized };
}

/** Each rising term holds a straight line in the response, so several can be told apart only by a prior on their slopes. */
function withSlopePrior(smooth: SmoothSpecification): SmoothSpecification {
  const { shaping, margins, smoothingParameters } = smooth;
  if (!shaping || marginAlong(smooth) < 0) return smooth;
  const given = smoothingParameters ?? margins.filter(({ isUnpenalized }) => !isUnpenalized).map(() => undefined);
  return { ...smooth, shaping: { ...shaping, hasSlopePrior: true }, smoothingParameters: [...given, 1] };
}

export function withRisingSmooths(plan: PredictorPlan, isCount: boolean, frame: Frame): PredictorPlan {
  const { offsets, random, exposures, link, smooths: asked } = plan;
  const misplaced = [...offsets, ...random.flatMap(({ groups }) => groups)].find(readsResponse);
  if (misplaced) refuse(misplaced.label, "the response cannot be an offset or a group; remove it");
  if (link || exposures.length > 0)
    refuse(link ? "link()" : "cumulative()", "a transformation model cannot have it; use ordinary terms");
  const smooths = asked.map((smooth) => rising(smooth, isCount, frame));
  return { ...plan, smooths: variablesAlong(plan).length > 1 ? smooths.map(withSlopePrior) : smooths };
}

/** Those that read the response belong to h. */
export function inCurve(draft: TermDraft): TermDraft {
  const { label, bases, multiplier } = draft.term;
  const reading = bases.filter((basis) => variablesOfBasis(basis).some(readsResponse));
  const uses = reading.length + Number(multiplier !== undefined && readsResponse(multiplier.variable));
  if (uses === 0) return draft;
  if (uses > 1 || reading.some(({ kind }) => kind !== "spline" && kind !== "linear"))
    refuse(label, "a term may have the response once, by itself or in a spline; use s() or te()");
  // Only the covariates' margins need level off, to keep the term rising.
  const continued = bases.map((basis) =>
    basis.kind === "spline" && basis === reading[0] ? { ...basis, levelsOff: false } : basis,
  );
  return belongingTo({ parameters: [CURVE] }, { ...draft, term: { ...draft.term, bases: continued } });
}

/** The thresholds between ordered categories: a step function of their numbers. The likelihood keeps them in order. */
export function thresholdTerm(label: string, levels: readonly string[], firstCategory: number): TermDraft {
  const variable = { label, expression: printName(RESPONSE) };
  const size = levels.length - 1;
  const bases = [splineOn(variable, [firstCategory - 0.5, firstCategory + size - 0.5], size, 0)];
  return {
    term: { label: "thresholds", role: "parametric", bases, transform: noTransform(bases) },
    penalties: [],
    coefficientNames: levels.slice(1).map((level, k) => `${levels[k]}|${level}`),
  };
}
