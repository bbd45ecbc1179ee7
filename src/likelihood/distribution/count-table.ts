import { evenlySpaced, extent, join, scaled, sum } from "../../support/vectors.js";
import { type DensityTable, type LogDensity, runningSums } from "./table.js";

const FIRST_BLOCK = 64;
const MOST_COUNTS = 1 << 22;

/** Lists the probabilities from the lowest count on, until they have died away. They are NaN if they will not. */
export function countTable(logDensity: LogDensity, lowest: number, highest: number, depth: number): DensityTable {
  const blocks: Float64Array[] = [];
  let [length, peak, isComplete] = [0, Number.NEGATIVE_INFINITY, false];
  while (!isComplete && length < MOST_COUNTS) {
    const size = Math.min(Math.max(length, FIRST_BLOCK), highest - lowest + 1 - length);
    const block = logDensity(evenlySpaced(lowest + length, lowest + length + size - 1, size));
    blocks.push(block);
    length += size;
    peak = Math.max(peak, extent(block)[1]);
    isComplete = lowest + length > highest || !(block[size - 1] >= peak - depth);
  }
  const relative = join(blocks).map((own) => Math.exp(own - peak));
  const masses = scaled(relative, isComplete ? 1 / sum(relative) : Number.NaN);
  const { before, from } = runningSums(masses);
  return {
    depth,
    points: evenlySpaced(lowest, lowest + length - 1, length),
    masses,
    tails(y) {
      const next = Math.min(y - lowest + 1, length);
      return { below: before[next], above: from[next] };
    },
  };
}
