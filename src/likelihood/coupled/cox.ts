// Cox's partial likelihood, l = Σ events η − Σ counts log R, where R sums the risks e^η over each term's risk set
// (Wood, Pya and Säfken 2016, SA G). Each derivative is a few passes over the rows.
import { plus } from "../../support/vectors.js";
import type { Values } from "../algebra/kernel.js";
import { valueAt } from "../observations.js";
import type { CoupledPoint, Coupling } from "./observations.js";
import { lastEventTime, RiskSets, type SurvivalData } from "./risk-sets.js";

export class Cox implements Coupling {
  readonly start: readonly number[] = [0];
  readonly isExact: boolean = true;
  readonly data: SurvivalData;
  readonly weight: Values;
  readonly sets: RiskSets;
  /** Vectors that any point may overwrite: three for the rows, and two for the terms. */
  readonly spareRows: readonly Float64Array[];
  readonly spareTerms: readonly Float64Array[];

  constructor(data: SurvivalData, weight: Values, isEfron: boolean) {
    this.data = data;
    this.weight = weight;
    this.sets = new RiskSets(data, isEfron);
    this.spareRows = [0, 1, 2].map(() => new Float64Array(data.time.length));
    this.spareTerms = [0, 1].map(() => new Float64Array(this.sets.counts.length));
  }

  at(predictors: Float64Array): CoxPoint {
    return new CoxPoint(this, predictors);
  }

  /** What each row adds to the value, for each unit of its weight. Tied events share their denominators. */
  byRow(predictors: Float64Array): Float64Array {
    const { totals, shifts } = this.at(predictors);
    const { times, timeOf, counts } = this.sets;
    const [logs, weights] = [new Float64Array(times.length), new Float64Array(times.length)];
    for (const [term, t] of timeOf.entries()) {
      logs[t] += counts[term] * Math.log(totals[term]);
      weights[t] += counts[term];
    }
    const { time, events, stratum } = this.data;
    return predictors.map((eta, row) => {
      const t = lastEventTime(this.sets, stratum[row], time[row]);
      return events[row] > 0 ? eta - shifts[stratum[row]] - logs[t] / weights[t] : 0;
    });
  }
}

export class CoxPoint implements CoupledPoint {
  readonly value: number;
  /** The largest η of each stratum. Risks are relative to it, so that they cannot overflow. */
  readonly shifts: Float64Array;
  /** R, for each term. */
  readonly totals: Float64Array;
  readonly #cox: Cox;
  readonly #risk: Float64Array;
  /** The number of events that each row is expected to have. */
  readonly #expected: Float64Array;

  constructor(cox: Cox, eta: Float64Array) {
    const { stratum, strata, events } = cox.data;
    const { counts } = cox.sets;
    const shifts = new Float64Array(strata).fill(Number.NEGATIVE_INFINITY);
    for (let row = 0; row < eta.length; row++) shifts[stratum[row]] = Math.max(shifts[stratum[row]], eta[row]);
    const risk = new Float64Array(eta.length);
    let value = 0;
    for (let row = 0; row < eta.length; row++) {
      risk[row] = valueAt(cox.weight, row) * Math.exp(eta[row] - shifts[stratum[row]]);
      value += events[row] * (eta[row] - shifts[stratum[row]]);
    }
    this.totals = cox.sets.sums(risk, cox.spareRows[0].fill(1), new Float64Array(counts.length));
    for (let term = 0; term < counts.length; term++) value -= counts[term] * Math.log(this.totals[term]);
    this.value = value;
    this.shifts = shifts;
    this.#cox = cox;
    this.#risk = risk;
    this.#expected = this.share(cox.spareTerms[0].fill(1), new Float64Array(eta.length));
  }

  /** The mean of some values over each risk set, weighted by risk. */
  #means(values: Float64Array, out: Float64Array): Float64Array {
    this.#cox.sets.sums(this.#risk, values, out);
    for (let term = 0; term < out.length; term++) out[term] /= this.totals[term];
    return out;
  }

  /** Shares out counts ∘ values among each term's rows, in proportion to their risks. It overwrites the values. */
  share(values: Float64Array, out: Float64Array): Float64Array {
    const { sets } = this.#cox;
    for (let term = 0; term < values.length; term++) values[term] *= sets.counts[term] / this.totals[term];
    return sets.spread(this.#risk, values, out);
  }

  /** A constant within a stratum changes nothing, but would cost digits. So each loses the value of its last row. */
  #centred(direction: Float64Array): Float64Array {
    const { data, spareRows } = this.#cox;
    const [origins, centred, { stratum }] = [new Float64Array(data.strata), spareRows[0], data];
    for (let row = 0; row < centred.length; row++) origins[stratum[row]] = direction[row];
    for (let row = 0; row < centred.length; row++) centred[row] = direction[row] - origins[stratum[row]];
    return centred;
  }

  /** Those of the Poisson model with the baseline hazard held fixed. */
  weights(): Float64Array {
    return this.#expected;
  }

  score(): Float64Array {
    return plus(this.#cox.data.events, this.#expected, -1);
  }

  curvature(direction: Float64Array): Float64Array {
    const [{ spareRows, spareTerms }, expected, v] = [this.#cox, this.#expected, this.#centred(direction)];
    const out = this.share(this.#means(v, spareTerms[0]), spareRows[1]);
    for (let row = 0; row < out.length; row++) out[row] = expected[row] * v[row] - out[row];
    return out;
  }

  /** v' I v sums the variance of v over the risk sets, whose slope in η_i is p_i [(v_i − mean)² − variance]. */
  addBending(direction: Float64Array, out: Float64Array): void {
    const [{ spareRows, spareTerms }, expected, v] = [this.#cox, this.#expected, this.#centred(direction)];
    const squares = spareRows[1];
    for (let row = 0; row < v.length; row++) squares[row] = v[row] * v[row];
    const [means, rest] = [this.#means(v, spareTerms[0]), this.#means(squares, spareTerms[1])];
    for (let term = 0; term < rest.length; term++) rest[term] = 2 * means[term] * means[term] - rest[term];
    const [ofMeans, ofRest] = [this.share(means, spareRows[1]), this.share(rest, spareRows[2])];
    for (let row = 0; row < v.length; row++)
      out[row] += (expected[row] * v[row] - 2 * ofMeans[row]) * v[row] + ofRest[row];
  }
}
