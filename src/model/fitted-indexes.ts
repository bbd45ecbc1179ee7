// What can be said of a model's indexes only once they are fitted.

import { pValueOf } from "../inference/chi-square.js";
import { invertPositiveDefinite, quadraticForm } from "../native/dense.js";
import type { Warn } from "../support/errors.js";
import { type Matrix, reversedRows, times } from "../support/matrix.js";
import { significant } from "../support/text-table.js";
import { extent, gather, largestMagnitude, scaled, sum } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { sizeOf } from "../terms/basis.js";
import { isErrorCurve } from "../terms/curves/error-term.js";
import { isIntercept } from "../terms/functionals.js";
import { indexesAmong, splineOf } from "../terms/indexes.js";
import { coefficientsOf, type Layout, type PlacedTerm } from "../terms/layout.js";
import { smoothParts } from "../terms/parts.js";
import { fullLabel, ownerOf, qualified, type TermDraft } from "../terms/term.js";
import type { Engine } from "./engine.js";
import type { CovariateRange } from "./state.js";

/** A spline that is given no more knots than this cannot show its shape. */
const FEWEST_KNOTS = 3;
/** The weights were chosen to make the effect large, so the bar is high. */
const WEAK_P_VALUE = 0.01;

const FLAT_FREEDOM = 0.01;

export interface FittedIndexes {
  /** With each exposure's weights adding up to more than 0, and its response centred. */
  readonly layout: Layout;
  /** By the position of each spline among the terms. */
  readonly ranges: ReadonlyMap<number, readonly CovariateRange[]>;
}

function withFactor(term: PlacedTerm, change: (factor: Matrix) => Matrix): PlacedTerm {
  return { ...term, transform: { factors: [change(term.transform.factors[0] as Matrix)] } };
}

/** f(−u), in the same coefficients. */
function reflected(outer: PlacedTerm): PlacedTerm {
  const spline = splineOf(outer);
  return { ...withFactor(outer, reversedRows), bases: [{ ...spline, knots: scaled(spline.knots, -1).reverse() }] };
}

function warnOfFewKnots(outer: PlacedTerm, [lowest, highest]: readonly number[], warn: Warn): void {
  const knots = splineOf(outer).knots.filter((knot) => knot > lowest && knot < highest).length;
  if (knots > FEWEST_KNOTS) return;
  const found = `the index of ${fullLabel(outer)} runs from ${significant(lowest, 3)} to ${significant(highest, 3)}, over only ${count(knots, "knot")}`;
  warn("BASIS_TOO_SMALL", `${found}; raise k, give knots that are nearer, or an origin among the readings`);
}

export function fittedIndexes({ layout, predictors }: Engine, weights: Float64Array, warn: Warn): FittedIndexes {
  const [terms, ranges] = [[...layout.terms], new Map<number, CovariateRange[]>()];
  for (const point of terms.some(({ index }) => index) ? predictors.at(weights).indexes : []) {
    const {
      outer,
      inner: [first],
    } = point.index;
    const [place, isExposure] = [terms.indexOf(outer), outer.index === "coefficients"];
    // The last of the weights' coefficients is their integral.
    const sign = isExposure && (gather(weights, coefficientsOf(layout, first)).at(-1) as number) < 0 ? -1 : 1;
    const [lowest, highest] = extent(scaled(point.values, sign));
    ranges.set(place, [{ variable: splineOf(outer).variable, lowest, highest }]);
    if (!isExposure) continue;
    const hasIntercept = terms.some((term) => isIntercept(term) && ownerOf(term) === ownerOf(outer));
    const turned = sign < 0 ? reflected(outer) : outer;
    terms[place] = hasIntercept ? { ...turned, means: point.splineMeans() } : turned;
    terms[terms.indexOf(first)] = withFactor(first, (factor) => times(factor, sign));
    warnOfFewKnots(turned, [lowest, highest], warn);
  }
  return { layout: { ...layout, terms }, ranges };
}

/** A flat response says nothing of the weights; and a shape that the data run against leaves a flat term. */
export function warnOfFlatTerms(
  { layout, hessian }: Engine,
  drafts: readonly TermDraft[],
  { weights, degrees, scale }: { weights: Float64Array; degrees: Float64Array; scale: number },
  warn: Warn,
): void {
  const freedomOf = (own: Int32Array): number => sum(gather(degrees, own));
  for (const { term, label, parameter, coefficients: own } of smoothParts(layout, drafts)) {
    // An error curve with no freedom is a straight line, which says that the reference distribution fits.
    if (term.map?.kind !== "positive" || isErrorCurve(term) || freedomOf(own) >= FLAT_FREEDOM) continue;
    const name = qualified(label, parameter);
    // A curve that is as steep as it likes has no freedom either.
    if (largestMagnitude(gather(weights, own)) < Math.sqrt(scale))
      warn("FLAT_TERM", `${name} is flat, since the data run against its shape; check the direction, or remove it`);
    else
      warn(
        "SEPARATION",
        `${name} can predict some outcomes perfectly, so its standard errors mean little; use a simpler term`,
      );
  }
  for (const { outer, inner } of indexesAmong(layout.terms).filter((index) => index.outer.index === "coefficients")) {
    const own = coefficientsOf(layout, outer).subarray(0, sizeOf(splineOf(outer)) - 1);
    const precision = invertPositiveDefinite(hessian.cholesky.pattern.block(hessian.inverse(), own))?.inverse;
    const statistic = precision ? quadraticForm(precision, gather(weights, own)) / scale : 0;
    const df = Math.max(freedomOf(own) + freedomOf(coefficientsOf(layout, inner[0])), 1);
    if (pValueOf(statistic, [{ weight: 1, df }], Number.POSITIVE_INFINITY) > WEAK_P_VALUE)
      warn(
        "WEAK_EXPOSURE",
        `${fullLabel(outer)} may well be flat, so the data do not determine ${fullLabel(inner[0])}; do not read much into it, or give weights`,
      );
  }
}
