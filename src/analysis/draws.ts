// Draws from the posterior, and simulated responses.

import { type Data, toTable } from "../data/input.js";
import type { Table } from "../data/table.js";
import type { Variable } from "../formula/variable.js";
import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import { inAnyOrder, isCoupled } from "../likelihood/families/family.js";
import { type RowData, valueAt } from "../likelihood/observations.js";
import { correlate, orderSeries } from "../likelihood/series.js";
import { drawParameters, type ParameterDraw } from "../model/drawn-parameters.js";
import { warnOfFarOrigin } from "../model/far-origin.js";
import { withAnyTimes } from "../model/hazards.js";
import { estimatedInputs } from "../model/hidden-inputs.js";
import { type Internals, Model } from "../model/model.js";
import { frameFor, inAllRows, includedTerms } from "../model/new-rows.js";
import { distributionInputs } from "../model/observed-rows.js";
import { variablesOfOutcome } from "../model/outcome.js";
import { jointSampler } from "../model/pairs/joint-rows.js";
import { familyOf, inOwnUnits, onLinkScale } from "../model/parameters.js";
import { distributionFamily, overRows } from "../model/predict-response.js";
import { aRowWeight, aTrialCount, type PredictionNotes, type PredictOptions, ROW_RULES } from "../model/prediction.js";
import { rowNotes } from "../model/row-notes.js";
import {
  type NewRows,
  trialsAsFitted,
  trialsOfRows,
  weighsVariance,
  weightsOfRows,
  withGivenWeights,
} from "../model/row-weights.js";
import type { Scene } from "../model/scene.js";
import { randomStream } from "../model/streams.js";
import { coxTimes } from "../model/survival.js";
import { withControls } from "../model/two-stage/controls.js";
import { collectWarnings, type Warn } from "../support/errors.js";
import { availableMemory, tooLarge } from "../support/machine.js";
import { aBoolean, aCount, aSeed, checkOptions, oneOf, type Rule } from "../support/options.js";
import { normals, seededUniform } from "../support/random.js";
import type { Frame } from "../terms/frame.js";
import { CONTRAST_TYPES } from "./contrasts.js";

export interface DrawOptions extends Pick<PredictOptions, "exclude" | "corrected"> {
  /** The default is 100. */
  readonly draws?: number;
  /** The default is 1. */
  readonly seed?: number;
}

export interface PosteriorDrawOptions extends DrawOptions {
  /** "response" (the default) is in the parameters' own units, and "link" is the predictor. */
  readonly type?: (typeof CONTRAST_TYPES)[number];
}

export interface PosteriorDraws extends PredictionNotes {
  /** For each parameter and each draw, one value for each row of the data. */
  readonly parameters: Readonly<Record<string, readonly Float64Array[]>>;
}

export interface SimulationOptions extends DrawOptions, Pick<PredictOptions, "weights"> {
  /** Whether each draw has its own coefficients, from the posterior. By default all have the estimates. */
  readonly uncertainty?: boolean;
  /**
   * In a binomial family: the number of trials, or a column or an expression. The responses are then counts. By default
   * each row has the trials that the fit would read from it, and its response is a proportion if the fitted ones were.
   */
  readonly trials?: number | string;
}

export interface Simulation extends PredictionNotes {
  /** For each response (y, or y1, y2 and so on) and each draw, one value for each row of the data. */
  readonly responses: Readonly<Record<string, readonly Float64Array[]>>;
}

export const DRAW_RULES: Readonly<Record<keyof DrawOptions, Rule>> = {
  exclude: ROW_RULES.exclude,
  corrected: aBoolean,
  draws: aCount,
  seed: aSeed,
};
const USUAL_DRAWS = 100;

export function sceneFor(
  { state, posterior }: Internals,
  table: Table,
  options: DrawOptions,
  others: readonly (Variable | undefined)[] = [],
): Scene & { notes: PredictionNotes; warn: Warn } {
  const { layout, outcome, summary } = state;
  const [bytes, available] = [
    Float64Array.BYTES_PER_ELEMENT * table.rowCount * (options.draws ?? USUAL_DRAWS) * summary.parameters.length,
    availableMemory(),
  ];
  if (bytes > available) throw tooLarge(bytes, available, "the draws", "ask for fewer draws or rows");
  const { warnings, warn } = collectWarnings();
  const terms = includedTerms(layout, options.exclude);
  const frame = frameFor(
    layout,
    terms,
    [...variablesOfOutcome(outcome), ...others.filter((own) => own !== undefined)],
    withControls(state, table),
    warn,
  );
  const notes = { ...rowNotes({ state, terms, frame }, warn), warnings };
  return { state, posterior: posterior(options.corrected), terms, frame, notes, warn };
}

/** Gathers draws by name, spread out over the data's rows. */
function collector(
  frame: Frame,
  rowCount: number,
): { byName: Map<string, Float64Array[]>; add(draw: Readonly<Record<string, Float64Array>>): void } {
  const byName = new Map<string, Float64Array[]>();
  return {
    byName,
    add(draw) {
      for (const [name, values] of Object.entries(draw)) {
        if (!byName.has(name)) byName.set(name, []);
        byName.get(name)?.push(inAllRows(values, frame, rowCount));
      }
    },
  };
}

/** Draws of the parameters for any rows. A new group is the average one. */
export function posteriorDraws(model: Model, data: Data, options: PosteriorDrawOptions = {}): PosteriorDraws {
  const internals = Model.internals("posteriorDraws", model);
  checkOptions("posteriorDraws", options, { ...DRAW_RULES, type: oneOf(CONTRAST_TYPES) });
  const table = toTable(data);
  const scene = sceneFor(internals, table, options);
  const linked = familyOf(scene.state);
  if (options.type !== "link") warnOfFarOrigin(scene.state, scene.warn);
  const { byName, add } = collector(scene.frame, table.rowCount);
  drawParameters(scene, options.draws ?? USUAL_DRAWS, seededUniform(options.seed), ({ predictors }) =>
    add(
      options.type === "link"
        ? Object.fromEntries(linked.family.parameters.map(({ name }, j) => [name, predictors[j]]))
        : inOwnUnits(linked, predictors),
    ),
  );
  return { parameters: Object.fromEntries(byName), ...scene.notes };
}

/** Each row's probability, in its own distribution. They are correlated if the residuals are. */
function probabilities({ state: { outcome, summary }, frame }: Scene, uniform: () => number): () => Float64Array {
  const { ar1 } = summary;
  if (!outcome.series || !ar1) return () => new Float64Array(frame.rows).map(uniform);
  const series = orderSeries(outcome.series, frame, () => {});
  return () => evaluateRows("pnorm(z)", frame.rows, { z: correlate(normals(frame.rows, uniform), series, ar1.rho) });
}

/** The rows' trials and weights, from the options or else as the fit would read them. */
function sizesOfRows(
  rows: NewRows,
  { trials, weights }: SimulationOptions,
  warn: Warn,
): Pick<RowData, "trials" | "weight"> & { areProportions: boolean } {
  const isVarianceWeighted = weighsVariance(rows.family);
  const weight = isVarianceWeighted ? weightsOfRows(rows, weights, warn) : 1;
  if (trials !== undefined) return { trials: trialsOfRows(rows, trials), weight, areProportions: false };
  // Elsewhere weights count rows, which changes no response, or are the trials of proportions.
  const counted = isVarianceWeighted || weights === undefined ? rows : withGivenWeights(rows, weights);
  return { ...trialsAsFitted(counted, warn), weight };
}

/** New responses for any rows, before any censoring. The random effects are the fitted ones. */
export function simulate(model: Model, data: Data, options: SimulationOptions = {}): Simulation {
  const internals = Model.internals("simulate", model);
  checkOptions("simulate", options, {
    ...DRAW_RULES,
    trials: aTrialCount,
    uncertainty: aBoolean,
    weights: aRowWeight,
  });
  const { state } = internals;
  const { outcome, baseline } = state;
  const linked = familyOf(state);
  const { draws = USUAL_DRAWS, uncertainty = false } = options;
  const table = withAnyTimes(state, toTable(data));
  const scene = sceneFor(internals, table, options, [
    outcome.series?.series,
    outcome.series?.time,
    ...(outcome.strata?.variables ?? []),
  ]);
  const { frame } = scene;
  const newRows = { outcome, family: linked.family, table, frame };
  const { trials, weight, areProportions } = sizesOfRows(newRows, options, scene.warn);
  const uniform = randomStream("responses", options.seed, state);
  const nextProbabilities = probabilities(scene, uniform);
  const drawJointly =
    !isCoupled(linked.family) && linked.family.responses && jointSampler(linked.family, frame.rows, uniform);

  const drawResponses = ({ predictors, more }: Omit<ParameterDraw, "draw">): Record<string, Float64Array> => {
    if (baseline) return { y: coxTimes(scene, predictors[0], nextProbabilities()) };
    const parameters = inOwnUnits(linked, predictors);
    if (drawJointly) return drawJointly({ ...parameters, ...more });
    const family = distributionFamily(inAnyOrder(linked.family), "simulated responses");
    const p = nextProbabilities();
    const inputs = distributionInputs(family, { ...parameters, ...more }, { trials, weight });
    const y = overRows(family, frame.rows, inputs, (distributions, cut) => distributions.quantile(cut(p)));
    return { y: areProportions ? y.map((successes, row) => successes / valueAt(trials, row)) : y };
  };
  const { byName, add } = collector(frame, table.rowCount);
  if (uncertainty) drawParameters(scene, draws, uniform, (drawn) => add(drawResponses(drawn)));
  else {
    const predictors = linked.family.parameters.map(({ name }) => onLinkScale(scene, name, {}).estimate);
    const more = estimatedInputs(scene);
    for (let draw = 0; draw < draws; draw++) add(drawResponses({ predictors, more }));
  }
  return { responses: Object.fromEntries(byName), ...scene.notes };
}
