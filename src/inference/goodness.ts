// How well a model fits, by mgcv's conventions.
import type { Likelihood } from "../likelihood/likelihood.js";
import type { Observations } from "../likelihood/observations.js";

export interface Goodness {
  /** The dispersion that standard errors use. */
  readonly scale: number;
  readonly deviance: number;
  readonly nullDeviance: number;
  readonly logLikelihood: number;
}

/** mgcv keeps Fletcher's correction from dividing by less than 0.1. */
const LOWEST_SKEW = -0.9;

/** The Pearson estimate with Fletcher's (2012) correction, which is nothing for a Gaussian. */
function fletcherScale(observations: Observations, linear: Float64Array, edf: number): number {
  const { kernels, rows, threads, smallestDispersion } = observations;
  const { squared, skew } = kernels.pearson.run(rows, observations.inputs({ linear }), threads);
  const residualFreedom = Math.max(rows - edf, Number.EPSILON * rows);
  return Math.max(squared / residualFreedom / (1 + Math.max(skew / rows, LOWEST_SKEW)), smallestDispersion);
}

/** Where a fit ended. */
export interface Fitted {
  readonly likelihood: Likelihood;
  readonly coefficients: Float64Array;
  /** Xβ, which only some families need. */
  readonly linear: () => Float64Array;
  readonly isCorrelated: boolean;
  readonly edf: number;
  /** The smoothing criterion's estimate. */
  readonly dispersion: number;
}

/** A Gaussian log-likelihood is taken at its own best scale, deviance / n, and any other at the criterion's. */
export function goodnessOfFit(
  observations: Observations,
  { likelihood, coefficients, linear, isCorrelated, edf, dispersion }: Fitted,
): Goodness {
  const { family } = observations.linked;
  // Unlike the plain deviance, the likelihood's allows for correlated residuals.
  const misfit = Math.max(likelihood.moveTo(coefficients), 0);
  const plugIn = family.name === "gaussian" ? likelihood.dispersion.estimate(misfit, 0) : dispersion;
  const scale = likelihood.isQuadratic
    ? likelihood.dispersion.estimate(misfit, edf)
    : family.hasDispersion
      ? fletcherScale(observations, linear(), edf)
      : 1;
  return {
    scale,
    deviance: isCorrelated ? Math.max(observations.deviance(linear()), 0) : misfit,
    nullDeviance: observations.nullModel.deviance,
    logLikelihood: likelihood.dispersion.saturated(plugIn) - misfit / (2 * plugIn),
  };
}
