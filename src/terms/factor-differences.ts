import type { SmoothSpecification } from "../formula/smooth-call.js";
import { crossProduct, multiply } from "../native/dense.js";
import { SmoothkitError } from "../support/errors.js";
import { diagonalMatrix, kronecker, type Matrix, matrixOf, oneNorm, submatrix } from "../support/matrix.js";
import { product, scaled, sequence } from "../support/vectors.js";
import type { FactorBasis } from "./basis.js";
import type { TermContext } from "./context.js";
import { curveAndGroups } from "./random-smooth.js";
import { liftOf, penaltyAxes } from "./reparameterize.js";
import { penaltyScale, type SmoothShape } from "./smooth-shape.js";

/** The term and each of its penalties are dense. This bounds the values in all of them. */
const MOST_PENALTY_VALUES = 2e7;

/** The last level's curve is minus the sum of the others. */
function sumToZero(levels: number): Matrix {
  return matrixOf(levels, levels - 1, (i, j) => (i === levels - 1 ? -1 : Number(i === j)));
}

export function factorDifferenceShape(smooth: SmoothSpecification, context: TermContext): SmoothShape {
  const { frame } = context;
  const { marginal, groups } = curveAndGroups(smooth, context);
  const factors = groups.map((variable): FactorBasis => {
    const levels = frame.levels(variable);
    if (levels.length > 1) return { kind: "factor", variable, levels, dropsFirst: false, isRandom: false };
    throw new SmoothkitError(
      "INVALID_DATA",
      `${smooth.label}: ${variable.label} has one level, so nothing can differ; remove the term`,
    );
  });
  const { axes, eigenvalues } = penaltyAxes(marginal);
  const cells = product(factors.map(({ levels }) => levels.length));
  const sharesOnePenalty = smooth.id !== undefined;
  if ((sharesOnePenalty ? 1 : cells) * (cells * axes.columns) ** 2 > MOST_PENALTY_VALUES) {
    const wayOut = sharesOnePenalty ? 'use bs = "fs"' : 'share one λ with id = 1, or use bs = "fs"';
    throw new SmoothkitError(
      "BASIS_TOO_LARGE",
      `${smooth.label} has ${cells} curves, too many for bs = "sz"; ${wayOut}`,
    );
  }

  const contrasts = factors.map(({ levels }) => sumToZero(levels.length));
  const byCell = contrasts.reduce(kronecker);
  const scale = penaltyScale([marginal.basis], [marginal.lift], frame) / oneNorm(marginal.penalties[0]);
  const ofCurves = (curves: Matrix): Matrix =>
    kronecker(crossProduct(curves), diagonalMatrix(scaled(eigenvalues, scale)));
  const penalized = sharesOnePenalty
    ? [byCell]
    : Array.from(sequence(cells), (cell) => submatrix(byCell, [cell], sequence(byCell.columns)));
  return {
    bases: [...factors, marginal.basis],
    transform: { factors: [...contrasts, multiply(liftOf(marginal), axes)] },
    penalties: smooth.margins[0].isUnpenalized ? [] : penalized.map(ofCurves),
  };
}
