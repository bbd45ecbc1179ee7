// What a model says of the response: centile curves, and survival curves.

import { crossed } from "../analysis/grid.js";
import { type Held, typicalValues } from "../analysis/held.js";
import { axesOf, columnsOfTerm, type Settings, scenario } from "../analysis/scenarios.js";
import { toNumbers } from "../data/convert.js";
import type { Table } from "../data/table.js";
import { columnsOf } from "../formula/variable.js";
import { type Family, isCoupled } from "../likelihood/families/family.js";
import type { ColumnRecord } from "../model/data-record.js";
import type { Internals } from "../model/model.js";
import type { ObservedRows } from "../model/observed-rows.js";
import { variablesOfOutcome } from "../model/outcome.js";
import { familyOf } from "../model/parameters.js";
import { predict } from "../model/predict.js";
import type { Prediction } from "../model/prediction.js";
import { weighsVariance } from "../model/row-weights.js";
import type { ModelState } from "../model/state.js";
import { survival } from "../model/survival.js";
import { significant } from "../support/text-table.js";
import { evenlySpaced, extent, gather, join, quantileOfSorted, spaced } from "../support/vectors.js";
import { category, dataOf, GREY, INK, type Plot, plotOf, quantity } from "./plot.js";

const CENTILES = [0.025, 0.25, 0.5, 0.75, 0.975];
const POINTS = 100;
const MOST_DOTS = 1500;
const MOST_CURVES = 6;
/** Where, within a numeric covariate's range, its survival curves are. */
const SHARES_OF_RANGE = [0.1, 0.5, 0.9];

/** The columns of the terms that are not random: those of smooths first. */
function mainColumns(state: ModelState): ColumnRecord[] {
  const names = ["smooth", "parametric"].flatMap((role) =>
    state.layout.terms.filter((term) => term.role === role).flatMap((term) => columnsOfTerm(state, term)),
  );
  return [...new Set(names)].flatMap((name) => state.columns.filter((record) => record.name === name));
}

/** Whether a column can take any value in its range, as a number that is used as a factor cannot. */
function isMeasured({ records }: ModelState, record: ColumnRecord): boolean {
  const isSmooth = records.some(({ ranges }) =>
    ranges.some(({ variable }) => columnsOf(variable).includes(record.name)),
  );
  return "lowest" in record && record.lowest < record.highest && isSmooth;
}

/** The columns that a prediction without random effects reads, other than those that the plot varies. */
function heldBeside(state: ModelState, varied: readonly (string | undefined)[]): Held {
  const { outcome } = state;
  const ofOutcome = [...variablesOfOutcome(outcome), ...(outcome.strata?.variables ?? [])].flatMap(columnsOf);
  const names = [...mainColumns(state).map(({ name }) => name), ...ofOutcome];
  return typicalValues(
    state,
    names,
    varied.filter((name) => name !== undefined),
  );
}

function groupNote({ layout }: ModelState): string {
  return layout.terms.some(({ role }) => role === "random") ? " Groups are average." : "";
}

/** The median weight of the rows, where a weight divides the variance. Without the rows it is 1. */
function typicalWeight({ outcome }: ModelState, family: Family, rows: ObservedRows | undefined): number | undefined {
  if (!outcome.weights || !weighsVariance(family)) return undefined;
  const weights = rows?.data.weight ?? 1;
  return typeof weights === "number" ? weights : quantileOfSorted(weights.toSorted(), 0.5);
}

/** Along the first numeric covariate. */
export function centilePlots({ state, posterior }: Internals, table?: Table, rows?: ObservedRows): Plot[] {
  const { family } = familyOf(state);
  const along = mainColumns(state).find((record) => isMeasured(state, record))?.name;
  if (
    along === undefined ||
    isCoupled(family) ||
    family.responses ||
    family.levels ||
    family.hasTrials ||
    family.isQuasi ||
    family.logLikelihood
  )
    return [];
  const { values } = crossed(axesOf(state, along, {}, POINTS));
  const weights = typicalWeight(state, family, rows);
  const ofWeights = weights === undefined ? {} : { [state.outcome.weights?.label as string]: weights };
  const { quantiles = [] } = predict(state, posterior(), scenario(state, POINTS, values), {
    quantiles: CENTILES,
    weights,
    exclude: "random",
  }) as Prediction;
  const [lowest, lower, median, upper, highest] = quantiles;
  const data = dataOf({ x: values[along], lowest, lower, median, upper, highest });
  const [x, title] = [quantity("x", along), state.outcome.response.variable.label];
  const shown = rows && spaced(rows.frame.rows, MOST_DOTS);
  const dots = table &&
    rows &&
    shown && {
      x: gather(
        toNumbers(table.column(along), along),
        shown.map((row) => rows.frame.sourceRows?.[row] ?? row),
      ),
      y: gather(rows.data.y, shown),
    };
  return [
    plotOf(
      "centiles",
      `Centiles of ${title}`,
      `The median, and the central 50% and 95% of responses.${groupNote(state)}`,
      [
        {
          data,
          mark: { type: "area", color: INK, opacity: 0.12 },
          encoding: { x, y: quantity("lowest", title), y2: { field: "highest" } },
        },
        {
          data,
          mark: { type: "area", color: INK, opacity: 0.2 },
          encoding: { x, y: quantity("lower"), y2: { field: "upper" } },
        },
        ...(dots
          ? [
              {
                data: dataOf(dots),
                mark: { type: "circle", size: 14, color: GREY, opacity: 0.6 },
                encoding: { x, y: quantity("y") },
              },
            ]
          : []),
        { data, mark: { type: "line", color: INK, strokeWidth: 2 }, encoding: { x, y: quantity("median") } },
      ],
      { ...heldBeside(state, [along]), ...ofWeights },
    ),
  ];
}

function curveSettings(record: ColumnRecord | undefined): Settings {
  if (!record) return {};
  if (!("lowest" in record)) return { [record.name]: record.levels?.slice(0, MOST_CURVES) ?? record.typical };
  const { name, lowest, highest } = record;
  return {
    [name]:
      highest - lowest === 1 ? [lowest, highest] : SHARES_OF_RANGE.map((share) => lowest + share * (highest - lowest)),
  };
}

/** For the levels of the first factor, or else for a low, a middle and a high value of the first covariate. */
export function survivalPlots({ state, posterior }: Internals, rows?: ObservedRows): Plot[] {
  const { baseline, outcome } = state;
  const { family } = familyOf(state);
  const known = baseline?.times ?? rows?.data.y;
  if (!outcome.response.survival || !known || (isCoupled(family) && !baseline)) return [];
  const [earliest, latest] = extent(known);
  const times = evenlySpaced(Math.min(earliest, 0), latest, POINTS);
  const columns = [
    ...mainColumns(state).filter(({ name }) => name !== outcome.response.timeline?.column),
    ...state.columns.filter(({ name }) => outcome.strata?.variables.flatMap(columnsOf).includes(name)),
  ];
  const varied = columns.find((own) => "levels" in own) ?? columns.find((own) => isMeasured(state, own));
  const grid = crossed(axesOf(state, undefined, curveSettings(varied), POINTS));
  const confidence = baseline?.means ? 0.95 : undefined;
  const curves = survival(state, posterior(), scenario(state, grid.rows, grid.values), {
    times,
    confidence,
    exclude: "random",
  }).survival;
  const labels = Array.from<number | string, string>(Object.values(grid.values)[0] ?? [""], (value) =>
    typeof value === "string" ? value : significant(value, 3),
  );
  const [estimate, lower, upper] = (["estimate", "lower", "upper"] as const).map((name) =>
    join(curves.map((own) => own[name] ?? own.estimate)),
  );
  const data = dataOf({ ...crossed([{ group: labels }, { x: times }]).values, estimate, lower, upper });
  const [x, color] = [quantity("x", "time"), varied ? category("group", varied.name) : { value: INK }];
  const interpolate = baseline ? "step-after" : "linear";
  return [
    plotOf(
      "survival",
      "Survival",
      `The probability of no event by each time${confidence ? ", with 95% bands" : ""}.${groupNote(state)}`,
      [
        {
          data,
          mark: { type: "area", opacity: 0.14, interpolate },
          encoding: {
            x,
            y: { ...quantity("lower", "survival"), scale: { domain: [0, 1] } },
            y2: { field: "upper" },
            color,
          },
        },
        { data, mark: { type: "line", strokeWidth: 2, interpolate }, encoding: { x, y: quantity("estimate"), color } },
      ],
      heldBeside(state, [varied?.name, outcome.response.timeline?.column]),
    ),
  ];
}
