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

/** Two series of daily readings, and responses to their recent history. */
export function simulateExposure({
  days = 400,
  seed = 1,
  weight = (lag) => Math.exp(-lag / 3),
  effect = (e) => Math.sin(e / 2),
} = {}) {
  const { uniform, normal, integer } = seededRandom(seed);
  const [x, other] = times(2, () => {
    let level = 0;
    return times(days, () => {
      level = 0.5 * level + normal();
      return 1 + level;
    });
  });
  const weights = times(8, (lag) => weight(lag + 0.5));
  const norm = Math.hypot(...weights);
  const index = times(days, (t) => weights.reduce((total, own, lag) => total + (own / norm) * (x[t - lag] ?? 1), 0));
  const truth = index.map((e, t) => effect(e) + 0.2 * other[t] + 0.3 * Math.sin(t / 60));
  const count = (mean) => {
    let events = 0;
    for (let product = uniform(); product > Math.exp(-mean); product *= uniform()) events++;
    return events;
  };
  return {
    day: times(days, (t) => t + 1),
    x,
    other,
    g: times(days, () => `g${integer(6)}`),
    index,
    truth,
    y: truth.map((eta) => eta + 0.2 * normal()),
    count: truth.map((eta) => count(Math.exp(eta + 2 + 0.25 * normal()))),
  };
}

/** A response function with a step, of an index of three covariates. */
export function simulateIndex({ rows = 600, seed = 1 } = {}) {
  const { uniform, normal, integer } = seededRandom(seed);
  const [a, b, c] = times(3, () => times(rows, uniform));
  const index = times(rows, (i) => Math.sin(5 * a[i]) + 3 * b[i] - 2 * c[i] - 0.6);
  const mu = index.map((eta) => 0.15 + 0.55 / (1 + Math.exp(-4 * eta)) + 0.2 / (1 + Math.exp(-eta)));
  const successes = (p, trials) => times(trials, () => Number(uniform() < p)).reduce((total, hit) => total + hit);
  return {
    a,
    b,
    c,
    g: times(rows, () => `g${integer(5)}`),
    index,
    mu,
    y: mu.map((own) => own + 0.05 * normal()),
    hits: mu.map((own) => successes(own, 20)),
    count: mu.map((own) => successes(own / 10, 200)),
  };
}
