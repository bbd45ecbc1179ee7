// Who is at risk at each event time, as a linear operator that costs one pass over the rows.
import { tieTolerance } from "../../support/ties.js";
import { indicesWhere } from "../../support/vectors.js";

export interface SurvivalData {
  readonly time: Float64Array;
  /** When each row came under observation, if not all were from the start. */
  readonly entry?: Float64Array;
  /** The row's weight if it ends in an event, and 0 if it is censored. */
  readonly events: Float64Array;
  readonly stratum: Int32Array;
  readonly strata: number;
}

/** The distinct event times, stratum by stratum. Those of stratum s lie from starts[s] up to starts[s + 1]. */
export interface EventTimes {
  readonly times: Float64Array;
  readonly starts: Int32Array;
  /** Times that are no further apart than this are tied. By default, only equal ones are. */
  readonly tolerance?: number;
}

const NONE = -1;

/** The last of a stratum's event times that is not after `time`, or −1. */
export function lastEventTime({ times, starts, tolerance = 0 }: EventTimes, stratum: number, time: number): number {
  let [low, high] = [starts[stratum], starts[stratum + 1]];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time + tolerance) low = middle + 1;
    else high = middle;
  }
  return low > starts[stratum] ? low - 1 : NONE;
}

/**
 * The last event time that a row missed by entering late, or −1. A row that ends in an event at the event time `last`
 * was at risk then, however shortly before it entered.
 */
export function lastMissedTime(
  times: EventTimes,
  stratum: number,
  entry: number,
  last: number,
  isEvent: boolean,
): number {
  const missed = lastEventTime(times, stratum, entry);
  if (!isEvent || missed < last) return missed;
  return last > times.starts[stratum] ? last - 1 : NONE;
}

/**
 * The partial likelihood has one denominator, or term, for each event time under Breslow's rule for ties. Under
 * Efron's it has one for each event, and a growing `fraction` of the tied rows has left each.
 */
export class RiskSets implements EventTimes {
  readonly times: Float64Array;
  readonly starts: Int32Array;
  readonly tolerance: number;
  /** For each term: its event time, the weight of the events that it stands for, and that fraction. */
  readonly timeOf: Int32Array;
  readonly counts: Float64Array;
  readonly fractions: Float64Array;
  /** A row is at risk at the event times after `before`, up to `last`. */
  readonly #last: Int32Array;
  readonly #before: Int32Array | undefined;
  readonly #tiedRows: Int32Array;
  readonly #bins: Float64Array;
  readonly #tiedBins: Float64Array;

  constructor({ time, entry, events, stratum, strata }: SurvivalData, isEfron: boolean) {
    const eventRows = indicesWhere(time.length, (row) => events[row] > 0).sort(
      (a, b) => stratum[a] - stratum[b] || time[a] - time[b],
    );
    this.tolerance = tieTolerance(time);
    const isTied = (a: number, b: number | undefined): boolean =>
      b !== undefined && time[a] - time[b] <= this.tolerance && stratum[a] === stratum[b];
    const firstRows = eventRows.filter((row, k) => !isTied(row, eventRows[k - 1]));
    this.times = Float64Array.from(firstRows, (row) => time[row]);
    this.starts = new Int32Array(strata + 1);
    for (const row of firstRows) this.starts[stratum[row] + 1]++;
    for (let s = 0; s < strata; s++) this.starts[s + 1] += this.starts[s];
    this.#last = stratum.map((own, row) => lastEventTime(this, own, time[row]));
    this.#before =
      entry && stratum.map((level, row) => lastMissedTime(this, level, entry[row], this.#last[row], events[row] > 0));

    const [ties, weights] = [new Int32Array(firstRows.length), new Float64Array(firstRows.length)];
    for (const row of eventRows) {
      ties[this.#last[row]]++;
      weights[this.#last[row]] += events[row];
    }
    const termsAt = (t: number): number => (isEfron ? ties[t] : 1);
    this.timeOf = (isEfron ? eventRows : firstRows).map((row) => this.#last[row]);
    this.counts = Float64Array.from(this.timeOf, (t) => weights[t] / termsAt(t));
    this.fractions = new Float64Array(this.timeOf.length);
    for (const [term, t] of this.timeOf.entries())
      if (t === this.timeOf[term - 1]) this.fractions[term] = this.fractions[term - 1] + 1 / ties[t];
    this.#tiedRows = eventRows.filter((row) => termsAt(this.#last[row]) > 1);
    this.#bins = new Float64Array(firstRows.length);
    this.#tiedBins = new Float64Array(firstRows.length);
  }

  /** For each term, the sum of risk ∘ values over its risk set. */
  sums(risk: Float64Array, values: Float64Array, out: Float64Array): Float64Array {
    const [last, before, bins, tied] = [this.#last, this.#before, this.#bins.fill(0), this.#tiedBins.fill(0)];
    const { starts, timeOf, fractions } = this;
    for (let row = 0; row < last.length; row++) {
      if (last[row] === NONE || before?.[row] === last[row]) continue;
      bins[last[row]] += risk[row] * values[row];
      if (before && before[row] !== NONE) bins[before[row]] -= risk[row] * values[row];
    }
    for (const row of this.#tiedRows) tied[last[row]] += risk[row] * values[row];
    for (let s = 0; s + 1 < starts.length; s++) {
      for (let t = starts[s + 1] - 2; t >= starts[s]; t--) bins[t] += bins[t + 1];
    }
    for (let term = 0; term < out.length; term++) out[term] = bins[timeOf[term]] - fractions[term] * tied[timeOf[term]];
    return out;
  }

  /** The transpose: for each row, its risk times the sum of the values of the terms that it is in. */
  spread(risk: Float64Array, values: Float64Array, out: Float64Array): Float64Array {
    const [last, before, bins, tied] = [this.#last, this.#before, this.#bins.fill(0), this.#tiedBins.fill(0)];
    const { starts, timeOf, fractions } = this;
    for (let term = 0; term < values.length; term++) {
      bins[timeOf[term]] += values[term];
      tied[timeOf[term]] += fractions[term] * values[term];
    }
    for (let s = 0; s + 1 < starts.length; s++) {
      for (let t = starts[s] + 1; t < starts[s + 1]; t++) bins[t] += bins[t - 1];
    }
    for (let row = 0; row < last.length; row++) {
      const earlier = before && before[row] !== NONE ? bins[before[row]] : 0;
      out[row] = last[row] === NONE ? 0 : risk[row] * (bins[last[row]] - earlier);
    }
    for (const row of this.#tiedRows) out[row] -= risk[row] * tied[last[row]];
    return out;
  }
}
