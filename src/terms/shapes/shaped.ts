// Smooths that were asked for with a shape.

import type { Shaping } from "../../formula/shape-call.js";
import type { SmoothSpecification } from "../../formula/smooth-call.js";
import { SmoothkitError } from "../../support/errors.js";
import { product } from "../../support/vectors.js";
import { count } from "../../support/wording.js";
import { requestedSpline } from "../bases/b-splines.js";
import { type SplineBasis, sizeOf } from "../basis.js";
import { withZeroMean } from "../centring.js";
import { requestFor, type TermContext } from "../context.js";
import type { CoefficientMap } from "../maps.js";
import type { SmoothShape } from "../smooth-shape.js";
import { mappedShape } from "./mapped.js";
import { unimodalShape } from "./unimodal.js";

const [USUAL_SIZE, USUAL_MARGIN_SIZE] = [10, 7];
/** The weights' Jacobian is dense, and is decomposed in each step. */
const LARGEST_MAP = 1000;

function checkMapped({ label, margins }: SmoothSpecification, { shapes, penalty, peak, target }: Shaping): void {
  const refuse = (message: string): never => {
    throw new SmoothkitError("FORMULA_INVALID", `${label}: ${message}`);
  };
  if (shapes.every((shape) => shape === "free")) refuse("no margin has a shape; remove that option");
  if (peak !== undefined || target || penalty === "ridge" || margins[0].basis === "bernstein")
    refuse('peak, target, a ridge and Bernstein polynomials go with shape = "peak"; for a rising curve add peak = Inf');
  if (penalty === "derivative" && !["increasing", "decreasing"].includes(shapes[0]))
    refuse('penalty = "derivative" goes with shape = "increasing" or "decreasing"');
}

function splinesOf(smooth: SmoothSpecification, context: TermContext): SplineBasis[] {
  const isSurface = smooth.margins.length > 1;
  const bases = smooth.margins.map((margin) => {
    const request = requestFor(smooth, margin, context).withMargin(margin, isSurface ? USUAL_MARGIN_SIZE : USUAL_SIZE);
    request.allowExtras();
    // Continued as straight lines, one margin's B-splines would turn negative, and reverse the shape along another.
    return { ...requestedSpline(request, { usual: USUAL_SIZE }), ...(isSurface && { levelsOff: true }) };
  });
  const size = product(bases.map(sizeOf));
  if (size <= LARGEST_MAP) return bases;
  const found = `${smooth.label} has ${count(size, "coefficient")}`;
  throw new SmoothkitError("BASIS_TOO_LARGE", `${found}; with a shape, lower k until they are at most ${LARGEST_MAP}`);
}

/** Of the mean logarithm of the increments, of a term that has no units. */
const SLOPE_SD = 3;

function slopePenalty(penalties: readonly Float64Array[], { axes }: CoefficientMap): Float64Array {
  const isFree = (k: number): boolean => k < axes.rows && penalties.every((own) => own[k] === 0);
  return penalties[0].map((_, k) => Number(isFree(k)) / (axes.rows * SLOPE_SD ** 2));
}

export function shapedSmooth(
  smooth: SmoothSpecification,
  shaping: Shaping,
  context: TermContext,
  isCentred: boolean,
): SmoothShape {
  if (shaping.shapes.length === 1 && ["peak", "valley", "free"].includes(shaping.shapes[0]))
    return unimodalShape(smooth, shaping, context, isCentred);
  checkMapped(smooth, shaping);
  const { map, penalties: all, ...shape } = mappedShape(splinesOf(smooth, context), shaping);
  const penalties = all.filter((_, margin) => !smooth.margins[margin].isUnpenalized) as Float64Array[];
  if (shaping.hasSlopePrior) penalties.push(slopePenalty(all as Float64Array[], map as CoefficientMap));
  const whole = { ...shape, penalties };
  return { ...(isCentred ? withZeroMean(whole, context.frame, "eliminate") : whole), map };
}
