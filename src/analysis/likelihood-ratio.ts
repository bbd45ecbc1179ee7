// When two models' likelihoods can be compared by a test.
import { pValueOf } from "../inference/chi-square.js";
import { isGaussian } from "../model/infer.js";
import type { ModelState } from "../model/state.js";
import { rowName } from "../model/summary.js";

export interface LikelihoodRatio {
  readonly statistic: number;
  readonly df: number;
  readonly pValue: number;
}

/** The names of what a model estimates, by kind. */
function ingredients({
  summary,
  layout,
}: ModelState): Record<"fixed" | "smooths" | "variances" | "correlations", string[]> {
  const randomLabels = new Set(layout.terms.filter(({ role }) => role === "random").map(({ label }) => label));
  return {
    fixed: summary.parametric.map(({ name, parameter }) => rowName(summary, name, parameter)),
    smooths: summary.smooths
      .filter(({ label }) => !randomLabels.has(label))
      .map(({ label, parameter, maxEdf }) => `${parameter} ${label} ${maxEdf}`),
    variances: summary.varianceComponents.map(({ label }) => label),
    correlations: [
      ...summary.correlations.map(({ first, second }) => `${first} ${second}`),
      ...(summary.ar1?.isEstimated ? ["ar1"] : []),
    ],
  };
}

/** All that nested models must have in common. */
function groundwork({ summary, outcome, settings }: ModelState): string {
  const givenRho = summary.ar1?.isEstimated ? 0 : (summary.ar1?.rho ?? 0);
  const links = summary.parameters.map(({ link }) => link);
  return JSON.stringify([
    summary.family,
    links,
    outcome.predictors,
    outcome.weights,
    givenRho,
    settings.select ?? false,
  ]);
}

/** How many of each ingredient the larger model adds. Nothing unless it adds some, and lacks none. */
export function additions(
  smaller: ModelState,
  larger: ModelState,
): Record<keyof ReturnType<typeof ingredients>, number> | undefined {
  const [few, many] = [ingredients(smaller), ingredients(larger)];
  const kinds = Object.keys(few) as (keyof typeof few)[];
  const isWithin = kinds.every((kind) => new Set([...few[kind], ...many[kind]]).size === new Set(many[kind]).size);
  const [fixed, smooths, variances, correlations] = kinds.map((kind) => many[kind].length - few[kind].length);
  const isNested =
    isWithin && fixed + smooths + variances + correlations > 0 && groundwork(smaller) === groundwork(larger);
  return isNested ? { fixed, smooths, variances, correlations } : undefined;
}

/** Whether its log-likelihood is the maximum, whatever the method. */
function isPlainMaximum(state: ModelState): boolean {
  return (
    state.laplace?.penalties.length === 0 &&
    state.laplace.parameters.length === 0 &&
    (state.constants.length === 0 || isGaussian(state))
  );
}

/**
 * The test, or why there is none. One variance on its boundary gives an even mixture of two chi-squared distributions
 * (Stram and Lee 1994). With more, the plain one errs on the safe side.
 */
export function likelihoodRatio(smaller: ModelState, larger: ModelState): LikelihoodRatio | string {
  const { fixed = 0, smooths = 0, variances = 0, correlations = 0 } = additions(smaller, larger) ?? {};
  const both = [smaller, larger];
  const areBoth = (method: string): boolean => both.every(({ summary }) => summary.method === method);
  if (both.some(({ draws }) => draws)) return "draws give no likelihood ratio; use the WAIC";
  if (smooths > 0) return "they differ in a smooth; use its p-value, or the cAIC";
  const arePlain = both.every(isPlainMaximum);
  if (!arePlain && areBoth("reml") && fixed > 0)
    return 'REML scores of different unpenalized terms cannot be compared; fit both by "ml"';
  if (!arePlain && !areBoth("reml") && !areBoth("ml"))
    return 'a test needs both to be fitted by "reml", or both by "ml"';
  const [before, after] = both.map(({ summary }) => (arePlain ? -(summary.logLikelihood as number) : summary.score));
  const statistic = Math.max(2 * (before - after), 0);
  const df = fixed + variances + correlations;
  const tail = (own: number): number =>
    own > 0 ? pValueOf(statistic, [{ weight: 1, df: own }], Number.POSITIVE_INFINITY) : Number(statistic === 0);
  return { statistic, df, pValue: variances === 1 ? (tail(df - 1) + tail(df)) / 2 : tail(df) };
}
