// node bench/learning-figures.mjs DATA
// Robust fits beside Aeberhard et al. (2021), and boosting beside a path that was computed independently. DATA holds
// brain.csv (from gamair) and australian_health.csv (dvisits, from faraway).
import { join } from "node:path";
import { distribution, fitSync, paths, robustWeights } from "../dist/index.js";
import { average, columnsOf, HEADER, report } from "./published.mjs";
import { seededRandom } from "./random.mjs";

const [folder] = process.argv.slice(2);
if (!folder) throw new Error("usage: node bench/learning-figures.mjs DATA");
const { uniform, normal, integer } = seededRandom(1);
const times = (count, make) => Array.from({ length: count }, (_, k) => make(k));
const RUNS = 200;

async function brainScan() {
  const brain = await columnsOf(join(folder, "brain.csv"));
  const fitted = (terms) =>
    fitSync([`medFPQ ~ ${terms}`, `sigma ~ ${terms}`], brain, { family: "gamma", robust: { constant: 4.5 } });
  const flat = fitted("1");
  report(flat, "Brain, intercepts", [
    ...Object.entries(flat.coefficients()).map(([name, value], k) => [name, value, [0.09176, -0.28294][k], 1e-5]),
    ["objective", flat.summary().robust.objective, -3009.358, 1e-3],
  ]);
  const model = fitted("s(X, Y, k = 100)");
  const [{ smooths, robust }, weights] = [model.summary(), robustWeights(model, brain)];
  report(model, "Brain, surfaces", [
    ...smooths.map(({ parameter, edf }, k) => [`edf of ${parameter}`, edf, [25.0, 6.8][k], 0.2]),
    ["mean weight", robust.proportion, 0.957, 1e-3],
    ...[4, 17, 927].map((row, k) => [
      `weight of row ${row}`,
      weights[row - 1],
      [0.006, 0.006, 0.73][k],
      k < 2 ? 1e-3 : 0.01,
    ]),
  ]);
}

/** §4.2 and Table 1. The error of a median is about its interquartile range over the root of the runs. */
function poissonStudy() {
  for (const [name, share, median, range] of [
    ["clean", 0, 3.55, 2.39],
    ["5% outliers", 0.05, 4.09, 3.35],
  ]) {
    const runs = times(RUNS, () => {
      const x = times(100, uniform);
      const means = x.map((own) => Math.exp(4 * Math.cos(2 * Math.PI * (1 - own ** 2))));
      const y = means.map((mu, row) => {
        const [count] = distribution("poisson", { mu }).sample(1, { seed: integer(2 ** 31) });
        return row < 100 * share ? Math.round(count * (2 + 3 * uniform()) ** (uniform() < 0.5 ? 1 : -1)) : count;
      });
      const errorOf = (model) =>
        average(Array.from(model.predict({ x }).mu.estimate, (mu, row) => (mu - means[row]) ** 2));
      const [robust, ordinary] = [{ constant: 5.8 }, false].map((own) =>
        fitSync("y ~ s(x, k = 20)", { x, y }, { family: "poisson", robust: own }),
      );
      return { robust: errorOf(robust), ordinary: errorOf(ordinary), failures: Number(!robust.converged) };
    });
    const medianOf = (field) => runs.map((run) => run[field]).sort((a, b) => a - b)[RUNS / 2];
    report({ converged: true }, `Poisson, ${name}`, [
      ["median MSE", medianOf("robust"), median, (3 * range) / Math.sqrt(RUNS), "at most"],
      ["median MSE of an ordinary fit", medianOf("ordinary"), ""],
      ["share that did not converge", average(runs.map(({ failures }) => failures)), 0.01, 0, "at most"],
    ]);
  }
}

async function boostingPath() {
  const health = await columnsOf(join(folder, "australian_health.csv"));
  const formulas = ["income", "sigma"].map((name) => `${name} ~ sex + age + illness + actdays + hscore`);
  for (const [scaling, expected] of [
    ["l2", [2095.204373, 1857.401943, 1705.626687, 1702.494132]],
    ["none", [2003.666416, 1795.47705, 1702.657445, 1702.494132]],
  ]) {
    const model = fitSync(formulas, health, {
      method: "boosting",
      boosting: { heldOut: 0, iterations: 1000, scaling },
    });
    const { risks } = paths(model);
    report(
      model,
      `Income, scaling ${scaling}`,
      [1, 10, 100, 1000].map((at, k) => [`risk at ${at}`, risks[at] ?? risks.at(-1), expected[k], 1e-6]),
    );
  }
}

function wideBoosting() {
  const columns = Object.fromEntries(times(5000, (j) => [`x${j}`, Float64Array.from(times(1000, normal))]));
  const y = columns.x0.map((own, row) => 2 * own - columns.x1[row] + Math.exp(columns.x2[row] / 2) * normal());
  const started = performance.now();
  const model = fitSync(
    ["y ~ .", "sigma ~ ."],
    { y, ...columns },
    { method: "boosting", boosting: { heldOut: 0, iterations: 1000 } },
  );
  report(model, "1,000 iterations, 1,000 × 5,000", [
    ["seconds, and the target", (performance.now() - started) / 1000, 10, 0, "at most"],
  ]);
}

console.log(HEADER);
for (const study of [wideBoosting, boostingPath, brainScan, poissonStudy]) await study();
