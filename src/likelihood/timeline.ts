// Divides the follow-up of a hazard model into intervals.

import { parse } from "../formula/parse.js";
import { valuesInResponse } from "../formula/response-variable.js";
import { STATUS, type SurvivalColumns } from "../formula/survival.js";
import type { Variable } from "../formula/variable.js";
import { SmoothkitError } from "../support/errors.js";
import { clamp, extent, lastAtMost } from "../support/vectors.js";
import type { Hazard, Timeline } from "./families/hazards.js";

/** The interval that holds a time. */
function intervalOf(edges: readonly number[], time: number, isDiscrete: boolean): number {
  const k = lastAtMost(edges, time);
  return clamp(!isDiscrete && edges[k] === time ? k - 1 : k, 0, edges.length - 2);
}

function edgesOf({ time, status }: SurvivalColumns, { intervals, breaks, isDiscrete }: Hazard): number[] {
  const events = time.filter((_, row) => status[row] === STATUS.exact).sort();
  const [first, last] = extent(time);
  const atEvents = Array.from(
    { length: intervals - 1 },
    (_, k) => events[Math.floor(((k + 1) * events.length) / intervals)],
  );
  const chosen = breaks ?? atEvents.filter((own) => own > first);
  const inner = [...new Set(chosen)]
    .filter((own) => own > 0 && (isDiscrete ? own <= last : own < last))
    .sort((a, b) => a - b);
  const edges = [0, ...inner];
  // Where the last time opens an interval, that is as wide as the one before.
  return [...edges, last > edges[edges.length - 1] ? last : 2 * last - (edges[edges.length - 2] ?? -1)];
}

/** An interval's hazard is taken at the median of the times in it, so that a formula sees only values that occur. */
export function timelineOf(variable: Variable, columns: SurvivalColumns, hazard: Hazard): Timeline {
  const [clock, ...others] = valuesInResponse(parse(variable.expression));
  const isRightCensored = columns.status.every((own) => own === STATUS.exact || own === STATUS.right);
  if (clock.kind !== "name" || others.length > 0 || !isRightCensored || !columns.status.includes(STATUS.exact))
    throw new SmoothkitError(
      "INVALID_RESPONSE",
      `a hazard margin needs a column of times, censored on the right, with some events; ${variable.label} is not that, so write Surv(time, event), or use a family such as weibull`,
    );
  const edges = edgesOf(columns, hazard);
  const times = edges.slice(1).map((end, k) => {
    const within = columns.time.filter((own) => intervalOf(edges, own, hazard.isDiscrete) === k).sort();
    return within[within.length >> 1] ?? (edges[k] + end) / 2;
  });
  return { column: clock.name, edges, times };
}

/** In discrete time an event is somewhere in its interval, and a row that is censored has outlived its interval. */
export function inDiscreteTime({ time, status }: SurvivalColumns, { edges }: Timeline): SurvivalColumns {
  const places = time.map((own) => intervalOf(edges, own, true));
  return {
    time: places.map((k, row) => (time[row] < 0 ? time[row] : edges[status[row] === STATUS.exact ? k : k + 1])),
    end: places.map((k, row) => (time[row] < 0 ? time[row] : edges[k + 1])),
    status: status.map((own) => (own === STATUS.exact ? STATUS.interval : own)),
  };
}
