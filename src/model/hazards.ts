// A fitted hazard in each of its intervals.

import { numeric } from "../data/column.js";
import { type Table, withColumns } from "../data/table.js";
import { copyName } from "../likelihood/families/hazards.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { LINKS, type LinkName } from "../likelihood/links.js";
import { valueAt } from "../likelihood/observations.js";
import { framesOf, schedulesOf } from "../likelihood/scheduled.js";
import type { Own } from "../native/resource.js";
import { dot } from "../support/vectors.js";
import { centringShift } from "../terms/functionals.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import { isInPredictor } from "../terms/term.js";
import { totalOffset } from "./outcome.js";
import type { Scene } from "./scene.js";
import type { ModelState } from "./state.js";

/** As a function of the weights. */
export function hazardInputs(
  { state, terms, frame }: Scene,
  own: Own,
): (weights: Float64Array) => Record<string, Float64Array> {
  const { layout, outcome, summary } = state;
  const hazards = schedulesOf(outcome.response).map((schedule) => {
    const k = layout.modelled.indexOf(schedule.parameter);
    const [part, link] = [
      terms.filter((term) => isInPredictor(term, layout.modelled, k)),
      summary.parameters[k].link as LinkName,
    ];
    const sums = new PredictorFunction(
      layout,
      framesOf(schedule, frame).map((then) => ({ terms: part, frame: then })),
      1,
      own,
    );
    const [shift, offset] = [centringShift(layout, part), totalOffset(outcome.predictors[k].offsets, frame)];
    const inverse = inverseLink(link, LINKS[link].range);
    return (weights: Float64Array): [string, Float64Array][] => {
      const moved = shift ? dot(shift, weights) : 0;
      const all = inverse.value(
        sums.at(weights).values.map((eta, entry) => eta + moved + valueAt(offset, entry % frame.rows)),
      );
      return schedule.times.map((_, interval) => [
        copyName(schedule.parameter, interval),
        all.subarray(interval * frame.rows, (interval + 1) * frame.rows),
      ]);
    };
  });
  return (weights) => Object.fromEntries(hazards.flatMap((at) => at(weights)));
}

/** A whole curve does not depend on a row's own time, so the data need not have one. */
export function withAnyTimes({ outcome }: ModelState, table: Table): Table {
  const made = schedulesOf(outcome.response).map(
    ({ column, times }) => [column, () => numeric(new Float64Array(table.rowCount).fill(times[0]))] as const,
  );
  return withColumns(table, new Map(made.filter(([name]) => !table.names.includes(name))));
}
