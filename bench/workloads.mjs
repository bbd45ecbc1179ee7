// Simulated workloads, row by row with a header first. Column `truth` is the true linear predictor, and
// `location` that of `yls`.
// `subjects` is Simulation 2 of the MSSM paper; `eeg` and `hazard` imitate its two large examples (§6.2).
import { seededRandom } from "./random.mjs";

const SEED = 20250614;
const TYPES = ["word", "word", "pseudo", "string"];

const round = (x, digits = 5) => Number(x.toFixed(digits));
const logistic = (eta) => 1 / (1 + Math.exp(-eta));
const several = (count, draw) => Array.from({ length: count }, draw);

// The test functions of Gu and Wahba (1991), on [0, 1].
export const f0 = (x) => 2 * Math.sin(Math.PI * x);
export const f1 = (x) => Math.exp(2 * x);
export const f2 = (x) => 0.2 * x ** 11 * (10 * (1 - x)) ** 6 + 10 * (10 * x) ** 3 * (1 - x) ** 10;

function randomCurve(normal, sd, waves) {
  const weights = several(waves, (_, j) => (sd * normal()) / (1 + j / 2));
  return (x) => weights.reduce((sum, weight, j) => sum + weight * Math.cos(Math.PI * j * x), 0);
}

function* subjects(size, { uniform, normal }) {
  yield ["subject", "v", "w", "x", "z", "y", "hit", "yls", "time", "event", "truth", "location"];
  for (let subject = 0; subject < Math.round(20 * size); subject++) {
    const own = randomCurve(normal, 1, 6);
    for (let trial = 0; trial < 250; trial++) {
      const [v, w, x, z] = several(4, () => round(uniform()));
      const eta = f0(v) + f1(w) + f2(x) + own(v);
      const scattered = f0(v) + f1(w) + own(v) + Math.exp(f2(x) / 8) * normal();
      const death = -Math.log(uniform()) / Math.exp((eta - 8) / 4);
      const dropout = 5 * uniform();
      const responses = [
        round(eta + Math.SQRT2 * normal()),
        Number(uniform() < logistic((eta - 8) / 2)),
        round(scattered),
      ];
      yield [
        `s${subject}`,
        v,
        w,
        x,
        z,
        ...responses,
        round(Math.min(death, dropout), 8),
        Number(death <= dropout),
        round(eta),
        round(eta - f2(x)),
      ];
    }
  }
}

function* eeg(size, { uniform, normal, integer }) {
  yield ["series", "type", "likeness", "time", "y", "truth"];
  for (let series = 0; series < Math.round(10948 * size); series++) {
    const shape = Math.max(series % 4, 1);
    const likeness = round(uniform());
    const own = randomCurve(normal, 5, 12);
    const samples = 80 + integer(177);
    for (let sample = 0; sample < samples; sample++) {
      const t = sample / 256;
      const eta = shape + f2(t) / shape + f0(likeness) + 2 * shape * Math.sin(6 * t) * (likeness - 0.5) + own(t);
      yield [`t${series}`, TYPES[shape], likeness, round(t * 1000, 2), round(eta + 4 * normal(), 3), round(eta, 3)];
    }
  }
}

function* hazard(size, { uniform, normal, integer }) {
  yield ["subject", "type", "cell", "trial", "likeness", "time", "event", "truth"];
  const [trials, steps] = [Math.round(456 * size), 1031];
  for (let subject = 0; subject < 24; subject++) {
    const drift = randomCurve(normal, 0.2, 5);
    const cells = several(4, () => randomCurve(normal, 0.25, 4));
    for (let trial = 0; trial < trials; trial++) {
      const shape = Math.max(integer(4), 1);
      const likeness = round(uniform());
      for (let step = 1, event = 0; step <= steps && !event; step++) {
        const t = step / steps;
        const shared = -6.53 + 1.6 * Math.sin(2.5 * t) + 0.3 * (shape - 2) * (likeness - 0.5) * (1 + 3 * t);
        const eta = shared + cells[shape](t) + drift(trial / trials);
        event = Number(uniform() < Math.exp(eta));
        yield [`s${subject}`, TYPES[shape], `s${subject}${TYPES[shape]}`, trial, likeness, step, event, round(eta, 4)];
      }
    }
  }
}

function* thin(size, { uniform, normal }) {
  yield ["v", "w", "x", "z", "y", "hit", "truth"];
  for (let row = 0; row < Math.round(1e6 * size); row++) {
    const [v, w, x, z] = several(4, () => round(uniform(), 7));
    const eta = f0(v) + f1(w) + f2(x);
    yield [v, w, x, z, round(eta + 2 * normal()), Number(uniform() < logistic((eta - 8) / 2)), round(eta)];
  }
}

/** A million groups of three rows. */
function* intercepts(size, { uniform, normal }) {
  yield ["g", "x", "y", "truth"];
  for (let group = 0; group < Math.round(1e6 * size); group++) {
    const own = normal();
    for (const x of several(3, () => round(uniform())))
      yield [`g${group}`, x, round(own + 2 * x + normal()), round(own + 2 * x)];
  }
}

/** Event times of 20,000 groups of ten. */
function* frailties(size, { uniform, normal }) {
  yield ["g", "x", "time", "event", "truth"];
  for (let group = 0; group < Math.round(20_000 * size); group++) {
    const own = 0.7 * normal();
    for (const x of several(10, () => round(uniform()))) {
      const eta = own + f2(x) / 4 - 1;
      const [death, dropout] = [-Math.log(uniform()) / Math.exp(eta), 5 * uniform()];
      yield [`g${group}`, x, round(Math.min(death, dropout), 8), Number(death <= dropout), round(eta)];
    }
  }
}

/** Deaths by age, year and month, in the shape of the SAP paper's respiratory data (§6.2). Size adds years. */
function* deaths(size, { normal }) {
  yield ["age", "year", "month", "deaths", "truth"];
  const years = Math.round(40 * size);
  for (let cell = 0; cell < 105 * years * 12; cell++) {
    const [age, year, month] = [Math.floor(cell / (12 * years)) + 1, Math.floor(cell / 12) % years, (cell % 12) + 1];
    const [a, t] = [age / 105, year / years];
    const eta = 4 + f0(a * a) + (0.1 + 0.3 * a) * Math.cos((Math.PI * month) / 6) + 0.3 * Math.sin(7 * t) * (a - 0.3);
    // With a mean of 40 or more, a count's square root is close to normal.
    yield [age, year, month, Math.round((Math.exp(eta / 2) + normal() / 2) ** 2 - 0.25), round(eta)];
  }
}

const WORKLOADS = { subjects, eeg, hazard, thin, intercepts, frailties, deaths };

export function workloadRows(name, size) {
  return WORKLOADS[name](size, seededRandom(SEED));
}
