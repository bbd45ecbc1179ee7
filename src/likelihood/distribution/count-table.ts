import { evenlySpaced, extent, join, scaled, sum } from "../../support/vectors.js";
import { type DensityTable, type LogDensity, runningSums } from "./table.js";

const FIRST_BLOCK = 64;
const MOST_COUNTS = 1 << 22;
/** A tail that falls like a power never dies away. It is left after this many counts, once little of it remains. */
const MANY_COUNTS = 1 << 15;
const LITTLE = 1e-3;

/**
 * Lists the probabilities from the lowest count on, until they have died away. If they do not, the density is taken
 * to add up to 1, and what lies beyond the list is NaN.
 */
export function countTable(logDensity: LogDensity, lowest: number, highest: number, depth: number): DensityTable {
  const blocks: Float64Array[] = [];
  let [length, peak, remainder, isComplete] = [0, Number.NEGATIVE_INFINITY, 1, false];
  while (!isComplete && length < (remainder < LITTLE ? MANY_COUNTS : MOST_COUNTS)) {
    const size = Math.min(Math.max(length, FIRST_BLOCK), highest - lowest + 1 - length);
    const block = logDensity(evenlySpaced(lowest + length, lowest + length + size - 1, size));
    blocks.push(block);
    length += size;
    peak = Math.max(peak, extent(block)[1]);
    remainder -= sum(block.map(Math.exp));
    isComplete = lowest + length > highest || !(block[size - 1] >= peak - depth);
  }
  const relative = join(blocks).map((own) => Math.exp(own - peak));
  const masses = scaled(relative, isComplete ? 1 / sum(relative) : Math.exp(peak));
  const { before, from } = runningSums(masses);
  const points = evenlySpaced(lowest, lowest + length - 1, length);
  return {
    depth,
    points: isComplete ? points : points.fill(Number.NaN),
    masses,
    tails(y) {
      const next = Math.min(y - lowest + 1, length);
      if (isComplete) return { below: before[next], above: from[next] };
      const isKnown = y - lowest < length && remainder > -LITTLE;
      return isKnown
        ? { below: before[next], above: from[next] + remainder }
        : { below: Number.NaN, above: Number.NaN };
    },
  };
}
