// Rescales a sparse stand-in B for the information, until (B + S)⁻¹ has given blocks on its diagonal.
import { congruence, inverseRoot, multiply, outerProduct, symmetricEigen } from "../../native/dense.js";
import type { Pattern } from "../../native/sparse.js";
import { fromColumns, type Matrix, scaleColumns } from "../../support/matrix.js";
import { clamp, dot, plus, scaled, sequence } from "../../support/vectors.js";
import type { Hessian } from "../hessian.js";
import type { PriorValue } from "../prior.js";

const MOST_RESCALINGS = 12;
/**
 * Rescaling stops when it would change the information by this share, in the root mean square. The variances would be
 * no guide: under a heavy penalty they hardly depend on the information, though the edf is proportional to it.
 */
const RESCALING_TOLERANCE = 3e-3;
/** One rescaling changes a coefficient's information by at most this factor. */
const LARGEST_RESCALING = 3;
const DIFFERENCE_STEP = 1e-3;

export interface Match {
  readonly values: Float64Array;
  /** The root mean square relative error of the variances. */
  readonly mismatch: number;
}

/** D A D, for the diagonal matrix D of `scales`. */
function rescaled(pattern: Pattern, values: Float64Array, scales: Float64Array): Float64Array {
  const products = pattern.newMatrix();
  const asMatrix = fromColumns(pattern.size, [scales]);
  pattern.addOuterProduct(products, asMatrix, asMatrix);
  return products.map((product, k) => product * values[k]);
}

/** Newton's method on each coefficient's reciprocal variance, as if all the information were scaled with its own. */
function matchingVariances(
  hessian: Hessian,
  standIn: Float64Array,
  prior: PriorValue,
  rest: Int32Array,
  targets: Float64Array,
): Match {
  const { pattern } = hessian;
  const precisionsOf = (values: Float64Array): Float64Array | undefined =>
    hessian.factorize({ values }, prior) === undefined
      ? undefined
      : pattern.diagonal(hessian.inverse(), rest).map((variance) => 1 / variance);
  const scales = new Float64Array(pattern.size).fill(1);
  let best = { values: standIn, mismatch: Number.POSITIVE_INFINITY };
  for (let round = 0; round < MOST_RESCALINGS; round++) {
    const values = rescaled(pattern, standIn, scales);
    const precisions = precisionsOf(values);
    const raised = precisionsOf(scaled(values, 1 + DIFFERENCE_STEP));
    if (!precisions || !raised) break;
    const errors = precisions.map((precision, k) => precision * targets[k] - 1);
    const mismatch = Math.sqrt(dot(errors, errors) / errors.length);
    if (mismatch < best.mismatch) best = { values, mismatch };
    const changes = precisions.map((precision, k) => {
      const slope = (raised[k] - precision) / DIFFERENCE_STEP;
      return targets[k] > 0 && slope > 0 ? (1 / targets[k] - precision) / slope : 0;
    });
    if (dot(changes, changes) < RESCALING_TOLERANCE ** 2 * changes.length) break;
    for (const [k, coefficient] of rest.entries())
      scales[coefficient] *= Math.sqrt(clamp(1 + changes[k], 1 / LARGEST_RESCALING, LARGEST_RESCALING));
  }
  return best;
}

/** The J nearest the identity for which J⁻¹ V J⁻ᵀ is the target. With Q'VQ = 1, it is V Q (Q' target Q)^−½ Q'. */
function changeOfBasis(covariance: Matrix, target: Matrix): Matrix {
  const whitening = inverseRoot(covariance, 0);
  const { values, vectors } = symmetricEigen(congruence(target, whitening));
  const axes = multiply(whitening, vectors);
  const stretches = values.map((ratio) => clamp(ratio, 1 / LARGEST_RESCALING, LARGEST_RESCALING) ** -0.5);
  return multiply(covariance, outerProduct(scaleColumns(axes, stretches), axes));
}

/** The coefficients of each level that has several, such as an intercept and a slope, if all are among `rest`. */
function levelsAmong({ slabs }: Pattern, rest: Int32Array): Int32Array[] {
  const isAmong = new Set(rest);
  const levels: Int32Array[] = [];
  let first = 0;
  for (const { levels: count, width } of slabs) {
    for (let level = 0; level < count; level++, first += width) {
      const coefficients = sequence(width).map((k) => first + k);
      if (width > 1 && coefficients.every((coefficient) => isAmong.has(coefficient))) levels.push(coefficients);
    }
  }
  return levels;
}

/** Scaling leaves the correlations within a level as they were. J'(B + S)J − S, with a block of J for each, mends them. */
function matchingCorrelations(
  hessian: Hessian,
  values: Float64Array,
  prior: PriorValue,
  rest: Int32Array,
  target: Float64Array,
): Float64Array {
  const { pattern } = hessian;
  const levels = levelsAmong(pattern, rest);
  if (levels.length === 0 || hessian.factorize({ values }, prior) === undefined) return values;
  const blocks = levels.map((coefficients) => ({
    first: coefficients[0],
    square: changeOfBasis(pattern.block(hessian.inverse(), coefficients), pattern.block(target, coefficients)),
  }));
  const penalty = pattern.newMatrix();
  for (const [k, position] of prior.entries.positions.entries()) penalty[position] += prior.entries.values[k];
  return plus(pattern.congruence(plus(values, penalty), blocks), penalty, -1);
}

/** `target` is on the pattern, and counts among the coefficients `rest`. `hessian` holds all the others. */
export function matchingInverse(
  hessian: Hessian,
  standIn: Float64Array,
  prior: PriorValue,
  rest: Int32Array,
  target: Float64Array,
): Match {
  const { values, mismatch } = matchingVariances(hessian, standIn, prior, rest, hessian.pattern.diagonal(target, rest));
  return { values: matchingCorrelations(hessian, values, prior, rest, target), mismatch };
}
