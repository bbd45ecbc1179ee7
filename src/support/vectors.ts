// Plain loops: on long arrays they are several times faster than the methods that take a callback.

export type Interval = readonly [lowest: number, highest: number];

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function mean(values: Float64Array): number {
  return sum(values) / values.length;
}

export function sampleVariance(values: Float64Array): number {
  const centre = mean(values);
  const deviations = values.map((value) => value - centre);
  return dot(deviations, deviations) / (values.length - 1);
}

export function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

/** a + scale b, as a new array. */
export function plus(a: Float64Array, b: Float64Array, scale: number = 1): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = a[i] + scale * b[i];
  return result;
}

/** target += scale values */
export function addTo(target: Float64Array, values: Float64Array, scale: number = 1): void {
  for (let i = 0; i < target.length; i++) target[i] += scale * values[i];
}

/** target += a ∘ b */
export function addProducts(target: Float64Array, a: Float64Array, b: Float64Array): void {
  for (let i = 0; i < target.length; i++) target[i] += a[i] * b[i];
}

export function scaled(values: Float64Array, scale: number): Float64Array {
  const result = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) result[i] = scale * values[i];
  return result;
}

export function extent(values: Float64Array): [lowest: number, highest: number] {
  let lowest = Number.POSITIVE_INFINITY;
  let highest = Number.NEGATIVE_INFINITY;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < lowest) lowest = values[i];
    if (values[i] > highest) highest = values[i];
  }
  return [lowest, highest];
}

export function largestMagnitude(values: Float64Array): number {
  const [lowest, highest] = extent(values);
  return Math.max(0, -lowest, highest);
}

export function gather(values: Float64Array, indices: Int32Array): Float64Array {
  const result = new Float64Array(indices.length);
  for (let i = 0; i < indices.length; i++) result[i] = values[indices[i]];
  return result;
}

/** The inverse of `gather`: a vector of zeros, with `values` at `indices`. */
export function scatter(values: ArrayLike<number>, indices: ArrayLike<number>, length: number): Float64Array {
  const result = new Float64Array(length);
  for (let i = 0; i < indices.length; i++) result[indices[i]] = values[i];
  return result;
}

export function gatherIntegers(values: Int32Array, indices: Int32Array): Int32Array {
  const result = new Int32Array(indices.length);
  for (let i = 0; i < indices.length; i++) result[i] = values[indices[i]];
  return result;
}

/** 0, 1, …, length − 1 */
export function sequence(length: number): Int32Array {
  const result = new Int32Array(length);
  for (let i = 0; i < length; i++) result[i] = i;
  return result;
}

/** The indices below `length` that pass a test. */
export function indicesWhere(length: number, test: (index: number) => boolean): Int32Array {
  const found = new Int32Array(length);
  let count = 0;
  for (let i = 0; i < length; i++) if (test(i)) found[count++] = i;
  return count === length ? found : found.slice(0, count);
}

export function evenlySpaced(first: number, last: number, count: number): Float64Array {
  const step = (last - first) / Math.max(count - 1, 1);
  return Float64Array.from({ length: count }, (_, i) => (i > 0 && i === count - 1 ? last : first + i * step));
}

export function joinIntegers(parts: readonly Int32Array[]): Int32Array {
  return fillFrom(new Int32Array(sum(parts.map((part) => part.length))), parts);
}

export function join(parts: readonly Float64Array[]): Float64Array {
  return fillFrom(new Float64Array(sum(parts.map((part) => part.length))), parts);
}

function fillFrom<Joined extends Float64Array | Int32Array>(joined: Joined, parts: readonly Joined[]): Joined {
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

export function product(values: readonly number[]): number {
  return values.reduce((total, value) => total * value, 1);
}

export function clamp(value: number, lowest: number, highest: number): number {
  return Math.min(Math.max(value, lowest), highest);
}

/** log Σ exp, without overflow. */
export function logSumExp(logs: Float64Array): number {
  const [, highest] = extent(logs);
  return highest + Math.log(sum(logs.map((own) => Math.exp(own - highest))));
}

/** By linear interpolation among the sorted values, which may be infinite. */
export function quantileOfSorted(sorted: Float64Array, probability: number): number {
  const place = probability * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below === above ? below : below + (place - Math.floor(place)) * (above - below);
}

/** The position of the last of some rising numbers that is at most x, or −1. */
export function lastAtMost(rising: ArrayLike<number>, x: number): number {
  let [low, high] = [-1, rising.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (rising[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

/** The top of the parabola through the highest of some evenly spaced values and its neighbours. */
export function summit(grid: Float64Array, values: Float64Array): number {
  const k = values.indexOf(extent(values)[1]);
  const [before, here, after] = [values[k - 1], values[k], values[k + 1]];
  return grid[k] + (((grid[1] - grid[0]) * (after - before)) / (2 * (2 * here - before - after)) || 0);
}

/** At most `most` indices below `length`, evenly spaced, with both ends. */
export function spaced(length: number, most: number): Int32Array {
  return Int32Array.from(evenlySpaced(0, length - 1, Math.min(length, most)), Math.round);
}
