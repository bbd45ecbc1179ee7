// Whether Markov chains have mixed (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021).

import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import { dot, lastAtMost, mean, quantileOfSorted, sampleVariance, sum } from "../support/vectors.js";

export interface Mixing {
  /** The larger of the rank-normalized split R-hats of the draws and of their distances from the median. */
  readonly rhat: number;
  /** Effective sample sizes: for the middle of the distribution, and for its 5% and 95% quantiles. */
  readonly bulkEss: number;
  readonly tailEss: number;
}

const TAILS = [0.05, 0.95];

interface Spreads {
  /** Each half of a chain, less its mean. */
  readonly centred: readonly Float64Array[];
  /** The variance within those, and an estimate of the posterior's. */
  readonly within: number;
  readonly total: number;
}

function spreadsOf(values: Float64Array, chains: number): Spreads {
  const length = values.length / chains;
  const half = length >> 1;
  const halves = Array.from({ length: 2 * chains }, (_, k) => {
    const first = (k >> 1) * length + (k % 2) * (length - half);
    return values.subarray(first, first + half);
  });
  const means = Float64Array.from(halves, mean);
  const within = mean(Float64Array.from(halves, sampleVariance));
  return {
    centred: halves.map((own, k) => own.map((value) => value - means[k])),
    within,
    total: (within * (half - 1)) / half + sampleVariance(means),
  };
}

function splitRhat({ within, total }: Spreads): number {
  return Math.sqrt(total / within);
}

/** Autocorrelations are added up in pairs, while those are positive and falling (Geyer 1992). */
function effectiveSize({ centred, within, total }: Spreads): number {
  const [{ length }] = centred;
  const draws = length * centred.length;
  const correlation = (lag: number): number => {
    const covariance = sum(centred.map((own) => dot(own.subarray(lag), own))) / draws;
    return lag === 0 ? 1 : 1 - (within - covariance) / total;
  };
  let [time, lag] = [-1, 0];
  for (let largest = 2; lag + 4 < length; lag += 2) {
    largest = Math.min(correlation(lag) + correlation(lag + 1), largest);
    if (!(largest > 0)) break;
    time += 2 * largest;
  }
  // As in Stan, half a pair more steadies the estimate for a chain that alternates.
  time += Math.max(correlation(lag), 0);
  return draws / Math.max(time, 1 / Math.log10(draws));
}

/** Gives a function of the draws of one quantity, chain after chain. */
export function mixingOf(draws: number, chains: number): (values: Float64Array) => Mixing {
  // At whole and half ranks, since ties share theirs.
  const ranks = new Float64Array(2 * draws).map((_, k) => 1 + k / 2);
  const scores = evaluateRows("qnorm((ranks - 0.375) / (draws + 0.25))", ranks.length, { ranks, draws });
  const normalized = (values: Float64Array, sorted: Float64Array): Spreads => {
    const ownScores = values.map((value) => {
      const last = lastAtMost(sorted, value);
      let first = last;
      while (sorted[first - 1] === value) first--;
      return scores[first + last];
    });
    return spreadsOf(ownScores, chains);
  };
  return (values) => {
    const sorted = values.toSorted();
    if (sorted[0] === sorted[draws - 1]) return { rhat: Number.POSITIVE_INFINITY, bulkEss: 1, tailEss: 1 };
    const median = quantileOfSorted(sorted, 0.5);
    const folded = values.map((value) => Math.abs(value - median));
    const bulk = normalized(values, sorted);
    const tails = TAILS.map((probability) => {
      const limit = quantileOfSorted(sorted, probability);
      const spreads = spreadsOf(
        values.map((value) => Number(value <= limit)),
        chains,
      );
      return spreads.total > 0 ? effectiveSize(spreads) : 1;
    });
    return {
      rhat: Math.max(splitRhat(bulk), splitRhat(normalized(folded, folded.toSorted())) || 0),
      bulkEss: effectiveSize(bulk),
      tailEss: Math.min(...tails),
    };
  };
}
