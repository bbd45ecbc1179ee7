// Fits of families with several parameters, with a formula or a constant for each parameter.

import { describe, expect, test } from "vitest";
import { distribution, fitSync, loadModelSync } from "../src/index.js";
import { evaluateNumber } from "../src/likelihood/algebra/evaluate.js";
import { LINKS } from "../src/likelihood/links.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { longTest } from "./support/effort.js";
import { DISTRIBUTIONS } from "./support/families.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { firstRows, referenceCases, referenceData } from "./support/reference.js";
import { scratchFolder } from "./support/scratch.js";
import { total } from "./support/splines.js";

const data = simulate();
const scratch = scratchFolder();

// The bounds are those of test/mgcv.test.ts.
test.each(referenceCases("distributions"))("as in mgcv: %s", async (_, reference) => {
  const table = await referenceData("distributions");
  const model = fitSync(reference.formulas, table, {
    family: reference.family,
    weights: reference.weights ?? undefined,
  });
  const summary = model.summary();
  expect(summary.converged).toBe(true);
  const prediction = model.predict(firstRows(table, 14), { type: "link", se: true });
  for (const [k, { eta, se }] of reference.predictors.entries()) {
    const [name, own] = Object.entries(prediction.parameters)[k];
    expectClose(own.estimate, eta, { absolute: se.map((error) => 0.003 * error) }, name);
    expectClose(own.se, se, { relative: 2e-3 }, `the standard error of ${name}`);
  }
  const constants = summary.parameters.flatMap(({ constant }) => constant ?? []);
  expectClose(constants, reference.constants, { relative: 1e-3 }, "constant");
  expectClose(summary.edf, reference.edf, { absolute: 0.01 }, "edf");
  if ("score" in reference) expectClose(summary.score, reference.score, { absolute: 1e-4 }, "REML score");
  if ("logLikelihood" in reference)
    expectClose(summary.logLikelihood, reference.logLikelihood, { absolute: 0.01 }, "log-likelihood");
});

/** Draws with a smooth trend in the first parameter, through its default link. */
function drawn(name, family, values) {
  const [{ name: first, links }] = family.parameters;
  const change = { logit: (p, by) => 1 / (1 + (1 / p - 1) * Math.exp(-by)), log: (mu, by) => mu * Math.exp(by) };
  const move = change[links[0]] ?? ((mu, by) => mu + by / 3);
  const levels = times(20, (k) => move(values[first], 0.5 * Math.sin(k / 3)));
  const y = levels.flatMap((own, k) => [...distribution(name, { ...values, [first]: own }).sample(100, { seed: k })]);
  return { levels, table: { y, x: y.map((_, row) => Math.floor(row / 100)) } };
}

test.each(DISTRIBUTIONS)("a fit recovers the parameters of the %s distribution", (name, family, values) => {
  const { levels, table } = drawn(name, family, values);
  const response = family.hasTrials ? `cbind(y, ${values.trials} - y)` : "y";
  const model = fitSync(`${response} ~ s(x, k=6)`, table, { family: name });
  expect([model.converged, warningCodes(model)]).toEqual([true, []]);
  const { parameters } = model.predict({ x: times(20, (k) => k) }, { se: true });
  for (const [k, [parameter, { estimate, se }]] of Object.entries(parameters).entries())
    expectClose(
      estimate,
      k === 0 ? levels : levels.map(() => values[parameter]),
      { absolute: se.map((own) => 4.5 * own) },
      parameter,
    );
  // That allows almost anything where parameters trade off, as the Sichel's do. The distribution is still well determined.
  const gaps = levels.flatMap((level, x) => {
    const truth = distribution(name, { ...values, [family.parameters[0].name]: level });
    const estimates = Object.entries(parameters).map(([parameter, { estimate }]) => [parameter, estimate[x]]);
    const y = truth.quantile([0.25, 0.5, 0.75]);
    const found = distribution(name, { ...values, ...Object.fromEntries(estimates) }).cdf(y);
    return Array.from(truth.cdf(y), (p, k) => Math.abs(found[k] - p));
  });
  // Of 2,000 rows, a probability that is estimated with 6 degrees of freedom has a standard error below 0.03.
  expect(total(gaps) / gaps.length).toBeLessThan(0.03);
});

/** In standard errors. */
const TILT = 0.01;

// A rough density has a corner at mu, which fits round off.
longTest.each(DISTRIBUTIONS.filter(([, { parameters }]) => parameters.length > 1))(
  "every parameter of the %s distribution takes a formula",
  (name, family, values) => {
    const { table } = drawn(name, family, values);
    const response = family.hasTrials ? `cbind(y, ${values.trials} - y)` : "y";
    const formulas = [`${response} ~ s(x, k=6)`, ...family.parameters.slice(1).map((own) => `${own.name} ~ x`)];
    const model = fitSync(formulas, table, { family: name });
    const { converged, logLikelihood, parametric, parameters } = model.summary();
    expect(converged).toBe(true);
    const predictors = model.predict({ x: times(20, (k) => k) }, { type: "link" }).parameters;
    /** From the density alone, with the slope of one parameter moved. */
    const tilted = (moved, by) =>
      total(
        times(20, (x) => {
          const atLevel = parameters.map(({ name: parameter, link }) => {
            const eta = predictors[parameter].estimate[x] + (parameter === moved ? by * x : 0);
            return [parameter, evaluateNumber(LINKS[link].inverse, { eta })];
          });
          const y = table.y.filter((_, row) => table.x[row] === x);
          return total(distribution(name, { ...values, ...Object.fromEntries(atLevel) }).logDensity(y));
        }),
      );
    const highest = tilted();
    expectClose(logLikelihood, highest, { absolute: 1e-6 }, "log-likelihood");
    for (const { name: parameter } of parameters.slice(1)) {
      const { estimate, se } = parametric.find((row) => row.parameter === parameter && row.name === "x");
      expectClose(estimate, 0, { absolute: 4 * se }, `the slope of ${parameter}`);
      // The slope is not penalized, so the parabola through three log-likelihoods has its top there.
      const [below, above] = [-1, 1].map((side) => highest - tilted(parameter, side * TILT * se));
      expect(below + above).toBeGreaterThan(0);
      const top = ((TILT / 2) * (below - above)) / (below + above);
      expectClose(top, 0, { absolute: family.isRough ? 0.03 : 0.003 }, `${parameter}, in standard errors`);
    }
  },
);

describe("a term that two predictors share", () => {
  const model = fitSync(["y ~ z", "mu + sigma ~ x + (1 | g)"], data);

  test("moves both alike, and gives the one with no formula an intercept", () => {
    const [at, moved] = [0, 1].map((x) => model.predict({ x: [x], z: [0], g: ["g1"] }, { type: "link" }));
    const slope = model.coefficients()["mu + sigma ~ x"];
    expectClose(
      [moved.mu.estimate[0] - at.mu.estimate[0], moved.sigma.estimate[0] - at.sigma.estimate[0]],
      [slope, slope],
      { absolute: 1e-12 },
    );
    expect(Object.keys(model.coefficients())).toEqual(["(Intercept)", "z", "mu + sigma ~ x", "sigma ~ (Intercept)"]);
  });
});

describe("df", () => {
  test.each([
    ["y ~ s(x, df=4) + s(z) + (1 | g)", {}, [4]],
    ["hit ~ f + s(x, by=f, df=2.5)", { family: "binomial(probit)" }, [2.5, 2.5, 2.5]],
    [["y ~ s(x, df=6)", "sigma ~ s(z, df=2)"], {}, [6, 2]],
    ["y ~ s(g, bs='re', df=3)", { method: "efs" }, [3]],
  ])("fixes the degrees of freedom of %s", (formula, options, wanted) => {
    const { smooths, converged } = fitSync(formula, data, options).summary();
    expect(converged).toBe(true);
    expectClose(
      smooths.slice(0, wanted.length).map(({ edf }) => edf),
      wanted,
      { absolute: 2e-4 },
    );
  });

  test("gives the fit of the sp that it finds", () => {
    const found = fitSync("y ~ s(x, df=4) + s(z)", data).summary();
    const given = fitSync(`y ~ s(x, sp=${found.smoothingParameters[0].value}) + s(z)`, data).summary();
    expectClose(found.score, given.score, { absolute: 1e-5 });
  });
});

describe("categories", () => {
  const grade = data.y.map((y) => ["low", "middle", "high"][Number(y > 0) + Number(y > 1)]);

  test("two ordered ones are logistic regression, with the intercept moved by the cut point", () => {
    const [ordered, plain] = ["ordinal", "binomial"].map((family) => fitSync("hit ~ x + s(z)", data, { family }));
    expectClose(ordered.predict(data).probabilities[1], plain.predict(data).mu.estimate, { absolute: 1e-4 });
    expectClose(ordered.coefficients()["(Intercept)"], plain.coefficients()["(Intercept)"] - 1, { absolute: 1e-3 });
  });

  test.each([
    ["multinomial", "grade ~ f", ["high", "low", "middle"]],
    ["ordinal", ['factor(grade, levels=c("low", "middle", "high")) ~ f', "gap1 ~ f"], ["low", "middle", "high"]],
  ])("a saturated %s model has each group's shares", (family, formula, levels) => {
    const { probabilities } = fitSync(formula, { ...data, grade }, { family }).predict({ f: [..."abc"] });
    expect(Object.keys(probabilities)).toEqual(levels);
    const share = (level, group) =>
      grade.filter((own, row) => own === level && data.f[row] === group).length /
      data.f.filter((own) => own === group).length;
    for (const level of levels)
      expectClose(
        probabilities[level],
        [..."abc"].map((group) => share(level, group)),
        { absolute: 1e-5 },
      );
  });

  test.each([
    ["grade ~ x", "ordinal", "order of grade's categories is not known"],
    ['factor(grade, levels=c("low", "fair", "middle", "high")) ~ x', "ordinal", 'no row in category "fair"'],
    ["I(2 * hit) ~ x", "multinomial", "no row in category 1"],
    ["y ~ x", "ordinal", "2 to 30 categories"],
  ])("refuses %s", (formula, family, fragment) =>
    expectError(() => fitSync(formula, { ...data, grade }, { family }), "INVALID_RESPONSE", fragment),
  );
});

test("a multivariate normal with constant means has the sample's covariance", () => {
  const columns = [data.y, data.truth, data.time];
  const { parameters, derived } = fitSync("cbind(y, truth, time) ~ 1", data, { family: "mvn" }).summary();
  const centred = columns.map((own) => own.map((value) => value - own.reduce((a, b) => a + b) / own.length));
  const covariance = (j, k) =>
    centred[j].reduce((sum, value, row) => sum + value * centred[k][row], 0) / (data.y.length - 1);
  const correlation = (j, k) => covariance(j, k) / Math.sqrt(covariance(j, j) * covariance(k, k));
  expectClose(
    parameters.slice(3, 6).map(({ constant }) => constant),
    times(3, (j) => Math.sqrt(covariance(j, j))),
    { relative: 1e-4 },
  );
  expectClose(Object.values(derived), [correlation(0, 1), correlation(0, 2), correlation(1, 2)], { absolute: 1e-4 });
});

describe("a new response", () => {
  test("has the mean and quantiles of its row's distribution, and none where a covariate is missing", () => {
    const model = fitSync(["time ~ s(x)", "sigma ~ z"], data, { family: "weibull" });
    const { mu, sigma, mean, quantiles } = model.predict(
      { x: [0.3, null], z: [0.5, 0.5] },
      { mean: true, quantiles: [0.1, 0.9] },
    );
    const own = distribution("weibull", { mu: mu.estimate[0], sigma: sigma.estimate[0] });
    expect([mean, ...quantiles].map((values) => [...values])).toEqual(
      [own.mean(), ...own.quantile([0.1, 0.9])].map((value) => [value, Number.NaN]),
    );
  });

  test("of a linear model has nearly Student's interval, also far from the data", () => {
    const model = fitSync("y ~ x", firstRows(data, 25));
    const { mu, interval } = model.predict({ x: [0.5, 3] }, { se: true, interval: 0.95 });
    const widths = mu.se.map((se) => 2.0686576 * Math.sqrt(se ** 2 + model.summary().scale)); // qt(0.975, 23)
    expectClose(
      interval.upper.map((upper, row) => upper - mu.estimate[row]),
      widths,
      { relative: 0.06 },
    );
    expectClose(
      interval.lower.map((lower, row) => mu.estimate[row] - lower),
      widths,
      { relative: 0.06 },
    );
  });

  test("of a binomial model counts its trials", () => {
    const { mu, mean, quantiles } = fitSync("hit ~ x", data, { family: "binomial" }).predict(
      { x: [0.2, 0.2], n: [1, 40] },
      { mean: true, quantiles: [0.5], trials: "n" },
    );
    expectClose(mean, [mu.estimate[0], 40 * mu.estimate[0]], { relative: 1e-14 });
    expect(quantiles[0][1]).toBe(distribution("binomial", { mu: mu.estimate[0], trials: 40 }).quantile(0.5));
  });

  test("of a quasi family has no quantiles, and its fit no likelihood", () => {
    const model = fitSync("count ~ x", data, { family: "quasi-poisson" });
    expect(model.summary()).toMatchObject({ logLikelihood: null, aic: null });
    expectError(() => model.predict(data, { quantiles: [0.5] }), "INVALID_OPTION", "gives no quantiles");
  });
});

test("a shape that runs off to its limit is named, and the other predictors are left alone", () => {
  const { uniform } = seededRandom(3);
  const light = { x: data.x, y: data.x.map((x) => 1e6 * (x + uniform())) };
  const model = fitSync(["y ~ x", "sigma ~ 1", "nu ~ 1"], light, { family: "t" });
  expect(model.warnings).toMatchObject([
    { code: "SEPARATION", message: expect.stringContaining("nu ~ (Intercept) at infinity") },
  ]);
  expectClose(model.coefficients().x, fitSync("y ~ x", light).coefficients().x, { relative: 1e-4 });
});

describe("a formula for sigma", () => {
  test("of a factor alone gives each level's own mean and standard deviation, with a normal sample's errors", () => {
    const model = fitSync(["y ~ f", "sigma ~ f"], data);
    const { mu, sigma } = model.predict({ f: ["a", "b", "c"] }, { se: true });
    for (const [k, level] of [..."abc"].entries()) {
      const own = data.y.filter((_, row) => data.f[row] === level);
      const mean = own.reduce((a, b) => a + b) / own.length;
      const sd = Math.sqrt(own.reduce((sum, value) => sum + (value - mean) ** 2, 0) / own.length);
      expectClose([mu.estimate[k], sigma.estimate[k]], [mean, sd], { absolute: 1e-5 });
      expectClose([mu.se[k], sigma.se[k]], [sd / Math.sqrt(own.length), sd / Math.sqrt(2 * own.length)], {
        relative: 1e-4,
      });
    }
    expect(Object.keys(model.coefficients())).toEqual([
      "(Intercept)",
      "fb",
      "fc",
      "sigma ~ (Intercept)",
      "sigma ~ fb",
      "sigma ~ fc",
    ]);
  });

  test("takes weights as precisions, the same as an offset in sigma", () => {
    const weighted = fitSync(["y ~ s(x) + (1 | g)", "sigma ~ z"], data, { weights: "time" });
    const shifted = fitSync(["y ~ s(x) + (1 | g)", "sigma ~ z + offset(-log(time)/2)"], data);
    expectClose(weighted.summary().score, shifted.summary().score, { absolute: 1e-5 });
    expectClose(weighted.residuals(data, { type: "pearson" }), shifted.residuals(data, { type: "pearson" }), {
      absolute: 1e-3,
    });
  });

  test("has terms of its own, which add up to its predictor and can be excluded", () => {
    const model = fitSync(["y ~ s(x) + (1 | g)", "sigma ~ s(x, k=5) + (1 | g)"], data);
    const { terms } = model.predict(data, { type: "terms" });
    const own = Object.keys(terms).filter((label) => label.startsWith("sigma ~ "));
    expect(own).toEqual(["sigma ~ (Intercept)", "sigma ~ s(x)", "sigma ~ (1 | g)"]);
    const sumOf = (labels) =>
      data.y.map((_, row) => labels.reduce((sum, label) => sum + terms[label].estimate[row], 0));
    const { mu, sigma } = model.predict(data, { type: "link", exclude: "sigma ~ s(x)" });
    expectClose(sigma.estimate, sumOf([own[0], own[2]]), { absolute: 1e-12 });
    expectClose(mu.estimate, model.predict(data).mu.estimate, { absolute: 0 });
  });

  test("drops its own collinear columns, and keeps nearly collinear ones", () => {
    const plain = fitSync(["y ~ x", "sigma ~ z"], data);
    const awkward = fitSync(["y ~ I(x + 1e6)", "sigma ~ I(z + 1e6) + I(2*z)"], data);
    expect(awkward.summary().dropped).toEqual(["sigma ~ I(2 * z)"]);
    for (const name of ["mu", "sigma"]) {
      const [got, wanted] = [awkward, plain].map((model) => model.predict(data, { se: true })[name]);
      expectClose(got.estimate, wanted.estimate, { absolute: 1e-4 });
      expectClose(got.se, wanted.se, { relative: 1e-3 });
    }
  });

  test("does not depend on the response's units", () => {
    const formulas = ["y ~ s(x) + (1 | g)", "sigma ~ s(z)"];
    const plain = fitSync(formulas, data).predict(data, { se: true }).mu;
    for (const unit of [1e-8, 1e8]) {
      const { estimate } = fitSync(formulas, { ...data, y: data.y.map((value) => value * unit) }).predict(data).mu;
      expectClose(
        estimate.map((value) => value / unit),
        plain.estimate,
        { absolute: plain.se.map((se) => 0.003 * se) },
      );
    }
  });
});

test("a saved model keeps its predictors, links and constants", () => {
  const { file } = scratch;
  const model = fitSync(["y ~ s(x)", "sigma ~ z"], data, { family: "t", link: { sigma: "sqrt" } });
  model.saveSync(file("t.model"));
  const loaded = loadModelSync(file("t.model"));
  expect(loaded.summary().parameters.map(({ link }) => link)).toEqual(["identity", "sqrt", "log"]);
  expect(loaded.predict(data, { confidence: 0.9 })).toEqual(model.predict(data, { confidence: 0.9 }));
});

describe("a constant whose optimum is a limit gives the limiting family's fit", () => {
  const { uniform } = seededRandom(2);
  const bounded = {
    x: data.x,
    y: data.x.map((x) => Math.sin(6 * x) + uniform()),
    count: data.x.map((x) => Math.round(5 + 4 * x + uniform())),
  };
  test.each([
    ["negative-binomial", "poisson", "count ~ s(x)"],
    ["t", "gaussian", "y ~ s(x)"],
  ])("%s and %s", (family, limit, formula) => {
    const [general, plain] = [family, limit].map((name) => fitSync(formula, bounded, { family: name }));
    expect(warningCodes(general)).toEqual([]);
    const { estimate, se } = plain.predict(bounded, { se: true }).mu;
    expectClose(general.predict(bounded).mu.estimate, estimate, { absolute: se.map((own) => 0.003 * own) });
  });
});

test.each([
  [["y ~ s(x) + (1 | g)", "sigma ~ s(z)"], "gaussian"],
  ["count ~ s(x) + (1 | g)", "negative-binomial"],
  ["y ~ s(x) + (1 | g)", "t"],
])("efs ends near the optimum of %s", (formula, family) => {
  const [exact, efs] = ["reml", "efs"].map((method) => fitSync(formula, data, { family, method }));
  expect(efs.converged).toBe(true);
  const { estimate, se } = exact.predict(data, { se: true }).mu;
  expectClose(efs.predict(data).mu.estimate, estimate, { absolute: se.map((own) => 0.2 * own) });
});

test.each([
  [["y ~ x", "nu ~ x"], {}, "FORMULA_INVALID", "no parameter nu; it has mu, sigma"],
  [["count ~ x", "sigma ~ x"], { family: "poisson" }, "FORMULA_INVALID", "no parameter sigma"],
  [["y ~ x", "sigma ~ x", "sigma ~ z"], {}, "FORMULA_INVALID", "sigma has a formula already"],
  [["y ~ x", "s(x)"], {}, "FORMULA_INVALID", "sigma ~ s(x)"],
  [["y ~ x", "sigma ~ s(w)"], {}, "UNKNOWN_COLUMN", "sigma ~ s(w)"],
  [[], {}, "FORMULA_INVALID", "give a string"],
  [["y ~ x", "sigma ~ x"], { method: "pql" }, "INVALID_OPTION", 'use method "reml"'],
  [["y ~ x", "sigma ~ x"], { ar1: 0.5 }, "INVALID_OPTION", "constant sigma"],
  ["y ~ s(x, df=12)", {}, "FORMULA_INVALID", "above 1 and below 9"],
  ["y ~ te(x, z, df=6)", {}, "FORMULA_INVALID", "one smoothing parameter"],
  [["count ~ x", "sigma ~ x"], { family: "quasipoisson" }, "FORMULA_INVALID", "no likelihood"],
  [["y ~ x", "~ x", "~ z"], {}, "FORMULA_INVALID", "no parameter left"],
  ["hit ~ x", { family: "logistic" }, "INVALID_RESPONSE", 'use "binomial"'],
  ["y ~ x", { family: "mvn" }, "INVALID_RESPONSE", "a formula for each"],
  ["y ~ x", { family: "weibull" }, "INVALID_RESPONSE", "in row "],
  ["y ~ x", { link: { nu: "log" } }, "INVALID_OPTION", "no parameter nu"],
  ["y ~ x", { link: { sigma: "logit" } }, "INVALID_OPTION", 'no link "logit" for sigma'],
  ["hit ~ x", { family: "beta" }, "INVALID_RESPONSE", "above 0 and below 1"],
  ["I(0 * count) ~ x", { family: "negative-binomial" }, "INVALID_RESPONSE", "0 in every row"],
])("refuses %j with %j", (formula, options, code, fragment) =>
  expectError(() => fitSync(formula, data, options), code, fragment),
);
