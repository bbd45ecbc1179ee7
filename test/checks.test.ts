// Residuals, model checks and scores.
import { describe, expect, test } from "vitest";
import { check, distribution, fitSync, score } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { referenceCases, referenceData } from "./support/reference.js";

const { checks } = Object.fromEntries(referenceCases("checks"));
const [mixed, various] = [await referenceData("mixed"), await referenceData("distributions")];
const data = simulate({ rows: 600 });
const total = (values) => values.reduce((a, b) => a + b, 0);
const normal = distribution("gaussian", { mu: 0, sigma: 1 });

describe("deviance residuals", () => {
  test("are mgcv's", () => {
    const residuals = fitSync(checks.formula, mixed, { family: "gamma" }).residuals(mixed, { type: "deviance" });
    expectClose(residuals.slice(0, 20), checks.deviance, { absolute: 1e-3 });
  });

  test.each([
    ["count ~ s(x)", "poisson"],
    ["count ~ s(x)", "nb"],
    ["amount ~ s(x)", "tweedie"],
    ["heavy ~ s(x)", "t"],
  ])("of %s, %s, have squares that add up to the deviance", (formula, family) => {
    const model = fitSync(formula, various, { family, weights: "w" });
    expectClose(
      total(model.residuals(various, { type: "deviance" }).map((own) => own ** 2)),
      model.summary().deviance,
      { relative: 1e-8 },
    );
  });
});

describe("quantile residuals", () => {
  test("of a Gaussian model are its standardized residuals", () => {
    const model = fitSync("y ~ s(x)", data, { weights: "time" });
    const expected = model.residuals(data, { type: "pearson" }).map((own) => own / Math.sqrt(model.summary().scale));
    expectClose(model.residuals(data, { type: "quantile" }), expected, { absolute: 1e-9 });
  });

  test.each([
    ["count ~ s(x) + z + f + (z | g)", "poisson"],
    ["hit ~ s(x) + z + f + (1 | g)", "binomial"],
    ["Surv(pmin(y, 1.5), y < 1.5) ~ s(x) + s(z) + f + (z | g)", "gaussian"],
    ["Surv(pmin(time, 1.5), time < 1.5) ~ s(x) + (1 | g)", "cox"],
    ["Surv(ceiling(6 * time), time > 0) ~ s(x)", "cox"],
    ["I(1 + (y > 0) + (y > 1)) ~ s(x) + (1 | g)", "ordinal"],
  ])("of %s, %s, are normal and seeded", (formula, family) => {
    const model = fitSync(formula, data, { family });
    const [first, again, other] = [1, 1, 2].map((seed) => model.residuals(data, { type: "quantile", seed }));
    expect(first).toEqual(again);
    expect(first).not.toEqual(other);
    // Kolmogorov's 1% limit.
    expectClose(
      normal.cdf(first.sort()),
      times(600, (rank) => (rank + 0.5) / 600),
      { absolute: 1.63 / Math.sqrt(600) },
    );
  });
});

describe("check", () => {
  const random = seededRandom(3);
  const x = times(400, random.uniform);
  const wavy = { x, y: x.map((own) => Math.sin(25 * own) + 3 * Math.sin(8 * own) + 0.3 * random.normal()) };

  test("shows used against available freedom, and flags only a basis that is too small", () => {
    const [small, ample] = [6, 40].map((k) => check(fitSync(`y ~ s(x, k=${k})`, wavy), wavy));
    expect(small.basis).toMatchObject([{ label: "s(x)", maxEdf: 5, edf: expect.closeTo(5, 0), pValue: 1 / 401 }]);
    expect([warningCodes(small), warningCodes(ample)]).toEqual([["BASIS_TOO_SMALL"], []]);
    expect(small.warnings[0].message).toContain("Autocorrelation");
    expect(String(ample)).toMatch(/^s\(x\) +\d+\.\d\d +39 .*Autocorrelation lowers the index too/ms);
  });

  test("has mgcv's index, and a p-value that repeats for a seed", () => {
    const model = fitSync("y ~ s(x, k=40)", wavy);
    const residuals = model.residuals(wavy);
    const sorted = times(400, (row) => row)
      .sort((a, b) => x[a] - x[b])
      .map((row) => residuals[row]);
    const steps = sorted.slice(1).map((own, k) => (own - sorted[k]) ** 2);
    const [first, again, other] = [1, 1, 2].map((seed) => check(model, wavy, { seed }).basis[0]);
    expectClose(first.index, total(steps) / 399 / 2 / (total(sorted.map((own) => own ** 2)) / 400), { relative: 1e-9 });
    expect([first.pValue === again.pValue, first.pValue === other.pValue]).toEqual([true, false]);
  });

  test("has mgcv's concurvity", () => {
    const result = check(fitSync("y ~ f + s(x) + s(z) + s(I(x + z^2), k=5)", mixed), mixed);
    expectClose(
      ["worst", "observed"].flatMap((name) => result.concurvity.map((row) => row[name])),
      checks.concurvity.flat(),
      { absolute: 2e-3 },
    );
    expect(warningCodes(result)).toContain("CONCURVITY");
  });

  test("finds autocorrelation within shuffled series, and none once it is modelled", () => {
    const rows = times(20, (series) => {
      let error = random.normal();
      return times(50, (t) => {
        error = 0.6 * error + 0.8 * random.normal();
        return { series, t, y: error, place: random.uniform() };
      });
    })
      .flat()
      .sort((a, b) => a.place - b.place);
    const order = { series: "series", time: "t" };
    const plain = check(fitSync("y ~ 1", rows), rows, { ...order, lags: 2 });
    expectClose(
      plain.autocorrelation.map(({ correlation }) => correlation),
      [0.6, 0.36],
      { absolute: 0.08 },
    );
    expect(warningCodes(plain)).toEqual(["AUTOCORRELATION"]);
    expect(warningCodes(check(fitSync("y ~ 1", rows, { ar1: order }), rows))).toEqual([]);
  });
});

describe("scores", () => {
  const RULES = ["log", "crps", "pinball", "interval", "brier", "spherical", "deviance", "pit"];

  test("of a normal have their closed forms (Gneiting and Raftery 2007)", () => {
    const model = fitSync("y ~ x", data);
    const sd = Math.sqrt(model.summary().scale);
    const z = model.residuals(data).map((own) => own / sd);
    const [density, cdf] = [normal.logDensity(z).map(Math.exp), normal.cdf(z)];
    const [upper, end, norm] = [normal.quantile(0.8), normal.quantile(0.95), 1 / (2 * Math.sqrt(Math.PI) * sd)];
    const expected = {
      log: (k) => -Math.log(density[k] / sd),
      crps: (k) => sd * (z[k] * (2 * cdf[k] - 1) + 2 * density[k] - 1 / Math.sqrt(Math.PI)),
      pinball: (k) => sd * (z[k] - upper) * (0.8 - Number(z[k] < upper)),
      interval: (k) => sd * (2 * end + 20 * Math.max(Math.abs(z[k]) - end, 0)),
      brier: (k) => (1 + norm) / 2 - density[k] / sd,
      spherical: (k) => -density[k] / sd / Math.sqrt(norm),
      deviance: (k) => (sd * z[k]) ** 2,
      pit: (k) => cdf[k],
    };
    const { rows, mean } = score(model, data, { rules: RULES, quantiles: [0.8], interval: 0.9 });
    for (const name of RULES) {
      expectClose(rows[name], times(600, expected[name]), { absolute: 1e-5 }, name);
      expectClose(mean[name], total(rows[name]) / 600, { relative: 1e-12 }, name);
    }
  });

  test("of a gamma, even a very skew one, have the closed form of Scheuerer and Möller (2015)", () => {
    const model = fitSync(
      "y ~ 1",
      { y: [...distribution("gamma", { mu: 2, sigma: 1.8 }).sample(200, { seed: 1 })] },
      { family: "gamma" },
    );
    const [mu, shape, y] = [
      Math.exp(model.coefficients()["(Intercept)"]),
      1 / model.summary().scale,
      [1e-6, 0.4, 3, 900],
    ];
    const ofShape = (own) => distribution("gamma", { mu: (mu * own) / shape, sigma: own ** -0.5 });
    // 1 / B(½, shape) is a factor of the t density.
    const beta = Math.exp(distribution("t", { mu: 0, sigma: 1, nu: 2 * shape }).logDensity(0)) * Math.sqrt(2 * shape);
    const expected = y.map(
      (own) =>
        own * (2 * ofShape(shape).cdf(own) - 1) - mu * (2 * ofShape(shape + 1).cdf(own) - 1) - (mu / shape) * beta,
    );
    expectClose(score(model, { y }).rows.crps, expected, { relative: 1e-5 });
  });

  test("of a binary response are the squared error", () => {
    const model = fitSync("hit ~ x", data, { family: "binomial" });
    const { rows } = score(model, data, { rules: ["brier", "crps"] });
    for (const values of Object.values(rows))
      expectClose(
        values,
        model.residuals(data).map((own) => own ** 2),
        { absolute: 1e-9 },
      );
  });

  test("of a count are sums over its values, also for one far in the tail", () => {
    const model = fitSync("count ~ 1", data, { family: "poisson" });
    const own = distribution("poisson", { mu: Math.exp(model.coefficients()["(Intercept)"]) });
    const count = [0, 4, 90];
    const expected = count.map((y) => total(times(200, (k) => (own.cdf(k) - Number(y <= k)) ** 2)));
    expectClose(score(model, { count }).rows.crps, expected, { absolute: 1e-7 });
  });

  test.each([
    ["Surv(weeks, event) ~ s(x) + strata(site)", "cox"],
    ["Surv(entry, weeks, event) ~ x", "cox(breslow)"],
    ["Surv(weeks, event) ~ s(x)", "weibull"],
    ["kind ~ s(x)", "multinomial"],
    ["count ~ s(x)", "nb"],
    ["share ~ s(x)", "beta"],
  ])("the log scores of %s, %s, add up to minus the log-likelihood", (formula, family) => {
    const model = fitSync(formula, various, { family });
    expectClose(500 * score(model, various).mean.log, -model.summary().logLikelihood, {
      relative: 1e-9,
    });
  });

  test("skip rows with gaps, and warn of a row that is impossible", () => {
    const model = fitSync("count ~ x", data, { family: "poisson" });
    const { n, rows } = score(model, { x: [0.5, null], count: [2, 2] });
    expect([n, rows.log[1]]).toEqual([1, Number.NaN]);
    expectError(() => score(model, { x: [null], count: [2] }), "TOO_FEW_ROWS");
    expect(warningCodes(score(model, { x: [-1e4], count: [2] }, { rules: ["log"] }))).toContain("NOT_FINITE");
  });
});
