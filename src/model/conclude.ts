// From an estimate to all that is kept of a fit.
import type { Evaluation } from "../fitters/criterion.js";
import { fitFailed } from "../fitters/fitter.js";
import { factorizeSafely } from "../fitters/newton.js";
import { type Baseline, baselineOf } from "../inference/baseline.js";
import { effectiveDegrees } from "../inference/coefficients.js";
import { outerConstants, profiledSigma, throughConstants } from "../inference/constants.js";
import { goodnessOfFit } from "../inference/goodness.js";
import { storedPenalties } from "../inference/laplace.js";
import { componentsAt, priorCovariance } from "../inference/variance-components.js";
import { Cox } from "../likelihood/coupled/cox.js";
import { CoupledObservations } from "../likelihood/coupled/observations.js";
import { isCoupled } from "../likelihood/families/family.js";
import type { Information } from "../likelihood/likelihood.js";
import type { Warn, Warning } from "../support/errors.js";
import { dot, gather, sum } from "../support/vectors.js";
import { list } from "../support/wording.js";
import { type Basis, variablesOfBasis } from "../terms/basis.js";
import type { Frame } from "../terms/frame.js";
import { levelCount } from "../terms/grouping.js";
import { variablesOfTerm } from "../terms/layout.js";
import type { TermDraft } from "../terms/term.js";
import { columnRecords, fingerprintOf } from "./data-record.js";
import type { Engine } from "./engine.js";
import { predictionRule, type Run } from "./estimate.js";
import { METHODS, type Method } from "./methods.js";
import { offsetsOf } from "./outcome.js";
import { parameterRows } from "./parameters.js";
import type { Prepared } from "./prepare.js";
import type { CovariateRange, ModelState } from "./state.js";
import {
  droppedNames,
  parametricRows,
  smoothingParameterRows,
  smoothRows,
  warnOfZeroVariances,
} from "./term-tables.js";

/** A dispersion within this factor of the smallest that can be resolved is no dispersion at all. */
const NEAR_RESOLUTION = 100;
const STILL_FALLING = 0.5;

function rangesOf(basis: Basis, frame: Frame): CovariateRange[] {
  if (basis.kind === "combined") return basis.products.flat().flatMap((part) => rangesOf(part, frame));
  if (basis.kind === "factor" || (basis.kind === "spline" && basis.isCyclic)) return [];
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
    const weights = term.transform.elimination?.weights ?? new Float64Array(0);
    const free = penalties.length > 0 ? gather(weights, Int32Array.from(penalties[0].penalty.unpenalized)) : weights;
    return weights.length > 0 ? (-levelCount(grouping) * Math.log1p(dot(free, free))) / 2 : 0;
  });
  return sum(shifts);
}

function reportedScore({ settings, method, observations, drafts }: Prepared, { score }: Evaluation): number {
  const rule = predictionRule(settings, observations.dispersion, observations.share.totalRows);
  if (rule) return rule.reported(score);
  return METHODS[method].maximizesFixedEffects ? score : score + orthonormalScoreShift(drafts);
}

/** The information that covariances and degrees of freedom come from. A quasi-Newton fit keeps its own. */
function factorizeForInference(
  { model: { likelihood }, hessian, integrated }: Engine,
  method: Method,
  { prior, mode }: Evaluation,
): Information {
  const { correction } = mode.information;
  const information = METHODS[method].usesGradientsAlone
    ? { ...likelihood.information("expected"), correction }
    : factorizeSafely({ likelihood, hessian, information: likelihood.usualInformation ?? "expected" }, prior)
        ?.information;
  if (information && [hessian, integrated].every((own) => own.factorize(information, prior) !== undefined))
    return hessian.appliedInformation(information, prior);
  throw fitFailed();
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

function baselineFor(
  { observations }: Prepared,
  { design, hessian }: Engine,
  coefficients: Float64Array,
): Baseline | undefined {
  if (!(observations instanceof CoupledObservations && observations.coupling instanceof Cox)) return undefined;
  const cox = observations.coupling;
  return baselineOf(cox, cox.at(observations.withOffsets(design.multiply(coefficients))), design, hessian);
}

export function conclude(
  prepared: Prepared,
  engine: Engine,
  run: Run,
  notes: { warnings: Warning[]; warn: Warn },
): ModelState {
  const { observations, drafts, frame, method, settings, outcome, correlation } = prepared;
  const { layout, hessian, design } = engine;
  const { likelihood } = engine.model;
  const { point, verdict, history } = run;
  const { coefficients } = point.mode;
  const { family, links } = observations.linked;
  const { isEstimated } = observations.dispersion;

  const ownParameters = point.parameters.subarray(engine.prior.parameters.length);
  likelihood.outer?.set(ownParameters);
  const misfit = likelihood.moveTo(coefficients);
  const information = factorizeForInference(engine, method, point);
  const outer = outerConstants(observations.constants, point);
  const degrees = effectiveDegrees(layout, hessian, point.prior, engine.aliased);
  const edf = sum(degrees);
  const fitted = {
    likelihood,
    coefficients,
    linear: () => design.multiply(coefficients),
    constants: outer.map(({ estimate }) => estimate),
    isCorrelated: correlation !== undefined,
    edf,
    dispersion: point.dispersion,
  };
  const { deviance, nullDeviance = 0, logLikelihood, ...goodness } = goodnessOfFit(observations, fitted);
  const scale = METHODS[method].reportsOwnScale ? point.dispersion : goodness.scale;
  const residualFreedom = isEstimated ? Math.max(frame.totalRows - edf, 1) : Number.POSITIVE_INFINITY;
  const constants = isEstimated ? [profiledSigma(scale, residualFreedom, links[1])] : outer;
  const { deviations, correlations } = componentsAt(drafts, point.prior, point.dispersion);

  const smoothingParameters = smoothingParameterRows(engine, point);
  const ofConstants =
    likelihood.outer && outer.length > 0 ? throughConstants(likelihood.outer, hessian, point) : undefined;
  const widening = isCoupled(family) || family.holdsConstants ? undefined : ofConstants;
  if (widening) hessian.widen(widening);

  const dropped = droppedNames(engine, drafts);
  if (dropped.length > 0) notes.warn("COLLINEAR", `dropped as collinear with earlier terms: ${list(dropped)}`);
  const isPerfect = isEstimated && point.dispersion <= NEAR_RESOLUTION * observations.smallestDispersion;
  if (isPerfect)
    notes.warn(
      "PERFECT_FIT",
      "the model reproduces the response exactly, so its standard errors mean nothing; check that the response is not among the terms",
    );
  else warnOfZeroVariances(drafts, point, notes.warn);
  warnOfRunawayConstants(engine, point, notes.warn);
  if (run.isFallback)
    notes.warn(
      "NO_EXACT_OPTIMUM",
      'the Laplace approximation breaks down before it reaches an optimum, so these are the estimates of method "efs"; ask for that, or give a scale or shape fewer terms',
    );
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
      nullDeviance > NEAR_RESOLUTION * frame.totalRows * observations.smallestDispersion
        ? 1 - deviance / nullDeviance
        : null,
    scale,
    edf,
    parametric: parametricRows(engine, drafts, coefficients, scale, residualFreedom),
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
    dropped,
    warnings: notes.warnings,
  };
  const records = drafts.map(({ term, spreads, coefficientNames, levelLabels }, k) => ({
    ranges: term.bases.flatMap((basis) => rangesOf(basis, frame)),
    covariance: spreads && priorCovariance(point.prior, k, point.dispersion),
    spreads,
    coefficientNames,
    levelLabels,
  }));
  const baseline = baselineFor(prepared, engine, coefficients);
  const laplace = {
    coefficients,
    pairs: hessian.cholesky.pattern.pairs(),
    information,
    penalties: storedPenalties(point.prior),
    parameters: point.parameters,
    held: hessian.held,
    widening,
    correctedWidening: widening ? undefined : ofConstants,
    scale,
    deviance: misfit,
    dispersion: isEstimated ? { rows: frame.totalRows, smallest: observations.smallestDispersion } : undefined,
  };
  const covariates = [
    ...layout.terms.flatMap((term) => variablesOfTerm(layout, term)),
    ...offsetsOf(outcome),
    ...(outcome.strata?.variables ?? []),
  ];
  return {
    summary,
    settings,
    fingerprint: fingerprintOf(observations),
    columns: columnRecords(prepared.table, covariates, frame),
    outcome,
    layout,
    records,
    aliased: engine.aliased,
    constants,
    laplace,
    baseline,
    history,
  };
}
