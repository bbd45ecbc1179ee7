// A random order of very many things, of which any stretch can be had without making the rest.

const ROUNDS = 6;
/** Odd numbers whose bits look random (from MurmurHash3). */
const [FIRST_MIXER, SECOND_MIXER] = [0x85ebca6b, 0xc2b2ae35];

/** A Feistel network on the next power of four, applied again until it lands below `length` (Black and Rogaway 2002). */
export function randomPermutation(length: number, uniform: () => number): (position: number) => number {
  const bits = Math.max(Math.ceil(Math.log2(length) / 2), 1);
  const mask = 2 ** bits - 1;
  const keys = Int32Array.from({ length: ROUNDS }, () => uniform() * 2 ** 32);
  return (position) => {
    let value = position;
    do {
      let [left, right] = [value >>> bits, value & mask];
      for (let round = 0; round < ROUNDS; round++) {
        const once = Math.imul(right ^ keys[round], FIRST_MIXER);
        const twice = Math.imul(once ^ (once >>> 15), SECOND_MIXER);
        const mixed = left ^ ((twice >>> 16) & mask);
        left = right;
        right = mixed;
      }
      value = left * (mask + 1) + right;
    } while (value >= length);
    return value;
  };
}
