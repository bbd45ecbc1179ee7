// The terms of cumulative(): the effect of an exposure's history (Pan et al. 2025, §2 and 3).

import { CUBIC, wholeLags } from "../formula/history/window.js";
import type { ExposureSpecification } from "../formula/index-calls.js";
import { printName } from "../formula/print.js";
import type { Variable } from "../formula/variable.js";
import { applyTransposedTo, congruence, crossProduct, inverseRoot, multiply } from "../native/dense.js";
import { SmoothkitError } from "../support/errors.js";
import {
  asColumn,
  column,
  columnRange,
  identity,
  kronecker,
  type Matrix,
  mapColumns,
  sideBySide,
  transpose,
} from "../support/matrix.js";
import { dot, extent, join, largestMagnitude, scaled } from "../support/vectors.js";
import { exactRule, integratedProducts, splineOn, splinesAt } from "./bases/b-splines.js";
import { differencePenalty, evenKnots } from "./bases/p-spline.js";
import { type SplineBasis, sizeOf } from "./basis.js";
import type { TermContext } from "./context.js";
import type { Frame } from "./frame.js";
import { nullSpace } from "./null-space.js";
import { diagonalPenalty } from "./penalties/diagonal.js";
import { penaltyAxes } from "./reparameterize.js";
import { denseRows, marginOf } from "./rows/margin.js";
import { matrixWidth, stackedFrame } from "./rows/stacked.js";
import { columnMeans } from "./rows/statistics.js";
import { axesOfPenalty } from "./shapes/mapped.js";
import { alongMargin, type SmoothShape } from "./smooth-shape.js";
import type { PenaltyUse, TermDraft } from "./term.js";

/** How a term reads a history that is constant within each whole lag. */
export interface ExposureRecord {
  readonly label: string;
  readonly history: Variable;
  readonly step: number;
  /** What the history subtracts from each reading, if anything. */
  readonly origin?: number;
  /** The history variable's columns are this times the rest at each whole lag. */
  readonly boxes: Matrix;
}

function penaltyUses(
  label: string,
  weights: readonly Float64Array[],
  given: readonly (number | undefined)[] = [],
): PenaltyUse[] {
  const kept = [...weights.keys()].filter((j) => given[j] !== 0);
  const parameters = kept.map((j) => ({
    label: weights.length > 1 ? `${label}${j + 1}` : label,
    fixed: given[j] === undefined ? undefined : Math.log(given[j]),
  }));
  return kept.length > 0 ? [{ penalty: diagonalPenalty(kept.map((j) => weights[j])), parameters }] : [];
}

export function curveDraft(
  label: string,
  { penalties, ...shape }: SmoothShape,
  given?: readonly (number | undefined)[],
): TermDraft {
  return {
    term: { label, role: "smooth", ...shape },
    penalties: penaltyUses(label, penalties as Float64Array[], given),
  };
}

/** With a penalty on ∫ f″². Its level is left to the intercept, and it is centred once its covariate is known. */
function responseShape(basis: SplineBasis, hasLevel: boolean): SmoothShape {
  const { axes, eigenvalues } = axesOfPenalty(integratedProducts(basis, 2), 2);
  const size = axes.columns - Number(!hasLevel);
  return {
    bases: [basis],
    transform: { factors: [columnRange(axes, 0, size)] },
    penalties: [eigenvalues.slice(0, size)],
  };
}

/** Columns for w that are orthonormal over the lags, so that ∫ w² is the sum of the squared coefficients. The constant is last. */
function weightShape({
  history,
  window,
  lagSize,
}: ExposureSpecification): SmoothShape & { spline: SplineBasis; factor: Matrix } {
  const spline = splineOn({ label: "lag", expression: "lag" }, [0, window.length], lagSize);
  const gram = integratedProducts(spline, 0);
  const constant = asColumn(new Float64Array(lagSize).fill(window.length ** -0.5));
  const varying = nullSpace(multiply(gram, constant));
  const orthonormal = multiply(varying, inverseRoot(congruence(gram, varying), 0));
  const { axes, eigenvalues } = penaltyAxes({
    basis: spline,
    penalties: [congruence(integratedProducts(spline, 2), orthonormal)],
    nullity: 1,
  });
  const factor = sideBySide(multiply(orthonormal, axes), constant);
  return {
    spline,
    factor,
    bases: [{ kind: "integrated", variable: history, spline }],
    transform: { factors: [factor] },
    penalties: [join([eigenvalues, Float64Array.of(0)])],
  };
}

function integralsOver(
  spline: SplineBasis,
  limits: readonly number[] | undefined,
  curve: (lag: number) => number,
): Float64Array {
  const { nodes, weights } = exactRule(spline, limits);
  return applyTransposedTo(
    splinesAt(spline, nodes),
    weights.map((weight, k) => weight * curve(nodes[k])),
  );
}

function boxesOf({ window }: ExposureSpecification, spline?: SplineBasis): Matrix {
  const { step, length, weights } = window;
  const lags = identity(wholeLags(window));
  if (!spline) return weights ? transpose(asColumn(weights)) : lags;
  return mapColumns(
    lags,
    (_, lag) => integralsOver(spline, [lag * step, Math.min((lag + 1) * step, length)], () => 1),
    sizeOf(spline),
  );
}

/** The coefficients nearest to the broken line through some weights, or to a flat one. */
function startingWeights(
  { start = [1], window }: ExposureSpecification,
  spline: SplineBasis,
  factor: Matrix,
): Float64Array {
  const line = (lag: number): number => {
    const place = (lag / window.length) * (start.length - 1);
    const below = Math.floor(place);
    return start[below] + (place - below) * ((start[below + 1] ?? 0) - start[below]);
  };
  const coefficients = applyTransposedTo(factor, integralsOver(spline, undefined, line));
  return scaled(coefficients, 1 / Math.sqrt(dot(coefficients, coefficients)));
}

/**
 * By Cauchy and Schwarz, no weights can take the index beyond the largest norm of a row (§3.2). The readings may reach
 * only one side of that range, so the B-splines that were asked for are for their part of it, and more cover the rest.
 */
function responseSpline(exposure: ExposureSpecification, integrals: Matrix, factor: Matrix): SplineBasis {
  const { label, origin, bounds, responseSize } = exposure;
  const name = `cumulative ${origin === 0 ? label : `(${label} ${origin > 0 ? "-" : "+"} ${Math.abs(origin)})`}`;
  const variable = { label: name, expression: printName(name) };
  if (bounds) return splineOn(variable, bounds, responseSize);
  const rows = crossProduct(factor, integrals);
  const squares = new Float64Array(rows.columns).map((_, row) => dot(column(rows, row), column(rows, row)));
  const bound = Math.sqrt(largestMagnitude(squares));
  const [lowest, highest] = extent(integrals.values);
  const share = (Math.max(highest, 0) - Math.min(lowest, 0)) / (2 * largestMagnitude(integrals.values));
  return splineOn(variable, [-bound, bound], CUBIC + Math.round((responseSize - CUBIC) / share));
}

function varyingRange({ label, history }: ExposureSpecification, frame: Frame): [number, number] {
  const [lowest, highest] = stackedFrame(frame, matrixWidth([history], frame)).extent(history);
  if (highest > lowest) return [lowest, highest];
  throw new SmoothkitError(
    "INVALID_DATA",
    `${label} is the same at all times, so it has no effect to estimate; remove it`,
  );
}

/** As in dlnm, each margin has second differences, and the exposure's lacks its first B-spline. */
function surfaceShape(exposure: ExposureSpecification, lags: Variable, frame: Frame): SmoothShape {
  const { history, window, responseSize, lagSize } = exposure;
  const margins = [
    { variable: history, size: responseSize, range: varyingRange(exposure, frame), dropped: 1 },
    { variable: lags, size: lagSize, range: [0, (wholeLags(window) - 1) * window.step], dropped: 0 },
  ].map(({ variable, size, range: [first, last], dropped }) => {
    const basis: SplineBasis = {
      kind: "spline",
      variable,
      knots: evenKnots(first, last, size, CUBIC),
      degree: CUBIC,
      isCyclic: false,
    };
    const lift = columnRange(identity(size), dropped, size);
    const { axes, eigenvalues } = penaltyAxes({
      basis,
      penalties: [congruence(differencePenalty(size, 2), lift)],
      nullity: 2 - dropped,
    });
    return { basis, factor: multiply(lift, axes), weights: scaled(eigenvalues, 1 / eigenvalues[0]) };
  });
  const sizes = margins.map(({ weights }) => weights.length);
  return {
    bases: [{ kind: "summed", bases: margins.map(({ basis }) => basis) }],
    transform: { factors: [margins.map(({ factor }) => factor).reduce(kronecker)] },
    penalties: margins.map(({ weights }, margin) => alongMargin(weights, margin, sizes)),
  };
}

function withMeans(shape: SmoothShape, { frame, hasIntercept }: TermContext): SmoothShape {
  const margins = shape.bases.map((basis) => marginOf(basis, frame));
  return hasIntercept ? { ...shape, means: columnMeans(frame, margins, shape.transform) } : shape;
}

/** `hasLevel` says that no other term gives the predictor its level. */
export function exposureTerms(exposure: ExposureSpecification, context: TermContext, hasLevel: boolean): TermDraft[] {
  const { label, form, history, window, origin, lags, responseSize, smoothingParameters: given } = exposure;
  const { frame } = context;
  const recorded = (draft: TermDraft, spline?: SplineBasis): TermDraft => ({
    ...draft,
    exposure: { label, history, step: window.step, ...(origin && { origin }), boxes: boxesOf(exposure, spline) },
  });
  if (lags)
    return [recorded(curveDraft(`f(${label},lag)`, withMeans(surfaceShape(exposure, lags, frame), context), given))];
  const range = varyingRange(exposure, frame);
  if (form === "fixed") {
    const shape = responseShape(splineOn(history, range, responseSize), hasLevel);
    return [recorded(curveDraft(`f(${label})`, withMeans(shape, context), given))];
  }
  const { spline, factor, ...shape } = weightShape(exposure);
  const weights = curveDraft(`w(${label})`, shape, given?.slice(-1));
  if (form === "linear") return [recorded(weights, spline)];
  const basis = responseSpline(exposure, denseRows([shape.bases], frame), factor);
  const response = curveDraft(`f(${label})`, { ...responseShape(basis, hasLevel), index: "coefficients" }, given);
  return [
    recorded(response, spline),
    {
      ...weights,
      term: { ...weights.term, within: response.term.label },
      start: startingWeights(exposure, spline, factor),
    },
  ];
}
