// Robust fits, against an objective that is written out here and against outliers that are planted.
import { distribution, fit, fitSync, loadModelSync, plots, robustWeights } from "smoothkit";
import { describe, expect, test } from "vitest";
import { expectClose, expectError } from "./support/close.js";
import { invert, multiply, transpose } from "./support/dense.js";
import { average, integral } from "./support/posteriors.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
const softplus = (x) => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
const total = (values) => values.reduce((sum, value) => sum + value, 0);
const rmse = (estimates, truth) => Math.sqrt(average(truth.map((own, k) => (estimates[k] - own) ** 2)));

/** Each row's part of the objective, for a family with constant parameters. */
function robustRows(family, parameters, y, c, sumOver) {
  const own = distribution(family, parameters);
  const correction = 1 - Math.exp(-c) * sumOver((points) => own.logDensity(points).map((l) => softplus(l + c)));
  return Array.from(own.logDensity(y), (l) => softplus(l + c) - softplus(c) - correction);
}

const overLine = (f) => integral(f, -25, 25);
const overPositive = (f) => integral((t) => f(t.map(Math.exp)).map((own, k) => own * Math.exp(t[k])), -25, 6);
const overCounts = (f) => total(f(Float64Array.from(times(400, (k) => k))));
const exponentials = ([mu, sigma]) => ({ mu: Math.exp(mu), sigma: Math.exp(sigma) });

describe.each([
  ["gaussian", ([mu, sigma]) => ({ mu, sigma: Math.exp(sigma) }), overLine, [0, 0]],
  ["gumbel", ([mu, sigma]) => ({ mu, sigma: Math.exp(sigma) }), overLine, [1, -0.5]],
  ["gamma", exponentials, overPositive, [0.7, -0.7]],
  ["weibull", exponentials, overPositive, [0, 0.6]],
  ["poisson", ([mu]) => ({ mu: Math.exp(mu) }), overCounts, [1.4]],
  ["NBI", exponentials, overCounts, [2, -1]],
])("%s", (family, parametersAt, sumOver, truth) => {
  const y = [...distribution(family, parametersAt(truth)).sample(150, { seed: 2 }), 14, 19];
  const formulas = ["y ~ 1", "sigma ~ 1"].slice(0, truth.length);
  const rowsAt = (etas) => robustRows(family, parametersAt(etas), y, 3, sumOver);

  test("the fit is the objective's maximum, and its sandwich is M⁻¹ Q M⁻¹", () => {
    const model = fitSync(formulas, { y }, { family, robust: { constant: 3, covariance: "sandwich" } });
    const [found, step] = [Object.values(model.coefficients()), 1e-3];
    const slopes = (f, at) =>
      at.map((own, j) => {
        const [below, above] = [-step, step].map((change) => f(at.with(j, own + change)));
        return above.map((value, row) => (value - below[row]) / (2 * step));
      });
    const scores = slopes(rowsAt, found);
    const { inverse } = invert(slopes((at) => slopes(rowsAt, at).map((own) => -total(own)), found));
    expectClose(model.summary().robust.objective, total(rowsAt(found)), { absolute: 1e-3 });
    expectClose(
      scores.map(total),
      found.map(() => 0),
      { absolute: 5e-3 },
    );
    const sandwich = multiply(multiply(inverse, multiply(scores, transpose(scores))), inverse);
    expectClose(model.covariance().covariance.flat(), sandwich.flat(), {
      absolute: 2e-3 * sandwich[0][0],
      relative: 2e-3,
    });
  });
});

describe("the constant", () => {
  const { normal } = seededRandom(1);
  const y = times(300, normal);
  const model = fitSync("y ~ 1", { y }, { robust: true });
  const sigmaOf = (own) => own.summary().parameters[1].constant;

  test("a standard normal keeps 0.95 at 4.658636, and 0.81305136 at 3", () => {
    expectClose(model.summary().robust.constant - Math.log(sigmaOf(model)), 4.658636, { absolute: 3e-3 });
    const lower = fitSync("y ~ 1", { y }, { robust: { proportion: 0.81305136 } });
    expectClose(lower.summary().robust.constant - Math.log(sigmaOf(lower)), 3, { absolute: 3e-3 });
  });

  test("the weights do not depend on the units", () => {
    const larger = { y: y.map((own) => 1000 * own) };
    const rescaled = fitSync("y ~ 1", larger, { robust: true });
    expectClose(robustWeights(rescaled, larger), robustWeights(model, { y }), { absolute: 1e-3 });
  });

  test("a large one gives maximum likelihood", () => {
    const plain = fitSync("y ~ 1", { y }, { robust: { constant: 40 } });
    const { logLikelihood, robust } = plain.summary();
    const mean = average(y);
    expectClose(
      [plain.coefficients()["(Intercept)"], sigmaOf(plain)],
      [
        mean,
        rmse(
          y,
          y.map(() => mean),
        ),
      ],
      { absolute: 1e-5 },
    );
    expectClose(robust.objective, logLikelihood - y.length, { absolute: 1e-3 });
  });

  test("the usual rho, written out by a user, gives the same fit", () => {
    const [usual, written] = [undefined, "log(1 + exp(z + c)) - log(1 + exp(c))"].map((rho) =>
      fitSync("y ~ 1", { y }, { robust: { constant: 3, rho } }),
    );
    expectClose(sigmaOf(written), sigmaOf(usual), { relative: 1e-4 });
  });
});

describe("with 5% of gross outliers", () => {
  const clean = simulate({ rows: 500 });
  const isPlanted = (row) => row % 20 === 0;
  const formula = "y ~ s(x) + z + f + (1 | g)";
  const dirty = { ...clean, y: clean.y.map((own, row) => own + (isPlanted(row) ? 25 : 0)) };
  const errorOf = (model) => rmse(model.predict(clean).mu.estimate, clean.truth);
  const [onClean, model] = [errorOf(fitSync(formula, clean)), fitSync(formula, dirty, { robust: true })];

  test("the error stays within 1.5 times that on clean data, where an ordinary fit's does not", () => {
    expect(errorOf(model)).toBeLessThan(1.5 * onClean);
    expect(errorOf(fitSync(formula, dirty))).toBeGreaterThan(5 * onClean);
  });

  test("the weights and their plot find the outliers", () => {
    const weights = robustWeights(model, dirty);
    expect([...weights.keys()].filter((row) => weights[row] < 0.01)).toEqual([...weights.keys()].filter(isPlanted));
    expect(plots(model, dirty).map(({ title }) => title)).toContain("Robustness weights");
  });

  test("the robust AIC is lowest where it chose the smoothness", () => {
    const robust = { constant: model.summary().robust.constant };
    const [byEfs, byAic] = ["efs", "gaic"].map((method) => fitSync(formula, dirty, { robust, method }));
    expect(byAic.summary().aic).toBeLessThan(byEfs.summary().aic);
    expect(errorOf(byAic)).toBeLessThan(1.5 * onClean);
  });

  test("counts too, in a worker and through a file", async () => {
    const counts = { ...clean, y: clean.count.map((own, row) => (isPlanted(row) ? 10 * own + 30 : own)) };
    const truth = clean.truth.map((eta) => eta / 2 + 1);
    const error = (own) => rmse(own.predict(clean, { type: "link" }).mu.estimate, truth);
    const robust = await fit(formula, counts, { family: "poisson", robust: true });
    expect(error(robust)).toBeLessThan(
      1.5 * error(fitSync(formula, { ...clean, y: clean.count }, { family: "poisson" })),
    );
    robust.saveSync(file("robust.model"));
    expect(robustWeights(loadModelSync(file("robust.model")), counts)).toEqual(robustWeights(robust, counts));
  });
});

test("what cannot be made robust is refused", () => {
  const data = simulate({ rows: 60 });
  const refuses = (formula, options, text) =>
    expectError(() => fitSync(formula, data, options), "INVALID_OPTION", text);
  refuses("Surv(time, hit) ~ x", { family: "cox", robust: true }, "cox");
  refuses("y ~ x", { method: "mcmc", robust: true }, "no robust form");
  refuses("y ~ x", { robust: { proportion: 1.5 } }, "between 0 and 1");
  refuses("y ~ x", { robust: { proportion: 0.9, constant: 3 } }, "cannot go with");
  refuses("y ~ x", { robust: { rho: "z + q" } }, "z and c");
  expectError(() => robustWeights(fitSync("y ~ x", data), data), "INVALID_OPTION", "needs a robust fit");
});
