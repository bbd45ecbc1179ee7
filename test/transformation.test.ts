// Conditional transformation models. With a straight h they are models that other families fit, and with any h
// they are distributions.
import { effects, fitSync, loadModelSync, posteriorSummary, report, score, waic } from "smoothkit";
import { describe, expect, test } from "vitest";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { expectDerivatives } from "./support/derivatives.js";
import { average, expectMoments, integral, momentsOnGrid } from "./support/posteriors.js";
import { seededRandom, times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";
import { steps } from "./support/splines.js";

const { file } = scratchFolder();
const { uniform, normal } = seededRandom(4);
const rows = times(400, (row) => {
  const [x, z, limit] = [uniform(), uniform(), 0.5 + 4 * uniform()];
  const t = Math.exp(x) * (-Math.log(uniform())) ** 0.7;
  const [time, visit] = [Math.min(t, limit), Math.floor(2 * t) / 2];
  const survival = {
    time,
    died: Number(t < limit),
    entry: row % 2 ? time * uniform() : 0,
    from: visit,
    to: visit + 0.5,
  };
  return {
    x,
    z,
    g: `g${row % 8}`,
    t,
    y: (2 * z + normal()) / (x + 0.5),
    count: Math.floor(3 * t),
    grade: Math.min(Math.floor(t), 3),
    ...survival,
  };
});
const NEW_ROWS = [
  { x: 0.2, z: 0.7, g: "g1" },
  { x: 0.9, z: 0.1, g: "g2" },
];
const quantilesOf = (model) =>
  model.predict(NEW_ROWS, { quantiles: [0.05, 0.5, 0.9] }).quantiles.flatMap((own) => [...own]);

describe("with a straight transformation", () => {
  test.each([
    ["y ~ y + x", "normal", "y", "gaussian"],
    ["t ~ log(t) + x", "normal", "t", "log-normal"],
    ["y ~ y + x", "logistic", "y", "logistic"],
    ["Surv(time, died) ~ log(time) + x", "mev", "Surv(time, died)", "weibull"],
    ["Surv(entry, time, died) ~ log(time) + x", "mev", "Surv(entry, time, died)", "weibull"],
    ['Surv(from, to, type = "interval2") ~ log(from) + x', "mev", 'Surv(from, to, type = "interval2")', "weibull"],
  ])("%s under the %s reference is a model of %s in the %s family", (formula, reference, response, family) => {
    const ours = fitSync(formula, rows, { family: `transformation(${reference})` });
    const theirs = fitSync([`${response} ~ x`, "sigma ~ 1"], rows, { family });
    expectClose(ours.summary().logLikelihood, theirs.summary().logLikelihood, { absolute: 1e-6 });
    expectClose(quantilesOf(ours), quantilesOf(theirs), { absolute: 1e-4 });
  });

  test("a truncated one is the truncated normal", () => {
    const positive = rows.filter(({ y }) => y > 0);
    const ours = fitSync("y ~ y + z", positive, { family: "truncated(transformation, lower = 0)" });
    const theirs = fitSync(["y ~ z", "sigma ~ 1"], positive, { family: "truncated(gaussian, lower = 0)" });
    expectClose(ours.summary().logLikelihood, theirs.summary().logLikelihood, { absolute: 1e-6 });
  });

  test("an ordinal one has proportional odds", () => {
    const ours = fitSync("grade ~ x", rows, { family: "transformation(logistic, type = ordinal)" });
    const theirs = fitSync(["grade ~ x", "gap1 ~ 1", "gap2 ~ 1"], rows, { family: "ordinal" });
    expect(Object.keys(ours.coefficients())).toEqual(["h ~ 0|1", "h ~ 1|2", "h ~ 2|3", "x"]);
    const [a, b] = [ours, theirs].map((model) =>
      Object.values(model.predict(NEW_ROWS).probabilities).flatMap((own) => [...own]),
    );
    expectClose(a, b, { absolute: 1e-5 });
  });

  test("a product with a covariate is recovered", () => {
    const { parametric } = fitSync("y ~ y * x + z", rows, { family: "transformation" }).summary();
    expectClose(
      parametric.map(({ estimate }) => estimate),
      [0, 0.5, 0, -2, 1],
      { absolute: parametric.map(({ se }) => 3 * se) },
    );
  });

  test("nuts finds the posterior of the slope", () => {
    const few = rows.slice(0, 6);
    const squares = 6 * average(few.map(({ y }) => (y - average(few.map((own) => own.y))) ** 2));
    const model = fitSync("y ~ y", few, {
      family: "transformation",
      method: "nuts",
      sampling: { chains: 2, warmup: 200 },
    });
    expectMoments(
      model,
      "h ~ y",
      momentsOnGrid(0, 5, (slope) => 6 * Math.log(slope) - (squares * slope ** 2) / 2),
    );
  });
});

const CONTINUOUS = [
  ["t ~ s(x, k=5) + (1 | g)", "transformation(logistic)"],
  ["t ~ s(log(t), k=8) + s(log(t), by=x, k=6)", "transformation(mev)"],
  ["y ~ te(y, x, k=c(6, 5)) + z", "transformation"],
  ["y ~ te(y, x, k=5) + te(y, z, k=5)", "transformation"],
  ["y ~ g + s(y, by=g, k=5)", "transformation"],
  ["y ~ y + s(x, by=y, k=5, bs='ps') + z", "transformation"],
];
const DISCRETE = [
  ["count ~ s(x, k=5)", "transformation(mev, type = counts)"],
  ["grade ~ x + grade:x", "transformation(logistic, type = ordinal)"],
  ["Surv(entry, time, died) ~ te(log(time), x, k=5)", "transformation(mev)"],
];

test.each([...CONTINUOUS, ...DISCRETE])(
  "%s has the right derivatives, and predicts the likelihood that it fitted",
  (formula, family) => {
    expectDerivatives(formula, rows, { family });
    const model = fitSync(formula, rows, { family });
    expect(model.converged).toBe(true);
    expectClose(-rows.length * score(model, rows, { rules: ["log"] }).mean.log, model.summary().logLikelihood, {
      absolute: 1e-6,
    });
  },
);

describe("a surface in the response and a covariate", () => {
  const model = fitSync("y ~ te(y, x, k=6) + z", rows, { family: "transformation" });
  const densityAt = (y) =>
    score(
      model,
      Array.from(y, (own) => ({ ...NEW_ROWS[0], y: own })),
      { rules: ["log"] },
    ).rows.log.map((own) => Math.exp(-own));

  test("has a density whose integral is its cdf, beyond the data too", () => {
    const { quantiles, mean } = model.predict([NEW_ROWS[0]], { quantiles: [0.3], mean: true });
    expectClose([integral(densityAt, -30, 40), integral(densityAt, -30, quantiles[0][0])], [1, 0.3], {
      absolute: 1e-6,
    });
    expectClose(
      integral((y) => densityAt(y).map((own, k) => own * y[k]), -30, 40),
      mean[0],
      { absolute: 1e-5 },
    );
  });

  test("finds the true quantiles, within its bands", () => {
    const { mean, sd } = posteriorSummary(model, "quantile(pnorm(1))", { data: NEW_ROWS, draws: 200 });
    expectClose(
      mean,
      NEW_ROWS.map(({ x, z }) => (2 * z + 1) / (x + 0.5)),
      { absolute: sd.map((own) => 3 * own) },
    );
    expect(Math.max(...sd)).toBeLessThan(0.4);
  });

  test("has residuals that rise with the response", () => {
    const [deviance, quantile] = ["deviance", "quantile"].map((type) => model.residuals(rows, { type }));
    expectClose(deviance, quantile, { absolute: 1e-6 });
  });

  test("is saved whole, and shown", async () => {
    model.saveSync(file("surface.model"));
    expect(quantilesOf(loadModelSync(file("surface.model")))).toEqual(quantilesOf(model));
    const { estimate } = effects(model, "h ~ te(y,x)", { at: { x: 0.5 } });
    expect(Math.min(...steps(estimate))).toBeGreaterThan(0);
    expect(await report(model, rows.slice(0, 40))).toContain("h ~ te(y,x)");
  });
});

test.each([
  ["t ~ te(t, x, k=7)", "transformation"],
  ['t ~ s(z, shape="concave") + s(x, shape="concave", sp=0.01)', "gaussian"],
])("draws of %s stay near the data where its shape is flat", (formula, family) => {
  const model = fitSync(formula, rows, { family });
  // Both count about 2 for each degree of freedom, and these models have 7 and 10. One wild draw would add hundreds.
  expectClose(waic(model, rows, { draws: 200 }).value, model.summary().aic, { absolute: 3 });
});

test("where a free term makes h fall, there is no quantile", () => {
  const prediction = fitSync("y ~ y * x", rows, { family: "transformation" }).predict(
    { x: [0.5, -3] },
    { quantiles: [0.5] },
  );
  expect([...prediction.quantiles[0]].map(Number.isNaN)).toEqual([false, true]);
  expect(warningCodes(prediction)).toContain("NOT_FINITE");
});

test.each([
  ["y ~ I(y * x)", "FORMULA_INVALID", "mixes the response"],
  ["log(t) ~ s(t)", "FORMULA_INVALID", "which is log(t)"],
  ["y ~ I(-y)", "FORMULA_INVALID", "does not rise"],
  ["y ~ s(y, x)", "FORMULA_INVALID", "use te()"],
  ['y ~ s(y, shape="decreasing")', "FORMULA_INVALID", "must rise"],
  ["y ~ s(y, by=x - 0.5)", "FORMULA_INVALID", "subtract its minimum"],
  ["y ~ poly(y, 2)", "FORMULA_INVALID", "use s() or te()"],
  ["y ~ x + offset(y)", "FORMULA_INVALID", "offset"],
  ["y ~ x + z + link()", "FORMULA_INVALID", "link()"],
  ['y ~ s(x, shape="peak")', "FORMULA_INVALID", "ordinary smooth"],
  ["y ~ log(y)", "INVALID_RESPONSE", "above 0"],
  ["I(0 * y) ~ x", "INVALID_RESPONSE", "every row"],
])("%s is refused", (formula, code, fragment) => {
  expectError(() => fitSync(formula, rows, { family: "transformation" }), code, fragment);
});
