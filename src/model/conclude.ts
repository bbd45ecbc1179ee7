// From an estimate to all that is kept of a fit.

import type { Evaluation } from "../fitters/criterion.js";
import { readsResponse } from "../formula/response-variable.js";
import { isHistorical } from "../formula/variable.js";
import { type Baseline, baselineOf } from "../inference/baseline.js";
import { outerConstants, profiledSigma, throughConstants } from "../inference/constants.js";
import { goodnessOfFit } from "../inference/goodness.js";
import { storedPenalties } from "../inference/laplace.js";
import { truncating } from "../inference/truncation.js";
import { componentsAt, priorCovariance } from "../inference/variance-components.js";
import { Cox } from "../likelihood/coupled/cox.js";
import { CoupledObservations } from "../likelihood/coupled/observations.js";
import { isCoupled } from "../likelihood/families/family.js";
import { RobustObservations } from "../likelihood/robust/observations.js";
import type { Notes, Warn } from "../support/errors.js";
import { type Matrix, mapColumns } from "../support/matrix.js";
import { dot, extent, gather, sum } from "../support/vectors.js";
import { count, list } from "../support/wording.js";
import { type Basis, variablesOfBasis } from "../terms/basis.js";
import { breaksOf } from "../terms/curves/pieces.js";
import type { Frame } from "../terms/frame.js";
import { levelCount } from "../terms/grouping.js";
import { variablesOfTerm } from "../terms/layout.js";
import { MapJacobian } from "../terms/map-derivatives.js";
import { columnWeights, mapsOf } from "../terms/maps.js";
import type { TermDraft } from "../terms/term.js";
import { warnOfCoarseRounding } from "./coarse-rounding.js";
import { warnOfSharpMode } from "./curves/error-curve.js";
import { columnRecords, fingerprintOf } from "./data-record.js";
import type { Engine } from "./engine.js";
import { predictionRule, type Run } from "./estimate.js";
import { finalInformation } from "./final-information.js";
import { fittedIndexes, warnOfFlatTerms } from "./fitted-indexes.js";
import { METHODS } from "./methods.js";
import { variablesOfOutcome } from "./outcome.js";
import { parameterRows } from "./parameters.js";
import type { PeakFit } from "./peak-fit.js";
import { warnOfUnidentifiedVariances } from "./pitfalls/identifiability.js";
import { warnOfLaplaceBias } from "./pitfalls/laplace-bias.js";
import type { Prepared } from "./prepared.js";
import { residualDfOfConstantScale } from "./residual-df.js";
import type { CovariateRange, FittedState } from "./state.js";
import {
  droppedNames,
  parametricRows,
  smoothingParameterRows,
  smoothRows,
  warnOfZeroVariances,
} from "./term-tables.js";
import { findUndetermined } from "./undetermined.js";

/** A dispersion within this factor of the smallest that can be resolved is no dispersion at all. */
const NEAR_RESOLUTION = 100;
const STILL_FALLING = 0.5;
const LEAST_RESIDUAL_FREEDOM = 0.5;

export function rangesOf(basis: Basis, frame: Frame): CovariateRange[] {
  if (basis.kind === "combined") return basis.products.flat().flatMap((part) => rangesOf(part, frame));
  if (basis.kind === "factor" || basis.kind === "integrated" || (basis.kind === "spline" && basis.isCyclic)) return [];
  if (basis.kind === "spline" && readsResponse(basis.variable)) {
    const [lowest, highest] = extent(breaksOf(basis));
    return [{ variable: basis.variable, lowest, highest }];
  }
  const variables = variablesOfBasis(basis).filter((variable) => frame.column(variable).kind !== "matrix");
  return variables.map((variable) => {
    const [lowest, highest] = frame.extent(variable);
    return { variable, lowest, highest };
  });
}

/**
 * The REML score depends, by a constant, on how the unpenalized coefficients are scaled. mgcv imposes constraints by
 * an orthogonal change of basis, and we by elimination; this is the difference.
 */
function orthonormalScoreShift(drafts: readonly TermDraft[]): number {
  const shifts = drafts.map(({ term, grouping, penalties }) => {
    const weights = (term.map ? undefined : term.transform.elimination?.weights) ?? new Float64Array(0);
    const free = penalties.length > 0 ? gather(weights, Int32Array.from(penalties[0].penalty.unpenalized)) : weights;
    return weights.length > 0 ? (-levelCount(grouping) * Math.log1p(dot(free, free))) / 2 : 0;
  });
  return sum(shifts);
}

function reportedScore({ settings, method, observations, drafts }: Prepared, { score }: Evaluation): number {
  const rule = predictionRule(settings, observations.dispersion, observations.share.totalRows);
  if (rule) return rule.reported(score);
  if (METHODS[method].usesFolds) return score / observations.share.totalRows;
  return METHODS[method].maximizesFixedEffects ? score : score + orthonormalScoreShift(drafts);
}

/** A constant that stops at the end of its range with the score still falling has no estimate. */
function warnOfRunawayConstants({ space }: Engine, { parameters, gradient }: Evaluation, warn: Warn): void {
  for (const [j, { kind, label, farthest = 0 }] of space.parameters.entries()) {
    if (kind !== "free" || Math.abs(parameters[j]) < farthest || Math.abs(gradient[j]) < STILL_FALLING) continue;
    warn(
      "PERFECT_FIT",
      `the likelihood grows without bound in ${label}, so the standard errors mean nothing; check for tied responses, or the response among the terms`,
    );
  }
}

/** Whether a model with a scale to estimate passes through all its rows. */
function isSaturated({ observations, settings, frame }: Prepared, edf: number): boolean {
  const { family } = observations.linked;
  const hasScale =
    observations.dispersion.isEstimated ||
    (!isCoupled(family) && !family.support.isDiscrete && !family.responses && !family.pair);
  return hasScale && settings.scale === undefined && frame.totalRows - edf < LEAST_RESIDUAL_FREEDOM;
}

function coxStrata({ observations }: Prepared): Int32Array | undefined {
  const coupling = observations instanceof CoupledObservations ? observations.coupling : undefined;
  return coupling instanceof Cox ? coupling.data.stratum : undefined;
}

function baselineFor(
  { observations }: Prepared,
  { design, hessian, layout }: Engine,
  coefficients: Float64Array,
  weights: Float64Array,
): Baseline | undefined {
  if (!(observations instanceof CoupledObservations && observations.coupling instanceof Cox)) return undefined;
  const cox = observations.coupling;
  const jacobian = new MapJacobian(mapsOf(layout), coefficients);
  const solveAll = (columns: Matrix): Matrix =>
    mapColumns(hessian.solveAll(mapColumns(columns, (own) => jacobian.transposedTimes(own))), (own) =>
      jacobian.times(own),
    );
  return baselineOf(cox, cox.at(observations.withOffsets(design.multiply(weights))), design, { solveAll });
}

/** A sampler gives its mean `weights`, at which the fit is then measured. */
export function conclude(
  prepared: Prepared,
  engine: Engine,
  run: Run & { readonly peak?: PeakFit; readonly weights?: Float64Array },
  notes: Notes,
): FittedState {
  const { observations, drafts, frame, method, settings, outcome, correlation } = prepared;
  const { hessian } = engine;
  const { likelihood } = engine.model;
  const { point, verdict, history, peak } = run;
  const { coefficients } = point.mode;
  const weights = run.weights ?? columnWeights(mapsOf(engine.layout), coefficients);
  const { layout, ranges } = fittedIndexes(engine, weights, notes.warn);
  const { family, links } = observations.linked;
  const { isEstimated } = observations.dispersion;

  const ownParameters = point.parameters.subarray(engine.prior.parameters.length);
  likelihood.outer?.set(ownParameters);
  const misfit = likelihood.moveTo(coefficients);
  const { information, degrees } = finalInformation(engine, run, peak);
  const undetermined = findUndetermined(engine, information, coefficients, coxStrata(prepared));
  const unidentified = warnOfUnidentifiedVariances(prepared, engine, information, point.prior, notes.warn);
  const isSeparated = notes.warnings.some(({ code }) => code === "SEPARATION");
  if (unidentified.length === 0 && !isSeparated && verdict.converged)
    warnOfLaplaceBias(prepared, engine, point, information, notes.warn);
  const outer = outerConstants(observations.constants, point);
  const edf = sum(degrees);
  const fitted = {
    likelihood: engine.ofWeights,
    coefficients: weights,
    linear: () => engine.predictors.at(weights).values,
    constants: outer.map(({ estimate }) => estimate),
    isCorrelated: correlation !== undefined,
    edf,
    dispersion: point.dispersion,
  };
  const { deviance, nullDeviance = 0, logLikelihood, ...goodness } = goodnessOfFit(observations, fitted);
  const scale = METHODS[method].reportsOwnScale ? point.dispersion : goodness.scale;
  const residualDf = residualDfOfConstantScale(prepared, edf);
  const residualFreedom = isEstimated ? Math.max(frame.totalRows - edf, 1) : (residualDf ?? Number.POSITIVE_INFINITY);
  const constants =
    isEstimated || settings.scale !== undefined ? [profiledSigma(scale, residualFreedom, links[1])] : outer;
  const { deviations, correlations } = componentsAt(drafts, point.prior, point.dispersion);

  const smoothingParameters = smoothingParameterRows(engine, point);
  const ofConstants =
    likelihood.outer && outer.length > 0 ? throughConstants(likelihood.outer, hessian, point) : undefined;
  const widening = isCoupled(family) || family.holdsConstants ? undefined : ofConstants;
  warnOfFlatTerms(engine, drafts, { weights, degrees, scale }, notes.warn);
  if (peak) hessian.widen(truncating(hessian, peak.truncation, scale));
  if (widening) hessian.widen(widening);

  const dropped = droppedNames(engine, drafts);
  if (dropped.length > 0) notes.warn("COLLINEAR", `dropped as collinear with earlier terms: ${list(dropped)}`);
  const isPerfect = isEstimated && point.dispersion <= NEAR_RESOLUTION * observations.smallestDispersion;
  if (isPerfect)
    notes.warn(
      "PERFECT_FIT",
      "the model reproduces the response exactly, so its standard errors mean nothing; check that the response is not among the terms",
    );
  else if (isSaturated(prepared, edf) && unidentified.length === 0)
    notes.warn(
      "PERFECT_FIT",
      `the model takes ${edf.toFixed(1)} degrees of freedom from ${count(frame.totalRows, "row")}, which leaves too few to estimate the scale, so its standard errors mean nothing; remove terms, or lower their k`,
    );
  else warnOfZeroVariances(drafts, point, unidentified, notes.warn);
  warnOfRunawayConstants(engine, point, notes.warn);
  warnOfSharpMode(prepared, edf, notes.warn);
  warnOfCoarseRounding(prepared, fitted, notes.warn);
  if (run.isFallback)
    notes.warn(
      "NO_EXACT_OPTIMUM",
      'the Laplace approximation breaks down before it reaches an optimum, so these are the estimates of method "efs"; ask for that, or simplify the model',
    );
  for (const { code, message } of run.warnings ?? []) notes.warn(code, message);
  if (!verdict.converged) notes.warn("NOT_CONVERGED", `the fit did not converge: ${verdict.reason}`);

  const summary = {
    formulas: prepared.formulas,
    family: family.name,
    ...parameterRows(observations.linked, constants),
    method,
    n: frame.totalRows,
    ...verdict,
    iterations: history.length,
    score: reportedScore(prepared, point),
    logLikelihood,
    aic: logLikelihood === null ? null : 2 * (edf + Number(isEstimated) + ownParameters.length - logLikelihood),
    deviance,
    devianceExplained:
      Number.isFinite(nullDeviance) &&
      nullDeviance > NEAR_RESOLUTION * frame.totalRows * observations.smallestDispersion
        ? 1 - deviance / nullDeviance
        : null,
    scale: goodness.familyScale ?? scale,
    edf,
    parametric: parametricRows({ ...engine, layout }, drafts, coefficients, scale, residualFreedom),
    smooths: smoothRows(layout, drafts, degrees),
    varianceComponents: deviations,
    correlations,
    smoothingParameters,
    ...(correlation && {
      ar1: {
        rho: correlation.rho === "estimate" ? Math.tanh(ownParameters[0]) : correlation.rho,
        isEstimated: correlation.rho === "estimate",
      },
    }),
    ...(run.monteCarlo && { monteCarlo: run.monteCarlo }),
    ...(outcome.threshold && { exceedanceRate: outcome.threshold.rate }),
    dropped,
    warnings: notes.warnings,
  };
  const records = drafts.map(({ term, spreads, coefficientNames, levelLabels, exposure }, k) => ({
    ranges: ranges.get(k) ?? term.bases.flatMap((basis) => rangesOf(basis, frame)),
    exposure,
    peak: k === peak?.term ? peak.record : undefined,
    covariance: spreads && priorCovariance(point.prior, k, point.dispersion),
    isUnidentified: unidentified.includes(k) || undefined,
    spreads,
    coefficientNames,
    levelLabels,
  }));
  const baseline = baselineFor(prepared, engine, coefficients, weights);
  const laplace = {
    coefficients,
    pairs: hessian.cholesky.pattern.pairs(),
    // A likelihood reuses its storage.
    information: observations instanceof RobustObservations ? { values: information.values.slice() } : information,
    penalties: storedPenalties(point.prior),
    parameters: point.parameters,
    held: hessian.held,
    truncation: peak?.truncation,
    widening,
    outerCurvature: run.approximation && point.curvature,
    correctedWidening: widening ? undefined : ofConstants,
    scale,
    deviance: misfit,
    residualDf,
    dispersion: isEstimated ? { rows: frame.totalRows, smallest: observations.smallestDispersion } : undefined,
  };
  const covariates = [
    ...layout.terms.flatMap((term) => variablesOfTerm(layout, term)),
    ...variablesOfOutcome(outcome),
    ...(outcome.strata?.variables ?? []),
  ];
  return {
    summary,
    settings,
    fingerprint: fingerprintOf(observations),
    columns: columnRecords(
      prepared.table,
      covariates.filter((own) => !isHistorical(own)),
      frame,
    ),
    outcome,
    layout,
    records,
    aliased: engine.aliased,
    undetermined,
    constants,
    laplace,
    baseline,
    history,
  };
}
