// The constraint that keeps a smooth apart from the intercept.
import { congruence, multiply } from "../native/dense.js";
import {
  asColumn,
  column,
  copyOf,
  kronecker,
  type Matrix,
  matrixOf,
  sideBySide,
  submatrix,
} from "../support/matrix.js";
import { dot, gather, indicesWhere, largestMagnitude, scaled, sequence } from "../support/vectors.js";
import type { Frame } from "./frame.js";
import { nullSpace } from "./null-space.js";
import { isUnpenalized, type PenaltyMatrix, toMatrix } from "./penalties/matrices.js";
import { marginOf } from "./rows/margin.js";
import { columnMeans } from "./rows/statistics.js";
import type { Term } from "./term.js";

export interface Constrainable extends Pick<Term, "bases" | "transform" | "means"> {
  readonly penalties: readonly PenaltyMatrix[];
}

/** A mean this far below the largest is rounding error. */
const NEGLIGIBLE_MEAN = 1e-8;

/** The coefficient with the largest mean, among the unpenalized ones if any of those has a mean. */
function choosePivot(means: Float64Array, isFree: (coefficient: number) => boolean): number {
  const freeMeans = means.map((value, k) => (isFree(k) ? value : 0));
  const candidates = (largestMagnitude(freeMeans) > NEGLIGIBLE_MEAN * largestMagnitude(means) ? freeMeans : means).map(
    Math.abs,
  );
  return candidates.indexOf(largestMagnitude(candidates));
}

/**
 * Gives the smooth a mean of zero by eliminating one coefficient. The constant function is nearly always
 * unpenalized, so an unpenalized coefficient can be chosen, and the penalties stay as they are.
 *
 * If the last coefficient is known to be the constant function's, `lastIsConstant` says whether to eliminate it or
 * just to drop it. The columns are then not centred, and their means are kept to centre the term afterwards.
 */
export function withZeroMean(shape: Constrainable, frame: Frame, lastIsConstant?: "eliminate" | "drop"): Constrainable {
  const { bases, transform, penalties } = shape;
  const margins = bases.map((basis) => marginOf(basis, frame));
  const means = columnMeans(frame, margins, transform);
  const isFree = (k: number): boolean => isUnpenalized(penalties, k);
  const pivot = lastIsConstant ? means.length - 1 : choosePivot(means, isFree);
  const others = (values: Float64Array): Float64Array => values.filter((_, k) => k !== pivot);
  const weights = scaled(others(means), lastIsConstant === "drop" ? 0 : -1 / means[pivot]);

  const restore = (): Matrix =>
    matrixOf(means.length, weights.length, (i, j) =>
      i === pivot ? weights[j] : Number(i === (j < pivot ? j : j + 1)),
    );
  const constrain = (penalty: PenaltyMatrix): PenaltyMatrix =>
    isFree(pivot) && penalty instanceof Float64Array ? others(penalty) : congruence(toMatrix(penalty), restore());
  return {
    bases,
    transform: { ...transform, elimination: { pivot, weights } },
    penalties: penalties.map(constrain),
    means: lastIsConstant === "drop" ? others(means) : undefined,
  };
}

/**
 * The same constraint, after a rotation that leaves only one unpenalized function with a mean. That one is
 * eliminated, and the others stay orthonormal and orthogonal to the penalized ones. A tensor product's transform is
 * then no longer one factor for each margin.
 */
export function withOrthogonalZeroMean(
  shape: Constrainable & { transform: { factors: readonly Matrix[] } },
  frame: Frame,
): Constrainable {
  const { bases, transform, penalties } = shape;
  const means = columnMeans(
    frame,
    bases.map((basis) => marginOf(basis, frame)),
    transform,
  );
  const free = indicesWhere(means.length, (k) => isUnpenalized(penalties, k));
  if (free.length < 2 || penalties.length === 0) return withZeroMean(shape, frame);
  const own = gather(means, free);
  const rotation = sideBySide(nullSpace(asColumn(own)), asColumn(scaled(own, 1 / Math.sqrt(dot(own, own)))));
  const factor = copyOf(transform.factors.reduce(kronecker));
  const rotated = multiply(submatrix(factor, sequence(factor.rows), free), rotation);
  for (const [j, k] of free.entries()) column(factor, k).set(column(rotated, j));
  return withZeroMean({ ...shape, transform: { factors: [factor] } }, frame);
}
