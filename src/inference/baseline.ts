// A Cox model's baseline hazard, and what its survival curves' standard errors need (Wood, Pya and Säfken 2016, SA G).
//
// With ρ = exp(η − shift), a row's cumulative hazard is ρ Λ(t), and its variance is
//
//     ρ² [q(t) + Λ(t)² (x − m(t))' V (x − m(t))],
//
// where m(t) is the mean row of the risk sets up to t, weighted by their shares of Λ(t).
import type { Hessian } from "../fitters/hessian.js";
import type { Cox, CoxPoint } from "../likelihood/coupled/cox.js";
import type { EventTimes } from "../likelihood/coupled/risk-sets.js";
import type { Design } from "../native/design.js";
import { column, fromColumns, type Matrix } from "../support/matrix.js";
import { clamp, dot, evenlySpaced, extent, plus, scaled } from "../support/vectors.js";

/** m(t) has a value for each coefficient, so it is kept at only some of the event times. It changes slowly. */
interface RiskMeans {
  /** Which event times, in rising order. They include each stratum's first and last. */
  readonly knots: Int32Array;
  /** V m for each knot; m' V m; and the same between each knot and the next. */
  readonly covariances: Matrix;
  readonly variances: Float64Array;
  readonly withNext: Float64Array;
}

export interface Baseline extends EventTimes {
  /** For each stratum. */
  readonly shifts: Float64Array;
  /** The last time at which each stratum had a row at risk. A file of format 1 lacks it. */
  readonly ends?: Float64Array;
  /** Λ and q at each event time. */
  readonly cumulative: Float64Array;
  readonly variances: Float64Array;
  /** Under Efron's rule, the part of each time's hazard that its own events escape. */
  readonly escaped: Float64Array;
  /** Nothing if there are too many strata. */
  readonly means?: RiskMeans;
}

const [FEWEST_KNOTS, MOST_KNOTS] = [32, 256];
const FEWEST_KNOTS_PER_STRATUM = 8;
export const MOST_STRATA_WITH_ERRORS = 100;
/** The values that all the knots should have together. */
const STORED_VALUES = 1e6;

/** Closer together early on, where few events make up the mean. */
function chooseKnots({ starts }: EventTimes, coefficients: number): Int32Array {
  const strata = starts.length - 1;
  const each = Math.max(
    Math.floor(clamp(STORED_VALUES / coefficients, FEWEST_KNOTS, MOST_KNOTS) / strata),
    FEWEST_KNOTS_PER_STRATUM,
  );
  const knots = Array.from(starts.subarray(0, strata)).flatMap((first, stratum) => {
    const count = starts[stratum + 1] - first;
    const spare = Math.max(count - each, 0);
    return Array.from(
      evenlySpaced(0, 1, Math.min(count, each)),
      (share, k) => first + k + Math.round(spare * share ** 2),
    );
  });
  return Int32Array.from(knots);
}

function riskMeans(
  { sets }: Cox,
  point: CoxPoint,
  cumulative: Float64Array,
  design: Design,
  hessian: Pick<Hessian, "solveAll">,
): RiskMeans {
  const knots = chooseKnots(sets, design.size);
  const inRows = new Float64Array(design.rows);
  const means = Array.from(knots, (knot) => {
    const first = sets.starts.findLast((start) => start <= knot) as number;
    const shares = point.totals.map((total, term) =>
      sets.timeOf[term] >= first && sets.timeOf[term] <= knot ? 1 / total : 0,
    );
    return scaled(design.multiplyTransposed(point.share(shares, inRows)), 1 / cumulative[knot]);
  });
  const covariances = hessian.solveAll(fromColumns(design.size, means));
  const products = (lag: number): Float64Array =>
    Float64Array.from(means, (_, k) => (k + lag < means.length ? dot(means[k + lag], column(covariances, k)) : 0));
  return { knots, covariances, variances: products(0), withNext: products(1) };
}

function endsOfFollowUp({ data: { time, stratum, strata } }: Cox): Float64Array {
  const ends = new Float64Array(strata).fill(extent(time)[0]);
  for (const [row, level] of stratum.entries()) ends[level] = Math.max(ends[level], time[row]);
  return ends;
}

export function baselineOf(cox: Cox, point: CoxPoint, design: Design, hessian: Pick<Hessian, "solveAll">): Baseline {
  const { times, starts, tolerance, timeOf, counts, fractions } = cox.sets;
  const [cumulative, variances, escaped] = [0, 1, 2].map(() => new Float64Array(times.length));
  for (const [term, t] of timeOf.entries()) {
    const hazard = counts[term] / point.totals[term];
    cumulative[t] += hazard;
    variances[t] += hazard / point.totals[term];
    escaped[t] += hazard * fractions[term];
  }
  for (let stratum = 0; stratum < cox.data.strata; stratum++) {
    for (let t = starts[stratum] + 1; t < starts[stratum + 1]; t++) {
      cumulative[t] += cumulative[t - 1];
      variances[t] += variances[t - 1];
    }
  }
  const means =
    cox.data.strata <= MOST_STRATA_WITH_ERRORS ? riskMeans(cox, point, cumulative, design, hessian) : undefined;
  return {
    times,
    starts,
    tolerance,
    shifts: point.shifts,
    ends: endsOfFollowUp(cox),
    cumulative,
    variances,
    escaped,
    means,
  };
}

/** V m and m' V m at an event time, with m taken as linear in Λ between the knots. */
export function meanAt(
  { cumulative }: Baseline,
  means: RiskMeans,
  t: number,
): { covariances: Float64Array; variance: number } {
  const { knots, covariances, variances, withNext } = means;
  const k = knots.findLastIndex((knot) => knot <= t);
  if (knots[k] === t) return { covariances: column(covariances, k), variance: variances[k] };
  const share = (cumulative[t] - cumulative[knots[k]]) / (cumulative[knots[k + 1]] - cumulative[knots[k]]);
  return {
    covariances: plus(scaled(column(covariances, k), 1 - share), column(covariances, k + 1), share),
    variance: (1 - share) ** 2 * variances[k] + 2 * share * (1 - share) * withNext[k] + share ** 2 * variances[k + 1],
  };
}
