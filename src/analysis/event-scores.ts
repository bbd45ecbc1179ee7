// Scores of a binary response or of event times that are not means over the rows.

import { type Data, toTable } from "../data/input.js";
import { rowsOf } from "../data/table.js";
import { STATUS } from "../formula/survival.js";
import { isCoupled } from "../likelihood/families/family.js";
import { readSurvival } from "../likelihood/response.js";
import { Model } from "../model/model.js";
import { observedRows, requireRows } from "../model/observed-rows.js";
import { onLinkScale } from "../model/parameters.js";
import { type PredictOptions, ROW_RULES } from "../model/prediction.js";
import { withControls } from "../model/two-stage/controls.js";
import { SmoothkitError } from "../support/errors.js";
import { checkOptions } from "../support/options.js";
import { significant, tableLines, withText } from "../support/text-table.js";
import { withTies } from "../support/ties.js";
import { extent, lastAtMost, mean, plus, scaled, sequence } from "../support/vectors.js";

export interface EventScores {
  /** The share of comparable pairs that the model puts in the right order: Harrell's C, or for a binary response the AUC. */
  readonly concordance: number;
  /** For event times, each averaged from 0 to the last event. The Brier score is weighted for censoring (Graf et al. 1999). */
  readonly brier?: number;
  /** Of the mean survival curve, from Kaplan and Meier's. */
  readonly squaredError?: number;
  readonly absoluteError?: number;
}

const TIMES = 100;

/** Rows are passed from the latest, and those that outlived an event are counted by rank in a Fenwick tree. */
function concordanceOf(times: Float64Array, events: Float64Array, risks: Float64Array): number {
  const levels = Float64Array.from(new Set(risks)).sort();
  const tree = new Float64Array(levels.length + 1);
  const below = (rank: number): number => (rank > 0 ? tree[rank] + below(rank & (rank - 1)) : 0);
  const rankOf = (row: number): number => lastAtMost(levels, risks[row]) + 1;
  const later = (a: number, b: number): number => times[b] - times[a] || events[a] - events[b];
  const order = sequence(times.length).sort(later);
  let [counted, agreeing, pairs] = [0, 0, 0];
  for (const row of order.filter((own) => events[own] === 1)) {
    for (; later(order[counted], row) < 0; counted++) {
      for (let rank = rankOf(order[counted]); rank < tree.length; rank += rank & -rank) tree[rank]++;
    }
    agreeing += (below(rankOf(row) - 1) + below(rankOf(row))) / 2;
    pairs += counted;
  }
  if (pairs > 0) return agreeing / pairs;
  throw new SmoothkitError("TOO_FEW_ROWS", "no row has an event that another row lacks or outlives; give more rows");
}

/** The estimate just after each time. At a tied time, events come before censoring. */
function kaplanMeier(
  times: Float64Array,
  counts: (row: number) => boolean,
  events: Float64Array,
): (time: number) => number {
  const order = sequence(times.length).sort((a, b) => times[a] - times[b] || events[b] - events[a]);
  const [sorted, curve] = [Float64Array.from(order, (row) => times[row]), new Float64Array(order.length)];
  for (const [k, row] of order.entries())
    curve[k] = (curve[k - 1] ?? 1) * (1 - Number(counts(row)) / (order.length - k));
  return (time) => curve[lastAtMost(sorted, time)] ?? 1;
}

function curveScores(
  times: Float64Array,
  events: Float64Array,
  grid: Float64Array,
  curves: readonly Float64Array[],
): EventScores {
  const [surviving, uncensored] = [1, 0].map((status) => kaplanMeier(times, (row) => events[row] === status, events));
  const beforeOwn = times.map((time) => uncensored(time - Math.abs(time) * Number.EPSILON));
  const brierAt = (time: number, k: number): number => {
    const followed = uncensored(time);
    return mean(
      curves[k].map((own, row) =>
        times[row] > time ? (1 - own) ** 2 / followed : (events[row] * own ** 2) / beforeOwn[row],
      ),
    );
  };
  const gaps = grid.map((time, k) => mean(curves[k]) - surviving(time));
  return {
    // A row's risk is the lower, the longer it is expected to live.
    concordance: concordanceOf(
      times,
      events,
      scaled(
        curves.reduce((total, next) => plus(total, next)),
        -1,
      ),
    ),
    brier: mean(grid.map(brierAt)),
    squaredError: mean(gaps.map((gap) => gap ** 2)),
    absoluteError: mean(gaps.map(Math.abs)),
  };
}

function scoresOf(model: Model, data: Data, options: Pick<PredictOptions, "exclude">): EventScores {
  const { state, posterior } = Model.internals("eventScores", model);
  checkOptions("eventScores", options, { exclude: ROW_RULES.exclude });
  const table = toTable(data);
  const rows = requireRows("eventScores", observedRows(state, posterior(), withControls(state, table), options));
  const {
    frame,
    linked: { family },
    data: { y, trials },
  } = rows;
  if (!isCoupled(family) && family.hasTrials && trials === 1)
    return { concordance: concordanceOf(scaled(y, -1), y, onLinkScale(rows, "mu", {}).estimate) };
  const known = state.outcome.response.survival && readSurvival(state.outcome.response, family, frame);
  if (!known || known.entry || known.status.some((own) => own > STATUS.exact))
    throw new SmoothkitError(
      "INVALID_OPTION",
      `eventScores needs one response that is 0 or 1, or is Surv(time, event), and this ${family.name} model has ${state.outcome.response.variable.label}; use score, or a copula's margin`,
    );
  const [, last] = extent(known.time.map((time, row) => time * known.status[row]));
  const grid = new Float64Array(TIMES).map((_, k) => (last * (k + 0.5)) / TIMES);
  const { survival } = model.survival(rowsOf(table, frame.sourceRows ?? sequence(frame.rows)), {
    ...options,
    times: grid,
  });
  return curveScores(
    withTies(known.time),
    known.status,
    grid,
    survival.map(({ estimate }) => estimate),
  );
}

/** Every row counts once. */
export function eventScores(model: Model, data: Data, options: Pick<PredictOptions, "exclude"> = {}): EventScores {
  return withText(scoresOf(model, data, options), (scores) =>
    tableLines({
      header: ["Score", "value"],
      rows: Object.entries(scores).map(([name, value]) => [name, significant(value)]),
    }),
  );
}
