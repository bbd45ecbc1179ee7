// node bench/stability.mjs [RUNS]
// Simulation 1 of the MSSM paper, with the further families of Wood, Pya and Säfken (2016, SA E): 500 rows, and four
// covariates from a Gaussian copula with correlations of 0.9. A fit fails if it throws, or does not converge.
import { distribution, fitSync } from "../dist/index.js";
import { seededRandom } from "./random.mjs";
import { f0, f1, f2 } from "./workloads.mjs";

const RUNS = Number(process.argv[2] ?? 200);
const ROWS = 500;
const CORRELATION = 0.9;
const METHODS = ["reml", "efs", "qefs"];
const TERMS = ["v", "w", "x", "z"].map((name) => `s(${name}, bs="ps")`).join(" + ");

const logistic = (eta) => 1 / (1 + Math.exp(-eta));
const standardNormal = distribution("gaussian", { mu: 0, sigma: 1 });

/** A Poisson number of exponential amounts, which is the Tweedie distribution at nu = 1.5. Its quantiles are slow. */
function drawTweedie({ mu, sigma }, uniform) {
  const [rate, amount] = [(2 * Math.sqrt(mu)) / sigma ** 2, (Math.sqrt(mu) * sigma ** 2) / 2];
  const exponential = () => -Math.log(uniform());
  let total = 0;
  for (let time = exponential(); time < rate; time += exponential()) total += amount * exponential();
  return total;
}

/** `signal` scales the centred sum of the functions to the predictor of mu, and `at` gives all the parameters. */
const FAMILIES = {
  gaussian: { signal: 1, at: (eta) => ({ mu: eta, sigma: Math.SQRT2 }) },
  binomial: { signal: 0.5, at: (eta) => ({ mu: logistic(eta) }) },
  gamma: { signal: 1, at: (eta) => ({ mu: Math.exp(eta), sigma: Math.SQRT2 }) },
  cox: { signal: 0.25, from: "weibull-hazard", response: "Surv(y)", at: (eta) => ({ mu: Math.exp(eta), sigma: 0.5 }) },
  "gaussian location-scale": {
    signal: 1,
    family: "gaussian",
    more: ['sigma ~ s(x, bs="ps") + s(z, bs="ps")'],
    at: (eta, x) => ({ mu: eta, sigma: Math.exp(f2(x) / 8) }),
  },
  "negative-binomial": { signal: 0.2, at: (eta) => ({ mu: Math.exp(eta), sigma: 1 / 3 }) },
  beta: { signal: 0.2, at: (eta) => ({ mu: logistic(eta), sigma: 0.15 }) },
  t: { signal: 1, at: (eta) => ({ mu: eta, sigma: 1.3, nu: 3 }) },
  tweedie: { signal: 0.2, draw: drawTweedie, at: (eta) => ({ mu: Math.exp(eta), sigma: 1.1, nu: 1.5 }) },
  ordinal: { signal: 1, at: (eta) => ({ mu: eta, gap1: 1, gap2: 3 }) },
  "simple-hurdle-poisson": { signal: 0.3, at: (eta) => ({ mu: Math.exp(eta), sigma: 1, nu: -0.5 }) },
};

function simulate({ signal, at, draw }, family, seed) {
  const { normal, uniform } = seededRandom(seed);
  return Array.from({ length: ROWS }, () => {
    const common = Math.sqrt(CORRELATION) * normal();
    const [v, w, x, z] = standardNormal.cdf([0, 1, 2, 3].map(() => common + Math.sqrt(1 - CORRELATION) * normal()));
    const truth = signal * (f0(v) + f1(w) + f2(x) - 8);
    const y = draw ? draw(at(truth, x), uniform) : distribution(family, at(truth, x)).quantile(uniform());
    return { v, w, x, z, truth, y };
  });
}

/** The standard deviation of the predictor's error, or why there is none. */
function attempt(formulas, rows, options) {
  try {
    const model = fitSync(formulas, rows, options);
    if (!model.converged) return { failure: model.summary().reason };
    const errors = model.predict(rows, { type: "link" }).mu.estimate.map((eta, row) => eta - rows[row].truth);
    const centre = errors.reduce((a, b) => a + b) / ROWS;
    return { error: Math.sqrt(errors.reduce((sum, own) => sum + (own - centre) ** 2, 0) / ROWS) };
  } catch (error) {
    return { failure: error.message };
  }
}

console.log(`| Family | ${METHODS.map((method) => `${method}: failed | median error`).join(" | ")} |`);
console.log(`|${" --- |".repeat(1 + 2 * METHODS.length)}`);
for (const [name, setting] of Object.entries(FAMILIES)) {
  const { family = name, from = family, response = "y", more = [] } = setting;
  const tables = Array.from({ length: RUNS }, (_, run) => simulate(setting, from, run + 1));
  const cells = METHODS.flatMap((method) => {
    const results = tables.map((rows) => attempt([`${response} ~ ${TERMS}`, ...more], rows, { family, method }));
    for (const [run, { failure }] of results.entries())
      if (failure) console.error(`${name}, ${method}, run ${run + 1}: ${failure}`);
    const errors = results.flatMap(({ error }) => error ?? []).sort((a, b) => a - b);
    if (errors.length < RUNS) process.exitCode = 1;
    return [`${RUNS - errors.length} of ${RUNS}`, errors[errors.length >> 1]?.toPrecision(3)];
  });
  console.log(`| ${[name, ...cells].join(" | ")} |`);
}
