// The effect of a treatment on any feature of the response's distribution (Briseño Sanchez, Hohberg, Groll and Kneib 2020, §3.3).
// Only the treatment changes: its control keeps the value that the first stage gave it.

import { sortedLevels, toCategories, withLevels } from "../data/convert.js";
import { type Data, toTable } from "../data/input.js";
import type { Table } from "../data/table.js";
import { intervalOf, sortedRows } from "../inference/intervals.js";
import type { Draw, Posterior } from "../inference/posterior.js";
import { withAnyTimes } from "../model/hazards.js";
import { type Internals, Model } from "../model/model.js";
import { inAllRows } from "../model/new-rows.js";
import { familyOf } from "../model/parameters.js";
import { type Estimates, type PredictOptions, ROW_RULES } from "../model/prediction.js";
import { weightsOfRows } from "../model/row-weights.js";
import type { ModelState } from "../model/state.js";
import { withControls } from "../model/two-stage/controls.js";
import { SmoothkitError, type Warning } from "../support/errors.js";
import { column, fromColumns } from "../support/matrix.js";
import {
  aCountBetween,
  aNumber,
  aPositiveNumber,
  aString,
  checkOptions,
  oneOf,
  type Rule,
  rule,
} from "../support/options.js";
import { normals, seededUniform } from "../support/random.js";
import { significant, tableLines, warningLines, withText } from "../support/text-table.js";
import { gather, mean, plus, sampleVariance, sequence } from "../support/vectors.js";
import { printable, quote, suggest } from "../support/wording.js";
import { namesRead, readsSpread } from "./derived.js";
import { DRAW_RULES, type DrawOptions, sceneFor } from "./draws.js";
import { type Held, heldLines } from "./held.js";
import { derivedDraws } from "./posterior-summary.js";
import type { Value } from "./scenarios.js";
import { USUAL_DRAWS } from "./term-bands.js";
import { atMeans, type Contrasted, contrastOf } from "./treatments.js";

export const EFFECT_PLACES = ["average", "means", "rows"] as const;

export interface TreatmentEffectOptions extends Contrasted, DrawOptions, Pick<PredictOptions, "confidence"> {
  /** An expression, as for `posteriorSummary`: "mean" (the default), "sd", "sd / mean", "quantile(0.9)", "gini" or a parameter. */
  readonly of?: string;
  /** The "average" of the rows' effects, which is the default; the effect at their "means"; or that in each of the "rows". */
  readonly at?: (typeof EFFECT_PLACES)[number];
  /** A column. Each of its groups gets an average, or an effect at its means. */
  readonly by?: string;
  /** Where a weight divides the variance: a number or a column. By default the rows are weighted as the fitted ones were. */
  readonly weights?: number | string;
}

/** One value, or one for each group or row. A model without standard errors gives only estimates. */
export interface TreatmentEffects extends Estimates {
  readonly groups?: readonly string[];
  /** For an effect at the means: the values of the other covariates, in each group. */
  readonly held?: readonly Held[];
  readonly warnings: readonly Warning[];
}

/** Draws that are evaluated together, with the controls of one refit. */
interface Block {
  readonly draws: readonly Draw[];
  readonly refit?: number;
}

const DRAWS_AT_ONCE = 50;
const MOST_DRAWS = 100_000;

function blocksOf(
  { state, posterior: posteriorOf }: Internals,
  { draws = USUAL_DRAWS, seed, corrected }: DrawOptions,
): Block[] {
  const [posterior, uniform] = [posteriorOf(corrected), seededUniform(seed)];
  if (posterior.isPoint || state.learned) return [];
  // Both sides of a contrast need the same constants.
  const whole = ({ weights, ofConstants, sigmaRatio }: Draw): Draw => ({
    sigmaRatio,
    weights: weights.slice(),
    ofConstants: ofConstants?.slice() ?? normals(state.constants.length, uniform),
  });
  const [refits, stored] = [state.firstStages?.[0].drawn?.columns, state.draws?.weights];
  if (refits && stored) {
    const each = stored.columns / refits;
    const taken = sequence(Math.min(Math.ceil(draws / refits), each));
    return Array.from(sequence(Math.min(refits, draws)), (refit) => ({
      refit,
      draws: Array.from(taken, (k) => whole({ weights: column(stored, refit * each + k) })),
    }));
  }
  const all: Draw[] = [];
  posterior.draw(draws, uniform, (draw) => all.push(whole(draw)));
  return Array.from({ length: Math.ceil(draws / DRAWS_AT_ONCE) }, (_, k) => ({
    draws: all.slice(k * DRAWS_AT_ONCE, (k + 1) * DRAWS_AT_ONCE),
  }));
}

/** A posterior whose draws are these. */
function replaying(posterior: Posterior, draws: readonly Draw[]): Posterior {
  return Object.create(posterior, {
    draw: { value: (_: number, __: unknown, use: (draw: Draw) => void) => draws.forEach(use) },
  });
}

function groupsOf(table: Table, by: string | undefined): { labels?: string[]; rows: Int32Array[] } {
  if (by === undefined) return { rows: [sequence(table.rowCount)] };
  const categories = toCategories(table.column(by), by);
  const labels = sortedLevels(categories);
  const members = labels.map((): number[] => []);
  for (const [row, code] of withLevels(categories, labels).codes.entries()) members[code]?.push(row);
  return { labels, rows: members.map((rows) => Int32Array.from(rows)) };
}

function checkEffectOptions({ state }: Internals, options: TreatmentEffectOptions): void {
  const aValue: Rule = rule("a number or a level", (value) => Number.isFinite(value) || typeof value === "string");
  checkOptions("treatmentEffects", options, {
    ...DRAW_RULES,
    ...{ treatment: aString, from: aValue, to: aValue, of: aString, at: oneOf(EFFECT_PLACES) },
    draws: aCountBetween(2, MOST_DRAWS),
    confidence: ROW_RULES.confidence,
    weights: (value) => (typeof value === "string" ? undefined : aPositiveNumber(value)),
    change: (value) => (value === "sd" ? undefined : aNumber(value)),
    by: (value) => (options.at === "rows" ? 'it cannot go with at: "rows"' : aString(value)),
  });
  const parameters = state.summary.parameters.map(({ name }) => name);
  const stray = namesRead(options.of ?? "mean").find((name) => !parameters.includes(name));
  if (stray !== undefined)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `treatmentEffects: of reads ${quote(stray)}; ${suggest(stray, ["mean", "variance", "sd", "gini", ...parameters])}`,
    );
}

/** The model's covariates other than the treatment, in each row of the two sides of a contrast. */
function heldOnBothSides({ columns }: ModelState, [before, after]: readonly Table[]): Held[] {
  const common = columns
    .filter(({ name }) => before.names.includes(name))
    .map(({ name }) => ({ name, cells: before.values(name), changed: after.values(name) }))
    .filter(({ cells, changed }) => Array.from(cells).every((cell, row) => cell === changed[row]));
  return Array.from({ length: before.rowCount }, (_, row) =>
    Object.fromEntries(
      common.filter(({ cells }) => cells[row] !== null).map(({ name, cells }) => [name, cells[row] as Value]),
    ),
  );
}

/** A sentence for each group. */
export function heldPlaces(held: readonly Held[] = [], groups?: readonly string[]): string[] {
  return held.flatMap((values, k) => heldLines(values).map((line) => (groups ? `${groups[k]}: ${line}` : line)));
}

function linesOf({ groups, held, warnings, ...columns }: TreatmentEffects, heading: string): string[] {
  const rows = Array.from(columns.estimate, (_, k) => [
    groups?.[k] ?? (columns.estimate.length > 1 ? String(k + 1) : "all"),
    ...Object.values(columns).map((values) => significant(values[k])),
  ]);
  const places = heldPlaces(held, groups).map(printable);
  return [...tableLines({ header: [heading, ...Object.keys(columns)], rows }), ...places, ...warningLines(warnings)];
}

/** An average is that of the rows' own distributions. For anything but the mean, that is not the effect on the whole population's. */
export function treatmentEffects(model: Model, data: Data, options: TreatmentEffectOptions = {}): TreatmentEffects {
  const internals = Model.internals("treatmentEffects", model);
  checkEffectOptions(internals, options);
  const { state } = internals;
  const { of = "mean", at = "average", confidence = 0.95, exclude } = options;
  const table = withAnyTimes(state, toTable(data));
  const [contrast, groups, warnings] = [
    contrastOf(state, table, options),
    groupsOf(table, options.by),
    new Map<string, Warning>(),
  ];

  const effectsOf = ({ draws, refit }: Block): Float64Array[] => {
    const controlled = withControls(state, table, refit);
    const [before, after] = contrast(at === "means" ? atMeans(state, controlled, groups.rows) : controlled).map(
      (side) => {
        const scene = sceneFor(internals, side, { exclude, draws: draws.length });
        const newRows = { outcome: state.outcome, family: familyOf(state).family, table: side, frame: scene.frame };
        const weight = readsSpread(of) ? weightsOfRows(newRows, options.weights, scene.warn) : 1;
        for (const warning of refit === undefined ? scene.notes.warnings : []) warnings.set(warning.message, warning);
        const values = derivedDraws(
          { ...scene, posterior: replaying(scene.posterior, draws) },
          of,
          { draws: draws.length },
          {},
          weight,
        );
        return draws.map((_, k) => inAllRows(column(values, k), scene.frame, side.rowCount));
      },
    );
    const effects = after.map((own, k) => plus(own, before[k], -1));
    const averaged = (own: Float64Array): Float64Array =>
      Float64Array.from(groups.rows, (rows) => mean(gather(own, rows).filter((effect) => !Number.isNaN(effect))));
    return at === "average" ? effects.map(averaged) : effects;
  };
  const [estimate] = effectsOf({
    draws: [{ weights: internals.posterior().estimates, ofConstants: new Float64Array(state.constants.length) }],
  });
  if (at !== "rows" && !estimate.every(Number.isFinite))
    warnings.set("", {
      code: "NOT_FINITE",
      message: `the effect on ${of} is infinite or undefined; check for rows that lack a value, or a tail that is too heavy`,
    });
  const drawn = blocksOf(internals, options).flatMap(effectsOf);
  const sorted = drawn.length > 0 ? sortedRows(fromColumns(estimate.length, drawn)) : undefined;
  const errors = sorted && {
    se: Float64Array.from(sorted, (own) => Math.sqrt(sampleVariance(own))),
    lower: Float64Array.from(sorted, (own) => intervalOf(own, confidence)[0]),
    upper: Float64Array.from(sorted, (own) => intervalOf(own, confidence)[1]),
  };
  const heading = {
    average: `Average effect on each row's ${of}`,
    means: `Effect on ${of}, at the means`,
    rows: `Effect on ${of}, by row`,
  }[at];
  const held =
    at === "means" && heldOnBothSides(state, contrast(atMeans(state, withControls(state, table), groups.rows)));
  return withText(
    {
      ...(groups.labels && { groups: groups.labels }),
      estimate,
      ...errors,
      ...(held && { held }),
      warnings: [...warnings.values()],
    },
    (result) => linesOf(result, heading),
  );
}
