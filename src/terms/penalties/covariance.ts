import { congruence, crossProduct, multiply, symmetricEigen } from "../../native/dense.js";
import { at, diagonalMatrix, identity, type Matrix, matrixOf, transpose } from "../../support/matrix.js";
import { sum } from "../../support/vectors.js";
import { lowerEntries, toPenaltyValue } from "./dense.js";
import type { ParameterKind, Penalty, PenaltyValue } from "./penalty.js";

type Plane = readonly [first: number, second: number];

function planeRotation(size: number, [first, second]: Plane, angle: number): Matrix {
  const rotation = identity(size);
  rotation.values[first + first * size] = Math.cos(angle);
  rotation.values[second + second * size] = Math.cos(angle);
  rotation.values[second + first * size] = Math.sin(angle);
  rotation.values[first + second * size] = -Math.sin(angle);
  return rotation;
}

function rotationOf(size: number, planes: readonly Plane[], angles: readonly number[]): Matrix {
  return planes.reduce(
    (rotation, plane, k) => multiply(rotation, planeRotation(size, plane, angles[k])),
    identity(size),
  );
}

/** The inverse of `rotationOf`: the angles of a QR decomposition by Givens rotations. */
function anglesOf(rotation: Matrix, planes: readonly Plane[]): number[] {
  let remaining = rotation;
  return planes.map(([first, second]) => {
    const angle = Math.atan2(at(remaining, second, first), at(remaining, first, first));
    remaining = crossProduct(planeRotation(rotation.rows, [first, second], angle), remaining);
    return angle;
  });
}

/**
 * An unstructured covariance, as S = R diag(λ) R', where R is a product of plane rotations (Pinheiro and Bates 1996).
 * The parameters are each log λ, then the angles. A singular covariance, the usual difficulty of such models, is
 * then just one λ going to infinity, as for any other term.
 *
 * Steps and derivatives are turns of the current axes, rather than changes of the stored angles, which can lock.
 */
export function covariancePenalty(size: number): Penalty {
  const entries = lowerEntries(size, () => true);
  const below = lowerEntries(size, (row, column) => row > column);
  const planes = Array.from(below.rows, (row, k): Plane => [below.columns[k], row]);

  function valueAt(parameters: readonly number[]): PenaltyValue {
    const precisions = parameters.slice(0, size).map(Math.exp);
    const variances = diagonalMatrix(precisions.map((precision) => 1 / precision));
    // Each S_j is R M_j R' for a simple M_j, so that nothing cancels when some λ is huge.
    const inOwnAxes = [
      ...precisions.map((precision, axis) =>
        matrixOf(size, size, (i, j) => (i === axis && j === axis ? precision : 0)),
      ),
      ...planes.map(([a, b]) =>
        matrixOf(size, size, (i, j) => (i + j === a + b && (i === a || i === b) ? precisions[a] - precisions[b] : 0)),
      ),
    ];
    const axes = transpose(rotationOf(size, planes, parameters.slice(size)));
    const rotate = (matrix: Matrix): Matrix => congruence(matrix, axes);
    const value = toPenaltyValue(entries, {
      precision: rotate(diagonalMatrix(precisions)),
      slopes: inOwnAxes.map(rotate),
      covariance: rotate(variances),
      logDeterminant: sum(parameters.slice(0, size)),
      relativeSlopes: inOwnAxes.map((slope) => rotate(crossProduct(variances, slope))),
    });
    // To second order, a turn passes variance from the longer axis to the shorter.
    const bending = (gradient: readonly number[]): number[] => [
      ...precisions.map(() => 0),
      ...planes.map(
        ([a, b]) =>
          2 * (1 / precisions[a] - 1 / precisions[b]) * (gradient[a] * precisions[a] - gradient[b] * precisions[b]),
      ),
    ];
    return { ...value, bending };
  }

  function advance(parameters: readonly number[], step: readonly number[]): number[] {
    const [current, turn] = [parameters, step].map((values) => rotationOf(size, planes, values.slice(size)));
    return [
      ...parameters.slice(0, size).map((value, j) => value + step[j]),
      ...anglesOf(multiply(current, turn), planes),
    ];
  }

  /** The angles make no use of the last axis's sign, so a reflection does as well as a rotation. */
  function parametersFor(covariance: Matrix): number[] {
    const { values, vectors } = symmetricEigen(covariance);
    return [...values.map((variance) => -Math.log(variance)), ...anglesOf(vectors, planes)];
  }

  const kinds = Array.from(entries.rows, (_, j): ParameterKind => (j < size ? "precision" : "angle"));
  // Axes of equal length have no direction, so they start slightly apart.
  const startingShifts = kinds.map((kind, j) => (kind === "precision" ? j / size : 0));
  const recipe = { kind: "covariance", size } as const;
  return {
    recipe,
    size,
    rank: size,
    kinds,
    ...entries,
    unpenalized: [],
    startingShifts,
    at: valueAt,
    advance,
    parametersFor,
  };
}
