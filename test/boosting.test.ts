// Component-wise boosting, against a plain implementation and its identities.
import { atIteration, effects, fit, fitSync, loadModelSync, paths, plots, score } from "smoothkit";
import { describe, expect, test } from "vitest";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { dot } from "./support/dense.js";
import { average } from "./support/posteriors.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
const data = simulate({ rows: 400 });
const boosted = (formula, boosting, more = {}, rows = data) =>
  fitSync(formula, rows, { method: "boosting", boosting, ...more });
const LINEAR = ["y ~ x + z + count", "sigma ~ x + z + count"];
const median = (values) =>
  average(values.toSorted((a, b) => a - b).slice(values.length / 2 - 1, values.length / 2 + 1));
const centred = (values, centre = average(values)) => values.map((own) => own - centre);

const SCALES = {
  none: () => 1,
  l2: (scores) => Math.sqrt(dot(scores, scores) / scores.length),
  mad: (scores) => median(centred(scores, median(scores)).map(Math.abs)),
};

/** Algorithm 1, for a Gaussian with an intercept and three slopes in each parameter. */
function plainRisks(scaling, iterations) {
  const { y } = data;
  const columns = [y.map(() => 1), ...[data.x, data.z, data.count].map((own) => centred(own))];
  const riskOf = ([mu, logSd]) =>
    y.reduce(
      (sum, own, i) => sum + logSd[i] + (Math.log(2 * Math.PI) + ((own - mu[i]) / Math.exp(logSd[i])) ** 2) / 2,
      0,
    );
  let etas = [average(y), Math.log(SCALES.l2(centred(y)))].map((level) => y.map(() => level));
  return times(iterations, () => {
    const standard = y.map((own, i) => (own - etas[0][i]) / Math.exp(etas[1][i]));
    const gradients = [standard.map((own, i) => own / Math.exp(etas[1][i])), standard.map((own) => own ** 2 - 1)];
    const candidates = gradients.map((scores, k) => {
      const gainOf = (own) => dot(own, scores) ** 2 / dot(own, own);
      const [best] = columns.toSorted((a, b) => gainOf(b) - gainOf(a));
      const slope = (0.1 * dot(best, scores)) / dot(best, best) / SCALES[scaling](scores);
      return etas.with(
        k,
        etas[k].map((eta, i) => eta + slope * best[i]),
      );
    });
    [etas] = candidates.sort((a, b) => riskOf(a) - riskOf(b));
    return riskOf(etas);
  });
}

test.each(Object.keys(SCALES))("the path is the algorithm's, with scaling %s", (scaling) => {
  const { risks } = paths(boosted(LINEAR, { heldOut: 0, iterations: 40, scaling }));
  expectClose(risks.slice(1), plainRisks(scaling, 40), { relative: 1e-8 });
});

describe("identities", () => {
  test.each([
    [LINEAR, "gaussian"],
    ["hit ~ x + f", "binomial"],
    [["Surv(time, hit) ~ x + z", "sigma ~ z"], "weibull"],
  ])("a long run of %s ends at the maximum likelihood", (formula, family) => {
    const [long, newton] = [
      boosted(formula, { heldOut: 0, iterations: 1500, step: 0.5 }, { family }),
      fitSync(formula, data, { family }),
    ];
    expectClose(Object.values(long.coefficients()), Object.values(newton.coefficients()), { absolute: 1e-4 });
  });

  test("m steps of one smoother H give (I − (I − νH)^m) y, where tr(2H − H'H) is the df", () => {
    // Equal groups make H a known shrinkage s of each group's mean.
    const rows = { g: times(80, (i) => `g${i % 8}`), y: data.y.slice(0, 80) };
    const shrinkage = 1 - Math.sqrt(1 - 4 / 8);
    const model = boosted("y ~ 0 + (1 | g)", { heldOut: 0, iterations: 7, scaling: "none" }, { scale: 1 }, rows);
    const means = times(8, (group) => average(rows.y.filter((_, i) => i % 8 === group)));
    const expected = means.map((own) => own * (1 - (1 - 0.1 * shrinkage) ** 7));
    expectClose(model.randomEffects()[0].estimate, expected, { relative: 2e-4 });
  });

  test("a long run, cut back, is a short one", () => {
    const [long, short] = [60, 15].map((iterations) =>
      boosted(["y ~ s(x) + z + f", "sigma ~ s(z)"], { heldOut: 0, iterations }),
    );
    expectClose(atIteration(long, 15).predict(data).mu.estimate, short.predict(data).mu.estimate, { absolute: 1e-12 });
  });

  test("neither a covariate's units nor the held-out responses change the path", () => {
    const risksOn = (rows) => paths(boosted(LINEAR, { heldOut: "z > 0.7", iterations: 30 }, {}, rows)).risks;
    const changed = {
      ...data,
      x: data.x.map((own) => 1e4 * own + 1e6),
      y: data.y.map((own, i) => own + 9 * (data.z[i] > 0.7)),
    };
    expectClose(risksOn(changed), risksOn(data), { relative: 1e-9 });
  });

  test("a weight of 2 is a row twice", () => {
    const weights = data.x.map((own) => 1 + (own > 0.5));
    const twice = Object.fromEntries(
      Object.entries(data).map(([name, own]) => [name, [...own, ...own.filter((_, i) => weights[i] > 1)]]),
    );
    const risksOf = (...rest) => paths(boosted("count ~ x + z + f", { heldOut: 0, iterations: 20 }, ...rest)).risks;
    expectClose(risksOf({ family: "poisson", weights }), risksOf({ family: "poisson" }, twice), { relative: 1e-8 });
  });
});

test("with far more columns than rows, the true ones come first", async () => {
  const { normal } = seededRandom(4);
  const wide = Object.fromEntries(times(1500, (j) => [`x${j}`, times(300, normal)]));
  wide.y = wide.x0.map((own, i) => 2 * own - 1.5 * wide.x1[i] + Math.exp(0.6 * wide.x2[i]) * normal());
  const { learning } = (await fit(["y ~ .", "sigma ~ ."], wide, { method: "boosting" })).summary();
  const names = learning.selected
    .filter(({ label }) => label !== "(Intercept)")
    .map(({ parameter, label }) => `${parameter} ${label}`);
  expect(names.slice(0, 3)).toEqual(["mu x0", "mu x1", "sigma x2"]);
  expect([learning.candidates, names.length < 60]).toEqual([3002, true]);
});

describe("every kind of learner", () => {
  const neighbours = { f: { a: ["b"], b: ["c"] } };
  const formula = "y ~ s(x, bs='ps') + s(x, by=z) + te(x, z) + s(f, bs='mrf') + (1 | g) + (0 + z | g)";
  const model = boosted(formula, {}, { neighbours });

  test("it stops where the held-out risk is least, near the truth", () => {
    const { heldOutRisks } = paths(model);
    expect(heldOutRisks.indexOf(Math.min(...heldOutRisks))).toBe(model.summary().iterations);
    const errors = Array.from(model.predict(data).mu.estimate, (own, i) => (own - data.truth[i]) ** 2);
    expect(Math.sqrt(average(errors))).toBeLessThan(0.2);
  });

  test("a refit takes all the rows, for as many iterations", () => {
    const refitted = boosted(formula, { refit: true }, { neighbours }).summary();
    expect([refitted.n, refitted.iterations]).toEqual([400, model.summary().iterations]);
  });

  test("it is saved with its path, and is plotted and scored", () => {
    model.saveSync(file("boosted.model"));
    const loaded = loadModelSync(file("boosted.model"));
    expect(paths(loaded, { all: true })).toEqual(paths(model, { all: true }));
    expect(score(loaded, data).mean).toEqual(score(model, data).mean);
    expect(plots(loaded, data).map(({ title }) => title)).toEqual(expect.arrayContaining(["s(x)", "Risk"]));
  });

  test("it has no standard errors, and says so", () => {
    expect(Object.keys(effects(model, "s(x)"))).toEqual(["covariates", "estimate", "held", "warnings"]);
    expectError(() => model.predict(data, { se: true }), "NO_STANDARD_ERRORS", "boosting");
    expectError(() => model.covariance(), "NO_STANDARD_ERRORS");
    expect(String(model.summary())).toContain("no standard errors");
  });
});

test("s(.) smooths the columns that it can", () => {
  const { y, x, f, hit } = data;
  const { smooths, parametric } = fitSync("y ~ s(., k=5)", { y, x, f, hit }).summary();
  expect([smooths.map(({ label }) => label), parametric.map(({ name }) => name)]).toEqual([
    ["s(x)"],
    ["(Intercept)", "fb", "fc", "hit"],
  ]);
});

test("too few iterations, and bad options", () => {
  expect(warningCodes(boosted("y ~ s(x)", { iterations: 3 }))).toContain("NOT_CONVERGED");
  expectError(() => boosted("y ~ x", { heldOut: "x" }), "INVALID_DATA", "true or false");
  expectError(() => boosted("y ~ x", { heldOut: "x > -1" }), "TOO_FEW_ROWS");
  expectError(() => boosted("y ~ s(x, bs='mpi')", {}), "INVALID_OPTION", "s(x)");
  expectError(() => fitSync("y ~ x", data, { boosting: {} }), "INVALID_OPTION", "boosting");
  expectError(() => paths(fitSync("y ~ x", data)), "INVALID_OPTION", "needs a path");
});
