// The steps of finite differences, chosen point by point. One step cannot serve a covariate that spans many orders of
// magnitude, so each is shortened until the derivative has settled, as in Ridders' (1982) method.

import { clamp, type Interval } from "../support/vectors.js";

/**
 * For each order: the first step, as a share of the covariate's range; the relative change that counts as settled; and
 * the weights of the points a step below, at and a step above.
 */
export const STENCILS = [
  { step: 1e-5, tolerance: 1e-6, weights: [-0.5, 0, 0.5] },
  { step: 1e-3, tolerance: 1e-4, weights: [1, -2, 1] },
] as const;

const SHRINKAGE = 4;
const MOST_SHRINKINGS = 24;
/** The relative error of a predicted value. */
const ROUNDING = 4 * Number.EPSILON;
/** Changes that are below this share of the derivative, and have stopped falling, are rounding error. */
const NEARLY_SETTLED = 1e-3;

/** A function of the covariate in each row, which is NaN where it has no value. */
export type RowFunction = (x: Float64Array) => Float64Array;

export interface Steps {
  /** The points, moved so that no step leaves the fitted range, beyond which a smooth goes straight. */
  readonly centres: Float64Array;
  /** NaN where the function has no derivative. */
  readonly steps: Float64Array;
}

function centresFor(x: Float64Array, steps: Float64Array, [lowest, highest]: Interval): Float64Array {
  return x.map((point, row) => {
    const isInside = point >= lowest && point <= highest && lowest < highest;
    return isInside ? clamp(point, lowest + steps[row], highest - steps[row]) : point;
  });
}

/** The differences at one step, and a bound on their rounding errors. */
function differencesAt(
  f: RowFunction,
  x: Float64Array,
  step: number,
  range: Interval,
  order: number,
): { values: Float64Array; noise: Float64Array } {
  const { weights } = STENCILS[order - 1];
  const centres = centresFor(
    x,
    x.map(() => step),
    range,
  );
  const [below, middle, above] = [-1, 0, 1].map((side) => f(centres.map((centre) => centre + side * step)));
  const values = x.map(
    (_, row) => (weights[0] * below[row] + weights[1] * middle[row] + weights[2] * above[row]) / step ** order,
  );
  const noise = centres.map((centre, row) => {
    const ofCovariate = Math.abs((centre * (above[row] - below[row])) / step);
    return (ROUNDING * (Math.abs(middle[row]) + ofCovariate)) / step ** order;
  });
  return { values, noise };
}

/** The size of an ordinary derivative in each row, from how far the function moves over the range. */
function ordinarySizes(f: RowFunction, x: Float64Array, [lowest, highest]: Interval, order: number): Float64Array {
  const [first, middle, last] = [lowest, (lowest + highest) / 2, highest].map((point) => f(x.map(() => point)));
  return x.map((_, row) => {
    const travel = Math.abs(middle[row] - first[row]) + Math.abs(last[row] - middle[row]);
    return travel / (highest - lowest) ** order || 0;
  });
}

/** A power of 2, which can be added to a covariate exactly. It is longer where a far origin costs digits. */
function firstStep([lowest, highest]: Interval, order: number): number {
  const magnitude = Math.max(Math.abs(lowest), Math.abs(highest));
  const width = highest - lowest || magnitude || 1;
  const balanced = ((Number.EPSILON * magnitude) / width) ** (1 / (order + 2));
  return 2 ** Math.floor(Math.log2(width * Math.max(STENCILS[order - 1].step, balanced)));
}

export function chooseSteps(f: RowFunction, x: Float64Array, range: Interval, order: number): Steps {
  const { tolerance } = STENCILS[order - 1];
  const ordinary = ordinarySizes(f, x, range, order);
  const steps = x.map(() => Number.NaN);
  const earlierChanges = x.map(() => Number.NaN);
  let step = firstStep(range, order);
  let longer = differencesAt(f, x, step, range, order);
  for (let shrinkings = 0; shrinkings < MOST_SHRINKINGS && steps.some(Number.isNaN); shrinkings++) {
    const shorter = differencesAt(f, x, step / SHRINKAGE, range, order);
    for (let row = 0; row < x.length; row++) {
      if (!Number.isNaN(steps[row]) || step / SHRINKAGE < ROUNDING * Math.abs(x[row])) continue;
      const size = Math.abs(longer.values[row]);
      const change = Math.abs(shorter.values[row] - longer.values[row]);
      const isSmall = (error: number): boolean => error <= NEARLY_SETTLED * (size + ordinary[row]);
      const noise = shrinkings === 0 || isSmall(change) ? shorter.noise[row] : 0;
      if (change <= tolerance * size + noise && change < Number.POSITIVE_INFINITY) steps[row] = step;
      else if (change >= earlierChanges[row] && isSmall(earlierChanges[row])) steps[row] = step * SHRINKAGE;
      earlierChanges[row] = change;
    }
    step /= SHRINKAGE;
    longer = shorter;
  }
  return {
    centres: centresFor(
      x,
      steps.map((chosen) => chosen || 0),
      range,
    ),
    steps,
  };
}
