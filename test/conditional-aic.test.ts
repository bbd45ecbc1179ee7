// Corrections of the conditional AIC, against Säfken (2015), closed forms and brute force.

import { conditionalAic, conditionalAicSync, fitSync, readTable } from "smoothkit";
import { describe, expect, test } from "vitest";
import { expectClose, expectError } from "./support/close.js";
import { simulate, times } from "./support/random.js";
import { referenceData } from "./support/reference.js";
import { root } from "./support/scratch.js";

const sleep = await readTable(`${root}/examples/data/sleepstudy.csv`);
const pastes = await referenceData("pastes");
const total = (values) => values.reduce((a, b) => a + b, 0);
const analytic = (model, options) => conditionalAicSync(model, { method: "analytic", ...options });

// Each has the df and cAIC of the exact derivative, and then those of cAIC4 1.0. The bounds are our fits' own.
test.each([
  ["Reaction ~ Days + (Days | Subject)", sleep, "reml", [31.2535, 1711.521, 31.3019, 1711.618]],
  ["Reaction ~ Days + (Days || Subject)", sleep, "reml", [31.0241, 1710.354, 31.0599, 1710.426]],
  ["Reaction ~ Days + (1 | Subject)", sleep, "reml", [19.02275, 1767.1045, 19.0296, 1767.118]],
  ["Reaction ~ Days + (Days | Subject)", sleep, "ml", [30.9154, 1711.69, 30.97, 1711.799]],
  ["strength ~ (1 | sample) + (1 | batch)", pastes, "reml", [30.13178, 178.2145, 30.1649, 178.281]],
  ["strength ~ (1 | sample)", pastes, "reml", [30.11271, 178.1346, 30.1445, 178.198]],
  ["strength ~ (1 | batch)", pastes, "reml", [9.109273, 301.2127, 9.15789, 301.31]],
])("the analytic correction of %s (%#)", (formula, data, method, expected) => {
  const model = fitSync(formula, data, { method });
  const results = [false, true].map((caic4) => analytic(model, { caic4 }));
  expectClose(
    results.flatMap(({ penalty, value }) => [penalty, value]),
    expected,
    { absolute: 3e-3 },
  );
});

test("a smoothing parameter costs 2/F in a balanced one-way layout", () => {
  const [{ df }] = analytic(fitSync("strength ~ (1 | batch)", pastes)).smoothingParameters;
  expectClose(df, 2 / 3.7022804, { absolute: 1e-3 });
});

test("a model whose variance vanishes has the linear model's AIC", async () => {
  const model = fitSync("Yield ~ (1 | Batch)", await referenceData("dyestuff"));
  expectClose(analytic(model).value, 166.873, { absolute: 1e-3 });
});

describe("the analytic df are the sum of ∂ŷ/∂y from refits", () => {
  const data = simulate({ rows: 70, groups: 6 });
  test.each([{ method: "reml" }, { method: "ml" }, { method: "gcv" }, { method: "gcv", gamma: 1.4 }])(
    "%o",
    (options) => {
      const model = fitSync("y ~ s(x, k=8) + (1 | g)", data, options);
      expectClose(conditionalAicSync(model, { method: "stein", data }).penalty, analytic(model).penalty, {
        absolute: 5e-3,
      });
    },
  );
});

describe("with an intercept alone", () => {
  const penalty = (y, family, options) =>
    conditionalAicSync(fitSync("y ~ 1", { y }, { family }), { method: "stein", data: { y }, ...options }).penalty;
  const waits = [0.3, 1.2, 0.7, 2.5, 0.1];
  const hits = [1, 0, 0, 1, 1, 0, 1, 1, 1, 0];
  const logit = (count) => Math.log(count / (hits.length - count));

  test("Poisson", () => expectClose(penalty([3, 0, 1, 4, 2], "poisson"), 10 * Math.log(10 / 9), { absolute: 1e-6 }));
  test("exponential", () => expectClose(penalty(waits, "exponential"), 1.333049, { absolute: 1e-6 }));
  test("fast exponential", () =>
    expectClose(penalty(waits, "exponential", { fast: true }), 0.97664, { absolute: 1e-6 }));
  test("gamma", () => expectClose(penalty(waits, "gamma"), 2, { absolute: 1e-6 }));
  test("Bernoulli", () => {
    const expected = 0.24 * total(hits.map((y) => logit(7 - y) - logit(6 - y)));
    expectClose(penalty(hits, "binomial"), expected, { absolute: 1e-6 });
  });
  test("Bernoulli under the squared loss", () =>
    expectClose(penalty(hits, "binomial", { loss: "squared" }), 0.24, { absolute: 1e-6 }));
  test("Bernoulli under the zero-one loss", () => {
    // Of nine rows, five are successes. The prediction turns only when one of those five does.
    const nine = hits.slice(0, 9).with(0, 0);
    expectClose(penalty(nine, "binomial", { loss: "zero-one" }), 5 * (5 / 9) * (4 / 9), { absolute: 1e-6 });
  });
});

describe("for a linear model under the squared loss", () => {
  const data = simulate({ rows: 60 });
  const model = fitSync("y ~ x + z", data);
  const { scale } = model.summary();
  const correct = (method, options) => conditionalAicSync(model, { method, data, loss: "squared", ...options });

  test("leaving one out gives the PRESS", () => {
    const { estimate, se } = model.predict(data, { se: true }).mu;
    const press = total(data.y.map((y, row) => ((y - estimate[row]) / (1 - se[row] ** 2 / scale)) ** 2));
    expectClose(correct("leave-one-out").value, press, { relative: 1e-8 });
  });

  test.each(["bootstrap", "row-bootstrap"])("the %s finds 3σ², within its error", (method) => {
    const { penalty, monteCarloError } = correct(method);
    expect(monteCarloError).toBeLessThan(0.2 * scale);
    expectClose(penalty, 3 * scale, { absolute: 3.5 * monteCarloError });
  });

  test("workers give what one thread gives, and the seed matters", async () => {
    const options = { method: "bootstrap", data, draws: 20, seed: 4 };
    const [inWorkers, here] = [
      await conditionalAic(model, { ...options, threads: 2 }),
      conditionalAicSync(model, options),
    ];
    expect(inWorkers).toEqual(here);
    expect(conditionalAicSync(model, { ...options, seed: 5 }).penalty).not.toBe(here.penalty);
  });
});

test("the scaled t's Stein penalty is near the bootstrap's", () => {
  const data = simulate({ rows: 80, groups: 8 });
  const heavy = { ...data, y: data.y.map((y, row) => y + (row % 11 === 0 ? 2 * Math.cos(row) : 0)) };
  const model = fitSync("y ~ (1 | g)", heavy, { family: "t" });
  const [stein, bootstrap] = ["stein", "bootstrap"].map((method) =>
    conditionalAicSync(model, { method, data: heavy, loss: "squared", draws: 200 }),
  );
  expectClose(stein.penalty, bootstrap.penalty, { relative: 0.25 });
});

describe("the corrections that need no refits, for one variance", () => {
  const [levels, each] = [10, 6];
  const model = fitSync("strength ~ (1 | batch)", pastes);
  const { edf, scale, varianceComponents } = model.summary();
  const lambda = scale / varianceComponents[0].sd ** 2;
  const variance = model.smoothingCovariance().covariance[0][0];
  const edfAt = (rho) => 1 + ((levels - 1) * each) / (each + lambda * Math.exp(rho));
  const added = (method, options) => conditionalAicSync(model, { method, ...options }).penalty - 1 - edf;
  // With c = λ / (n + λ), the effects move by −c β for each unit of ρ, and β'X'Xβ / φ is (m − 1)(1 − c)² / c.
  const c = lambda / (each + lambda);
  const firstOrder = variance * (levels - 1) * c * (1 - c) ** 2;
  const tempered = 1 / (1 / variance + 0.1);

  test("the variance of log λ is that of a log F ratio", () => {
    expectClose(variance, (2 / (levels - 1) + 2 / (levels * (each - 1))) / (1 - c) ** 2, { relative: 2e-3 });
  });

  test("Wood, Pya and Säfken's has the closed form, and is the default", () => {
    const secondOrder = (tempered * (levels - 1) * c ** 2 * (1 - c)) / 4;
    expectClose(added("wps"), firstOrder + secondOrder, { relative: 2e-3 });
    expect(conditionalAicSync(model)).toMatchObject({ method: "wps", value: expect.closeTo(model.summary().caic, 9) });
  });

  const grid = times(801, (k) => (k - 400) / 40);
  const averageOver = (weights, f) => total(grid.map((rho, k) => weights[k] * f(rho))) / total(weights);

  test("Monte Carlo finds the normal average of the edf", () => {
    const weights = grid.map((rho) => Math.exp(-(rho ** 2) / (2 * tempered)));
    const { monteCarloError } = conditionalAicSync(model, { method: "monte-carlo" });
    const expected = firstOrder + Math.max(averageOver(weights, edfAt) - edf, 0);
    expectClose(added("monte-carlo"), expected, { absolute: 3.5 * monteCarloError + 2e-3 });
  });

  test("importance sampling finds the average over the exact posterior", () => {
    const shrunk = (rho) => 1 - (edfAt(rho) - 1) / (levels - 1);
    // The between- and within-group sums of squares, in units of φ.
    const [between, within] = [(levels - 1) / c, levels * (each - 1)];
    const score = (rho) =>
      ((levels * each - 1) * Math.log(within + between * shrunk(rho)) - (levels - 1) * Math.log(shrunk(rho))) / 2;
    const weights = grid.map((rho) => Math.exp(score(0) - score(rho) - rho ** 2 / 20));
    const spread = between * (averageOver(weights, (rho) => shrunk(rho) ** 2) - averageOver(weights, shrunk) ** 2);
    const options = { data: pastes, draws: 4000 };
    const { monteCarloError } = conditionalAicSync(model, { method: "importance", ...options });
    expectClose(added("importance", options), averageOver(weights, edfAt) - edf + spread, {
      absolute: 3.5 * monteCarloError,
    });
  });
});

test("after L-qEFS the PQL-like correction is near that of the exact fit", () => {
  const data = simulate({ rows: 500 });
  const [exact, quasi] = ["reml", "qefs"].map((method) =>
    conditionalAicSync(fitSync("count ~ s(x) + (1 | g)", data, { family: "poisson", method }), { method: "pql" }),
  );
  expectClose(quasi.penalty, exact.penalty, { absolute: 0.1 });
});

describe("refusals", () => {
  const data = simulate({ rows: 60 });
  const model = fitSync("count ~ s(x, k=5)", data, { family: "poisson" });
  test.each([
    [{ method: "analytic" }, "INVALID_OPTION", "gaussian"],
    [{ method: "stein" }, "INVALID_OPTION", "needs the data"],
    [{ method: "stein", data: simulate({ rows: 61 }) }, "INVALID_DATA", "61 usable rows"],
    [{ method: "stein", data: { ...data, count: data.count.toReversed() } }, "INVALID_DATA", "responses"],
    [{ method: "stein", data: { ...data, x: data.z } }, "INVALID_DATA", "covariates"],
    [{ method: "stein", data, loss: "zero-one" }, "INVALID_OPTION", "binomial"],
    [{ method: "pql", loss: "squared" }, "INVALID_OPTION", "bootstrap"],
  ])("%#", (options, code, fragment) => expectError(() => conditionalAicSync(model, options), code, fragment));
});
