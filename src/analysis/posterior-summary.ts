// The posterior of anything that follows from a model's parameters.

import { type Data, toTable } from "../data/input.js";
import type { Table } from "../data/table.js";
import { parse } from "../formula/parse.js";
import { printName } from "../formula/print.js";
import { namesIn } from "../formula/syntax.js";
import { INTERVAL_KINDS, type IntervalKind, intervalOf, sortedRows } from "../inference/intervals.js";
import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { drawParameters } from "../model/drawn-parameters.js";
import { withAnyTimes } from "../model/hazards.js";
import { type Internals, Model } from "../model/model.js";
import { inAllRows } from "../model/new-rows.js";
import { distributionInputs } from "../model/observed-rows.js";
import { familyOf, inOwnUnits } from "../model/parameters.js";
import { distributionFamily, overRows } from "../model/predict-response.js";
import { aRowWeight, aTrialCount, isProbability, type PredictOptions, ROW_RULES } from "../model/prediction.js";
import { trialsOfRows, warnOfOneTrial, weightsOfRows } from "../model/row-weights.js";
import type { Scene } from "../model/scene.js";
import { SmoothkitError, type Warning } from "../support/errors.js";
import { asColumn, fromColumns, type Matrix, transpose } from "../support/matrix.js";
import { aString, checkOptions, oneOf, type Rule, rule } from "../support/options.js";
import { seededUniform } from "../support/random.js";
import { significant } from "../support/text-table.js";
import { mean, quantileOfSorted, sampleVariance } from "../support/vectors.js";
import { count, quote, suggest } from "../support/wording.js";
import { labelledDraws } from "./chain-draws.js";
import { compileDerived, namesRead, readsSpread, type Situation } from "./derived.js";
import { DRAW_RULES, type DrawOptions, sceneFor } from "./draws.js";
import { aDrawCount, USUAL_DRAWS } from "./term-bands.js";

export interface PosteriorSummaryOptions
  extends Omit<DrawOptions, "draws">,
    Pick<PredictOptions, "trials" | "weights" | "confidence"> {
  /** The rows at which to take the parameters. Without them, the expression is in the labels of `chainDraws`. */
  readonly data?: Data;
  /** The default is "equal-tailed". */
  readonly limits?: IntervalKind;
  /** By default all of a sampler's, or 1,000 from the Laplace approximation. */
  readonly draws?: number;
}

/** Each has one value for each row of the data, or else one value. */
export interface DrawSummary {
  readonly mean: Float64Array;
  readonly median: Float64Array;
  readonly sd: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly warnings: readonly Warning[];
}

const SUMMARY_RULES: Readonly<Record<keyof Omit<PosteriorSummaryOptions, "data">, Rule>> = {
  ...DRAW_RULES,
  draws: aDrawCount,
  trials: aTrialCount,
  weights: aRowWeight,
  confidence: ROW_RULES.confidence,
  limits: oneOf(INTERVAL_KINDS),
};

/** With a column for each draw. */
function summarizeDraws(
  values: Matrix,
  { confidence = 0.95, limits }: Pick<PosteriorSummaryOptions, "confidence" | "limits">,
  warnings: readonly Warning[],
): DrawSummary {
  const sorted = sortedRows(values);
  // NaN sorts last.
  const each = (measure: (own: Float64Array) => number): Float64Array =>
    Float64Array.from(sorted, (own) => (Number.isNaN(own[own.length - 1]) ? Number.NaN : measure(own)));
  const [lower, upper] = [0, 1].map((end) => each((own) => intervalOf(own, confidence, limits)[end]));
  const means = each(mean);
  const faults = means.filter((own) => !Number.isFinite(own)).length;
  const message = `the quantity is infinite or undefined in some draws of ${count(faults, "row")}; check the expression, or use the median`;
  return {
    mean: means,
    median: each((own) => quantileOfSorted(own, 0.5)),
    sd: each((own) => Math.sqrt(sampleVariance(own))),
    lower,
    upper,
    warnings: faults > 0 ? [...warnings, { code: "NOT_FINITE", message }] : warnings,
  };
}

/** A column for each draw. `columns` are those of the data that the expression reads. */
export function derivedDraws(
  scene: Scene,
  expression: string,
  { draws = scene.posterior.stored ?? USUAL_DRAWS, seed }: Pick<PosteriorSummaryOptions, "draws" | "seed">,
  columns: Readonly<Record<string, Values>>,
  weight: Values = 1,
): Matrix {
  const [compute, linked, { rows }] = [compileDerived(expression), familyOf(scene.state), scene.frame];
  const values: Float64Array[] = [];
  drawParameters(scene, draws, seededUniform(seed), ({ predictors, more }) => {
    const trials = columns.trials ?? 1;
    const parameters = { ...inOwnUnits(linked, predictors), ...more, trials };
    const weighted = distributionInputs(linked.family, parameters, { trials, weight });
    const describe: Situation["describe"] = (wanted, work) =>
      overRows(distributionFamily(linked.family, wanted), rows, weighted, work);
    values.push(compute({ rows, inputs: { ...columns, ...parameters }, describe }));
  });
  return fromColumns(rows, values);
}

function ofRows(internals: Internals, expression: string, table: Table, options: PosteriorSummaryOptions): DrawSummary {
  const { state } = internals;
  const { family } = familyOf(state);
  const own = [...family.parameters.map(({ name }) => name), ...(state.outcome.threshold ? ["threshold"] : [])];
  const names = namesRead(expression).filter((name) => !own.includes(name));
  const stray = names.find((name) => !table.names.includes(name));
  if (stray !== undefined)
    throw new SmoothkitError(
      "UNKNOWN_COLUMN",
      `${quote(stray)} is neither a parameter nor a column; ${suggest(stray, [...own, ...table.names])}`,
    );
  const variables = names.map((name) => ({ label: name, expression: printName(name) }));
  const draws = options.draws ?? internals.posterior().stored ?? USUAL_DRAWS;
  const scene = sceneFor(
    internals,
    own.some((name) => namesRead(expression).includes(name)) ? table : withAnyTimes(state, table),
    { ...options, draws },
    variables,
  );
  const { frame, notes } = scene;
  const columns = Object.fromEntries(variables.map((variable) => [variable.label, frame.numbers(variable)]));
  const newRows = { outcome: state.outcome, family, table, frame };
  const trials = trialsOfRows(newRows, options.trials);
  if (readsSpread(expression) && options.trials === undefined) warnOfOneTrial(newRows, scene.warn);
  const needsWeights = readsSpread(expression) || options.weights !== undefined;
  const weight = needsWeights ? weightsOfRows(newRows, options.weights, scene.warn) : 1;
  const values = derivedDraws(scene, expression, options, { ...columns, trials }, weight);
  const { warnings, ...summary } = summarizeDraws(values, options, notes.warnings);
  const spread = Object.entries(summary).map(([name, part]) => [name, inAllRows(part, frame, table.rowCount)]);
  return { ...Object.fromEntries(spread), warnings };
}

function ofLabels({ state }: Internals, expression: string, options: PosteriorSummaryOptions): DrawSummary {
  const inputs = labelledDraws("posteriorSummary without data", state, true);
  const stray = namesIn(parse(expression)).find(({ name }) => name !== "pi" && !Object.hasOwn(inputs, name))?.name;
  if (stray !== undefined)
    throw new SmoothkitError(
      "UNKNOWN_TERM",
      `the model has no draws of ${quote(stray)}; ${suggest(stray, Object.keys(inputs))}, or give data`,
    );
  const values = evaluateRows(expression, inputs.chain.length, inputs);
  return summarizeDraws(transpose(asColumn(values)), options, []);
}

/** Means, medians and intervals of an expression, such as "sigma / mu", "quantile(0.9)" or "density(y)". */
export function posteriorSummary(model: Model, expression: string, options: PosteriorSummaryOptions = {}): DrawSummary {
  const internals = Model.internals("posteriorSummary", model);
  checkOptions(
    "posteriorSummary",
    { expression: expression ?? null, ...options },
    { ...SUMMARY_RULES, expression: aString, data: () => undefined },
  );
  const { data } = options;
  return data === undefined
    ? ofLabels(internals, expression, options)
    : ofRows(internals, expression, toTable(data), options);
}

export interface ReturnLevelOptions extends Omit<PosteriorSummaryOptions, "data" | "trials"> {
  /** That a response stays below the level. Of 365 responses a year, the 100-year level has 1 − 1 / 36,500. */
  readonly probability: number;
}

/** A high quantile of the response, from a model of peaks over a threshold or of maxima. The threshold counts as known. */
export function returnLevels(model: Model, data: Data, options: ReturnLevelOptions): DrawSummary {
  const internals = Model.internals("returnLevels", model);
  const { rate = 1 } = internals.state.outcome.threshold ?? {};
  const isBeyond = (value: unknown): boolean => isProbability(value) && 1 - Number(value) < rate;
  const { trials: _, ...rules } = SUMMARY_RULES;
  checkOptions(
    "returnLevels",
    { ...options, probability: options?.probability ?? null },
    { ...rules, probability: rule(`below 1, and above the threshold's ${significant(1 - rate)}`, isBeyond) },
  );
  return ofRows(internals, `quantile(${1 - (1 - options.probability) / rate})`, toTable(data), options);
}
