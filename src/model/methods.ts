import { fitCrossValidated } from "../fitters/cross-validation.js";
import { fitEfs } from "../fitters/efs.js";
import type { Fitter } from "../fitters/fitter.js";
import { fitPql } from "../fitters/pql.js";
import { crossValidation, generalizedAic, type PredictionRule } from "../fitters/prediction-error.js";
import { fitQefs } from "../fitters/qefs/fit.js";
import { fitReml } from "../fitters/reml.js";
import type { Dispersion } from "../likelihood/likelihood.js";
import { lookUp } from "../support/options.js";

export type Method =
  | "reml"
  | "ml"
  | "gcv"
  | "gaic"
  | "cv"
  | "efs"
  | "qefs"
  | "pql"
  | "pql-ml"
  | "mcmc"
  | "nuts"
  | "metropolis"
  | "svi"
  | "boosting"
  | "batchwise"
  | "online";

/** What a prediction error depends on, besides the fit. */
export interface Tuning {
  readonly gamma?: number;
  readonly penalty?: number;
}

export const AIC_PENALTY = 2;

interface MethodEntry {
  readonly fit: Fitter;
  readonly maxIterations: number;
  /** Maximum likelihood maximizes over the unpenalized coefficients, where REML integrates them out. */
  readonly maximizesFixedEffects?: boolean;
  /** If so, the fixed effects are a smooth's unpenalized functions before centring, and not after it. */
  readonly centresAfterwards?: boolean;
  /** If so, the scale is the criterion's, and not the Pearson estimate. */
  readonly reportsOwnScale?: boolean;
  /** What it minimizes, if that is not the Laplace approximation. */
  readonly predictionError?: (dispersion: Dispersion, rows: number, tuning: Tuning) => PredictionRule;
  /** If so, it minimizes the deviance of rows that are held out. */
  readonly usesFolds?: boolean;
  readonly needsExponentialFamily?: boolean;
  /** If so, its search never asks for the observed information. */
  readonly usesGradientsAlone?: boolean;
  /** If so, a penalized fit is only its start, and its posterior is draws. */
  readonly givesDraws?: boolean;
  /** If so, a penalized fit gives only its starting constants, and it has no covariance. */
  readonly isLearned?: boolean;
}

const SAMPLER: MethodEntry = { fit: fitReml, maxIterations: 200, givesDraws: true };

const LEARNER: MethodEntry = { fit: fitReml, maxIterations: 200, isLearned: true };

export const METHODS: Readonly<Record<Method, MethodEntry>> = {
  reml: { fit: fitReml, maxIterations: 200 },
  ml: { fit: fitReml, maxIterations: 200, maximizesFixedEffects: true },
  gcv: {
    fit: fitReml,
    maxIterations: 200,
    predictionError: (dispersion, rows, { gamma = 1 }) => crossValidation(dispersion, rows, gamma),
  },
  gaic: {
    fit: fitReml,
    maxIterations: 200,
    predictionError: (dispersion, _, { penalty = AIC_PENALTY }) => generalizedAic(dispersion, penalty),
  },
  cv: { fit: fitCrossValidated, maxIterations: 200, usesFolds: true },
  efs: { fit: fitEfs, maxIterations: 2000 },
  qefs: { fit: fitQefs, maxIterations: 200, usesGradientsAlone: true },
  pql: { fit: fitPql, maxIterations: 200, needsExponentialFamily: true },
  "pql-ml": {
    fit: fitPql,
    maxIterations: 200,
    needsExponentialFamily: true,
    maximizesFixedEffects: true,
    centresAfterwards: true,
    reportsOwnScale: true,
  },
  mcmc: SAMPLER,
  nuts: SAMPLER,
  metropolis: SAMPLER,
  svi: SAMPLER,
  boosting: LEARNER,
  batchwise: LEARNER,
  online: LEARNER,
};

export function givesDraws({ method = "reml" }: { readonly method?: Method }): boolean {
  return lookUp(METHODS, method)?.givesDraws ?? false;
}

export function isLearned({ method = "reml" }: { readonly method?: Method }): boolean {
  return lookUp(METHODS, method)?.isLearned ?? false;
}
