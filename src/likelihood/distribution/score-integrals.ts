// The integrals over a distribution that scoring rules need, in every row at once.
import { gaussLegendre } from "../../support/quadrature.js";
import { addTo, largestMagnitude, plus } from "../../support/vectors.js";
import type { Support } from "../families/support.js";
import type { RowDistributions } from "./distribution.js";

/** Counts are summed between the quantiles of this and its complement, if those are not too far apart. */
const NEGLIGIBLE_TAIL = 1e-10;
const MOST_COUNTS = 2000;
/** The trapezoid rule's step and reach, in the logarithm of a distance. */
const [STEP, REACH] = [0.4, 14];
/** The tails beyond the quantiles that measure a distribution's width, and how many scales that width is. */
const [WIDTH_TAIL, SCALES_IN_WIDTH] = [1e-3, 6];
const NODES = 64;

/** Where each row's mass is, and about how wide it is. */
interface Bulk {
  readonly median: Float64Array;
  readonly scales: Float64Array;
}

/** Σ f(k) over the counts that matter, and those limits. Nothing if the counts are too many, or it is no count. */
function overCounts(
  own: RowDistributions,
  { isDiscrete }: Support,
  f: (counts: Float64Array) => Float64Array,
): { total: Float64Array; first: Float64Array; last: Float64Array } | undefined {
  if (!isDiscrete) return undefined;
  const [first, last] = [NEGLIGIBLE_TAIL, 1 - NEGLIGIBLE_TAIL].map((p) => own.quantile(p));
  const span = largestMagnitude(plus(last, first, -1));
  if (!(span <= MOST_COUNTS) || last.some(Number.isNaN)) return undefined;
  const total = new Float64Array(own.rows);
  for (let k = 0; k <= span; k++) {
    const values = f(first.map((lowest, row) => Math.min(lowest + k, last[row])));
    for (let row = 0; row < own.rows; row++) if (first[row] + k <= last[row]) total[row] += values[row];
  }
  return { total, first, last };
}

/**
 * The area under the outer tail, or its square, from the median to an end that may be infinite. The nodes crowd
 * towards both.
 */
function tailArea(
  own: RowDistributions,
  { median, scales }: Bulk,
  ends: Float64Array,
  isSquared: boolean,
): Float64Array {
  const spans = plus(ends, median, -1);
  const [total, x, weights] = [0, 1, 2].map(() => new Float64Array(own.rows));
  for (let t = -REACH; t <= REACH; t += STEP) {
    const stretch = Math.exp(t);
    for (let row = 0; row < own.rows; row++) {
      const length = Math.abs(spans[row]);
      const unbounded = Math.min(scales[row], length) * stretch;
      const shrinkage = length > 0 ? 1 / (1 + unbounded / length) : 0;
      x[row] = median[row] + Math.sign(spans[row]) * unbounded * shrinkage;
      weights[row] = STEP * unbounded * shrinkage * shrinkage;
    }
    const logs = own.logTail(x, "below");
    for (let row = 0; row < own.rows; row++) {
      const tail = spans[row] < 0 ? Math.exp(logs[row]) : 1 - Math.exp(logs[row]);
      total[row] += weights[row] * (isSquared ? tail * tail : tail);
    }
  }
  return total;
}

/** ∫ (F(x) − [y ≤ x])² dx. It is taken at the median, where the mass is, and then carried to y by its slope 2F − 1. */
export function crps(own: RowDistributions, support: Support, y: Float64Array): Float64Array {
  const below = (x: Float64Array): Float64Array => own.logTail(x, "below").map(Math.exp);
  const summed = overCounts(own, support, (counts) =>
    below(counts).map((p, row) => (p - Number(y[row] <= counts[row])) ** 2),
  );
  if (summed)
    return y.map(
      (value, row) => summed.total[row] + Math.max(summed.first[row] - value, value - summed.last[row] - 1, 0),
    );
  const [lowest, median, highest] = [WIDTH_TAIL, 0.5, 1 - WIDTH_TAIL].map((p) => own.quantile(p));
  const scales = highest.map((end, row) => (end - lowest[row]) / SCALES_IN_WIDTH || 1);
  const total = plus(y, median, -1).map(Math.abs);
  addTo(total, tailArea(own, { median, scales }, y, false), -2);
  for (const end of [support.lowest, support.highest])
    addTo(
      total,
      tailArea(
        own,
        { median, scales },
        y.map(() => end),
        true,
      ),
    );
  return total;
}

/** Σ p², or ∫ f² as the mean of f over the quantiles. */
export function squaredNorm(own: RowDistributions, support: Support): Float64Array {
  const summed = overCounts(own, support, (counts) => own.logDensity(counts).map((log) => Math.exp(2 * log)));
  if (summed) return summed.total;
  const { nodes, weights } = gaussLegendre(NODES);
  const total = new Float64Array(own.rows);
  for (const [k, t] of nodes.entries()) {
    const densities = own.logDensity(own.quantile(t * t * (3 - 2 * t))).map(Math.exp);
    addTo(total, densities, 6 * t * (1 - t) * weights[k]);
  }
  return total;
}
