// Intervals, draws, moments and residuals of a response. The figures are those of R 4.2's lm and of mgcv 1.8-41.
import { describe, expect, test } from "vitest";
import { fitSync, profileSync, simulate } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { ordinaryRows } from "./support/ordinary-rows.js";
import { seededRandom, times } from "./support/random.js";
import { mean } from "./support/splines.js";

const rows = ordinaryRows();
const QUOTED = { absolute: 1e-6 };
const limitsOf = ({ lower, upper }) => [...lower, ...upper];

describe("the interval of a new row under weights", () => {
  const model = fitSync("y ~ x", rows, { weights: "w" });
  const OF_LM = [-0.11055238, 1.55363455, 4.0603233, 2.3961364];

  test.each([
    ["the fit's column", { w: [1, 25] }, {}],
    ["another column", { precision: [1, 25] }, { weights: "precision" }],
    ["an array", {}, { weights: [1, 25] }],
  ])("takes its weight from %s", (_, columns, options) => {
    const { interval, warnings } = model.predict({ x: [0.5, 0.5], ...columns }, { interval: 0.95, ...options });
    expectClose(limitsOf(interval), OF_LM, QUOTED);
    expect(warnings).toEqual([]);
  });

  test("says so if it has to take a weight of 1", () => {
    const prediction = model.predict({ x: [0.5] }, { interval: 0.95 });
    expectClose(limitsOf(prediction.interval), [OF_LM[0], OF_LM[2]], QUOTED);
    expect(warningCodes(prediction)).toEqual(["WEIGHTS_ASSUMED"]);
  });

  test.each(["gaussian", "gamma"])("simulated %s responses have a variance in inverse proportion to it", (family) => {
    const weighted = fitSync("I(y + 3) ~ x", rows, { family, weights: "w" });
    const draws = simulate(weighted, { x: [0.5, 0.5], w: [1, 25] }, { draws: 4000, uncertainty: false }).responses.y;
    const [loose, tight] = times(2, (row) => {
      const centre = mean(draws.map((draw) => draw[row]));
      return mean(draws.map((draw) => (draw[row] - centre) ** 2));
    });
    // The ratio of two such variances has a relative error of 0.03.
    expectClose(loose / tight, 25, { relative: 0.1 });
  });
});

test("limits from eight rows use t", () => {
  const model = fitSync("y ~ x", rows.slice(0, 8));
  const { mu, interval } = model.predict({ x: [0.2] }, { confidence: 0.95, interval: 0.95 });
  expectClose(limitsOf(mu), [1.0890934, 2.2088467], QUOTED, "for the mean");
  expectClose(limitsOf(interval), [0.50498116, 2.7929589], QUOTED, "for a new response");
});

describe("simulated responses", () => {
  const expectedHits = mean(rows.map(({ hits }) => hits));

  test("have each row's trials", () => {
    const model = fitSync("cbind(hits, tries - hits) ~ x", rows, { family: "binomial" });
    const draws = simulate(model, rows, { draws: 200 }).responses.y;
    expectClose(mean(draws.map(mean)), expectedHits, { relative: 0.01 });
    expect(draws.every((draw) => draw.every((hits, row) => hits <= rows[row].tries))).toBe(true);
  });

  test("are proportions where the fitted ones were", () => {
    const model = fitSync("I(hits / tries) ~ x", rows, { family: "binomial", weights: "tries" });
    const draws = simulate(model, rows, { draws: 200 }).responses.y;
    const hits = draws.map((draw) => mean(draw.map((share, row) => share * rows[row].tries)));
    expectClose(mean(hits), expectedHits, { relative: 0.01 });
  });

  test.each([undefined, 5])("share no random numbers with quantile residuals, under the seed %s", (seed) => {
    const many = ordinaryRows(4000).map(({ x, hits }) => ({ x, y: Number(hits > 8) }));
    const model = fitSync("y ~ x", many, { family: "poisson" });
    const [y] = simulate(model, many, { draws: 1, seed }).responses.y;
    const residuals = model.residuals({ x: many.map(({ x }) => x), y }, { type: "quantile", seed });
    // The mean of 4,000 squares has an error of 0.022. Shared numbers make it 1.5.
    expectClose(mean(residuals.map((residual) => residual ** 2)), 1, { absolute: 0.1 });
  });
});

describe("a Box-Cox t whose power is near 0", () => {
  const { uniform, normal } = seededRandom(1);
  const heavy = times(400, () => {
    const x = uniform();
    const error = normal() / Math.sqrt(mean(times(3, () => normal() ** 2)));
    return { x, y: (10 + 5 * x) * Math.exp(0.1 * error) };
  });
  const model = fitSync(["y ~ x", "nu ~ x"], heavy, { family: "BCT" });
  const { mu, nu, tau, mean: means } = model.predict(heavy, { mean: true });
  const hasMean = Array.from(nu.estimate, (power, row) => power < -1 || power * tau.estimate[row] > 1);

  const lacking = [...heavy.keys()].filter((row) => !hasMean[row]);

  test("has an infinite mean where the integral diverges, and says so", () => {
    expect(new Set(lacking.map((row) => means[row]))).toEqual(new Set([Infinity]));
    expect(warningCodes(model.predict(heavy, { mean: true }))).toContain("NOT_FINITE");
  });

  test("has a mean of mu where the power is 1, and the distribution a t", () => {
    const [intercept, slope] = ["(Intercept)", "x"].map((name) => model.coefficients()[`nu ~ ${name}`]);
    const prediction = model.predict({ x: [(1 - intercept) / slope] }, { mean: true });
    // The cut at 0, ten scales below mu, raises the mean by 0.05%.
    expectClose(prediction.mean, prediction.mu.estimate, { relative: 0.001 });
  });

  test("has response residuals about the median there, and no Pearson residuals", () => {
    const residuals = model.residuals(heavy);
    // mu is the median, but for the tiny mass that is cut off.
    expectClose(
      lacking.map((row) => residuals[row]),
      lacking.map((row) => heavy[row].y - mu.estimate[row]),
      { absolute: 0.01 },
    );
    expectError(() => model.residuals(heavy, { type: "pearson" }), "INVALID_OPTION", 'use type "quantile"');
  });
});

test.each([
  ["count", "poisson", 795.67362, 0.14989764],
  ["count", "negative-binomial", 128.212745, 0.14504488],
  ["amount", "tweedie", 319.780716, 0.04306014],
])("the deviance of %s as %s with an offset is mgcv's", (response, family, deviance, explained) => {
  const model = fitSync(`${response} ~ x + offset(log(area))`, rows, { family });
  const summary = model.summary();
  const squares = model.residuals(rows, { type: "deviance" }).reduce((total, residual) => total + residual ** 2, 0);
  expectClose([summary.deviance, squares], [deviance, deviance], { relative: 1e-4 });
  expectClose(summary.devianceExplained, explained, { absolute: 1e-4 });
});

test.each([
  ["cbind(hits, tries - hits)", undefined, 1.197184],
  ["I(hits / tries)", "tries", 1.197184],
  ["cbind(1000 * hits, 1000 * (tries - hits))", undefined, 1197.184],
  ["cbind(hits, tries - hits)", "1 + tries %% 3", 2.407092],
])("the quasi-binomial scale of %s with weights %s is mgcv's", (response, weights, scale) => {
  const model = fitSync(`${response} ~ x + offset(0.01 * area)`, rows, { family: "quasi-binomial", weights });
  expectClose(model.summary().scale, scale, { relative: 1e-6 });
});

describe("t is used wherever a constant scale is estimated", () => {
  const few = rows.slice(0, 8);
  const testAndLimits = (model) => {
    const { mu, interval } = model.predict({ x: [0.2] }, { type: "link", confidence: 0.95, interval: 0.95 });
    return { pValue: model.summary().parametric[1].pValue, limits: limitsOf(mu), interval: limitsOf(interval) };
  };
  const leastSquares = testAndLimits(fitSync("y ~ x", few));

  test.each([
    ["exp(y) ~ x", "log-normal", Math.log],
    ["y ~ x", "gaussian-variance", (y) => y],
  ])("%s as %s has the test and the limits of least squares", (formula, family, toNormal) => {
    const { pValue, limits, interval } = testAndLimits(fitSync(formula, few, { family }));
    expectClose([pValue, ...limits], [leastSquares.pValue, ...leastSquares.limits], { relative: 1e-3 });
    expectClose(interval.map(toNormal), leastSquares.interval, { relative: 5e-3 });
  });

  test("the log-normal has the profile interval of least squares", () => {
    const [got, wanted] = [
      fitSync("exp(y) ~ x", few, { family: "log-normal", method: "ml" }),
      fitSync("y ~ x", few),
    ].map((model) => profileSync(model, few, { labels: ["x"] }).intervals[0]);
    expectClose([got.lower, got.upper], [wanted.lower, wanted.upper], { relative: 2e-3 });
  });

  test("the Tweedie has the p-value of mgcv", () => {
    const { parametric } = fitSync("amount ~ x + log(area)", rows.slice(0, 20), { family: "tweedie" }).summary();
    expectClose(
      parametric.map(({ pValue }) => pValue),
      [0.8463685, 0.3081674, 0.00096177],
      { relative: 5e-3 },
    );
  });
});
