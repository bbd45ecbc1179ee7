const WARM_UP_DRAWS = 12;

/** Uniform numbers strictly between 0 and 1, the same on every machine. The generator is Doty-Humphrey's SFC32. */
export function seededUniform(seed: number): () => number {
  let [a, b, c, counter] = [0, seed | 0, (seed / 2 ** 32) | 0, 1];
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
