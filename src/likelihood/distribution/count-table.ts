import { evenlySpaced, extent, join, scaled, sum } from "../../support/vectors.js";
import { type DensityTable, type LogDensity, runningSums } from "./table.js";

const FIRST_BLOCK = 64;
/** Beyond this, the list grows only as far as a question needs. */
const FEW_COUNTS = 1 << 11;
const MOST_COUNTS = 1 << 22;
/** A tail that falls like a power never dies away. It is left after this many counts, once little of it remains. */
const MANY_COUNTS = 1 << 15;
const LITTLE = 1e-3;

/**
 * Lists the probabilities from the lowest count on, until they have died away. While they have not, the density is taken
 * to add up to 1. What lies beyond the longest list is NaN.
 */
export function countTable(logDensity: LogDensity, lowest: number, highest: number, depth: number): DensityTable {
  const blocks: Float64Array[] = [];
  let [length, peak, remainder, isComplete] = [0, Number.NEGATIVE_INFINITY, 1, false];
  let masses: Float64Array;
  let sums: ReturnType<typeof runningSums>;

  /** A small remainder is a difference of near equals, so then the list goes on to find it by addition. */
  const isShort = (wanted: number): boolean =>
    !isComplete && length < (remainder < LITTLE ? MANY_COUNTS : Math.min(wanted, MOST_COUNTS));
  const extendTo = (wanted: number): void => {
    if (!isShort(wanted)) return;
    while (isShort(wanted)) {
      const size = Math.min(Math.max(length, FIRST_BLOCK), highest - lowest + 1 - length);
      const block = logDensity(evenlySpaced(lowest + length, lowest + length + size - 1, size));
      blocks.push(block);
      length += size;
      peak = Math.max(peak, extent(block)[1]);
      remainder -= sum(block.map(Math.exp));
      isComplete = lowest + length > highest || !(block[size - 1] >= peak - depth);
    }
    const relative = join(blocks).map((own) => Math.exp(own - peak));
    masses = scaled(relative, isComplete ? 1 / sum(relative) : Math.exp(peak));
    sums = runningSums(masses);
  };
  extendTo(FEW_COUNTS);

  return {
    depth,
    get points() {
      extendTo(MOST_COUNTS);
      const points = evenlySpaced(lowest, lowest + length - 1, length);
      return isComplete ? points : points.fill(Number.NaN);
    },
    get masses() {
      extendTo(MOST_COUNTS);
      return masses;
    },
    tails(y) {
      extendTo(y - lowest + 1);
      const next = Math.min(y - lowest + 1, length);
      const [below, above] = [sums.before[next], sums.from[next]];
      if (isComplete) return { below, above };
      const isKnown = y - lowest < length && remainder > -LITTLE;
      return isKnown ? { below, above: above + remainder } : { below: Number.NaN, above: Number.NaN };
    },
  };
}
