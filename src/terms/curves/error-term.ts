// The curve of a penalized transformation model (Brachem, Wiemann and Kneib 2024, §2.2).

import { printName } from "../../formula/print.js";
import { RESPONSE } from "../../formula/response-variable.js";
import { congruence, multiply, outerProduct } from "../../native/dense.js";
import { at, diagonalMatrix, fromColumns, type Matrix, matrixOf } from "../../support/matrix.js";
import { type Interval, scaled, sum } from "../../support/vectors.js";
import { knotAverages, splineOn, splinesAt } from "../bases/b-splines.js";
import { type SplineBasis, sizeOf } from "../basis.js";
import { belongingTo } from "../build.js";
import { densePenalty } from "../penalties/dense.js";
import { differenceAxes } from "../shapes/mapped.js";
import { CURVE, isCurveTerm, type Term, type TermDraft } from "../term.js";
import { breaksOf } from "./pieces.js";

export interface ErrorCurveSettings {
  /** How many B-splines it has. */
  readonly size: number;
  /** 1/τ², if that is not estimated. */
  readonly sp?: number;
  readonly penalty: "difference" | "ridge";
  /** The prior standard deviation of its mean log slope, which stands for the paper's ω. */
  readonly slope?: number;
}

const LABEL = "error curve";
/** The mean of τ under the paper's prior. Without one, a curve can fit a few rows with spikes. */
export const SHAPE_SD: number = Math.sqrt(0.05);

export function isErrorCurve(term: Term): boolean {
  return isCurveTerm(term) && term.label === LABEL;
}

export function errorSpline(range: Interval, size: number): SplineBasis {
  return splineOn({ label: "error", expression: printName(RESPONSE) }, range, size);
}

/** From increments to B-spline coefficients. The curve is 0 at 0, and increments of 1 give it a slope of 1. */
export function incrementColumns(basis: SplineBasis): Matrix {
  const [breaks, size] = [breaksOf(basis), sizeOf(basis)];
  const cumulated = matrixOf(size, size - 1, (i, j) => (i > j ? breaks[1] - breaks[0] : 0));
  const atZero = multiply(splinesAt(basis, Float64Array.of(0)), cumulated);
  return matrixOf(size, size - 1, (i, j) => at(cumulated, i, j) - at(atZero, 0, j));
}

/** Of the mean log slope among the bulk of the errors. */
const ANCHOR_SD = 0.02;

/**
 * The errors are standardized afterwards, so stretching the curve changes no distribution. Holding it where the data
 * are, and not at its ends, keeps each knot at the same errors, which is what lets a sampler move.
 */
function anchor(basis: SplineBasis): Float64Array {
  const averages = knotAverages(basis);
  const nearness = averages.subarray(1).map((next, j) => Math.exp(-(((averages[j] + next) / 2) ** 2) / 2));
  return scaled(nearness, 1 / (sum(nearness) * ANCHOR_SD));
}

/** It starts as a straight line. */
export function errorCurveTerm(range: Interval, { size, sp, penalty, slope }: ErrorCurveSettings): TermDraft {
  const basis = errorSpline(range, size);
  const increments = size - 1;
  const { axes, eigenvalues } = differenceAxes(increments, 1);
  const ofShape = diagonalMatrix(penalty === "ridge" ? eigenvalues.map((value) => Number(value > 0)) : eigenvalues);
  const means = [anchor(basis), ...(slope ? [new Float64Array(increments).fill(1 / (increments * slope))] : [])];
  const ofLevel = congruence(outerProduct(fromColumns(increments, means)), axes);
  const parameters = [
    { label: LABEL, fixed: sp === undefined ? undefined : Math.log(sp), meanSd: SHAPE_SD },
    { label: "slope", fixed: 0 },
  ];
  return belongingTo(
    { parameters: [CURVE] },
    {
      term: {
        label: LABEL,
        role: "smooth",
        bases: [basis],
        transform: { factors: [incrementColumns(basis)] },
        map: { kind: "positive", axes },
      },
      penalties: [{ penalty: densePenalty([ofShape, ofLevel]), parameters }],
      start: new Float64Array(increments),
    },
  );
}
