// Two-stage residual inclusion (Briseño Sanchez, Hohberg, Groll and Kneib 2020, §3): each treatment's first stage leaves a
// control, which joins the formulas of the second.

import { numeric } from "../../data/column.js";
import { sourceOf } from "../../data/row-source.js";
import { type Table, withColumns } from "../../data/table.js";
import { printName } from "../../formula/print.js";
import { namesIn } from "../../formula/syntax.js";
import { collectWarnings, SmoothkitError, type Warn } from "../../support/errors.js";
import { allowedThreads } from "../../support/machine.js";
import { sampleVariance } from "../../support/vectors.js";
import { count } from "../../support/wording.js";
import { type Formula, parseFormulas, readsColumn } from "../formulas.js";
import { infer } from "../infer.js";
import { type FitOptions, settingsOf } from "../options.js";
import { WEIGHTS_COLUMN, withWeights } from "../outcome.js";
import { readyToFit } from "../precursor.js";
import { prepare } from "../prepare.js";
import { controlName, type FirstStage, type ModelState } from "../state.js";
import { controlIn, withControls } from "./controls.js";
import { commonRows, rolesOf, treatmentOf } from "./design.js";
import { type FirstStageOptions, firstStagesOf } from "./options.js";
import { withRefits } from "./refits.js";
import { describeFirstStage } from "./tests.js";

type FitOne = (formula: Formula, table: Table, options: FitOptions) => ModelState;

const USUAL_REFITS = 100;
const silently: Warn = () => {};

/** A first stage is boosted if the second is, and otherwise fitted by REML. */
function optionsOf({ formula, family, link }: FirstStageOptions, options: FitOptions): FitOptions {
  const { method, boosting, weights, seed, threads, signal, maxMemory } = options;
  const ownOf = <Value>(byColumn: Readonly<Record<string, Value>> = {}): Record<string, Value> =>
    Object.fromEntries(Object.entries(byColumn).filter(([name]) => readsColumn(formula, {})(name)));
  return {
    ...{
      family,
      link,
      weights,
      seed,
      threads,
      signal,
      maxMemory,
      knots: ownOf(options.knots),
      neighbours: ownOf(options.neighbours),
    },
    ...(method === "boosting" && { method, boosting: { ...boosting, schedule: undefined } }),
  };
}

function withControlTerms(
  formula: Formula,
  stages: readonly FirstStageOptions[],
  treatments: readonly string[],
): string[] {
  const formulas = parseFormulas(formula);
  const named = formulas.flatMap(({ right }) => namesIn(right)).map(({ name }) => name);
  const added = treatments.map(controlName).flatMap((name, k) => {
    if (named.includes(name)) return [];
    return [stages[k].control === "linear" ? printName(name) : `s(${printName(name)})`];
  });
  return formulas.map(({ source }) => [source.text, ...added].join(" + "));
}

function fitFirstStage(
  stage: FirstStageOptions,
  treatment: string,
  table: Table,
  options: FitOptions,
  fitOne: FitOne,
): FirstStage {
  const fitted = fitOne(stage.formula, table, optionsOf(stage, options));
  const state = { ...fitted, inference: infer(fitted, options.threads ?? allowedThreads()) };
  const unscaled = { treatment, state, residual: stage.residual ?? "response", spread: 1 };
  const spread = Math.sqrt(sampleVariance(controlIn(unscaled, table)));
  if (spread > 0 && Number.isFinite(spread) && !state.summary.warnings.some(({ code }) => code === "PERFECT_FIT"))
    return { ...unscaled, spread };
  throw new SmoothkitError(
    "NOT_IDENTIFIED",
    `the first stage of ${treatment} leaves no finite residuals that vary; check its formula and its family`,
  );
}

export function twoStageState(formula: Formula, given: Table, whole: FitOptions, fitOne: FitOne): ModelState {
  const { firstStage: _, refits = USUAL_REFITS, ...plain } = whole;
  const options = typeof plain.weights === "object" ? { ...plain, weights: WEIGHTS_COLUMN } : plain;
  const [all, stages, { warnings, warn }] = [
    withWeights(given, plain.weights),
    firstStagesOf(whole),
    collectWarnings(),
  ];
  if (all.team.size > 1)
    throw new SmoothkitError(
      "CLUSTER",
      "the rows of a fit in two stages cannot be divided among ranks; fit it in one process",
    );
  const firsts = stages.map((stage) => prepare(stage.formula, all, optionsOf(stage, options), silently));
  const treatments = firsts.map(treatmentOf);
  const formulas = withControlTerms(formula, stages, treatments);
  // Any distinct numbers serve to find what the second stage reads.
  const standIns = treatments.map(
    (name) => [controlName(name), () => numeric(new Float64Array(all.rowCount).map((_, row) => row))] as const,
  );
  const outline = prepare(formulas, withColumns(all, new Map(standIns)), options, silently);
  const [roles, rows] = [rolesOf(firsts, outline), commonRows(all, [...firsts, outline])];
  if (rows.length < all.rowCount)
    warn("ROWS_DROPPED", `left out ${count(all.rowCount - rows.length, "row")} that one of the stages cannot use`);
  if (outline.flexibleLinks.length > 0 || outline.drafts.some(({ term }) => term.index))
    throw new SmoothkitError("INVALID_OPTION", "a second stage cannot take link() or cumulative(); remove that term");

  const table = sourceOf(all).take(rows);
  const firstStages = stages.map((stage, k) => fitFirstStage(stage, treatments[k], table, options, fitOne));
  for (const { treatment, state } of firstStages)
    for (const { code, message } of state.summary.warnings)
      warn(code, `in the first stage of ${treatment}, ${message}`);
  const controlled = withControls({ firstStages }, table);
  const second = fitOne(formulas, controlled, options);
  const described = firstStages.map((stage, k) => describeFirstStage(stage, roles[k].instruments, second, warn));
  let state: ModelState = {
    ...second,
    firstStages,
    settings: settingsOf(whole),
    summary: { ...second.summary, firstStages: described, refits: 0 },
  };
  if (refits > 0 && second.laplace)
    state = withRefits(
      state,
      readyToFit(prepare(formulas, controlled, options, silently), options.signal),
      table,
      refits,
      options,
      warn,
    );
  return { ...state, summary: { ...state.summary, warnings: [...warnings, ...second.summary.warnings] } };
}
