// How well a model fits, by mgcv's conventions.

import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { ExponentialObservations } from "../likelihood/exponential-observations.js";
import { hasScale } from "../likelihood/families/family.js";
import { GeneralObservations } from "../likelihood/general-observations.js";
import type { Likelihood } from "../likelihood/likelihood.js";
import { LINKS } from "../likelihood/links.js";
import { nullLogLikelihood } from "../likelihood/null-model.js";
import type { Observations } from "../likelihood/observations.js";

export interface Goodness {
  /** The dispersion that standard errors use. */
  readonly scale: number;
  /** The dispersion to report, where it is one of the likelihood's constants and so is in the errors already. */
  readonly familyScale?: number;
  readonly deviance: number;
  /** A constant mean's, where it is known. */
  readonly nullDeviance?: number;
  /** A quasi-likelihood has none. */
  readonly logLikelihood: number | null;
}

/** mgcv keeps Fletcher's correction from dividing by less than 0.1. */
const LOWEST_SKEW = -0.9;

/** The Pearson estimate with Fletcher's (2012) correction, which is nothing for a Gaussian. */
function fletcherScale(observations: ExponentialObservations, linear: Float64Array, edf: number): number {
  const { kernels, share, smallestDispersion } = observations;
  const { squared, skew } = kernels.pearson.over(share, observations.inputs({ linear }));
  const rows = share.totalRows;
  const residualFreedom = Math.max(rows - edf, Number.EPSILON * rows);
  return Math.max(squared / residualFreedom / (1 + Math.max(skew / rows, LOWEST_SKEW)), smallestDispersion);
}

/** Where a fit ended. */
export interface Fitted {
  readonly likelihood: Likelihood;
  readonly coefficients: Float64Array;
  /** Xβ, which only some families need. */
  readonly linear: () => Float64Array;
  /** The family's constants, on the scale of their links. */
  readonly constants: readonly number[];
  readonly isCorrelated: boolean;
  readonly edf: number;
  /** The smoothing criterion's estimate. */
  readonly dispersion: number;
}

/** A Gaussian log-likelihood is taken at its own best scale, deviance / n, and any other at the criterion's. */
function exponentialGoodness(
  observations: ExponentialObservations,
  { likelihood, coefficients, linear, isCorrelated, edf, dispersion }: Fitted,
): Goodness {
  const { family } = observations.linked;
  // Unlike the plain deviance, the likelihood's allows for correlated residuals.
  const misfit = Math.max(likelihood.moveTo(coefficients), 0);
  const plugIn = family.name === "gaussian" ? likelihood.dispersion.estimate(misfit, 0) : dispersion;
  const scale =
    likelihood.isQuadratic || !likelihood.dispersion.isEstimated
      ? likelihood.dispersion.estimate(misfit, edf)
      : fletcherScale(observations, linear(), edf);
  return {
    scale,
    deviance: isCorrelated ? Math.max(observations.deviance(linear()), 0) : misfit,
    nullDeviance: observations.nullModel.deviance,
    logLikelihood: family.isQuasi ? null : likelihood.dispersion.saturated(plugIn) - misfit / (2 * plugIn),
  };
}

/** A constant sigma², if the family has that for its scale. */
function constantScale({ linked, constants }: GeneralObservations, estimates: readonly number[]): number | undefined {
  const c = constants.findIndex(({ name }) => name === "sigma");
  if (c < 0 || !hasScale(linked.family)) return undefined;
  return evaluateNumber(LINKS[linked.links[1]].inverse, { eta: estimates[c] }) ** 2;
}

/** Without a saturated model, the deviance is −2 l. */
function generalGoodness(observations: GeneralObservations, fitted: Fitted): Goodness {
  const { kernels, share } = observations;
  const linear = fitted.linear();
  const inputs = observations.inputs({ linear, constant: fitted.constants });
  const logLikelihood = kernels.exact.over(share, inputs).value;
  const saturated = kernels.saturated?.over(share, inputs).value;
  if (saturated === undefined) return { scale: 1, logLikelihood, deviance: -2 * logLikelihood };
  const familyScale = constantScale(observations, fitted.constants);
  const devianceAt = (value: number): number => 2 * (familyScale ?? 1) * (saturated - value);
  return {
    scale: 1,
    familyScale,
    logLikelihood,
    deviance: devianceAt(logLikelihood),
    nullDeviance: devianceAt(nullLogLikelihood(observations, linear, fitted.constants)),
  };
}

export function goodnessOfFit(observations: Observations, fitted: Fitted): Goodness {
  if (observations instanceof ExponentialObservations) return exponentialGoodness(observations, fitted);
  if (observations instanceof GeneralObservations) return generalGoodness(observations, fitted);
  const deviance = fitted.likelihood.moveTo(fitted.coefficients);
  return { scale: 1, deviance, logLikelihood: -deviance / 2 };
}
