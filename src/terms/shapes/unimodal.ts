// A spline that rises and then falls, because its coefficients do (Köllmann, Bornkamp and Ickstadt 2014). Here it is
// an ordinary term; what is known of its cones goes with it, for the fit to impose at the end.

import type { Shaping } from "../../formula/shape-call.js";
import type { SmoothSpecification } from "../../formula/smooth-call.js";
import { applyTo, applyTransposedTo, congruence, multiply } from "../../native/dense.js";
import { identity, type Matrix, mapColumns, matrixOf, times } from "../../support/matrix.js";
import { extent, mean, scatter } from "../../support/vectors.js";
import { quote, suggest } from "../../support/wording.js";
import { knotAverages, requestedSpline } from "../bases/b-splines.js";
import type { BasisRequest } from "../bases/marginal.js";
import { differenceMatrix } from "../bases/p-spline.js";
import { sizeOf } from "../basis.js";
import { type Constrainable, withZeroMean } from "../centring.js";
import { requestFor, type TermContext } from "../context.js";
import { splineOf } from "../indexes.js";
import { rawWeights } from "../rows/weights.js";
import type { SmoothShape } from "../smooth-shape.js";
import { transformedSize } from "../term.js";
import { differenceAxes } from "./mapped.js";
import { targetAt } from "./target.js";

const METHODS = ["exact", "approximate", "bayes"] as const;
const PRIORS = ["uniform", "monotone"] as const;

/** Cone m has differences ≥ 0 before coefficient m, and ≤ 0 after it. */
export interface Cones {
  /** The differences of the B-spline coefficients, negated for a valley, are `differences` θ + `offsets`. */
  readonly differences: Matrix;
  readonly offsets: Float64Array;
  readonly sign: number;
  /** The prior probability of each cone. */
  readonly prior: Float64Array;
  /** What makes the prior on θ proper, for a response from −1 to 1. */
  readonly vague: Matrix;
  /** How λ is chosen: by REML with the constraint or without it, or not at all. */
  readonly method: (typeof METHODS)[number];
  readonly draws: number;
}

/** Ten inner knots. */
const USUAL_SIZE = 14;
/** Beyond this, exact draws from a cone are too seldom accepted. */
const LARGEST_SIZE = 40;
const USUAL_DRAWS = 1000;
const MOST_DRAWS = 100_000;
const VAGUE_VARIANCE = 5;
const HIGHEST_ORDER = 3;

function extraAmong<const Value extends string>(request: BasisRequest, name: string, choices: readonly Value[]): Value {
  const [value = choices[0]] = request.margin.extras.get(name) ?? [];
  if (choices.includes(value as Value)) return value as Value;
  throw request.error(`${name} is ${quote(value)}; ${suggest(String(value), choices)}`);
}

/** With a known peak: the cone whose coefficient lies nearest to it. */
function priorOf(request: BasisRequest, places: Float64Array, peak: number | undefined): Float64Array {
  const last = places.length - 1;
  if (peak !== undefined) {
    const [lowest, highest] = request.frame.extent(request.variable);
    const distances = places.map((place) => Math.abs(place - peak));
    const nearest = peak <= lowest ? 0 : peak >= highest ? last : distances.indexOf(extent(distances)[0]);
    return scatter([1], [nearest], places.length);
  }
  if (extraAmong(request, "prior", PRIORS) === "uniform") return places.map(() => 1 / places.length);
  return places.map((_, cone) => (cone === 0 || cone === last ? 1 / 4 : 1 / 2 / (last - 1)));
}

function conesOf(request: BasisRequest, shaping: Shaping, shape: Constrainable, centre: Float64Array): Cones {
  const [basis, size] = [splineOf(shape), centre.length];
  const sign = shaping.shapes[0] === "valley" ? -1 : 1;
  const lift = mapColumns(identity(transformedSize(shape.transform)), (own) => rawWeights(shape.transform, own), size);
  const signed = times(differenceMatrix(size, 1), sign);
  // Beside an intercept the level is free, and only departures from it have a prior.
  const spread = matrixOf(size, size, (i, j) => Number(i === j) - Number(lift.columns < size) / size);
  const draws = request.wholeExtra("draws", USUAL_DRAWS);
  if (draws < 2 * size || draws > MOST_DRAWS)
    throw request.error(`draws is ${draws}; it must be from ${2 * size} to ${MOST_DRAWS}`);
  return {
    differences: multiply(signed, lift),
    offsets: applyTo(signed, centre),
    sign,
    prior: priorOf(request, knotAverages(basis), shaping.peak),
    vague: times(congruence(spread, lift), shaping.penalty === "ridge" ? 0 : 1 / VAGUE_VARIANCE),
    method: extraAmong(request, "method", METHODS),
    draws,
  };
}

export function unimodalShape(
  smooth: SmoothSpecification,
  shaping: Shaping,
  context: TermContext,
  isCentred: boolean,
): SmoothShape {
  const { penalty = "difference", target, shapes } = shaping;
  const [margin] = smooth.margins;
  const request = requestFor(smooth, margin, context).withMargin(margin, USUAL_SIZE);
  request.allowExtras("method", "prior", "draws");
  if (penalty === "derivative" || (target && shaping.penalty))
    throw request.error('this shape takes penalty = "difference" or "ridge", or else a target');
  if (smooth.by || smooth.id !== undefined)
    throw request.error("a peak or valley cannot go with by or id; fit each group by itself");
  const isUnpenalized = margin.isUnpenalized || smooth.smoothingParameters?.[0] === 0;
  const isDifference = penalty === "difference" && !target && !isUnpenalized;
  const countDoses = (enough: number): number => request.frame.countDistinct(request.variable, enough);
  // A handful of doses is usual here, and the penalty makes up for it.
  const distinct = (enough: number): number => (isUnpenalized || countDoses(2) < 2 ? countDoses(enough) : enough);
  const basis = requestedSpline(request, { usual: USUAL_SIZE, distinct }, isDifference ? undefined : "repeated");
  const size = sizeOf(basis);
  if (size > LARGEST_SIZE || distinct(size) < size)
    throw request.error(`k is ${size}; use k <= ${Math.min(LARGEST_SIZE, distinct(size))}`, "BASIS_TOO_LARGE");
  const order = isDifference ? request.order(1, 2, 1, HIGHEST_ORDER) : 1;
  const { axes, eigenvalues } = differenceAxes(size, order);
  const weights = penalty === "ridge" ? eigenvalues.map((_, j) => Number(j < size - 1 || !isCentred)) : eigenvalues;
  const whole = { bases: [basis], transform: { factors: [axes] }, penalties: margin.isUnpenalized ? [] : [weights] };
  const shape = isCentred ? withZeroMean(whole, context.frame, "eliminate") : whole;
  // The paper's priors are centred on the middle of the responses, which matters where the term has the level.
  const middle = isCentred || !context.response ? 0 : mean(Float64Array.from(extent(context.response.y)));
  const centre = target
    ? targetAt(knotAverages(basis), target, request, context.response)
    : new Float64Array(size).fill(middle);
  const origin = applyTransposedTo(axes, centre).slice(0, transformedSize(shape.transform));
  return {
    ...shape,
    map: target || middle !== 0 ? { kind: "linear", axes: identity(origin.length), origin } : undefined,
    cones: shapes[0] === "free" ? undefined : conesOf(request, shaping, shape, centre),
  };
}
