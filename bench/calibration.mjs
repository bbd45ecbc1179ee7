// node bench/calibration.mjs [RUNS]
// Simulation-based calibration (Talts et al. 2018). Parameters are drawn from their priors, and data from those. If a
// sampler is right, each true value has a uniform rank among the draws. The data are few, so no posterior is near normal.
import { chainDraws, distribution, fitSync } from "../dist/index.js";
import { seededRandom } from "./random.mjs";

const RUNS = Number(process.argv[2] ?? 500);
const [ROWS, GROUPS, DRAWS, THIN, BINS] = [30, 6, 99, 5, 10];
const [COEFFICIENT_SD, SD_SCALE] = [0.5, 0.7];
/** Of a p-value, among some thirty. */
const ALARM = 0.0005;
const RANDOM_SD = "sd(g: (Intercept))";

function poisson(rate, uniform) {
  let [count, time] = [0, -Math.log(uniform())];
  for (; time < rate; count++) time -= Math.log(uniform());
  return count;
}

const MODELS = {
  "Poisson with random intercepts": {
    formula: "y ~ x + (1 | g)",
    family: "poisson",
    coefficients: ["(Intercept)", "x"],
    response: (eta, _, { uniform }) => poisson(Math.exp(eta), uniform),
  },
  "Gaussian location and scale": {
    formula: ["y ~ x + (1 | g)", "sigma ~ x"],
    family: "gaussian",
    coefficients: ["(Intercept)", "x", "sigma ~ (Intercept)", "sigma ~ x"],
    response: (eta, logSigma, { normal }) => eta + Math.exp(logSigma) * normal(),
  },
};

/** The rank of each true value, in one run. */
function ranksOf({ formula, family, coefficients, response }, method, seed) {
  const random = seededRandom(seed);
  const truth = Object.fromEntries(coefficients.map((label) => [label, COEFFICIENT_SD * random.normal()]));
  truth[RANDOM_SD] = SD_SCALE * Math.abs(random.normal());
  const effects = Array.from({ length: GROUPS }, () => truth[RANDOM_SD] * random.normal());
  truth["(1 | g)[1]"] = effects[0];
  const rows = Array.from({ length: ROWS }, (_, row) => {
    const x = random.normal();
    const eta = truth["(Intercept)"] + truth.x * x + effects[row % GROUPS];
    return {
      x,
      g: `g${row % GROUPS}`,
      y: response(eta, truth["sigma ~ (Intercept)"] + truth["sigma ~ x"] * x, random),
    };
  });
  const model = fitSync(formula, rows, {
    family,
    method,
    seed,
    threads: 1,
    sampling: { chains: 1, warmup: 200, draws: DRAWS, thin: THIN },
    priors: { coefficients: COEFFICIENT_SD, variances: `half-normal(${SD_SCALE})` },
  });
  const draws = chainDraws(model, { all: true });
  return Object.entries(truth).map(([label, value]) => [label, draws[label].filter((own) => own < value).length]);
}

const chiSquare = distribution("gamma", { mu: BINS - 1, sigma: Math.sqrt(2 / (BINS - 1)) });
console.log("| Model | Method | Quantity | Runs in each tenth of the ranks | p |\n| --- | --- | --- | --- | --- |");
for (const [name, model] of Object.entries(MODELS)) {
  for (const method of ["mcmc", "nuts"]) {
    const counts = {};
    for (let run = 1; run <= RUNS; run++) {
      for (const [label, rank] of ranksOf(model, method, run)) {
        counts[label] ??= new Array(BINS).fill(0);
        counts[label][Math.floor((rank * BINS) / (DRAWS + 1))]++;
      }
    }
    for (const [label, own] of Object.entries(counts)) {
      const p = chiSquare.survival(own.reduce((total, count) => total + (count - RUNS / BINS) ** 2 / (RUNS / BINS), 0));
      if (p < ALARM) process.exitCode = 1;
      console.log(`| ${name} | ${method} | ${label.replace("|", "\\|")} | ${own.join(" ")} | ${p.toFixed(3)} |`);
    }
  }
}
