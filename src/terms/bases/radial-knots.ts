// The knots of a radial basis: the user's, or the distinct covariate values, thinned as mgcv thins them.

import { sequence } from "../../support/vectors.js";
import { DistinctPoints, FEW_POINTS } from "./distinct-points.js";
import type { BasisRequest } from "./marginal.js";
import { sampleLikeR } from "./r-random.js";

const USUAL_MOST_KNOTS = 2000;
/** The kernel matrix of this many knots takes 800 MB. */
const MOST_KNOTS = 10_000;

/** A number as R's paste() writes it: 15 digits, in scientific notation if that is shorter. */
function asRText(value: number): string {
  const rounded = Number(value.toPrecision(15));
  const scientific = rounded.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
  return scientific.length < String(rounded).length || String(rounded).includes("e") ? scientific : String(rounded);
}

/** mgcv sorts points in several dimensions by their text. Any fixed order makes the sample independent of the rows'. */
function sortedOrder({ own: points, count }: DistinctPoints, centre: readonly number[]): Int32Array {
  const order = sequence(points[0].length);
  // Sorting many as text would take seconds.
  if (count > FEW_POINTS) {
    return order.sort((a, b) => points.reduce((difference, axis) => difference || axis[a] - axis[b], 0));
  }
  const texts = Array.from(order, (row) => points.map((axis, k) => asRText(axis[row] - centre[k])).join("*"));
  return order.sort((a, b) => (texts[a] < texts[b] ? -1 : 1));
}

function userKnots(request: BasisRequest): Float64Array[] | undefined {
  const given = request.margin.variables.map((variable) => request.knotsOf(variable));
  if (given.every((knots) => knots === undefined)) return undefined;
  if (given.every((knots) => knots?.length === given[0]?.length)) return given as Float64Array[];
  throw request.error("give equally many knots for each of its covariates: together they are points");
}

/** The knots' coordinates on each axis. In one dimension they are in rising order. */
export function chooseKnots(request: BasisRequest, sortsCentred: boolean): readonly Float64Array[] {
  request.allowExtras("max.knots", "seed");
  const given = userKnots(request);
  const points = new DistinctPoints(given ?? request.covariates, request.frame.team);
  const available = points.count;
  const count = given ? available : Math.min(available, request.wholeExtra("max.knots", USUAL_MOST_KNOTS));
  if (count > MOST_KNOTS) throw request.error(`there are ${count} knots; use at most ${MOST_KNOTS}`, "BASIS_TOO_LARGE");
  const [k = 0] = request.margin.k;
  if (k > count && (given || count < available)) {
    throw request.error(
      `k is ${k} but there are ${count} knots; lower k, or give more knots or xt = list(max.knots = ${k})`,
      "BASIS_TOO_LARGE",
    );
  }
  if (count === available) return points.own;

  const sample = sampleLikeR(available, count, request.wholeExtra("seed", 1));
  if (points.own.length === 1) return points.at(sample.sort());
  return points.at(
    sample,
    sortedOrder(
      points,
      request.means.map((mean) => (sortsCentred ? mean : 0)),
    ),
  );
}
