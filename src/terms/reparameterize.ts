// Changes of a marginal smooth's coefficients. They act on the small lift matrix and never on the rows.
import { numeric } from "../data/column.js";
import { congruence, multiply, solve, symmetricEigen } from "../native/dense.js";
import {
  asColumn,
  at,
  columnRange,
  identity,
  type Matrix,
  matrixOf,
  oneNorm,
  sideBySide,
  submatrix,
  times,
  transpose,
  zeros,
} from "../support/matrix.js";
import { addTo, dot, evenlySpaced, indicesWhere } from "../support/vectors.js";
import type { Marginal } from "./bases/marginal.js";
import { sizeOf, variablesOfBasis } from "./basis.js";
import { Frame } from "./frame.js";
import { nullSpace } from "./null-space.js";
import { denseRows, marginOf } from "./rows/margin.js";
import { columnMeans, meanProducts } from "./rows/statistics.js";

export function liftOf({ lift, basis }: Marginal): Matrix {
  return lift ?? identity(sizeOf(basis));
}

/** The same smooth in coefficients β', where β = change β'. */
function reparameterized(marginal: Marginal, change: Matrix): Marginal {
  const lift = marginal.lift ? multiply(marginal.lift, change) : change;
  return { ...marginal, lift, penalties: marginal.penalties.map((penalty) => congruence(penalty, change)) };
}

/** The smooth with a mean of zero over the rows. The change is orthogonal, which a tensor penalty does not notice. */
export function centred(marginal: Marginal, frame: Frame): Marginal {
  if (marginal.isIdentified) return marginal;
  const means = columnMeans(frame, [marginOf(marginal.basis, frame)], { factors: [liftOf(marginal)] });
  return { ...reparameterized(marginal, nullSpace(asColumn(means))), nullity: Math.max(marginal.nullity - 1, 0) };
}

/** mgcv leaves a margin alone if interpolating with it is conditioned worse than this. */
const WORST_CONDITION = Number.EPSILON ** -0.66;

/** The smooth with its values at evenly spaced points as coefficients (Wood 2006). */
export function byFunctionValues(marginal: Marginal, frame: Frame): Marginal {
  const variables = variablesOfBasis(marginal.basis);
  if (marginal.isInterpolating || variables.length > 1) return marginal;
  const lift = liftOf(marginal);
  const points = evenlySpaced(...frame.extent(variables[0]), lift.columns);
  const atPoints = multiply(
    transpose(denseRows([[marginal.basis]], new Frame(points.length, () => numeric(points)))),
    lift,
  );
  const inverse = solve(atPoints, identity(lift.columns));
  return inverse && oneNorm(inverse) * oneNorm(atPoints) < WORST_CONDITION
    ? reparameterized(marginal, inverse)
    : marginal;
}

/** Orthonormal axes on which the sum of a smooth's penalties is diagonal. The unpenalized ones come last. */
export interface PenaltyAxes {
  readonly axes: Matrix;
  readonly eigenvalues: Float64Array;
}

export function penaltyAxes({ penalties, nullity }: Marginal): PenaltyAxes {
  const size = penalties[0].rows;
  const total = penalties.length === 1 ? penalties[0] : zeros(size, size);
  if (penalties.length > 1)
    for (const penalty of penalties) addTo(total.values, times(penalty, 1 / oneNorm(penalty)).values);
  // Coefficients that are unpenalized already stay exactly as they are.
  const touched = indicesWhere(size, (i) => at(total, i, i) !== 0);
  const untouched = indicesWhere(size, (i) => at(total, i, i) === 0);
  const { values, vectors } = symmetricEigen(submatrix(total, touched, touched));
  const axes = matrixOf(size, size, (i, j) => Number(j >= touched.length && untouched[j - touched.length] === i));
  const eigenvalues = new Float64Array(size);
  const floor = Number.EPSILON * values[touched.length - 1];
  for (let j = 0; j < touched.length; j++) {
    const source = touched.length - 1 - j;
    for (let i = 0; i < touched.length; i++) axes.values[touched[i] + j * size] = at(vectors, i, source);
    if (j < size - nullity) eigenvalues[j] = Math.max(values[source], floor);
  }
  return { axes, eigenvalues };
}

/** The share of the constant function that the unpenalized functions may miss and still be said to hold it. */
const CONSTANT_TOLERANCE = 1e-8;

/** Rotates the unpenalized columns of `factor` so that the last, after any `lift`, is the constant function, if it can. */
export function withConstantLast(marginal: Marginal, factor: Matrix, frame: Frame, lift?: Matrix): Matrix | undefined {
  const { basis, nullity } = marginal;
  if (nullity === 0) return undefined;
  const rank = factor.columns - nullity;
  const flat = columnRange(factor, rank, factor.columns);
  const rows = marginOf(basis, frame);
  const transform = { factors: [lift ? multiply(lift, flat) : flat] };
  const means = columnMeans(frame, [rows], transform);
  const constant = solve(meanProducts(frame, rows, transform), asColumn(means));
  if (!constant || !(Math.abs(1 - dot(constant.values, means)) < CONSTANT_TOLERANCE)) return undefined;
  const rotation = sideBySide(
    nullSpace(constant),
    times(constant, 1 / Math.sqrt(dot(constant.values, constant.values))),
  );
  return sideBySide(columnRange(factor, 0, rank), multiply(flat, rotation));
}
