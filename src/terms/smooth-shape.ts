// The basis, constraint and penalties of s(), te() or ti(). A smooth of one margin is a tensor product too.
import type { SmoothSpecification } from "../formula/smooth-call.js";
import { congruence, multiply } from "../native/dense.js";
import type { Transform } from "../native/types.js";
import { SmoothkitError } from "../support/errors.js";
import { at, diagonalMatrix, type Matrix, matrixOf, oneNorm, times } from "../support/matrix.js";
import { largestMagnitude, product, scaled } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { Marginal } from "./bases/marginal.js";
import { buildMarginal } from "./bases/registry.js";
import type { Basis } from "./basis.js";
import { requestFor, type TermContext } from "./context.js";
import type { Frame } from "./frame.js";
import type { Grouping } from "./grouping.js";
import { byFunctionValues, centred, liftOf, penaltyAxes } from "./reparameterize.js";
import { marginOf } from "./rows/margin.js";
import { columnMeans, largestRowNorm } from "./rows/statistics.js";
import type { Spread } from "./term.js";

/** A penalty matrix, or its diagonal if that is all there is. */
export type PenaltyMatrix = Float64Array | Matrix;

/** A smooth before `by`, `sp` and `id` are applied. */
export interface SmoothShape {
  readonly bases: readonly Basis[];
  readonly transform: Transform;
  readonly penalties: readonly PenaltyMatrix[];
  readonly grouping?: Grouping;
  /** Present if the term is random. Each label is added to the term's. */
  readonly spreads?: readonly Spread[];
}

export function toMatrix(penalty: PenaltyMatrix): Matrix {
  return penalty instanceof Float64Array ? diagonalMatrix(penalty) : penalty;
}

/** mgcv scales each penalty to ‖S‖₁ = ‖X‖∞². We follow it, so that its smoothing parameters are ours. */
export function penaltyScale(bases: readonly Basis[], lifts: readonly (Matrix | undefined)[], frame: Frame): number {
  const margins = bases.map((basis) => marginOf(basis, frame));
  return largestRowNorm(frame.rows, margins, lifts) ** 2 || 1;
}

/** A term's block of the Hessian is dense; at this size it takes 3 GB, and several copies are needed. */
const LARGEST_TERM = 20_000;

/** A mean this far below the largest is rounding error. */
const NEGLIGIBLE_MEAN = 1e-8;

/** A margin on the axes of its penalty, with each penalty divided by its one-norm on the original axes. */
function diagonalized(marginal: Marginal): { factor: Matrix; penalties: PenaltyMatrix[] } {
  const { axes, eigenvalues } = penaltyAxes(marginal);
  const factor = multiply(liftOf(marginal), axes);
  if (marginal.penalties.length === 1)
    return { factor, penalties: [scaled(eigenvalues, 1 / oneNorm(marginal.penalties[0]))] };
  const rank = axes.columns - marginal.nullity;
  const penalties = marginal.penalties.map((penalty) => {
    const rotated = congruence(times(penalty, 1 / oneNorm(penalty)), axes);
    return matrixOf(axes.columns, axes.columns, (i, j) => (i < rank && j < rank ? at(rotated, i, j) : 0));
  });
  return { factor, penalties };
}

/** The diagonal of I ⊗ … ⊗ diag(weights) ⊗ … ⊗ I. */
function alongMargin(weights: Float64Array, margin: number, sizes: readonly number[]): Float64Array {
  const faster = product(sizes.slice(margin + 1));
  return Float64Array.from({ length: product(sizes) }, (_, k) => weights[Math.floor(k / faster) % weights.length]);
}

/**
 * Gives the smooth a mean of zero by eliminating one coefficient. The constant function is nearly always
 * unpenalized, so an unpenalized coefficient can be chosen, and the penalties stay as they are.
 */
function withZeroMean(shape: SmoothShape, frame: Frame): SmoothShape {
  const { bases, transform, penalties } = shape;
  const means = columnMeans(
    frame.rows,
    bases.map((basis) => marginOf(basis, frame)),
    transform,
  );
  const isFree = (k: number): boolean =>
    penalties.every((penalty) => (penalty instanceof Float64Array ? penalty[k] : at(penalty, k, k)) === 0);
  const freeMeans = means.map((value, k) => (isFree(k) ? value : 0));
  const keepsPenalties = largestMagnitude(freeMeans) > NEGLIGIBLE_MEAN * largestMagnitude(means);
  const candidates = (keepsPenalties ? freeMeans : means).map(Math.abs);
  const pivot = candidates.indexOf(largestMagnitude(candidates));
  const others = (values: Float64Array): Float64Array => values.filter((_, k) => k !== pivot);
  const weights = scaled(others(means), -1 / means[pivot]);

  const restore = (): Matrix =>
    matrixOf(means.length, weights.length, (i, j) =>
      i === pivot ? weights[j] : Number(i === (j < pivot ? j : j + 1)),
    );
  const constrain = (penalty: PenaltyMatrix): PenaltyMatrix =>
    keepsPenalties && penalty instanceof Float64Array ? others(penalty) : congruence(toMatrix(penalty), restore());
  return {
    ...shape,
    transform: { ...transform, elimination: { pivot, weights } },
    penalties: penalties.map(constrain),
  };
}

function tensorMarginals(smooth: SmoothSpecification, context: TermContext): Marginal[] {
  return smooth.margins.map((margin) => {
    const request = requestFor(smooth, margin, context);
    const marginal = buildMarginal(request);
    if (smooth.kind === "s") return marginal;
    if (marginal.penalties.length > 1)
      throw request.error(`bs = "${margin.basis}" has several penalties and cannot be a margin`);
    const constrained = margin.isCentred ? centred(marginal, context.frame) : marginal;
    return smooth.usesFunctionValues ? byFunctionValues(constrained, context.frame) : constrained;
  });
}

export function smoothShape(smooth: SmoothSpecification, context: TermContext, mayCentre: boolean): SmoothShape {
  const { frame } = context;
  const marginals = tensorMarginals(smooth, context);
  const sizes = marginals.map(({ penalties }) => penalties[0].rows);
  if (product(sizes) > LARGEST_TERM) {
    const found = `${smooth.label} has ${count(product(sizes), "coefficient")}`;
    throw new SmoothkitError("BASIS_TOO_LARGE", `${found}; lower k until their product is at most ${LARGEST_TERM}`);
  }
  const bases = marginals.map(({ basis }) => basis);
  const rotated = marginals.map(diagonalized);
  const scale = penaltyScale(
    bases,
    marginals.map(({ lift }) => lift),
    frame,
  );
  const penalties = rotated.flatMap((own, margin): PenaltyMatrix[] => {
    if (smooth.margins[margin].isUnpenalized) return [];
    return own.penalties.map((penalty) =>
      penalty instanceof Float64Array ? alongMargin(scaled(penalty, scale), margin, sizes) : times(penalty, scale),
    );
  });
  const shape = { bases, transform: { factors: rotated.map(({ factor }) => factor) }, penalties };
  const needsCentring = mayCentre && smooth.kind !== "ti" && !marginals.some(({ isIdentified }) => isIdentified);
  return needsCentring ? withZeroMean(shape, frame) : shape;
}
