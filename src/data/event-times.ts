// Event times as rows for a Poisson model of the hazard (MSSM paper, §6.2.2).
import { SmoothkitError } from "../support/errors.js";
import { availableMemory } from "../support/machine.js";
import { aString, checkOptions, rule } from "../support/options.js";
import { extent } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { type Column, numeric, takeRows } from "./column.js";
import { rowNumber, toNumbers } from "./convert.js";
import { distinct } from "./distinct.js";
import { type Data, toTable } from "./input.js";
import { Table } from "./table.js";

export interface EventTimeOptions {
  /** The column of the times at which each row's event happened or its observation ended. */
  readonly time: string;
  /** The column that is 1 for an event and 0 for censoring. By default every time is an event. */
  readonly event?: string;
  /** The column of the times at which observation began. By default, 0. */
  readonly start?: string;
  /** The ends of the intervals, or one number for their common length. By default, every distinct event time. */
  readonly breaks?: number | readonly number[];
}

/** Its source row and interval, and a few columns. */
const BYTES_PER_ROW = 48;

interface Spells {
  readonly starts: Float64Array;
  readonly ends: Float64Array;
  readonly events: Float64Array;
}

function readSpells(table: Table, { time, event, start }: EventTimeOptions): Spells {
  const read = (name: string | undefined, usual: number): Float64Array =>
    name === undefined ? new Float64Array(table.rowCount).fill(usual) : toNumbers(table.column(name), name);
  const [starts, ends, events] = [read(start, 0), read(time, 0), read(event, 1)];
  for (let row = 0; row < table.rowCount; row++) {
    const refuse = (found: string, wayOut: string): Error =>
      new SmoothkitError("INVALID_DATA", `${found} in ${rowNumber(row)}; ${wayOut}`);
    if (!(ends[row] > starts[row] && Number.isFinite(ends[row] - starts[row]))) {
      throw refuse(`${time} is ${ends[row]}`, `it must be finite, and later than the start, ${starts[row]}`);
    }
    if (events[row] !== 0 && events[row] !== 1)
      throw refuse(`${event} is ${events[row]}`, "it must be 1 for an event or 0 for censoring");
  }
  return { starts, ends, events };
}

function checkRowCount(rows: number): void {
  if (rows < 2 ** 31 && rows * BYTES_PER_ROW <= availableMemory()) return;
  throw new SmoothkitError(
    "MODEL_TOO_LARGE",
    `these breaks give ${count(rows, "row")}, more than memory holds; use fewer, longer intervals`,
  );
}

/** In rising order. The last interval reaches the last time. */
function breaksOf({ starts, ends, events }: Spells, given: EventTimeOptions["breaks"]): Float64Array {
  const [[first], [, last]] = [extent(starts), extent(ends)];
  if (typeof given !== "number") {
    const chosen = given ? Float64Array.from(given) : ends.filter((_, row) => events[row] === 1);
    return distinct(chosen.some((end) => end >= last) ? chosen : Float64Array.from([...chosen, last])).values.sort();
  }
  const skipped = Math.floor(first / given);
  const intervals = Math.max(Math.floor(last / given) + 1 - skipped, 0);
  checkRowCount(intervals);
  // Rounded, so that the third break of 0.1 is 0.3.
  return Float64Array.from({ length: intervals }, (_, k) => Number(((skipped + k + 1) * given).toPrecision(15)));
}

/** The number of breaks that pass a test which holds for a leading run of them. */
function leading(breaks: Float64Array, holds: (end: number) => boolean): number {
  let [low, high] = [0, breaks.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(breaks[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * One row for each interval in which each row of the data was at risk. The time column becomes the interval's end,
 * the event column (by default "event") is 1 where the event fell, and "exposure" is the time at risk. A Poisson
 * model with offset(log(exposure)) then has the likelihood of a hazard that is constant within each interval.
 */
export function expandEventTimes(data: Data, options: EventTimeOptions): Table {
  const isBreaks = (value: unknown): boolean =>
    Array.isArray(value) ? value.every(Number.isFinite) : Number.isFinite(value) && Number(value) > 0;
  checkOptions("expandEventTimes", options, {
    time: aString,
    event: aString,
    start: aString,
    breaks: rule("a length above 0, or an array of times", isBreaks),
  });
  if (options.time === undefined)
    throw new SmoothkitError("INVALID_OPTION", 'expandEventTimes needs the column of times, as in { time: "days" }');
  const table = toTable(data);
  const added = options.event === undefined ? ["event", "exposure"] : ["exposure"];
  const taken = added.find((name) => table.names.includes(name));
  if (taken) {
    const wayOut = taken === "event" ? 'give it as { event: "event" }, or rename it' : "rename it";
    throw new SmoothkitError(
      "INVALID_DATA",
      `the data have a column "${taken}", which the result needs for its own; ${wayOut}`,
    );
  }

  const spells = readSpells(table, options);
  const breaks = breaksOf(spells, options.breaks);
  const firsts = Int32Array.from(spells.starts, (start) => leading(breaks, (end) => end <= start));
  const lasts = Int32Array.from(spells.ends, (time) => leading(breaks, (end) => end < time));
  const rowCount = lasts.reduce((total, last, row) => total + last - firsts[row] + 1, 0);
  checkRowCount(rowCount);

  const sources = new Int32Array(rowCount);
  const [times, events, exposures] = [0, 1, 2].map(() => new Float64Array(rowCount));
  for (let source = 0, row = 0; source < table.rowCount; source++) {
    for (let interval = firsts[source]; interval <= lasts[source]; interval++, row++) {
      const from = interval === firsts[source] ? spells.starts[source] : breaks[interval - 1];
      sources[row] = source;
      times[row] = breaks[interval];
      exposures[row] = Math.min(breaks[interval], spells.ends[source]) - from;
    }
    events[row - 1] = spells.events[source];
  }
  const made = new Map<string, Column>([
    [options.time, numeric(times)],
    [options.event ?? "event", numeric(events)],
    ["exposure", numeric(exposures)],
  ]);
  return new Table(
    rowCount,
    [...table.names, ...added],
    (name) => made.get(name) ?? takeRows(table.column(name), sources),
  );
}
