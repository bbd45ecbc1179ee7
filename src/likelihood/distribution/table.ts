/** One distribution, summed or integrated from its density alone. */
export interface DensityTable {
  /** It leaves out what is less likely than e^−depth. */
  readonly depth: number;
  /** P(Y ≤ y) and P(Y > y), for a y within the support. Each is summed from its own end. */
  tails(y: number): { below: number; above: number };
  /** Points and their probabilities, in rising order, for expectations. */
  readonly points: Float64Array;
  readonly masses: Float64Array;
}

export type LogDensity = (y: Float64Array) => Float64Array;

/** Entry k of each is the sum of the masses before k, and of those from k on. */
export function runningSums(masses: ArrayLike<number>): { before: Float64Array; from: Float64Array } {
  const [before, from] = [new Float64Array(masses.length + 1), new Float64Array(masses.length + 1)];
  for (let k = 0; k < masses.length; k++) before[k + 1] = before[k] + masses[k];
  for (let k = masses.length - 1; k >= 0; k--) from[k] = from[k + 1] + masses[k];
  return { before, from };
}

/** A tail that is this unlikely, and still has this share of a moment, makes the moment infinite. */
const FAR_TAIL = 1e-20;
const FAR_SHARE_OF_DEPTH = 0.9;
const TELLING_SHARE = 1e-8;
/** A tail that goes on to here will be cut off by the range of doubles, however likely it still is. */
const FAR_VALUE = 1e100;

/** E f(Y). It is infinite, or NaN, if the far end of the table still counts. */
export function expectation({ points, masses, depth }: DensityTable, f: (y: number) => number): number {
  const { before, from } = runningSums(masses);
  const farthest = (endMass: number): number =>
    Math.min(FAR_TAIL, Math.max(Math.exp(-depth), endMass) ** FAR_SHARE_OF_DEPTH);
  const held = masses.filter((mass) => mass > 0);
  const [farLeft, farRight] = [held[0], held[held.length - 1]].map(farthest);
  let [total, magnitude, left, right] = [0, 0, 0, 0];
  for (let k = 0; k < points.length; k++) {
    const part = masses[k] !== 0 ? masses[k] * f(points[k]) : 0;
    total += part;
    magnitude += Math.abs(part);
    if (before[k + 1] < farLeft || points[k] < -FAR_VALUE) left += part;
    if (from[k] < farRight || points[k] > FAR_VALUE) right += part;
  }
  const divergent = [left, right].filter((end) => Math.abs(end) > TELLING_SHARE * magnitude);
  return divergent.reduce((sum, end) => sum + end * Number.POSITIVE_INFINITY, total);
}
