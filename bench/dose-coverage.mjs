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

/** It may differ by three of the standard errors that it would have at the published rate. */
function percent(what, test, theirs) {
  const error = Math.sqrt((theirs * (100 - theirs)) / runs);
  const ours = (100 * results.filter(({ lower }) => test(lower)).length) / runs;
  return [`${what}, % (± ${error.toPrecision(1)})`, ours, theirs, 3 * error];
}

const errors = results.map(({ dose }) => 100 * (dose - truth));
console.log(HEADER);
report({ converged: results.every(({ converged }) => converged) }, `${runs} runs`, [
  percent("Pivot limit covers", ({ pivot }) => pivot <= truth, 97.1),
  percent("Bootstrap limit covers", ({ bootstrap }) => bootstrap <= truth, 98.7),
  percent("Delta limit covers", ({ delta }) => delta <= truth, 99.6),
  percent("Delta limit below 0", ({ delta }) => delta < 0, 6.1),
  simulated("Bias × 100", errors, 0.4, 0.05),
]);
