// The samplers, against posteriors that are known in closed form or by quadrature.
import { chainDraws, compare, effects, fit, fitSync, loadModelSync, plots, posteriorSummary, waic } from "smoothkit";
import { describe, expect, test } from "vitest";
import { readVariancePrior } from "../src/fitters/sampling/variance-priors.js";
import { mixingOf } from "../src/inference/diagnostics.js";
import { intervalOf } from "../src/inference/intervals.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { apply, dot, invert, multiply, transpose } from "./support/dense.js";
import { average, expectMoments, momentsOnGrid } from "./support/posteriors.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
const SAMPLERS = ["mcmc", "nuts", "metropolis"];
const sampling = { chains: 2, warmup: 200, draws: 1500 };
const SHORT = { chains: 2, warmup: 100, draws: 300 };
const RANDOM_SD = "sd(g: (Intercept))";

const { normal } = seededRandom(5);
const [GROUPS, EACH] = [6, 4];
const levels = times(GROUPS, () => 0.8 * normal());
const grouped = {
  g: times(GROUPS * EACH, (row) => `g${row % GROUPS}`),
  y: times(GROUPS * EACH, (row) => 2 + levels[row % GROUPS] + normal()),
};

describe.each(SAMPLERS)("%s", (method) => {
  test("finds the t posterior of a small regression", () => {
    const { x, y } = simulate({ rows: 14 });
    const design = x.map((own) => [1, own]);
    const { inverse } = invert(multiply(transpose(design), design));
    const best = apply(inverse, apply(transpose(design), y));
    const residuals = apply(design, best).map((own, row) => y[row] - own);
    const variance = dot(residuals, residuals) / (14 - 2 - 2);
    const model = fitSync("y ~ x", { x, y }, { method, sampling });
    expectMoments(model, "x", { mean: best[1], sd: Math.sqrt(variance * inverse[1][1]) });
    expectClose(posteriorSummary(model, "sigma^2").mean, variance, { relative: 0.08 });
    const { parametric, posterior } = model.summary();
    expect(parametric[1]).toMatchObject({ estimate: posterior.quantities[1].mean, se: posterior.quantities[1].sd });
  });

  test("finds the skewed posterior of three events", () => {
    const model = fitSync("y ~ 1", { y: [0, 1, 0, 0, 2, 0, 0, 0] }, { family: "poisson", method, sampling });
    expectMoments(
      model,
      "(Intercept)",
      momentsOnGrid(-9, 3, (beta) => 3 * beta - 8 * Math.exp(beta)),
    );
  });

  test.each([
    ["half-normal(1.5)", (sd) => -((sd / 1.5) ** 2) / 2],
    ["inverse-gamma(3, 2)", (sd) => -7 * Math.log(sd) - 2 / sd ** 2],
  ])("finds the posterior of a variance under %s", (variances, logPrior) => {
    const means = times(GROUPS, (k) => average(grouped.y.filter((_, row) => row % GROUPS === k)));
    const squares = GROUPS * average(means.map((own) => (own - average(means)) ** 2));
    const logMarginal = (variance) => -((GROUPS - 1) * Math.log(variance) + squares / variance) / 2;
    const model = fitSync("y ~ (1 | g)", grouped, { method, scale: 1, sampling, priors: { variances } });
    expectMoments(
      model,
      RANDOM_SD,
      momentsOnGrid(0, 12, (sd) => logPrior(sd) + logMarginal(sd ** 2 + 1 / EACH)),
    );
  });
});

test("for a normal mean, every IWLS proposal is the full conditional", () => {
  const model = fitSync("y ~ s(x, k=6) + f + (1 | g)", simulate({ rows: 80 }), {
    method: "mcmc",
    scale: 1,
    sampling: SHORT,
  });
  const ofTerms = model.summary().posterior.chains.acceptance.slice(0, 3);
  expect(ofTerms.map(({ rate }) => rate)).toEqual([1, 1, 1]);
});

test("nuts samples a partial likelihood", () => {
  const { x, time } = simulate({ rows: 12 });
  const logPartial = (beta) =>
    x.reduce(
      (total, own, i) =>
        total +
        beta * own -
        Math.log(x.reduce((risk, other, j) => risk + (time[j] >= time[i]) * Math.exp(beta * other), 0)),
      0,
    );
  const model = fitSync("Surv(time) ~ x", { x, time }, { family: "cox", method: "nuts", sampling });
  expectMoments(model, "x", momentsOnGrid(-15, 15, logPartial));
});

test("a proposal from a quasi-Newton fit, at fixed smoothing parameters, is corrected to the same posterior as that of nuts", () => {
  const data = simulate({ rows: 100 });
  const [first, second] = [
    { method: "metropolis", start: "qefs" },
    { method: "nuts", start: "reml" },
  ].map(({ method, start }) =>
    fitSync("hit ~ s(x, k=5, sp=1)", data, {
      family: "binomial",
      method,
      sampling: { ...sampling, start, smoothing: "fixed" },
    }),
  );
  expectMoments(first, "(Intercept)", second.summary().posterior.quantities[0]);
});

describe("a sampled model", () => {
  const data = simulate({ rows: 150 });
  const [formula, options] = [["y ~ s(x, k=6) + (1 | g)", "sigma ~ z"], { method: "mcmc", sampling: SHORT }];
  const model = fitSync(formula, data, options);
  const draws = chainDraws(model);

  test("is the same in workers, and another for another seed", async () => {
    expectClose(chainDraws(await fit(formula, data, options))[RANDOM_SD], draws[RANDOM_SD], { relative: 1e-6 });
    expect(chainDraws(fitSync(formula, data, { ...options, seed: 2 }))[RANDOM_SD]).not.toEqual(draws[RANDOM_SD]);
  });

  test("predicts from its draws", () => {
    const logSigma = draws["sigma ~ (Intercept)"].map((own, k) => own + 0.9 * draws["sigma ~ z"][k]);
    const rows = { x: [0.5], z: [0.9] };
    const { sigma } = model.predict(rows, { type: "link", confidence: 0.8, exclude: "random" });
    expectClose(
      [sigma.estimate[0], sigma.lower[0], sigma.upper[0]],
      [average(logSigma), ...intervalOf(logSigma.toSorted(), 0.8)],
      { absolute: 1e-9 },
    );
    const spread = posteriorSummary(model, "quantile(pnorm(1)) - mean", { data: rows, exclude: "random" });
    expectClose(spread.mean, average(logSigma.map(Math.exp)), { relative: 1e-8 });
  });

  test("is saved whole", () => {
    model.saveSync(file("drawn.model"));
    const loaded = loadModelSync(file("drawn.model"));
    expect([chainDraws(loaded), effects(loaded, "s(x)"), String(loaded.summary())]).toEqual([
      draws,
      effects(model, "s(x)"),
      String(model.summary()),
    ]);
  });

  test("has trace plots, and is compared by its criteria", () => {
    expect(plots(model).map(({ kind }) => kind)).toContain("trace");
    expect(String(compare({ model, line: fitSync("y ~ x", data, options) }))).toMatch(/WAIC[\s\S]*model[\s\S]*line/);
  });
});

describe("information criteria", () => {
  const logNormal = (residual, variance) => -(Math.log(2 * Math.PI * variance) + residual ** 2 / variance) / 2;
  function byHand(units) {
    const parts = units.map((logs) => {
      const variance = (average(logs.map((own) => (own - average(logs)) ** 2)) * logs.length) / (logs.length - 1);
      return Math.log(average(logs.map(Math.exp))) - variance;
    });
    return -2 * parts.length * average(parts);
  }

  test("are those of the draws", () => {
    const model = fitSync("y ~ 1", grouped, { method: "mcmc", scale: 1, sampling: SHORT });
    const levelDraws = [...chainDraws(model)["(Intercept)"]];
    const deviance = (level) => -2 * grouped.y.length * average(grouped.y.map((y) => logNormal(y - level, 1)));
    const { dic, waic: own } = model.summary().posterior;
    expectClose(dic.value, 2 * average(levelDraws.map(deviance)) - deviance(average(levelDraws)), { absolute: 1e-8 });
    expectClose(own.value, byHand(grouped.y.map((y) => levelDraws.map((level) => logNormal(y - level, 1)))), {
      absolute: 1e-8,
    });
  });

  test("may integrate a random intercept out", () => {
    const model = fitSync("y ~ (1 | g)", grouped, {
      method: "mcmc",
      scale: 1,
      sampling: SHORT,
      priors: { variances: "inverse-gamma(6, 4)" },
    });
    const draws = chainDraws(model);
    const units = times(GROUPS, (k) => {
      const own = grouped.y.filter((_, row) => row % GROUPS === k);
      const within = EACH * average(own.map((y) => logNormal(y - average(own), 1))) - logNormal(0, 1 / EACH);
      return Array.from(
        draws[RANDOM_SD],
        (sd, t) => within + logNormal(average(own) - draws["(Intercept)"][t], sd ** 2 + 1 / EACH),
      );
    });
    expectClose(waic(model, grouped, { group: "g", marginal: true }).value, byHand(units), { absolute: 0.01 });
  });
});

// The values are ArviZ 0.23's, for four chains of 300 cubes of an autoregression, with the first chain shifted.
test.each([
  [0, 0, [1.0001443980764309, 1229.688513147168, 1140.649567363496]],
  [0.9, 0, [1.0660582089122503, 60.80303507842574, 204.7726937870829]],
  [-0.5, 0, [1.0013851547933095, 3471.060758280266, 1110.6742989441984]],
  [0.5, 0.05, [1.0863305479630794, 38.04328704090915, 632.6389581952279]],
])("R-hat and the effective sample sizes, at a correlation of %f and a shift of %f", (correlation, shift, theirs) => {
  let [state, x] = [1, 0];
  const values = new Float64Array(1200).map((_, k) => {
    state = (state * 48271) % 2147483647;
    x = correlation * x + state / 2147483647 - 0.5;
    return x ** 3 + (k < 300 ? shift : 0);
  });
  const { rhat, bulkEss, tailEss } = mixingOf(1200, 4)(values);
  expectClose([bulkEss, tailEss], theirs.slice(1), { relative: 1e-9 });
  expectClose(rhat, theirs[0], { absolute: 1e-5 }); // the two values beside the median tie when folded, or not, by rounding
});

test("the shortest interval of an exponential distribution starts at 0", () => {
  const sorted = new Float64Array(20_000).map((_, k) => -Math.log1p(-(k + 0.5) / 20_000));
  expectClose(intervalOf(sorted, 0.9, "highest-density"), [0, Math.log(10)], { absolute: 2e-3 });
  expectClose(intervalOf(sorted, 0.9), [-Math.log(0.95), Math.log(20)], { absolute: 2e-3 });
});

test.each([
  ["inverse-gamma(1, 2)", 2 / Math.LN2],
  ["weibull(0.5, 3)", 3 * Math.LN2 ** 2],
  ["half-cauchy(2)", 4],
  ["half-normal(2)", (2 * 0.6744897502) ** 2],
  ["uniform(3)", 1.5 ** 2],
  ["scale-dependent(3, 0.99)", (3 / 6) ** 2 * Math.LN2 ** 2],
])("half of the prior %s lies below %f", (text, median) => {
  const { logDensity } = readVariancePrior(text)(() => 6);
  const mass = times(50_000, (k) => Math.exp(logDensity(Math.log(median) - (k + 0.5) / 1000)) / 1000);
  expectClose(mass.length * average(mass), 0.5, { absolute: 1e-6 });
});

describe("trouble is named", () => {
  const data = simulate({ rows: 60 });

  test("when the posterior is improper", () => {
    const separated = { x: data.x, y: data.x.map((x) => Number(x > 0.5)) };
    const options = { family: "binomial", method: "mcmc", sampling: SHORT };
    expect(warningCodes(fitSync("y ~ x", separated, options))).toContain("IMPROPER_POSTERIOR");
    expect(warningCodes(fitSync("y ~ x", separated, { ...options, priors: { coefficients: 3 } }))).toEqual([]);
  });

  test("when the chains are too short", () => {
    const model = fitSync("y ~ s(x)", data, { method: "nuts", sampling: { chains: 2, warmup: 20, draws: 20 } });
    expect(model.summary()).toMatchObject({
      converged: false,
      reason: expect.stringContaining("did not mix, above all in"),
    });
  });

  test.each([
    ["y ~ s(x)", { priors: { variances: "inverse-gamma(0, 0)" } }, "INVALID_OPTION", "not a proper one"],
    ["y ~ s(x)", { priors: { variances: "gamma(1, 1)" } }, "INVALID_OPTION", "inverse-gamma"],
    ["y ~ s(x)", { priors: { variances: { "s(z)": "uniform(1)" } } }, "UNKNOWN_TERM", "s(x)"],
    ["y ~ s(x)", { sampling: { depth: 5 } }, "INVALID_OPTION", "nuts"],
    ["y ~ s(x)", { sampling: { draws: 1e9 } }, "MODEL_TOO_LARGE", "draws"],
    ['y ~ s(x, shape="convex")', {}, "INVALID_OPTION", 'use method "nuts"'],
    ["y ~ x", { ar1: 0.5 }, "INVALID_OPTION", "ar1"],
    ["y ~ x", { method: "reml", sampling: { chains: 2 } }, "INVALID_OPTION", "sampling"],
  ])("in %s with %j", (formula, options, code, fragment) => {
    expectError(() => fitSync(formula, data, { method: "mcmc", ...options }), code, fragment);
  });
});
