// bs = "ad": a P-spline whose penalty has a weight that is itself a smooth function of position (Wood 2011, §5.1).
import { numeric } from "../../data/column.js";
import type { MarginSpecification } from "../../formula/smooth-call.js";
import { congruence, multiply, outerProduct, solve } from "../../native/dense.js";
import {
  at,
  column,
  diagonalMatrix,
  identity,
  kronecker,
  type Matrix,
  matrixOf,
  sideBySide,
  transpose,
} from "../../support/matrix.js";
import { evenlySpaced, join, sequence } from "../../support/vectors.js";
import { Frame } from "../frame.js";
import { nullSpace } from "../null-space.js";
import { liftOf } from "../reparameterize.js";
import { denseRows } from "../rows/margin.js";
import { cubicRegressionSpline, cyclicCubicSpline } from "./cubic.js";
import { BasisRequest, type Marginal, type MarginalBuilder } from "./marginal.js";
import { cyclicPSpline, differenceMatrix, pSpline } from "./p-spline.js";

const CURVES: Readonly<Record<string, { readonly curve: MarginalBuilder; readonly weights: MarginalBuilder }>> = {
  ps: { curve: pSpline, weights: pSpline },
  cr: { curve: cubicRegressionSpline, weights: pSpline },
  cp: { curve: cyclicPSpline, weights: cyclicPSpline },
  cc: { curve: cyclicCubicSpline, weights: cyclicPSpline },
};

/** The usual k, and the usual number of weights, on each axis of a curve and of a surface. */
const USUAL = [
  { size: 40, weights: 5 },
  { size: 15, weights: 3 },
];

function buildersOf(request: BasisRequest): (typeof CURVES)[string] {
  request.allowExtras("bs");
  const name = String(request.margin.extras.get("bs")?.[0] ?? "ps");
  if (Object.hasOwn(CURVES, name)) return CURVES[name];
  throw request.error(`an adaptive smooth cannot be built on "${name}"; choose from ${Object.keys(CURVES).join(", ")}`);
}

function axisOf(request: BasisRequest, axis: number): Marginal {
  const { variables, k } = request.margin;
  const margin: MarginSpecification = {
    ...request.margin,
    variables: [variables[axis]],
    k: [k[axis] ?? k[0]],
    m: [],
    extras: new Map(),
  };
  return buildersOf(request).curve(request.withMargin(margin, USUAL[variables.length - 1].size));
}

/** `count` B-splines over the positions, with one row for each position. */
function weightFunctions(request: BasisRequest, positions: Float64Array, count: number, smoothness: number): Matrix {
  const frame = new Frame(positions.length, () => numeric(positions));
  const margin = {
    ...request.margin,
    variables: [request.margin.variables[0]],
    k: [count],
    m: [smoothness, 0],
    extras: new Map(),
  };
  const context = { frame, warn: () => {}, knots: () => undefined };
  const marginal = buildersOf(request).weights(new BasisRequest(request.label, margin, context));
  return multiply(transpose(denseRows([[marginal.basis]], frame)), liftOf(marginal));
}

function adaptiveCurve(request: BasisRequest): Marginal {
  const curve = axisOf(request, 0);
  const size = curve.penalties[0].rows;
  const count = request.order(0, Math.min(USUAL[0].weights, size - 3), 1, size - 3);
  const positions = evenlySpaced(1 / size, (size - 2) / size, size - 2);
  const weights =
    count <= 2
      ? matrixOf(size - 2, count, (i, j) => positions[i] ** j)
      : weightFunctions(request, positions, count, count === 3 ? 1 : 2);
  const differences = differenceMatrix(size, 2);
  const each = Array.from(sequence(count), (j) => column(weights, j));
  // With the second differences themselves as coefficients, every penalty is diagonal.
  const pseudoInverse = transpose(solve(outerProduct(differences), differences) as Matrix);
  return {
    ...curve,
    penalties: each.map((own) => congruence(diagonalMatrix(own), differences)),
    nullity: 2,
    diagonalForm: {
      axes: sideBySide(pseudoInverse, nullSpace(transpose(differences))),
      weights: each.map((own) => join([own, new Float64Array(2)])),
    },
  };
}

/** The second differences along each axis, and the mixed one, each weighted by a function of where it is centred. */
function adaptiveSurface(request: BasisRequest): Marginal {
  const axes = [axisOf(request, 0), axisOf(request, 1)];
  const sizes = axes.map(({ penalties }) => penalties[0].rows);
  const counts = sizes.map((size, axis) =>
    request.order(Math.min(axis, request.margin.m.length - 1), USUAL[1].weights, 2, size - 2),
  );
  // As in mgcv, the first m belongs to the second covariate.
  counts.reverse();
  const smoothness = Math.min(Math.min(...counts) - 2, 1);
  const weights = sizes.map((size, axis) =>
    weightFunctions(request, evenlySpaced(1, size, size), counts[axis], smoothness),
  );

  const interior = (own: Matrix): Matrix => matrixOf(own.rows - 2, own.columns, (i, j) => at(own, i + 1, j));
  const stencils = sizes.map((size, axis) => ({
    none: { rows: identity(size), weights: weights[axis] },
    second: { rows: differenceMatrix(size, 2), weights: interior(weights[axis]) },
    central: {
      rows: matrixOf(size - 2, size, (i, j) => Number(j === i + 2) - Number(j === i)),
      weights: interior(weights[axis]),
    },
  }));
  const weighted = (axis: number, kind: keyof (typeof stencils)[number], j: number): Matrix =>
    congruence(diagonalMatrix(column(stencils[axis][kind].weights, j)), stencils[axis][kind].rows);
  const mixedWeight = 2 / 4 ** 2; // f_xz counts twice, and its central difference spans 2 × 2 steps
  const penalties = Array.from(sequence(counts[0] * counts[1]), (k) => {
    const [i, j] = [k % counts[0], Math.floor(k / counts[0])];
    const along = kronecker(weighted(0, "second", i), weighted(1, "none", j));
    const across = kronecker(weighted(0, "none", i), weighted(1, "second", j));
    const mixed = kronecker(weighted(0, "central", i), weighted(1, "central", j));
    return matrixOf(
      along.rows,
      along.rows,
      (a, b) => at(along, a, b) + at(across, a, b) + mixedWeight * at(mixed, a, b),
    );
  });
  const projection = kronecker(liftOf(axes[0]), liftOf(axes[1]));
  return { basis: { kind: "combined", products: [axes.map(({ basis }) => basis)], projection }, penalties, nullity: 3 };
}

export function adaptiveSpline(request: BasisRequest): Marginal {
  const dimension = request.margin.variables.length;
  if (dimension > 2) throw request.error('bs = "ad" takes one or two covariates');
  return dimension === 1 ? adaptiveCurve(request) : adaptiveSurface(request);
}
