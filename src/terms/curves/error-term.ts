// The curve of a penalized transformation model (Brachem, Wiemann and Kneib 2024, §2.2).

import { printName } from "../../formula/print.js";
import { RESPONSE } from "../../formula/response-variable.js";
import { multiply } from "../../native/dense.js";
import type { Matrix } from "../../support/matrix.js";
import { at, column, matrixOf } from "../../support/matrix.js";
import type { Interval } from "../../support/vectors.js";
import { mean, scatter } from "../../support/vectors.js";
import { splineOn, splinesAt } from "../bases/b-splines.js";
import type { SplineBasis } from "../basis.js";
import { sizeOf } from "../basis.js";
import { belongingTo } from "../build.js";
import { diagonalPenalty } from "../penalties/diagonal.js";
import { differenceAxes } from "../shapes/mapped.js";
import type { Term, TermDraft } from "../term.js";
import { CURVE, isCurveTerm } from "./along.js";
import { breaksOf } from "./pieces.js";

export interface ErrorCurveSettings {
  /** How many B-splines it has. */
  readonly size: number;
  /** 1/τ², if that is not estimated. */
  readonly sp?: number;
  readonly penalty: "difference" | "ridge";
  /** The prior standard deviation of the logarithm of its slope. */
  readonly slope: number;
}

const LABEL = "error curve";

export function isErrorCurve(term: Term): boolean {
  return isCurveTerm(term) && term.label === LABEL;
}

export function errorSpline(range: Interval, size: number): SplineBasis {
  return splineOn({ label: "error", expression: printName(RESPONSE) }, range, size);
}

/** From increments to B-spline coefficients. The ends' values cancel, and increments of 1 give a slope of 1. */
export function incrementColumns(basis: SplineBasis): Matrix {
  const [breaks, size] = [breaksOf(basis), sizeOf(basis)];
  const cumulated = matrixOf(size, size - 1, (i, j) => (i > j ? breaks[1] - breaks[0] : 0));
  const ends = multiply(splinesAt(basis, Float64Array.of(breaks[0], breaks[breaks.length - 1])), cumulated);
  return matrixOf(size, size - 1, (i, j) => at(cumulated, i, j) - mean(column(ends, j)));
}

/** It starts as a straight line. The mean of its log increments, which comes last, stands for the paper's log ω. */
export function errorCurveTerm(range: Interval, { size, sp, penalty, slope }: ErrorCurveSettings): TermDraft {
  const basis = errorSpline(range, size);
  const increments = size - 1;
  const { axes, eigenvalues } = differenceAxes(increments, 1);
  const ofShape = penalty === "ridge" ? eigenvalues.map((value) => Number(value > 0)) : eigenvalues;
  const ofSlope = scatter([1 / (increments * slope ** 2)], [increments - 1], increments);
  const label = LABEL;
  const parameters = [
    { label, fixed: sp === undefined ? undefined : Math.log(sp) },
    { label: "slope", fixed: 0 },
  ];
  return belongingTo(
    { parameters: [CURVE] },
    {
      term: {
        label,
        role: "smooth",
        bases: [basis],
        transform: { factors: [incrementColumns(basis)] },
        map: { kind: "positive", axes },
      },
      penalties: [{ penalty: diagonalPenalty([ofShape, ofSlope]), parameters }],
      start: new Float64Array(increments),
    },
  );
}
