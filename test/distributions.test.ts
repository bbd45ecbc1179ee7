// Families with several parameters: their densities, and fits with a formula or a constant for each parameter.
import { describe, expect, test } from "vitest";
import { fitSync, loadModelSync } from "../src/index.js";
import { differentiate } from "../src/likelihood/algebra/differentiate.js";
import { Kernel } from "../src/likelihood/algebra/kernel.js";
import { newGraph } from "../src/likelihood/algebra/simplify.js";
import { readInFamily } from "../src/likelihood/families/family.js";
import { FAMILIES } from "../src/likelihood/families/registry.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { firstRows, referenceCases, referenceData } from "./support/reference.js";
import { scratchFolder } from "./support/scratch.js";

const data = simulate();
const scratch = scratchFolder();

describe.each(FAMILIES.map((family) => [family.name, family]))("the %s distribution", (_, family) => {
  const values = { mu: 0.4, sigma: 0.5, nu: 7, trials: 5 };
  // Every count, or the trapezoidal rule after a change of variable that maps the line onto the support.
  const STEP = 0.005;
  const line = times(8001, (k) => (k - 4000) * STEP);
  const { isDiscrete, contains } = family.support;
  const points = isDiscrete
    ? times(family.hasTrials ? values.trials + 1 : 200, (y) => [y, 1])
    : contains(-1)
      ? line.map((t) => [Math.sinh(t / 2), (STEP * Math.cosh(t / 2)) / 2])
      : contains(2)
        ? line.map((t) => [Math.exp(t), STEP * Math.exp(t)])
        : line.map((t) => [1 / (1 + Math.exp(-t)), STEP / (2 + 2 * Math.cosh(t))]);
  const [y, width] = [0, 1].map((k) => Float64Array.from(points, (point) => point[k]));

  const graph = newGraph();
  const node = (text) => readInFamily(graph, family, text);
  const total = (own, rows) => new Kernel(graph, { own }).run(rows, { ...values, y, width }, 1).own;
  const mass = node(`width * exp(${family.logDensity})`);
  const expectation = (own) => total(graph.multiply(mass, own), y.length);
  const declared = (text) => new Kernel(graph, { own: node(text) }).run(1, values, 1).own;
  const QUADRATURE = { relative: 1e-6 };

  test("has mass 1, and the declared mean and variance", () => {
    expectClose(expectation(1), 1, QUADRATURE);
    expectClose(expectation(node("y")), declared(family.mean), QUADRATURE);
    expectClose(expectation(node(`(y - (${family.mean}))^2`)), declared(family.variance), QUADRATURE);
  });

  for (const { name, information } of family.parameters.filter((parameter) => parameter.information)) {
    test(`the information of ${name} is the variance of its score`, () => {
      const score = differentiate(graph, node(family.logDensity), graph.input(name));
      expectClose(expectation(graph.multiply(score, score)), declared(information), QUADRATURE);
    });
  }
});

// The bounds are those of test/mgcv.test.ts.
test.each(referenceCases("distributions"))("as in mgcv: %s", async (_, reference) => {
  const table = await referenceData("distributions");
  const model = fitSync(reference.formulas, table, { family: reference.family, weights: reference.weights });
  const summary = model.summary();
  expect(summary.converged).toBe(true);
  const prediction = model.predict(firstRows(table, 14), { type: "link", se: true });
  for (const [name, { eta, se }] of Object.entries(reference.predictors)) {
    expectClose(prediction[name].estimate, eta, { absolute: se.map((own) => 0.003 * own) }, name);
    expectClose(prediction[name].se, se, { relative: 2e-3 }, `the standard error of ${name}`);
  }
  const constants = summary.parameters.flatMap(({ constant }) => constant ?? []);
  expectClose(constants, reference.constants, { relative: 1e-3 }, "constant");
  expectClose(summary.edf, reference.edf, { absolute: 0.01 }, "edf");
  expectClose(summary.score, reference.score, { absolute: 1e-4 }, "REML score");
  expectClose(summary.logLikelihood, reference.logLikelihood, { absolute: 0.01 }, "log-likelihood");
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
  ["y ~ x", { link: { nu: "log" } }, "INVALID_OPTION", "no parameter nu"],
  ["y ~ x", { link: { sigma: "logit" } }, "INVALID_OPTION", 'no link "logit" for sigma'],
  ["hit ~ x", { family: "beta" }, "INVALID_RESPONSE", "above 0 and below 1"],
  ["I(0 * count) ~ x", { family: "negative-binomial" }, "INVALID_RESPONSE", "0 in every row"],
])("refuses %j with %j", (formula, options, code, fragment) =>
  expectError(() => fitSync(formula, data, options), code, fragment),
);
