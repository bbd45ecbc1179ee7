// bs = "tp": thin plate regression splines (Wood 2003).
import { congruence, crossProduct, multiply } from "../../native/dense.js";
import {
  at,
  blockDiagonal,
  diagonalMatrix,
  identity,
  type Matrix,
  matrixOf,
  scaleColumns,
  transpose,
  zeros,
} from "../../support/matrix.js";
import { type Basis, type Kernel, type RadialBasis, sizeOf } from "../basis.js";
import { nullSpace } from "../null-space.js";
import { marginOf } from "../rows/margin.js";
import { kernelMatrix, monomialMatrix, toPoints } from "../rows/radial.js";
import { columnMeans, meanProducts } from "../rows/statistics.js";
import { noTransform } from "../term.js";
import { clampedKnots, toBSplineCoefficients } from "./cubic.js";
import { leadingEigen } from "./leading-eigen.js";
import type { BasisRequest, Marginal } from "./marginal.js";
import { chooseKnots } from "./radial-knots.js";

/** mgcv's default number of penalized functions in one, two and more dimensions. */
const USUAL_RANKS = [8, 27, 100];
const HIGHEST_ORDER = 8;
/** A variance this far below the mean square is that of a constant. */
const CONSTANT_SPREAD = 1e-10;

/** The powers of the monomials of degree below `order`, the first covariate's changing fastest. */
export function monomialsBelow(order: number, dimension: number): number[][] {
  if (dimension === 0) return [[]];
  const powers = Array.from({ length: order }, (_, power) => power);
  return powers.flatMap((power) => monomialsBelow(order - power, dimension - 1).map((others) => [...others, power]));
}

export type RadialFrame = Omit<RadialBasis, "projection" | "kind">;

/**
 * The best approximation of rank `size` to the spline with a kernel at every knot. Its weights are δ = U Z β, where U
 * holds the kernel matrix's leading eigenvectors and Z keeps δ orthogonal to the monomials.
 */
export function truncatedSpline(frame: RadialFrame, size: number, end?: "last"): Marginal & { basis: RadialBasis } {
  const { kernel, knots, monomials } = frame;
  const nullity = monomials.length;
  const { values, vectors } = leadingEigen(kernelMatrix(kernel, knots, knots), size);
  const z = nullSpace(crossProduct(vectors, transpose(monomialMatrix(monomials, knots))), end);
  return {
    basis: { kind: "radial", ...frame, projection: blockDiagonal(multiply(vectors, z), identity(nullity)) },
    penalties: [blockDiagonal(congruence(diagonalMatrix(values), z), zeros(nullity, nullity))],
    nullity,
  };
}

/** The usual smooth of one covariate is a natural cubic spline. As one, a row costs four terms, not 2,000. */
function asCubicSpline({ variables, kernel, knots, monomials, projection }: RadialBasis, breaks: Float64Array): Basis {
  const count = knots.columns;
  const ofKernels = matrixOf(count, projection.columns, (i, j) => at(projection, i, j));
  const ofMonomials = matrixOf(monomials.length, projection.columns, (i, j) => at(projection, count + i, j));
  const wiggly = multiply(kernelMatrix(kernel, knots, knots), ofKernels);
  const straight = crossProduct(monomialMatrix(monomials, knots), ofMonomials);
  const values = matrixOf(count, projection.columns, (i, j) => at(wiggly, i, j) + at(straight, i, j));
  // f'' = 6 Σ δ_i |x − x_i| is zero at the first knot, and its slope rises by 12 δ_i at knot i.
  const curvatures = zeros(count, projection.columns);
  for (let j = 0; j < projection.columns; j++) {
    for (let i = 1, slope = 0; i < count - 1; i++) {
      slope += 12 * at(ofKernels, i - 1, j);
      curvatures.values[i + j * count] = at(curvatures, i - 1, j) + slope * (breaks[i] - breaks[i - 1]);
    }
  }
  const coefficients = toBSplineCoefficients(breaks, values, curvatures);
  return {
    kind: "spline",
    variable: variables[0],
    knots: clampedKnots(breaks),
    degree: 3,
    isCyclic: false,
    projection: coefficients,
  };
}

/** mgcv gives each column a root mean square of 1, or on the sphere a standard deviation of 1. */
export function standardized(
  marginal: Marginal,
  { frame }: BasisRequest,
  measure: "rms" | "sd",
): Marginal & { lift: Matrix } {
  const { basis, penalties } = marginal;
  const [rows, transform] = [marginOf(basis, frame), noTransform([basis])];
  const products = meanProducts(frame, rows, transform);
  const means = measure === "sd" ? columnMeans(frame, [rows], transform) : undefined;
  const scales = Array.from({ length: sizeOf(basis) }, (_, j) => {
    const meanSquare = at(products, j, j);
    const spread = means ? ((meanSquare - means[j] ** 2) * frame.totalRows) / (frame.totalRows - 1) : meanSquare;
    return spread > CONSTANT_SPREAD * meanSquare ? 1 / Math.sqrt(spread) : 1;
  });
  const lift = diagonalMatrix(scales);
  return { ...marginal, lift, penalties: [scaleColumns(multiply(lift, penalties[0]), scales)] };
}

/** m = c(2, 0) leaves out the polynomials, and centres what remains. */
function withoutNullSpace(
  { basis, lift, penalties, nullity }: Marginal & { lift: Matrix },
  request: BasisRequest,
): Marginal {
  const rank = lift.columns - nullity;
  const means = columnMeans(request.frame, [marginOf(basis, request.frame)], { factors: [lift] });
  return {
    basis,
    lift: matrixOf(lift.rows, rank, (i, j) => (i === rank ? -means[j] : at(lift, i, j))),
    penalties: [matrixOf(rank, rank, (i, j) => at(penalties[0], i, j))],
    nullity: 0,
    isIdentified: true,
  };
}

export function thinPlateSpline(request: BasisRequest): Marginal {
  const { variables, m } = request.margin;
  const dimension = variables.length;
  // As in mgcv, an order too low for the dimension stands for the lowest that gives a smooth surface.
  const asked = request.order(0, 0, 0, HIGHEST_ORDER);
  const order = 2 * asked > dimension ? asked : Math.floor((dimension + 1) / 2) + 1;
  const monomials = monomialsBelow(order, dimension);
  const knots = chooseKnots(request, true);
  const usual = monomials.length + USUAL_RANKS[Math.min(dimension, USUAL_RANKS.length) - 1];
  const size = request.size({ usual, smallest: monomials.length + 1, distinct: () => knots[0].length, isDense: true });

  const centre = request.means;
  const kernel: Kernel = { name: "polyharmonic", power: 2 * order - dimension };
  const spline = truncatedSpline(
    { variables, kernel, centre, knots: toPoints(knots, { kernel, centre }), monomials },
    size,
    "last",
  );
  const basis = dimension === 1 && order === 2 ? asCubicSpline(spline.basis, knots[0]) : spline.basis;
  const marginal = standardized({ ...spline, basis }, request, "rms");
  return m[1] === 0 ? withoutNullSpace(marginal, request) : marginal;
}
