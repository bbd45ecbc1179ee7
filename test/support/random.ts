import { seededRandom } from "../../bench/random.mjs";

export { seededRandom };

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Grouped data with a known truth, and responses from several families. */
export function simulate({ rows = 300, groups = 12, seed = 1 } = {}) {
  const { uniform, normal, integer } = seededRandom(seed);
  const [intercepts, slopes] = [0.8, 0.5].map((sd) => times(groups, () => sd * normal()));
  const group = times(rows, () => integer(groups));
  const [x, z] = times(2, () => times(rows, uniform));
  const f = times(rows, () => "abc"[integer(3)]);
  const truth = times(
    rows,
    (i) => Math.sin(6 * x[i]) + z[i] ** 2 + 0.5 * (f[i] === "b") + intercepts[group[i]] + slopes[group[i]] * z[i],
  );
  const poisson = (mean) => {
    let count = 0;
    for (let product = uniform(); product > Math.exp(-mean); product *= uniform()) count++;
    return count;
  };
  return {
    x,
    z,
    f,
    g: group.map((level) => `g${level}`),
    truth,
    y: truth.map((eta) => eta + 0.4 * normal()),
    hit: truth.map((eta) => Number(uniform() < 1 / (1 + Math.exp(-eta)))),
    count: truth.map((eta) => poisson(Math.exp(eta / 2 + 1))),
    time: truth.map((eta) => (-Math.exp(eta / 4) * Math.log(uniform() * uniform() * uniform() * uniform())) / 4),
  };
}
