// Estimated response functions (Spiegel, Kneib and Sobotka 2019).
import { describe, expect, test } from "vitest";
import { distribution, fitSync, responseFunction } from "../src/index.js";
import { expectClose, expectError } from "./support/close.js";
import { longTest } from "./support/effort.js";
import { seededRandom, simulateIndex, times } from "./support/random.js";
import { mean, steps, total } from "./support/splines.js";

const data = simulateIndex();
const TRIALS = "cbind(hits, 20 - hits)";
const fitted = (model, rows = data) => model.predict(rows).mu.estimate;
const errorOf = (model, size) => Math.sqrt(mean(fitted(model).map((mu, i) => (mu / size - data.mu[i]) ** 2)));

/** Each term's part of the index, on the fitted rows. */
function partsOf(model) {
  const terms = Object.entries(model.predict(data, { type: "terms" }).terms);
  return terms.filter(([label]) => label !== "link()").map(([, { estimate }]) => estimate);
}

const variance = (values) => mean(values.map((value) => value ** 2)) - mean(values) ** 2;

describe.each([
  ["y", "gaussian", 1],
  [TRIALS, "binomial", 1],
  ["count", "poisson", 20],
  ["I(mu * exp(y - mu))", "gamma", 1],
])("%s as %s", (response, family, size) => {
  const plain = fitSync(`${response} ~ s(a) + b + c`, data, { family });

  test.each(["", 'form = "direct"', 'shape = "free"', 'form = "direct", shape = "free"', "intercept = FALSE"])(
    "link(%s) comes much nearer to the truth than the usual link",
    (options) => {
      const model = fitSync(`${response} ~ s(a) + b + c + link(${options})`, data, { family });
      expect(model.converged).toBe(true);
      expect(errorOf(model, size)).toBeLessThan(0.7 * errorOf(plain, size));
    },
  );
});

describe.each(["indirect", "direct"])("the %s form", (form) => {
  const model = fitSync(`${TRIALS} ~ s(a) + b + c + link(form = "${form}")`, data, { family: "binomial" });

  test("has an index of variance 1, and a response function of it that rises", () => {
    const parts = partsOf(model);
    const index = data.y.map((_, i) => total(parts.map((part) => part[i])));
    expectClose(variance(index), 1, { absolute: 1e-5 });
    const { covariates, estimate, lower, upper } = responseFunction(model);
    const ends = [Math.min(...index), Math.max(...index)].map((end) => end - mean(index));
    expectClose([covariates.index[0], covariates.index.at(-1)], ends, { absolute: 1e-5 });
    expectClose([estimate[0], estimate.at(-1)], [Math.min(...fitted(model)), Math.max(...fitted(model))], {
      absolute: 1e-9,
    });
    expect(Math.min(...steps(estimate))).toBeGreaterThanOrEqual(0);
    expect(estimate.every((own, k) => 0 <= lower[k] && lower[k] < own && own < upper[k] && upper[k] <= 1)).toBe(true);
  });

  test("has intervals that hold the true mean", () => {
    const { lower, upper } = model.predict(data, { confidence: 0.95 }).mu;
    expect(mean(data.mu.map((mu, i) => Number(lower[i] < mu && mu < upper[i])))).toBeGreaterThan(0.85);
  });

  test("gives probabilities far beyond the data", () => {
    const [low, high] = fitted(model, { a: [0.5, 0.5], b: [-1e3, 1e3], c: [0, 0] });
    const [lowest, highest] = [Math.min(...fitted(model)), Math.max(...fitted(model))];
    expect(Math.min(...steps([0, low, lowest, highest, high, 1]))).toBeGreaterThanOrEqual(0);
  });

  test("ignores the units of a covariate", () => {
    const other = { ...data, b: data.b.map((b) => 5000 - 300 * b) };
    const rescaled = fitSync(model.summary().formulas, other, { family: "binomial" });
    expectClose(fitted(rescaled, other), fitted(model), { absolute: 1e-4 });
  });
});

test.each([
  [TRIALS, "binomial", "indirect"],
  ["count", "poisson", "indirect"],
  ["y", "gaussian", "direct"],
])("a very smooth link of %s gives the %s GLM, in the %s form", (response, family, form) => {
  const [stiff, plain] = [` + link(form = "${form}", sp = 1e9)`, ""].map((link) =>
    fitSync(`${response} ~ b + c${link}`, data, { family }).predict(data, { se: true }),
  );
  expectClose(stiff.mu.estimate, plain.mu.estimate, { relative: 1e-5 });
  expectClose(stiff.mu.se, plain.mu.se, { relative: 1e-3 });
});

describe("in the paper's design with a smooth index (§4)", () => {
  const [RUNS, ROWS] = [8, 1000];
  const logistic = (eta) => 1 / (1 + Math.exp(-eta));
  const MEANS = {
    poisson: (eta) => 10 * logistic(3.75 * eta + 7.5) + 10 * logistic(3.75 * eta - 7.5),
    binomial: (eta) => 0.25 * logistic(7.5 * eta + 10) + 0.75 * logistic(7.5 * eta - 10),
  };

  /** The covariates are uniform, under a Gaussian copula with a correlation of 0.5. */
  function drawRows(family, seed) {
    const { normal, uniform } = seededRandom(seed);
    const { cdf } = distribution("gaussian", { mu: 0, sigma: Math.SQRT2 });
    return times(ROWS, () => {
      const common = normal();
      const [x1, x2, x3, x4] = cdf(times(4, () => common + normal()));
      const mu = MEANS[family](-4 + 2 * Math.sin(6 * x1) + 2 * Math.exp(x2) + 2 * x3 - 2 * x4);
      const y = family === "poisson" ? distribution(family, { mu }).quantile(uniform()) : Number(uniform() < mu);
      return { x1, x2, x3, x4, mu, y };
    });
  }

  // The RMSEs of the mean that mgcv and FlexGAM 0.7.2 had on one data set. With a link they vary by a fifth between sets.
  longTest.each([
    ["poisson", "", 2.186, 0.05],
    ["poisson", "+ link()", 0.29, 0.3],
    ["poisson", '+ link(form = "direct")', 0.295, 0.3],
    ["binomial", "", 0.1109, 0.05],
    ["binomial", "+ link()", 0.0493, 0.3],
    ["binomial", '+ link(form = "direct")', 0.0535, 0.3],
  ])("a %s model %s has an error near %f", (family, link, theirs, relative) => {
    const errors = times(RUNS, (run) => {
      const rows = drawRows(family, run + 1);
      const model = fitSync(`y ~ s(x1, bs = "ps") + s(x2, bs = "ps") + x3 + x4 ${link}`, rows, { family });
      return Math.sqrt(mean(fitted(model, rows).map((mu, i) => (mu - rows[i].mu) ** 2)));
    });
    expectClose(mean(errors), theirs, { relative });
  });
});

test("the effects' own variances can add up to 1 instead", () => {
  const model = fitSync('y ~ s(a) + b + I(b + c) + link(scale = "effects")', data);
  expectClose(total(partsOf(model).map(variance)), 1, { absolute: 1e-5 });
});

describe('method "cv"', () => {
  test("with one fold for each row has the leave-one-out deviance", () => {
    const few = Object.fromEntries(Object.entries(data).map(([name, values]) => [name, values.slice(0, 40)]));
    const model = fitSync("y ~ s(b, k = 6)", few, { method: "cv", cv: { folds: 40 } });
    const { score, scale } = model.summary();
    const { estimate, se } = model.predict(few, { se: true }).mu;
    const press = total(few.y.map((y, i) => ((y - estimate[i]) / (1 - se[i] ** 2 / scale)) ** 2));
    expectClose(score, press / 40, { relative: 1e-6 });
  });

  test("chooses a link's smoothness about as well as REML", () => {
    const [searched, usual] = ["cv", "reml"].map((method) => fitSync("y ~ s(a) + b + c + link()", data, { method }));
    expect(searched.converged).toBe(true);
    expect(errorOf(searched, 1)).toBeLessThan(1.3 * errorOf(usual, 1));
  });
});

test.each([
  ["y ~ s(a) + g + link()", {}, "at least two continuous covariates"],
  ['y ~ s(a, shape = "convex") + b + link()', {}, "cannot be part of the index"],
  ["y ~ a + b + link(a)", {}, "takes only options"],
  ['count ~ a + b + offset(c) + link(form = "direct")', { family: "poisson" }, "no scale for an offset"],
  ["Surv(y) ~ a + b + link()", { family: "cox" }, "independent rows"],
])("%s is refused", (formula, options, fragment) => {
  expectError(() => fitSync(formula, data, options), "FORMULA_INVALID", fragment);
});

test("a model with its usual link has no response function to give", () => {
  expectError(() => responseFunction(fitSync("y ~ a + b", data)), "UNKNOWN_TERM", "link()");
});
