import type { Matrix } from "./matrix.js";
import { lastAtMost } from "./vectors.js";

const DEFAULT_SEED = 1;
const WARM_UP_DRAWS = 12;

/**
 * Uniform numbers strictly between 0 and 1, the same on every machine. The generator is Doty-Humphrey's SFC32. Work
 * that is shared among threads takes one `stream` for each piece.
 */
export function seededUniform(seed: number = DEFAULT_SEED, stream: number = 0): () => number {
  let [a, b, c, counter] = [stream, seed | 0, (seed / 2 ** 32) | 0, 1];
  const nextBits = (): number => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result >>> 0;
  };
  for (let k = 0; k < WARM_UP_DRAWS; k++) nextBits();
  return () => ((nextBits() >>> 12) * 2 ** 32 + nextBits() + 0.5) / 2 ** 52;
}

export function randomSigns(length: number, seed: number): Float64Array {
  const uniform = seededUniform(seed);
  const signs = new Float64Array(length);
  for (let i = 0; i < length; i++) signs[i] = uniform() < 0.5 ? -1 : 1;
  return signs;
}

/** Box and Muller's transformation. */
export function normals(length: number, uniform: () => number): Float64Array {
  const values = new Float64Array(length);
  for (let i = 0; i < length; i += 2) {
    const [radius, angle] = [Math.sqrt(-2 * Math.log(uniform())), 2 * Math.PI * uniform()];
    values[i] = radius * Math.cos(angle);
    if (i + 1 < length) values[i + 1] = radius * Math.sin(angle);
  }
  return values;
}

export function normalMatrix(rows: number, columns: number, uniform: () => number): Matrix {
  return { rows, columns, values: normals(rows * columns, uniform) };
}

/** Fisher and Yates's shuffle, in place. */
export function shuffle<Values extends Float64Array | Int32Array>(values: Values, uniform: () => number): Values {
  for (let i = values.length - 1; i > 0; i--) {
    const j = Math.floor(uniform() * (i + 1));
    [values[i], values[j]] = [values[j], values[i]];
  }
  return values;
}

/** How many of some independent trials fall in each category. */
export function categoryCounts(trials: number, probabilities: Float64Array, uniform: () => number): Int32Array {
  let total = 0;
  const starts = probabilities.map((own) => {
    total += own;
    return total - own;
  });
  const counts = new Int32Array(probabilities.length);
  for (let trial = 0; trial < trials; trial++) counts[lastAtMost(starts, total * uniform())]++;
  return counts;
}

/** From the gamma distribution with a scale of 1, by Marsaglia and Tsang's (2000) method. */
export function gammaDraw(shape: number, uniform: () => number): number {
  if (shape < 1) return gammaDraw(shape + 1, uniform) * uniform() ** (1 / shape);
  const d = shape - 1 / 3;
  while (true) {
    const [z] = normals(1, uniform);
    const v = (1 + z / Math.sqrt(9 * d)) ** 3;
    if (v > 0 && Math.log(uniform()) < (z * z) / 2 + d * (1 - v + Math.log(v))) return d * v;
  }
}
