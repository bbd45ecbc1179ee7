// node bench/dose-coverage.mjs [RUNS]
// The cell n = 500, s = 1, σ = 0.2 of Table 1 of Stringer et al. (2024): how often each lower limit is below the true dose.
import { benchmarkDose, distribution, fitSync } from "../dist/index.js";
import { HEADER, report, simulated } from "./published.mjs";
import { seededRandom } from "./random.mjs";

const runs = Number(process.argv[2] ?? 1000);
const [ROWS, SIGMA, RISK] = [500, 0.2, 0.01];
const { quantile } = distribution("gaussian", { mu: 0, sigma: 1 });
const truth = -Math.log(1 - SIGMA * (quantile(2 * RISK) - quantile(RISK)));
const x = Array.from({ length: ROWS }, (_, row) => row / (ROWS - 1));

const results = Array.from({ length: runs }, (_, run) => {
  const { normal } = seededRandom(run + 1);
  const y = x.map((dose) => Math.exp(-dose) + SIGMA * normal());
  const model = fitSync('y ~ s(x, shape = "decreasing", penalty = "derivative")', { x, y }, { threads: 1 });
  return {
    converged: model.converged,
    ...benchmarkDose(model, "x", { backgroundRisk: RISK, addedRisk: RISK, seed: run }),
  };
});

const percent = (test) => results.map((result) => 100 * Number(test(result)));
console.log(HEADER);
report({ converged: results.every(({ converged }) => converged) }, `${runs} runs`, [
  simulated(
    "Pivot limit covers, %",
    percent(({ lower }) => lower.pivot <= truth),
    97.1,
    0.05,
  ),
  simulated(
    "Bootstrap limit covers, %",
    percent(({ lower }) => lower.bootstrap <= truth),
    98.7,
    0.05,
  ),
  simulated(
    "Delta limit covers, %",
    percent(({ lower }) => lower.delta <= truth),
    99.6,
    0.05,
  ),
  simulated(
    "Delta limit below 0, %",
    percent(({ lower }) => lower.delta < 0),
    6.1,
    0.05,
  ),
  simulated(
    "Bias × 100",
    results.map(({ dose }) => 100 * (dose - truth)),
    0.4,
    0.05,
  ),
]);
