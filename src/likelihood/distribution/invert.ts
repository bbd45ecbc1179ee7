// Quantiles from tail probabilities, by bisection in all rows at once.
import type { Values } from "../algebra/kernel.js";
import { isBelow, type Support } from "../families/support.js";
import { valueAt } from "../observations.js";

export type Side = "below" | "above";

/** log P(Y ≤ y) or log P(Y > y) in each row. */
export type LogTail = (y: Float64Array, side: Side) => Float64Array;

/** A count's cdf that equals p must not miss it by a rounding error. */
const FUZZ = 1e-13;

/** Halves the range of exponents first, so that 64 steps or so reach any double. */
function middleNumber(low: number, high: number): number {
  if (low < 0 && high > 0) return 0;
  if (high <= 0) return -middleNumber(-high, -low);
  if (high <= 4 * low) return low + (high - low) / 2;
  return Math.sqrt(Math.max(low, Number.MIN_VALUE)) * Math.sqrt(Math.min(high, Number.MAX_VALUE));
}

function middleCount(low: number, high: number): number {
  return Number.isFinite(high) ? Math.ceil((low + high) / 2) : low + Math.abs(low) + 1;
}

/** The least y with P(Y ≤ y) ≥ p. Each row uses the smaller of its tails. */
export function invertTails(support: Support, rows: number, p: Values, logTail: LogTail): Float64Array {
  const { lowest, highest, isDiscrete } = support;
  const [low, high] = [lowest - Number(isDiscrete), highest].map((end) => new Float64Array(rows).fill(end));
  const targets = low.map((_, row) => Math.log(Math.min(valueAt(p, row), 1 - valueAt(p, row))));
  const isLower = (row: number): boolean => valueAt(p, row) <= 0.5;
  const [wantsLower, wantsUpper] = [true, false].map((wanted) => low.some((_, row) => isLower(row) === wanted));
  const fuzz = isDiscrete ? FUZZ : 0;
  const [isUnknown, isHighUnknown] = [new Uint8Array(rows), new Uint8Array(rows)];

  const narrow = (y: Float64Array): void => {
    const [below, above] = [wantsLower ? logTail(y, "below") : y, wantsUpper ? logTail(y, "above") : y];
    for (let row = 0; row < rows; row++) {
      if (y[row] === high[row]) continue;
      const excess = isLower(row) ? below[row] - targets[row] : targets[row] - above[row];
      // Far out, an expression may give NaN. It counts against the row only if the search ends there.
      isUnknown[row] = Number(Number.isNaN(excess));
      const end = excess >= -fuzz || (isUnknown[row] && y[row] > 1) ? high : low;
      end[row] = y[row];
      if (end === high) isHighUnknown[row] = isUnknown[row];
    }
  };
  if (!isDiscrete && !isBelow(support, lowest)) narrow(low.slice());
  const middleOf = isDiscrete ? middleCount : middleNumber;
  const middle = (row: number): number => {
    const y = low[row] < high[row] ? middleOf(low[row], high[row]) : high[row];
    return y > low[row] && y < high[row] ? y : high[row];
  };
  for (
    let y = low.map((_, row) => middle(row));
    y.some((own, row) => own < high[row]);
    y = low.map((_, row) => middle(row))
  )
    narrow(y);
  return high.map((y, row) => (isUnknown[row] || isHighUnknown[row] ? Number.NaN : y));
}
