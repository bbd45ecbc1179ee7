// When two models' likelihoods can be compared by a test.

import { pValueOf } from "../inference/chi-square.js";
import { isGaussian } from "../model/infer.js";
import { type ModelState, residualFreedomOf } from "../model/state.js";
import type { Additions } from "./nesting.js";

export interface LikelihoodRatio {
  readonly statistic: number;
  readonly df: number;
  readonly pValue: number;
}

/** Whether its log-likelihood is the maximum, whatever the method. */
function isPlainMaximum(state: ModelState): boolean {
  return (
    state.laplace?.penalties.length === 0 &&
    state.laplace.parameters.length === 0 &&
    (state.constants.length === 0 || isGaussian(state))
  );
}

/** The marginal likelihood that a fit's score is, if any. The pure update of qefs has only a rough log-determinant. */
function criterionOf({ summary: { method, monteCarlo } }: ModelState): "reml" | "ml" | undefined {
  if (method === "reml" || method === "ml") return method;
  return method === "efs" || (method === "qefs" && monteCarlo) ? "reml" : undefined;
}

/** The Monte Carlo standard error of the difference between two models' scores, where a test reads those. */
export function errorOfScores(smaller: ModelState, larger: ModelState): number {
  const both = [smaller, larger];
  if (both.every(isPlainMaximum)) return 0;
  return Math.hypot(...both.map(({ summary }) => summary.monteCarlo?.errorOfScore ?? 0));
}

/** Between two least-squares fits the ratio is n log(RSS₀ / RSS₁), so the F test gives its exact distribution. */
function leastSquaresPValue(larger: ModelState, statistic: number, df: number): number {
  const residual = residualFreedomOf(larger);
  const wald = Number.isFinite(residual) ? residual * Math.expm1(statistic / larger.summary.n) : statistic;
  return pValueOf(wald, [{ weight: 1, df }], residual);
}

/**
 * The test, or why there is none. One variance on its boundary gives an even mixture of two chi-squared distributions
 * (Stram and Lee 1994). With more, the plain one errs on the safe side.
 */
export function likelihoodRatio(smaller: ModelState, larger: ModelState, added: Additions): LikelihoodRatio | string {
  const { fixed, smooths, variances, correlations, areCodedAlike } = added;
  const both = [smaller, larger];
  const areBoth = (criterion: string): boolean => both.every((state) => criterionOf(state) === criterion);
  if (larger.summary.robust) return "a robust objective is no likelihood";
  if (both.some(({ draws }) => draws)) return "draws give no likelihood ratio; use the WAIC";
  if (smooths > 0) return "they differ in a smooth; use its p-value, or the cAIC";
  const arePlain = both.every(isPlainMaximum);
  if (!arePlain && areBoth("reml") && (fixed > 0 || !areCodedAlike))
    return 'REML scores of different unpenalized terms, or of different codings of them, cannot be compared; fit both by "ml"';
  if (!arePlain && both.some(({ summary }) => summary.method === "qefs" && !summary.monteCarlo))
    return "the score of qefs without probes is too rough to test; fit both again, with the default probes";
  if (!arePlain && !areBoth("reml") && !areBoth("ml"))
    return 'a test needs both to be fitted by "reml", or both by "ml"';
  const [before, after] = both.map(({ summary }) => (arePlain ? -(summary.logLikelihood as number) : summary.score));
  const statistic = Math.max(2 * (before - after), 0);
  const df = fixed + variances + correlations;
  if (arePlain && isGaussian(larger)) return { statistic, df, pValue: leastSquaresPValue(larger, statistic, df) };
  const tail = (degrees: number): number =>
    degrees > 0 ? pValueOf(statistic, [{ weight: 1, df: degrees }], Number.POSITIVE_INFINITY) : Number(statistic === 0);
  return { statistic, df, pValue: variances === 1 ? (tail(df - 1) + tail(df)) / 2 : tail(df) };
}
