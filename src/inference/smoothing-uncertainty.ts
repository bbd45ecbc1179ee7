// How uncertain the outer parameters ρ are, and what that adds to the coefficients' covariance V = H⁻¹ (Wood, Pya and
// Säfken 2016, §4).
import { type Criterion, type Evaluation, evaluate } from "../fitters/criterion.js";
import type { Hessian, LowRank } from "../fitters/hessian.js";
import type { OuterParameter, PriorValue } from "../fitters/prior.js";
import { inverseRoot, multiply, outerProduct, squareRoot, symmetricEigen } from "../native/dense.js";
import {
  at,
  column,
  type Matrix,
  mapColumns,
  matrixOf,
  scaleColumns,
  sideBySide,
  submatrix,
} from "../support/matrix.js";
import { indicesWhere, plus, scaled, scatter } from "../support/vectors.js";
import type { Laplace } from "./laplace.js";

/** Each matrix R has a row for each outer parameter, and stands for the covariance R R'. */
export interface SmoothingUncertainty {
  /** The parameters that are estimated, and are not at a limit. */
  readonly active: Int32Array;
  /** The pseudo-inverse of the score's Hessian. */
  readonly root: Matrix;
  /** The same for the log λs alone, with a weak prior that keeps each within the reach of an expansion. */
  readonly temperedRoot: Matrix;
}

/** A penalty that leaves less freedom than this is taken to be at infinity, or to have been overtaken by another. */
const LEAST_FREEDOM = 1e-3;
const STEP = 0.005;
/** A constant's units are unknown, so its step is also at most this many standard errors. */
const LONGEST_CONSTANT_STEP = 0.1;
const MODE_TOLERANCE = 1e-14;
/** Directions in which the score curves less than this, or downwards, are left out. */
const LEAST_EIGENVALUE = 1e-6;
/** An angle with less curvature than this turns axes that are equally long, or have both vanished. */
const LEAST_CURVATURE = 1e-6;
/** The weak prior's variance for each log λ. It is mgcv's. */
export const PRIOR_VARIANCE = 10;

/** The exact gradient's extra term counts as freedom. */
function exactFreedom({ roughness, gradient }: Evaluation, j: number): number {
  return roughness[j] - 2 * gradient[j];
}

export function activeParameters(parameters: readonly OuterParameter[], point: Evaluation): Int32Array {
  return indicesWhere(parameters.length, (j) => {
    if (parameters[j].freedom !== undefined) return false;
    if (parameters[j].kind !== "precision") return at(point.curvature, j, j) > LEAST_CURVATURE;
    return Math.min(point.freedom[j], point.roughness[j], exactFreedom(point, j)) > LEAST_FREEDOM;
  });
}

/** The slopes of some values at a step of zero. Nothing if a side cannot be computed. */
export function centralDifference(
  step: number,
  valuesAt: (step: number) => Float64Array | undefined,
): Float64Array | undefined {
  const [above, below] = [step, -step].map(valuesAt);
  const slopes = above && below && scaled(plus(above, below, -1), 1 / (2 * step));
  return slopes?.every(Number.isFinite) ? slopes : undefined;
}

/** The criterion at other parameters, with the mode found accurately enough to difference. */
export function evaluateNear(
  criterion: Criterion,
  { parameters, mode }: { parameters: Float64Array; mode: { coefficients: Float64Array } },
  move?: Float64Array,
): Evaluation | undefined {
  return evaluate(
    criterion,
    move ? criterion.prior.advance(parameters, move) : parameters,
    mode.coefficients,
    MODE_TOLERANCE,
  );
}

/**
 * The score's Hessian among the `active` parameters (MSSM paper, eq. 32), from differences of its gradient
 * ½ (roughness − freedom). For a log λ that is taken as ½ freedom × log(roughness / freedom), whose slope at an
 * optimum is the same. It keeps that slope a little way off, where the estimates of other methods lie.
 */
export function outerHessian(
  criterion: Criterion,
  parameters: readonly OuterParameter[],
  point: Evaluation,
  active: Int32Array,
): Matrix | undefined {
  const forces = (near: Evaluation): Float64Array =>
    Float64Array.from(active, (j) =>
      parameters[j].kind === "precision"
        ? (exactFreedom(point, j) / 2) * Math.log(near.roughness[j] / exactFreedom(near, j))
        : near.gradient[j],
    );
  const columns: Float64Array[] = [];
  for (const j of active) {
    const longest = parameters[j].kind === "free" ? LONGEST_CONSTANT_STEP / Math.sqrt(at(point.curvature, j, j)) : STEP;
    const slopes = centralDifference(Math.min(STEP, longest), (step) => {
      const near = evaluateNear(criterion, point, scatter([step], [j], parameters.length));
      return near && forces(near);
    });
    if (!slopes) return undefined;
    columns.push(slopes);
  }
  return matrixOf(active.length, active.length, (j, k) => (columns[j][k] + columns[k][j]) / 2);
}

/** A root of (Hessian + prior precision)⁻¹, with any negative curvature taken as none. */
export function temperedInverseRoot(hessian: Matrix): Matrix {
  const { values, vectors } = symmetricEigen(hessian);
  return scaleColumns(
    vectors,
    values.map((value) => 1 / Math.sqrt(Math.max(value, 0) + 1 / PRIOR_VARIANCE)),
  );
}

export function uncertaintyOf(
  parameters: readonly OuterParameter[],
  active: Int32Array,
  hessian: Matrix,
): SmoothingUncertainty {
  const inAll = (root: Matrix, rows: Int32Array): Matrix =>
    mapColumns(root, (own) => scatter(own, rows, parameters.length), parameters.length);
  const logarithms = indicesWhere(active.length, (k) => parameters[active[k]].kind === "precision");
  const tempered = submatrix(outerProduct(temperedInverseRoot(hessian)), logarithms, logarithms);
  return {
    active,
    root: inAll(inverseRoot(hessian, LEAST_EIGENVALUE), active),
    temperedRoot: inAll(
      squareRoot(tempered),
      logarithms.map((k) => active[k]),
    ),
  };
}

/** Whatever it costs. */
export function exactUncertainty(
  criterion: Criterion,
  parameters: readonly OuterParameter[],
  point: Evaluation,
): { uncertainty: SmoothingUncertainty; hessian: Matrix } {
  const active = activeParameters(parameters, point);
  const hessian = outerHessian(criterion, parameters, point, active) ?? submatrix(point.curvature, active, active);
  return { uncertainty: uncertaintyOf(parameters, active, hessian), hessian };
}

/** In standard deviations of ρ. */
const TILT = 1e-3;

/** The corners of a regular simplex, as columns. They add up to zero, and their outer products to the identity. */
function simplex(dimension: number): Matrix {
  return matrixOf(dimension, dimension + 1, (axis, corner) => {
    const entry = corner <= axis ? 1 : corner === axis + 1 ? -corner : 0;
    return entry / Math.sqrt((axis + 1) * (axis + 2));
  });
}

/**
 * A linear `measure` of V'' = ¼ Σ_jk cov(ρ_j, ρ_k) V S_j V S_k V. That is the paper's term for a square root of V
 * that moves by −½ V S_j and does not turn, so the order of the coefficients does not matter. It is a second
 * difference of (H + Σ t_j S_j)⁻¹, which needs nothing dense.
 */
export function secondOrder(
  laplace: Laplace,
  { temperedRoot }: SmoothingUncertainty,
  measure: (hessian: Hessian, penalty: PriorValue) => Float64Array,
): Float64Array {
  const centre = measure(laplace.factored(), laplace.penalty).slice();
  const total = new Float64Array(centre.length);
  if (temperedRoot.columns === 0) return total;
  const corners = multiply(temperedRoot, simplex(temperedRoot.columns));
  for (let corner = 0; corner < corners.columns; corner++) {
    const penalty = laplace.prior.combination(laplace.penalty, 1, scaled(column(corners, corner), TILT));
    const tilted = measure(laplace.factored(penalty), penalty);
    for (let k = 0; k < total.length; k++) total[k] += (tilted[k] - centre[k]) / (4 * TILT ** 2);
  }
  return total;
}

export function rootOf({ vectors, weights }: LowRank, scale: number): Matrix {
  return scaleColumns(
    vectors,
    weights.map((weight) => Math.sqrt(scale * weight)),
  );
}

/** Columns whose outer products add up to V' = J cov(ρ) J', with J = dβ/dρ = −V S_j β, and to the same for constants. */
export function coefficientMoves(laplace: Laplace, { root }: SmoothingUncertainty): Matrix {
  const {
    prior,
    penalty,
    data: { coefficients, correctedWidening, scale },
  } = laplace;
  const pulls = mapColumns(
    root,
    (own) => prior.combination(penalty, 0, own).multiply(coefficients),
    coefficients.length,
  );
  const moves = laplace.factored().solveAll(pulls);
  return correctedWidening ? sideBySide(moves, rootOf(correctedWidening, scale)) : moves;
}
