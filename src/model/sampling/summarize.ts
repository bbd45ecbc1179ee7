// From a penalized fit and its chains to a model whose posterior is the draws.

import type { Verdict } from "../../fitters/fitter.js";
import type { ChainReport } from "../../fitters/sampling/chain.js";
import { mixingOf } from "../../inference/diagnostics.js";
import { DrawnPosterior, type Draws } from "../../inference/drawn-posterior.js";
import { intervalOf } from "../../inference/intervals.js";
import { meanColumn } from "../../inference/truncation.js";
import { hasScale, isCoupled } from "../../likelihood/families/family.js";
import type { Notes, Warn } from "../../support/errors.js";
import type { Matrix } from "../../support/matrix.js";
import { dot, join, mean, sampleVariance, sum } from "../../support/vectors.js";
import { conclude } from "../conclude.js";
import { observedRows } from "../observed-rows.js";
import { familyOf } from "../parameters.js";
import { isPromoted, withConstantValues } from "../promoted.js";
import type { ModelState } from "../state.js";
import type { PosteriorSummary, QuantityRow } from "../summary.js";
import { waicOf } from "../waic.js";
import { iterationsOf } from "./chains.js";
import { coefficientDraws, type Quantity, varianceDraws, weightDraws } from "./quantities.js";
import { type Chain, correlationLabel, deviationLabel } from "./recorder.js";
import type { Target } from "./target.js";
import { verdictOnChains, warnOfImproperPosterior, warnOfInvalidDraws, warnOfPaths, worstOf } from "./verdict.js";

const CONFIDENCE = 0.95;
/** Of one term's weights, no more than this many are checked for mixing. */
const MOST_CHECKED = 100;
/** Rows times draws for the summary's WAIC, which takes at least so many draws. */
const [WAIC_BUDGET, FEWEST_WAIC_DRAWS] = [1e7, 500];

function pooled(chains: readonly Chain[]): Draws {
  const together = (pick: (chain: Chain) => Matrix): Matrix => {
    const parts = chains.map(pick);
    return {
      rows: parts[0].rows,
      columns: sum(parts.map(({ columns }) => columns)),
      values: join(parts.map(({ values }) => values)),
    };
  };
  const weights = together((chain) => chain.weights);
  return {
    weights,
    estimates: meanColumn(weights),
    chains: chains.length,
    labels: chains[0].labels,
    others: together(({ others }) => others),
    logLikelihoods: join(chains.map(({ logLikelihoods }) => logLikelihoods)),
    trace: chains[0].climb?.trace,
  };
}

function describe({ label, values }: Quantity): QuantityRow {
  const [lower, upper] = intervalOf(values.toSorted(), CONFIDENCE);
  return { label, mean: mean(values), sd: Math.sqrt(sampleVariance(values)), lower, upper };
}

/** Twice the share of the draws on the rarer side of 0, counting one more. */
function tailProbability(values: Float64Array): number {
  const below = values.filter((value) => value < 0).length;
  return Math.min((2 * (Math.min(below, values.length - below) + 1)) / (values.length + 1), 1);
}

function acceptanceRates(reports: readonly ChainReport[]): ChainReport["acceptance"] {
  const all = reports.flatMap(({ acceptance }) => acceptance);
  return [...new Set(all.map(({ label }) => label))].map((label) => ({
    label,
    rate: mean(
      Float64Array.from(
        all.filter((own) => own.label === label),
        ({ rate }) => rate,
      ),
    ),
  }));
}

/** The effective number of parameters is taken at the mean weights (Spiegelhalter et al. 2002). */
function criteriaOf(state: ModelState, draws: Draws, { prepared }: Target): Pick<PosteriorSummary, "dic" | "waic"> {
  const meanDeviance = -2 * mean(draws.logLikelihoods);
  const edf = meanDeviance + 2 * (state.summary.logLikelihood as number);
  const dic = { value: meanDeviance + edf, edf };
  if (isCoupled(familyOf(state).family)) return { dic };
  const rows = observedRows(state, new DrawnPosterior(draws, state.layout), prepared.table, {});
  const affordable = Math.max(Math.round(WAIC_BUDGET / rows.frame.rows), FEWEST_WAIC_DRAWS);
  const { value, edf: ofWaic } = waicOf(rows, { draws: Math.min(affordable, draws.weights.columns) });
  return { dic, waic: { value, edf: ofWaic } };
}

/** Parameters that were sampled as intercepts are reported as the constants that they are. */
function withConstants(state: ModelState, draws: Draws, names: readonly string[]): ModelState {
  const { summary } = state;
  const marked = {
    ...summary,
    parameters: summary.parameters.map((own) => (names.includes(own.name) ? { ...own, constant: 0 } : own)),
  };
  const constants = coefficientDraws({ ...state, summary: marked }, draws).filter(({ label }) => names.includes(label));
  const values = Object.fromEntries(constants.map(({ label, values: own }) => [label, mean(own)]));
  const sigma = constants.find(({ label }) => label === "sigma")?.values;
  const changed = withConstantValues(state, values, sigma && dot(sigma, sigma) / sigma.length);
  // A sampled scale has divided the deviance, at its mean on the scale of its link. A constant one must not.
  const isScaled = sigma !== undefined && hasScale(familyOf(state).family);
  const deviance = (summary.deviance as number) * (isScaled ? Math.exp(2 * mean(sigma.map(Math.log))) : 1);
  // The rows of the constants are matched with their draws first, and then left out.
  return { ...changed, summary: { ...changed.summary, deviance, parametric: summary.parametric } };
}

type Assessment = Verdict & Pick<PosteriorSummary, "quantities" | "chains" | "variational">;

function assessChains(
  state: ModelState,
  draws: Draws,
  reports: readonly ChainReport[],
  named: readonly Quantity[],
  warn: Warn,
): Assessment {
  const mixing = mixingOf(draws.weights.columns, draws.chains);
  const quantities = named.map((own) => ({ ...describe(own), ...mixing(own.values) }));
  const others = weightDraws(state, draws, MOST_CHECKED).map(({ label, values }) => ({ label, ...mixing(values) }));
  const { label, ...worst } = worstOf([...quantities, ...others]);
  const [divergences, cutShort] = (["divergences", "cutShort"] as const).map((name) =>
    sum(reports.map((own) => own[name])),
  );
  warnOfPaths(divergences, cutShort, draws.weights.columns * (state.settings.sampling?.thin ?? 1), warn);
  return {
    ...verdictOnChains({ label, ...worst }),
    quantities,
    chains: { count: draws.chains, ...worst, divergences, cutShort, acceptance: acceptanceRates(reports) },
  };
}

function assess(
  state: ModelState,
  draws: Draws,
  chains: readonly Chain[],
  named: readonly Quantity[],
  warn: Warn,
): Assessment {
  const [{ climb }] = chains;
  if (!climb)
    return assessChains(
      state,
      draws,
      chains.map(({ report }) => report as ChainReport),
      named,
      warn,
    );
  const { verdict, trace, ...variational } = climb;
  warnOfInvalidDraws(chains[0], warn);
  return { ...verdict, quantities: named.map(describe), variational: { ...variational, steps: trace.prior.length } };
}

export function concludeWithDraws(target: Target, chains: readonly Chain[], notes: Notes): ModelState {
  const { prepared, engine, run } = target;
  const draws = pooled(chains);
  const ofStart = { ...run, verdict: { converged: true, reason: "" }, isFallback: false, weights: draws.estimates };
  const state = withConstants(conclude(prepared, engine, ofStart, notes), draws, prepared.promoted);
  const { summary } = state;
  const coefficients = coefficientDraws(state, draws);
  const named = [...coefficients, ...varianceDraws(draws)];
  const { converged, reason, ...assessment } = assess(state, draws, chains, named, notes.warn);
  const meanOf = (label: string): number | undefined => assessment.quantities.find((own) => own.label === label)?.mean;
  const parametric = summary.parametric.flatMap((row, k) => {
    const { mean: estimate, sd: se } = assessment.quantities[k];
    return isPromoted(summary, row.parameter)
      ? []
      : [{ ...row, estimate, se, pValue: tailProbability(coefficients[k].values), error: row.se as number }];
  });
  warnOfImproperPosterior(
    notes.warnings,
    parametric.map(({ name, se, error }) => ({ label: name, sd: se, error })),
    notes.warn,
  );
  if (!converged) notes.warn("NOT_CONVERGED", `the fit did not converge: ${reason}`);
  const posterior = { draws: draws.weights.columns, ...criteriaOf(state, draws, target), ...assessment };
  const changes = {
    method: prepared.settings.method as string,
    converged,
    reason,
    iterations: posterior.variational?.steps ?? iterationsOf(prepared.settings),
    score: posterior.variational ? -posterior.variational.elbo : summary.score,
    parametric: parametric.map(({ error: _, ...row }) => row),
    varianceComponents: summary.varianceComponents.map((row) => ({
      ...row,
      sd: meanOf(deviationLabel(row.label)) ?? row.sd,
    })),
    correlations: summary.correlations.map((row) => ({
      ...row,
      correlation: meanOf(correlationLabel(row)) ?? row.correlation,
    })),
    posterior,
  };
  return { ...state, summary: { ...summary, ...changes }, draws };
}
