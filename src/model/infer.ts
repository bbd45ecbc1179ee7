// The part of a summary that is worked out after the fit, from its Laplace approximation alone.

import { type Criterion, type Evaluation, evaluate } from "../fitters/criterion.js";
import { fitFailed } from "../fitters/fitter.js";
import { degreesOf, firstOrderFreedom, secondOrderFreedom } from "../inference/corrected-freedom.js";
import { Laplace } from "../inference/laplace.js";
import {
  activeParameters,
  centralDifference,
  coefficientMoves,
  outerHessian,
  type SmoothingUncertainty,
  uncertaintyOf,
} from "../inference/smoothing-uncertainty.js";
import { parametricTests, smoothTests } from "../inference/term-tests.js";
import { blockOfTerm, componentsAt, unbounded } from "../inference/variance-components.js";
import { withResources } from "../native/resource.js";
import { Pattern } from "../native/sparse.js";
import { column, submatrix, zeros } from "../support/matrix.js";
import { addProducts, clamp, dot, plus, scaled, sum } from "../support/vectors.js";
import { isIntercept } from "../terms/functionals.js";
import { isNonlinear } from "../terms/indexes.js";
import { coefficientsOf } from "../terms/layout.js";
import { MapJacobian } from "../terms/map-derivatives.js";
import { columnWeights, mapsOf } from "../terms/maps.js";
import { type Part, smoothParts } from "../terms/parts.js";
import { isCurveTerm, ownerOf } from "../terms/term.js";
import { METHODS } from "./methods.js";
import { correlationLabel, deviationLabel } from "./sampling/recorder.js";
import { type Inference, laplaceOf, type ModelState, residualFreedomOf } from "./state.js";
import type { InferredSummary, Limits } from "./summary.js";

/** In multiply-adds, about a second: what the exact Hessian may cost, and V'' beyond this many log λs. */
const BUDGET = 1e9;
const SEVERAL_PARAMETERS = 30;
const NORMAL_QUANTILE = 1.959963984540054;
/** In standard deviations of ρ. */
const STEP = 1e-4;
/** An interval whose log sd, or atanh r, is less certain than this says nothing. */
const LARGEST_ERROR = 10;
/** A smaller variance of either is the rounding error of a difference. */
const LEAST_VARIANCE = 1e-12;

export function withLaplace<Result>(state: ModelState, threads: number, work: (laplace: Laplace) => Result): Result {
  const [laplace, { layout }] = [laplaceOf(state, "tests or corrections"), state];
  return withResources((own) =>
    work(new Laplace(laplace, own(new Pattern(layout.slabs, [laplace.pairs])), threads, own)),
  );
}

export function criterionOf({ settings: { method = "reml" } }: ModelState, laplace: Laplace): Criterion {
  return laplace.criterion(METHODS[method].maximizesFixedEffects);
}

export function atEstimate(criterion: Criterion, { parameters, data }: Laplace): Evaluation {
  const point = evaluate(criterion, parameters, data.coefficients);
  if (!point) throw fitFailed();
  return point;
}

/** Whether the Laplace approximation is the model itself. */
export function isGaussian(state: ModelState): boolean {
  const {
    summary: { family, parameters },
    layout,
  } = state;
  return family === "gaussian" && parameters[0].link === "identity" && layout.modelled.length === 1 && isLinear(state);
}

export function isLinear({ layout, laplace }: ModelState): boolean {
  return !layout.terms.some((term) => isNonlinear(term) || isCurveTerm(term)) && !laplace?.truncation;
}

/**
 * For each standard deviation and then each correlation: whether its covariance matrix has lost an axis, or is not
 * identified. The normal approximation would take what is unknown for certain, and give intervals that are far too narrow.
 */
function areSingular({ records, summary }: ModelState, point: Evaluation, { active }: SmoothingUncertainty): boolean[] {
  const singular = records.flatMap(({ spreads = [], isUnidentified }, term) => {
    const linked = blockOfTerm(point.prior, term);
    const kinds = linked?.block.penalty.kinds ?? [];
    const hasLostAxis = linked?.links.some((link, j) => kinds[j] === "precision" && !active.includes(link));
    return isUnidentified || (kinds.includes("angle") && hasLostAxis) ? spreads.map(({ label }) => label) : [];
  });
  return [
    ...summary.varianceComponents.map(({ label }) => singular.includes(label)),
    ...summary.correlations.map(({ first }) => singular.includes(first)),
  ];
}

/** The delta method. The dispersion moves with ρ, and given ρ its logarithm has a variance of 2 / (n − unpenalized). */
function limitsOf(
  state: ModelState,
  { prior, data }: Laplace,
  point: Evaluation,
  uncertainty: SmoothingUncertainty,
): Limits[] {
  const { varianceComponents, correlations } = state.summary;
  const { root } = uncertainty;
  const estimates = unbounded({ deviations: varianceComponents, correlations });
  const isDeviation = (k: number): boolean => k < varianceComponents.length;
  const variances = new Float64Array(estimates.length);
  // A variance that moves only with the dispersion is not being estimated: its λ is given, or is at infinity.
  const ofPriorAlone = new Float64Array(estimates.length);
  const share = data.dispersion ? point.dispersion / point.mode.penalizedDeviance : 0;
  for (let axis = 0; axis < root.columns && estimates.length > 0; axis++) {
    const slopes = centralDifference(STEP, (step) => {
      const moved = prior.at(prior.advance(point.parameters, scaled(column(root, axis), step)));
      return moved && unbounded(componentsAt(state.records, moved, 1));
    });
    if (!slopes) continue;
    addProducts(ofPriorAlone, slopes, slopes);
    const ofDispersion = (share * dot(point.roughness, column(root, axis))) / 2;
    const whole = slopes.map((slope, k) => slope + (isDeviation(k) ? ofDispersion : 0));
    addProducts(variances, whole, whole);
  }
  const isSingular = areSingular(state, point, uncertainty);
  return Array.from(estimates, (estimate, k) => {
    const error = Math.sqrt(variances[k] + (isDeviation(k) ? share / 2 : 0));
    if (isSingular[k] || !(ofPriorAlone[k] > LEAST_VARIANCE && error < LARGEST_ERROR))
      return { lower: null, upper: null };
    const restore = isDeviation(k) ? Math.exp : Math.tanh;
    return { lower: restore(estimate - NORMAL_QUANTILE * error), upper: restore(estimate + NORMAL_QUANTILE * error) };
  });
}

function parametricParts({ layout, aliased }: ModelState): Part[] {
  const dropped = new Set(aliased);
  return layout.terms
    .filter((term) => term.role === "parametric" && !isIntercept(term))
    .map((term) => ({
      term,
      label: term.label,
      parameter: ownerOf(term),
      coefficients: coefficientsOf(layout, term).filter((coefficient) => !dropped.has(coefficient)),
    }))
    .filter(({ coefficients }) => coefficients.length > 0);
}

function uncertaintyAt(
  state: ModelState,
  laplace: Laplace,
  criterion: Criterion,
  point: Evaluation,
): { uncertainty: SmoothingUncertainty; correction: InferredSummary["correction"] } {
  const { parameters } = laplace.prior;
  const active = activeParameters(parameters, point);
  const evaluation = laplace.cost + 4 * parameters.length * (laplace.pattern.valueCount + parameters.length ** 2);
  const { outerCurvature } = laplace.data;
  const isAffordable = 2 * active.length * evaluation <= BUDGET;
  const exact = isAffordable && !outerCurvature ? outerHessian(criterion, parameters, point, active) : undefined;
  const uncertainty = uncertaintyOf(
    parameters,
    active,
    exact ?? submatrix(outerCurvature ?? point.curvature, active, active),
  );
  if (exact) {
    const { predictionError, usesFolds } = METHODS[state.settings.method ?? "reml"];
    const isAtOptimum = isGaussian(state) && !predictionError && !usesFolds;
    return { uncertainty, correction: isAtOptimum ? "wps" : "pql" };
  }
  if (active.length <= SEVERAL_PARAMETERS || active.length * laplace.cost <= BUDGET)
    return { uncertainty, correction: "average-information" };
  return { uncertainty: { ...uncertainty, temperedRoot: zeros(parameters.length, 0) }, correction: "first-order" };
}

export function withoutTests({ summary: { edf, smooths } }: ModelState): Inference {
  const untested = smooths.map((row) => ({ ...row, statistic: null, df: null, pValue: null }));
  return {
    summary: {
      edfCorrected: edf,
      caic: null,
      correction: "none",
      smooths: untested,
      parametricTerms: [],
      varianceComponents: [],
      correlations: [],
    },
    uncertainty: { active: new Int32Array(0), root: zeros(0, 0), temperedRoot: zeros(0, 0) },
    labels: [],
    mostAdded: 0,
  };
}

export function infer(state: ModelState, threads: number): Inference {
  if (!state.laplace) return withoutTests(state);
  const { summary, layout, records } = state;
  return withLaplace(state, threads, (laplace) => {
    const criterion = criterionOf(state, laplace);
    const point = atEstimate(criterion, laplace);
    const { uncertainty, correction } = uncertaintyAt(state, laplace, criterion, point);
    const added =
      firstOrderFreedom(laplace, coefficientMoves(laplace, uncertainty)) + secondOrderFreedom(laplace, uncertainty);
    const { degrees, upperDegrees } = degreesOf(laplace);
    const mostAdded = Math.max(sum(plus(upperDegrees, degrees, -1)), 0);
    const bounded = clamp(added, 0, mostAdded);

    const residualFreedom = residualFreedomOf({ ...state, draws: undefined });
    const [maps, { coefficients }] = [mapsOf(layout), laplace.data];
    const estimates = new MapJacobian(maps, coefficients).solve(columnWeights(maps, coefficients));
    const tested = { laplace, layout, estimates, residualFreedom };
    const ofSmooths = smoothTests(tested, smoothParts(layout, records), degrees, upperDegrees);
    const terms = parametricParts(state);
    const ofTerms = parametricTests(tested, terms);
    const limits = limitsOf(state, laplace, point, uncertainty);
    const drawn = (label: string): Limits | undefined => {
      const own = summary.posterior?.quantities.find((quantity) => quantity.label === label);
      return own && { lower: own.lower, upper: own.upper };
    };
    const inferred = {
      edfCorrected: summary.edf + bounded,
      caic: summary.aic === null ? null : summary.aic + 2 * bounded,
      correction,
      smooths: summary.smooths.map((row, k) => ({ ...row, ...ofSmooths[k] })),
      parametricTerms: terms.map(({ label, parameter = layout.modelled[0] }, k) => ({
        parameter,
        label,
        ...ofTerms[k],
      })),
      varianceComponents: summary.varianceComponents.map((row, k) => ({
        ...row,
        ...limits[k],
        ...drawn(deviationLabel(row.label)),
      })),
      correlations: summary.correlations.map((row, k) => ({
        ...row,
        ...limits[summary.varianceComponents.length + k],
        ...drawn(correlationLabel(row)),
      })),
    };
    const labels = laplace.prior.parameters.map(({ label, kind }, j) =>
      kind === "precision" && uncertainty.active.includes(j) ? label : null,
    );
    return { summary: inferred, uncertainty, labels, mostAdded };
  });
}
