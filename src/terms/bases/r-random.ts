// R's default random numbers. mgcv draws the knots of large data sets with them, and so must we to give its answers.

const STATE_WORDS = 624;
const MIDDLE_WORD = 397;

/** MT19937 (Matsumoto and Nishimura 1998), seeded as set.seed() does. Yields 32 bits at a time. */
function* mersenneTwister(seed: number): Generator<number, never> {
  const scramblingRounds = 51;
  let congruential = seed;
  const nextSeed = (): number => {
    congruential = (Math.imul(69069, congruential) + 1) >>> 0;
    return congruential;
  };
  for (let round = 0; round < scramblingRounds; round++) nextSeed();
  const state = Uint32Array.from({ length: STATE_WORDS }, nextSeed);
  for (let k = 0; ; k = (k + 1) % STATE_WORDS) {
    const joined = (state[k] & 0x80000000) | (state[(k + 1) % STATE_WORDS] & 0x7fffffff);
    state[k] = state[(k + MIDDLE_WORD) % STATE_WORDS] ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    let word = state[k] ^ (state[k] >>> 11);
    word ^= (word << 7) & 0x9d2c5680;
    word ^= (word << 15) & 0xefc60000;
    yield (word ^ (word >>> 18)) >>> 0;
  }
}

/** set.seed(seed); sample(population, size) − 1 */
export function sampleLikeR(population: number, size: number, seed: number): Int32Array {
  const words = mersenneTwister(seed);
  const below = (limit: number): number => {
    const bits = Math.ceil(Math.log2(limit));
    for (;;) {
      let value = 0;
      for (let taken = 0; taken <= bits; taken += 16) value = value * 2 ** 16 + (words.next().value >>> 16);
      value %= 2 ** bits;
      if (value < limit) return value;
    }
  };
  // A partial shuffle that records only the places it has disturbed.
  const moved = new Map<number, number>();
  return Int32Array.from({ length: size }, (_, drawn) => {
    const last = population - drawn - 1;
    const place = below(last + 1);
    const chosen = moved.get(place) ?? place;
    moved.set(place, moved.get(last) ?? last);
    return chosen;
  });
}
