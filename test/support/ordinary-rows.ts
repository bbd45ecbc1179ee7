import { seededRandom, times } from "./random.js";

/** Rows with responses of several kinds. Figures that tests quote from R were computed from these. */
export function ordinaryRows(count = 120) {
  const { uniform, normal, integer, exponential, poisson } = seededRandom(7);
  const [levels, slopes] = times(2, () => times(10, normal));
  return times(count, (row) => {
    const [x, z, area, g] = [uniform(), normal(), 1 + 9 * uniform(), row % 10];
    const w = [1, 4, 25][row % 3];
    const tries = 5 + integer(20);
    const entry = (400 + integer(300)) / 10;
    return {
      x,
      z,
      g: `g${g}`,
      f: "abc"[integer(3)],
      w,
      area,
      tries,
      y: 1 + 2 * x + normal() / Math.sqrt(w),
      grouped: levels[g] + (1 + 0.8 * slopes[g]) * z + 0.7 * normal(),
      count: poisson((area * Math.exp(x) * (exponential() + exponential())) / 2),
      amount: times(poisson(0.3 * area * Math.exp(x)), exponential).reduce((a, b) => a + 3 * b, 0),
      hits: times(tries, uniform).filter((draw) => draw < 0.3 + 0.4 * x).length,
      entry,
      exit: (10 * entry + Math.ceil(4 * exponential() * Math.exp(-1.5 * x))) / 10,
    };
  });
}
