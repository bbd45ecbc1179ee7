// The basis, constraint and penalties of s(), te() or ti(). A smooth of one margin is a tensor product too.

import type { MarginSpecification, SmoothSpecification } from "../formula/smooth-call.js";
import { congruence, multiply } from "../native/dense.js";
import { SmoothkitError } from "../support/errors.js";
import { at, type Matrix, matrixOf, oneNorm, times } from "../support/matrix.js";
import { largest } from "../support/team.js";
import { product, scaled } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { Marginal } from "./bases/marginal.js";
import { buildMarginal } from "./bases/registry.js";
import type { Basis } from "./basis.js";
import { withOrthogonalZeroMean, withZeroMean } from "./centring.js";
import { requestFor, type TermContext } from "./context.js";
import type { Frame } from "./frame.js";
import type { Grouping } from "./grouping.js";
import type { PenaltyMatrix } from "./penalties/matrices.js";
import type { Penalty } from "./penalties/penalty.js";
import { byFunctionValues, centred, liftOf, penaltyAxes, withConstantLast } from "./reparameterize.js";
import { marginOf } from "./rows/margin.js";
import { largestRowNorm } from "./rows/statistics.js";
import type { Cones } from "./shapes/unimodal.js";
import type { MarginAxes, Spread, Term } from "./term.js";

/** A smooth before `by`, `sp` and `id` are applied. */
export interface SmoothShape extends Pick<Term, "bases" | "transform" | "means" | "axes" | "map" | "index"> {
  /** One for each smoothing parameter. */
  readonly penalties: readonly (PenaltyMatrix | Penalty)[];
  readonly grouping?: Grouping;
  readonly cones?: Cones;
  /** Present if the term is random. Each label is added to the term's. */
  readonly spreads?: readonly Spread[];
}

/** Whether a smooth is left as it is, has centred columns, or is centred after the fit if that is possible. */
export type Centring = "none" | "columns" | "afterwards";

/** mgcv scales each penalty to ‖S‖₁ = ‖X‖∞². We follow it, so that its smoothing parameters are ours. */
export function penaltyScale(bases: readonly Basis[], lifts: readonly (Matrix | undefined)[], frame: Frame): number {
  const margins = bases.map((basis) => marginOf(basis, frame));
  return largest(frame.team, largestRowNorm(frame.rows, margins, lifts)) ** 2 || 1;
}

/** A term's block of the Hessian is dense; at this size it takes 3 GB, and several copies are needed. */
const LARGEST_TERM = 20_000;

/** A margin on the axes of its penalties, each divided by its one-norm on the original axes. */
function diagonalized(marginal: Marginal): { factor: Matrix; penalties: PenaltyMatrix[] } {
  const norms = marginal.penalties.map(oneNorm);
  if (marginal.diagonalForm) {
    const { axes, weights } = marginal.diagonalForm;
    return { factor: multiply(liftOf(marginal), axes), penalties: weights.map((own, j) => scaled(own, 1 / norms[j])) };
  }
  const { axes, eigenvalues } = penaltyAxes(marginal);
  const factor = multiply(liftOf(marginal), axes);
  if (norms.length === 1) return { factor, penalties: [scaled(eigenvalues, 1 / norms[0])] };
  const rank = axes.columns - marginal.nullity;
  const penalties = marginal.penalties.map((penalty, j) => {
    const rotated = congruence(times(penalty, 1 / norms[j]), axes);
    return matrixOf(axes.columns, axes.columns, (a, b) => (a < rank && b < rank ? at(rotated, a, b) : 0));
  });
  return { factor, penalties };
}

/** The diagonal of I ⊗ … ⊗ diag(weights) ⊗ … ⊗ I. */
export function alongMargin(weights: Float64Array, margin: number, sizes: readonly number[]): Float64Array {
  const faster = product(sizes.slice(margin + 1));
  return Float64Array.from({ length: product(sizes) }, (_, k) => weights[Math.floor(k / faster) % weights.length]);
}

function checkSize({ label }: SmoothSpecification, size: number): void {
  if (size <= LARGEST_TERM) return;
  const found = `${label} has ${count(size, "coefficient")}`;
  throw new SmoothkitError("BASIS_TOO_LARGE", `${found}; lower k until their product is at most ${LARGEST_TERM}`);
}

/** A smooth that is in several parameters' formulas has one basis, which is made once and evaluated once. */
function keyOf({ kind, knots }: SmoothSpecification, margin: MarginSpecification): string {
  return JSON.stringify(["marginal", kind, [...knots], { ...margin, extras: [...margin.extras] }]);
}

function marginalsOf(smooth: SmoothSpecification, context: TermContext): Marginal[] {
  // The sizes that are given may be enough to refuse it, before any large margin is made.
  if (smooth.kind !== "s")
    checkSize(smooth, product(smooth.margins.map(({ k: [size = 2], isCentred }) => size - Number(isCentred))));
  const marginals = smooth.margins.map((margin) => {
    const request = requestFor(smooth, margin, context);
    const marginal = context.frame.remember(keyOf(smooth, margin), () => buildMarginal(request));
    if (smooth.kind === "s") return marginal;
    if (marginal.penalties.length > 1)
      throw request.error(`bs = "${margin.basis}" has several penalties and cannot be a margin`);
    const constrained = margin.isCentred ? centred(marginal, context.frame) : marginal;
    return smooth.usesFunctionValues ? byFunctionValues(constrained, context.frame) : constrained;
  });
  checkSize(smooth, product(marginals.map(({ penalties }) => penalties[0].rows)));
  return marginals;
}

/** What multiplies penalties of one-norm 1, so that the smoothing parameters are mgcv's. */
function scaleOfPenalties({ kind }: SmoothSpecification, marginals: readonly Marginal[], frame: Frame): number {
  const bases = marginals.map(({ basis }) => basis);
  const [{ unscaled, penalties }] = marginals;
  if (kind === "s" && unscaled)
    return (penaltyScale(bases, [unscaled.lift], frame) * oneNorm(penalties[0])) / oneNorm(unscaled.penalties[0]);
  return penaltyScale(
    bases,
    marginals.map(({ lift }) => lift),
    frame,
  );
}

export function smoothShape(smooth: SmoothSpecification, context: TermContext, centring: Centring): SmoothShape {
  const { frame } = context;
  const marginals = marginalsOf(smooth, context);
  const bases = marginals.map(({ basis }) => basis);
  const rotated = marginals.map(diagonalized);
  const sizes = rotated.map(({ factor }) => factor.columns);
  const scale = scaleOfPenalties(smooth, marginals, frame);
  const penalties = rotated.flatMap((own, margin): PenaltyMatrix[] => {
    if (smooth.margins[margin].isUnpenalized) return [];
    return own.penalties.map((penalty) =>
      penalty instanceof Float64Array ? alongMargin(scaled(penalty, scale), margin, sizes) : times(penalty, scale),
    );
  });

  // Finding the constant takes a pass over the rows, which a curve with centred columns can do without.
  const isSurface = marginals.length > 1;
  const withConstants = rotated.map(({ factor }, margin) =>
    isSurface || centring === "afterwards" ? withConstantLast(marginals[margin], factor, frame) : undefined,
  );
  const axes = marginals.map(({ nullity }, margin): MarginAxes => {
    const constant = Number(withConstants[margin] !== undefined);
    return { wiggly: sizes[margin] - nullity, trend: nullity - constant, constant };
  });
  const factors = rotated.map(({ factor }, margin) => withConstants[margin] ?? factor);
  const shape = { bases, transform: { factors }, penalties };
  const isCentred = centring !== "none" && smooth.kind !== "ti" && !marginals.some(({ isIdentified }) => isIdentified);
  const treatment = centring === "afterwards" ? "drop" : "eliminate";
  if (isCentred && context.separatesNullSpace) return withOrthogonalZeroMean(shape, frame);
  const constrained = isCentred
    ? withZeroMean(shape, frame, withConstants.every(Boolean) ? treatment : undefined)
    : shape;
  return { ...constrained, axes: isSurface ? axes : undefined };
}
