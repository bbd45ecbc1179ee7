// Proper scoring rules for a model's distribution of each row (Gneiting and Raftery 2007). Lower is better.

import { type Data, toTable } from "../data/input.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import type { RowDistributions } from "../likelihood/distribution/distribution.js";
import { crps, squaredNorm } from "../likelihood/distribution/score-integrals.js";
import { type AnyFamily, inAnyOrder, isCoupled } from "../likelihood/families/family.js";
import type { Support } from "../likelihood/families/support.js";
import { valueAt } from "../likelihood/observations.js";
import { Model } from "../model/model.js";
import { inAllRows } from "../model/new-rows.js";
import {
  distributionInputs,
  frequencies,
  type ObservedRows,
  observedRows,
  type RowChoice,
  requireRows,
  rowFamily,
} from "../model/observed-rows.js";
import { aWeightList } from "../model/options.js";
import { onLinkScale, parametersIn } from "../model/parameters.js";
import { distributionFamily, overRows } from "../model/predict-response.js";
import { isProbability, ROW_RULES } from "../model/prediction.js";
import { randomizedTails } from "../model/quantile-residuals.js";
import { residualsOf } from "../model/residuals.js";
import { inestimableIn } from "../model/row-notes.js";
import { randomStream } from "../model/streams.js";
import { partialLikelihood } from "../model/survival.js";
import { withControls } from "../model/two-stage/controls.js";
import { collectWarnings, SmoothkitError, type Warn, type Warning } from "../support/errors.js";
import { aSeed, checkOptions, oneOf, type Rule, rule } from "../support/options.js";
import { significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { dot, gather, indicesWhere, plus, scaled, sum } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { energyScores } from "./energy.js";

export const SCORING_RULES = [
  "log",
  "crps",
  "pinball",
  "interval",
  "brier",
  "spherical",
  "squared",
  "absolute",
  "deviance",
  "coverage",
  "energy",
  "pit",
] as const;
type ScoringRule = (typeof SCORING_RULES)[number];
export type ByRule<Value> = Readonly<Partial<Record<ScoringRule, Value>>>;

export interface ScoreChoice {
  /** By default "log", and "crps" where the response is one number. A quasi family has only "deviance". */
  readonly rules?: readonly ScoringRule[];
  /** For "pinball", which is their mean. The default is the median. */
  readonly quantiles?: readonly number[];
  /** The level of "interval" and "coverage". The default is 0.95. */
  readonly interval?: number;
  /** The default is 1. */
  readonly seed?: number;
}

export interface ScoreOptions extends ScoreChoice, RowChoice {}

export interface Scores {
  /** The rows that could be scored. */
  readonly n: number;
  readonly mean: ByRule<number>;
  /** One for each row of the data, with NaN where a value is missing. */
  readonly rows: ByRule<Float64Array>;
  readonly warnings: readonly Warning[];
}

const listOf =
  (own: Rule): Rule =>
  (value) =>
    Array.isArray(value) && value.length > 0 ? value.map(own).find(Boolean) : "it must be an array that is not empty";

export const SCORE_RULES: Readonly<Record<keyof ScoreChoice, Rule>> = {
  rules: listOf(oneOf(SCORING_RULES)),
  quantiles: listOf(rule("numbers between 0 and 1", isProbability)),
  interval: ROW_RULES.confidence,
  seed: aSeed,
};

function pinball(y: Float64Array, quantiles: Float64Array, p: Values): Float64Array {
  return y.map((own, row) => (own - quantiles[row]) * (valueAt(p, row) - Number(own < quantiles[row])));
}

type Scorer = (own: RowDistributions, y: Float64Array, support: Support, choice: ScoreChoice) => Float64Array;

const SCORERS: Readonly<Record<Exclude<ScoringRule, "deviance" | "energy" | "pit">, Scorer>> = {
  log: (own, y) => scaled(own.logLikelihood(y), -1),
  crps: (own, y, support) => crps(own, support, y),
  pinball(own, y, _, { quantiles = [0.5] }) {
    const losses = quantiles.map((p) => pinball(y, own.quantile(p), p));
    return scaled(
      losses.reduce((total, next) => plus(total, next)),
      1 / quantiles.length,
    );
  },
  interval(own, y, _, { interval = 0.95 }) {
    const tail = (1 - interval) / 2;
    const [lower, upper] = [tail, 1 - tail].map((p) => pinball(y, own.quantile(p), p));
    return scaled(plus(lower, upper), 1 / tail);
  },
  coverage(own, y, _, { interval = 0.95 }) {
    const [lower, upper] = [-1, 1].map((sign) => own.quantile((1 + sign * interval) / 2));
    return y.map((value, row) => Number(value >= lower[row] && value <= upper[row]));
  },
  squared: (own, y) => plus(y, own.mean(), -1).map((error) => error ** 2),
  absolute: (own, y) => plus(y, own.quantile(0.5), -1).map(Math.abs),
  // Half of Σ (p_k − [y = k])², which for two outcomes is (p − y)².
  brier(own, y, support) {
    const densities = own.logDensity(y).map(Math.exp);
    return squaredNorm(own, support).map((squares, row) => (1 + squares) / 2 - densities[row]);
  },
  spherical(own, y, support) {
    const densities = own.logDensity(y).map(Math.exp);
    return squaredNorm(own, support).map((squares, row) => -densities[row] / Math.sqrt(squares));
  },
};

function isOneNumber(family: AnyFamily): boolean {
  return !isCoupled(family) && !family.responses && !family.isNominal && !family.logLikelihood;
}

function chosenRules(family: AnyFamily, { rules }: ScoreChoice): readonly ScoringRule[] {
  if (!isCoupled(family) && family.isQuasi) return rules ?? ["deviance"];
  return rules ?? (isOneNumber(family) ? ["log", "crps"] : ["log"]);
}

function scoreBy(name: ScoringRule, rows: ObservedRows, choice: ScoreChoice): Float64Array {
  if (name === "pit") return randomizedTails(rows, randomStream("residuals", choice.seed, rows.state)).below;
  const { state, linked, frame, data } = rows;
  if (name === "log" && isCoupled(linked.family) && state.baseline) {
    const cox = partialLikelihood(state.outcome, linked.family, frame, data);
    return scaled(cox.byRow(onLinkScale(rows, "mu", {}).estimate), -1);
  }
  const family = rowFamily(linked.family, `${name} score`);
  if (name === "energy") return energyScores(rows, family, randomStream("energy", choice.seed, state));
  if (name === "deviance") {
    const frequency = frequencies(family, data);
    return residualsOf(rows, "deviance").map((residual, row) => residual ** 2 / valueAt(frequency, row));
  }
  if (name !== "log" || family.isQuasi)
    distributionFamily(["brier", "spherical"].includes(name) ? inAnyOrder(family) : family, `${name} score`);
  if (name !== "log" && data.more?.lower)
    throw new SmoothkitError("INVALID_OPTION", `a censored response has no ${name} score; use "log" or "pit"`);
  const inputs = distributionInputs(family, parametersIn(rows, linked), data);
  return overRows(family, data.y.length, inputs, (own, cut) => SCORERS[name](own, cut(data.y), family.support, choice));
}

/** Each rule's score for each of a table's rows, and how many times each row counts. */
export function scoreRows(
  rows: ObservedRows,
  rowCount: number,
  choice: ScoreChoice,
): { scores: ByRule<Float64Array>; counts: Float64Array } {
  const {
    linked: { family },
    frame,
    data,
  } = rows;
  const frequency = isCoupled(family) ? data.weight : frequencies(family, data);
  const scores = chosenRules(family, choice).map((name) => [
    name,
    inAllRows(scoreBy(name, rows, choice), frame, rowCount),
  ]);
  return {
    scores: Object.fromEntries(scores),
    counts: inAllRows(
      data.y.map((_, row) => valueAt(frequency, row)),
      frame,
      rowCount,
    ),
  };
}

export function mapRules<From, To>(byRule: ByRule<From>, change: (value: From, name: ScoringRule) => To): ByRule<To> {
  return Object.fromEntries(Object.entries(byRule).map(([name, value]) => [name, change(value, name as ScoringRule)]));
}

/** Over the rows whose count is above 0. */
export function meanScores(scores: ByRule<Float64Array>, counts: Float64Array, warn: Warn): ByRule<number> {
  const counted = indicesWhere(counts.length, (row) => counts[row] > 0);
  const weights = gather(counts, counted);
  return mapRules(scores, (all, name) => {
    const values = gather(all, counted);
    const faults = values.filter((value) => !Number.isFinite(value)).length;
    if (faults > 0)
      warn(
        "NOT_FINITE",
        `the ${name} score is not finite in ${count(faults, "row")}; the model finds them impossible, or has no distribution there`,
      );
    return dot(weights, values) / sum(weights);
  });
}

/** Scores a model on any rows that have the response, at its estimated parameters. */
export function score(model: Model, data: Data, options: ScoreOptions = {}): Scores {
  const { state, posterior } = Model.internals("score", model);
  checkOptions("score", options, { ...SCORE_RULES, weights: aWeightList, exclude: ROW_RULES.exclude });
  const table = toTable(data);
  const rows = requireRows("score", observedRows(state, posterior(), withControls(state, table), options));
  const { warnings, warn } = collectWarnings();
  inestimableIn(rows, warn);
  const { scores, counts } = scoreRows(rows, table.rowCount, options);
  return withText(
    { n: rows.frame.rows, mean: meanScores(scores, counts, warn), rows: scores, warnings },
    ({ n, mean }) => [
      ...tableLines({
        header: [`Scores of ${count(n, "row")}`, "mean"],
        rows: Object.entries(mean).map(([name, value]) => [name, significant(value)]),
      }),
      ...warningLines(warnings),
    ],
  );
}
