// bs = "ds", "sos" and "gp": the other bases that are a truncated eigendecomposition of a kernel matrix.
import { congruence } from "../../native/dense.js";
import { blockDiagonal, diagonalMatrix, identity, toRows, zeros } from "../../support/matrix.js";
import { largestMagnitude, sum } from "../../support/vectors.js";
import type { Kernel } from "../basis.js";
import { CORRELATIONS } from "../rows/kernels.js";
import { kernelMatrix, squaredDistances, toPoints } from "../rows/radial.js";
import { leadingEigen } from "./leading-eigen.js";
import type { BasisRequest, Marginal } from "./marginal.js";
import { chooseKnots } from "./radial-knots.js";
import { monomialsBelow, type RadialFrame, standardized, truncatedSpline } from "./thin-plate.js";

/** mgcv's default number of penalized functions in one, two and more dimensions. */
const USUAL_RANKS = [10, 30, 100];
const USUAL_SPHERE_SIZE = 50;
const HIGHEST_ORDER = 8;
/** Of a column's size from 1. Within it the column is mgcv's, on whose size the REML score's constant depends. */
const LARGEST_DISPARITY = 1e4;

/** The knots, and the size of a basis that has these monomials. */
function knotsAndSize(
  request: BasisRequest,
  kernel: Kernel,
  monomials: number[][],
  usual: number,
): { frame: RadialFrame; size: number } {
  const { variables } = request.margin;
  const knots = chooseKnots(request, false);
  const size = request.size({ usual, smallest: monomials.length + 1, distinct: () => knots[0].length, isDense: true });
  const centre = request.means.map((mean) => (kernel.name === "sphere" ? 0 : mean));
  return { frame: { variables, kernel, centre, knots: toPoints(knots, { kernel, centre }), monomials }, size };
}

function usualRank(request: BasisRequest): number {
  return USUAL_RANKS[Math.min(request.margin.variables.length, USUAL_RANKS.length) - 1];
}

/**
 * mgcv leaves the columns of these bases in powers of the covariates' unit: the kernels' in `kernelPower`, and each
 * monomial's in its degree. In metres they differ so much in size that centring and tensor products lose the small ones.
 * So a column that is far from 1 in size is measured in the width of the knots.
 */
function inModerateUnits(marginal: Marginal, { knots, monomials }: RadialFrame, kernelPower: number): Marginal {
  const widths = toRows(knots).map((axis) => Math.max(...axis) - Math.min(...axis));
  const unit = Math.max(...widths);
  const [penalty] = marginal.penalties;
  const powers = [...new Array<number>(penalty.rows - monomials.length).fill(kernelPower), ...monomials.map(sum)];
  const scales = powers.map((power) =>
    power * Math.abs(Math.log(unit)) > Math.log(LARGEST_DISPARITY) ? unit ** -power : 1,
  );
  if (scales.every((scale) => scale === 1)) return marginal;
  const lift = diagonalMatrix(scales);
  return { ...marginal, lift, penalties: [congruence(penalty, lift)], unscaled: marginal };
}

/** Duchon (1977): m = c(m, s) penalizes derivatives of order m, with high frequencies weighted by the power s. */
export function duchonSpline(request: BasisRequest): Marginal {
  const dimension = request.margin.variables.length;
  const order = request.order(0, 2, 1, HIGHEST_ORDER);
  const lowest = Math.max((dimension + 1) / 2 - order, (1 - dimension) / 2);
  const highest = (dimension - 1) / 2;
  const s = request.margin.m[1] ?? Math.max(0, lowest);
  if (!Number.isInteger(2 * s) || s < lowest || s > highest) {
    throw request.error(`m is c(${order}, ${s}); the second must be a multiple of 0.5 from ${lowest} to ${highest}`);
  }
  const monomials = monomialsBelow(order, dimension);
  const kernel: Kernel = { name: "polyharmonic", power: 2 * (order + s) - dimension };
  const { frame, size } = knotsAndSize(request, kernel, monomials, monomials.length + usualRank(request));
  return inModerateUnits(truncatedSpline(frame, size), frame, kernel.power);
}

/** Splines of latitude and longitude, in degrees. */
export function sphericalSpline(request: BasisRequest): Marginal {
  const { variables } = request.margin;
  if (variables.length !== 2) throw request.error('bs = "sos" takes a latitude and a longitude, in degrees');
  const farthest = largestMagnitude(request.covariates[0]);
  if (farthest > 90)
    throw request.error(
      `${variables[0].label} reaches ${farthest}, so it is no latitude; give the latitude first`,
      "INVALID_DATA",
    );
  const order = request.order(0, 0, -2, 4);
  const { frame, size } = knotsAndSize(
    request,
    { name: "sphere", order },
    monomialsBelow(order === -1 ? 2 : 1, 3),
    USUAL_SPHERE_SIZE,
  );
  return standardized(truncatedSpline(frame, size), request, "sd");
}

/**
 * Low-rank kriging (Kammann and Wand 2003). m = c(type, range, power) chooses the correlation function. A negative
 * type leaves out the linear trend.
 */
export function gaussianProcess(request: BasisRequest): Marginal {
  const { variables, m } = request.margin;
  const names = Object.keys(CORRELATIONS) as (keyof typeof CORRELATIONS)[];
  const type = request.order(0, 3, -names.length, names.length);
  const [, givenRange = 0, power = 1] = m;
  if (type === 0 || !(power > 0 && power <= 2)) {
    throw request.error(
      `m is c(${m.join(", ")}); it takes a type from 1 to ${names.length}, a range, and a power above 0 and at most 2`,
    );
  }
  const monomials = monomialsBelow(type < 0 ? 1 : 2, variables.length);
  const unranged: Kernel = { name: "correlation", shape: names[Math.abs(type) - 1], range: 1, power };
  const { frame, size } = knotsAndSize(request, unranged, monomials, variables.length + 1 + usualRank(request));
  const range =
    givenRange > 0 ? givenRange : Math.sqrt(largestMagnitude(squaredDistances(frame.knots, frame.knots).values));
  const kernel = { ...unranged, range };
  const nullity = monomials.length;
  const { values, vectors } = leadingEigen(kernelMatrix(kernel, frame.knots, frame.knots), size - nullity);
  const marginal: Marginal = {
    basis: { kind: "radial", ...frame, kernel, projection: blockDiagonal(vectors, identity(nullity)) },
    penalties: [blockDiagonal(diagonalMatrix(values), zeros(nullity, nullity))],
    nullity,
  };
  return inModerateUnits(marginal, frame, 0);
}
