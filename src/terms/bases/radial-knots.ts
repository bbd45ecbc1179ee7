// The knots of a radial basis: the user's, or the distinct covariate values, thinned as mgcv thins them.
import { combinations, distinct } from "../../data/distinct.js";
import { gather, gatherIntegers, mean, sequence } from "../../support/vectors.js";
import type { BasisRequest } from "./marginal.js";
import { sampleLikeR } from "./r-random.js";

const USUAL_MOST_KNOTS = 2000;
/** The kernel matrix of this many knots takes 800 MB. */
const MOST_KNOTS = 10_000;
/** Sorting more points than this as text would take seconds. */
const MOST_SORTED_AS_TEXT = 100_000;

/** A number as R's paste() writes it: 15 digits, in scientific notation if that is shorter. */
function asRText(value: number): string {
  const rounded = Number(value.toPrecision(15));
  const scientific = rounded.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
  return scientific.length < String(rounded).length || String(rounded).includes("e") ? scientific : String(rounded);
}

/** mgcv sorts points in several dimensions by their text. Any fixed order makes the sample independent of the rows'. */
function sortedOrder(points: readonly Float64Array[], centre: readonly number[]): Int32Array {
  const order = sequence(points[0].length);
  if (order.length > MOST_SORTED_AS_TEXT) {
    return order.sort((a, b) => points.reduce((difference, axis) => difference || axis[a] - axis[b], 0));
  }
  const texts = Array.from(order, (row) => points.map((axis, k) => asRText(axis[row] - centre[k])).join("*"));
  return order.sort((a, b) => (texts[a] < texts[b] ? -1 : 1));
}

function distinctPoints(covariates: readonly Float64Array[]): Float64Array[] {
  if (covariates.length === 1) return [distinct(covariates[0]).values.sort()];
  const { firstRows } = combinations(covariates.map((values) => distinct(values).index));
  return covariates.map((values) => gather(values, firstRows));
}

function userKnots(request: BasisRequest): Float64Array[] | undefined {
  const given = request.margin.variables.map((variable) => request.knotsOf(variable));
  if (given.every((knots) => knots === undefined)) return undefined;
  if (given.every((knots) => knots?.length === given[0]?.length)) return given as Float64Array[];
  throw request.error("give equally many knots for each of its covariates: together they are points");
}

/** The knots' coordinates on each axis. In one dimension they are in rising order. */
export function chooseKnots(request: BasisRequest, sortsCentred: boolean): Float64Array[] {
  request.allowExtras("max.knots", "seed");
  const given = userKnots(request);
  const points = distinctPoints(given ?? request.covariates);
  const available = points[0].length;
  const count = given ? available : Math.min(available, request.wholeExtra("max.knots", USUAL_MOST_KNOTS));
  if (count > MOST_KNOTS) throw request.error(`there are ${count} knots; use at most ${MOST_KNOTS}`, "BASIS_TOO_LARGE");
  const [k = 0] = request.margin.k;
  if (k > count && (given || count < available)) {
    throw request.error(
      `k is ${k} but there are ${count} knots; lower k, or give more knots or xt = list(max.knots = ${k})`,
      "BASIS_TOO_LARGE",
    );
  }
  if (count === available) return points;

  const sample = sampleLikeR(available, count, request.wholeExtra("seed", 1));
  if (points.length === 1) return [gather(points[0], sample.sort())];
  const centre = request.covariates.map((values) => (sortsCentred ? mean(values) : 0));
  const chosen = gatherIntegers(sortedOrder(points, centre), sample);
  return points.map((axis) => gather(axis, chosen));
}
