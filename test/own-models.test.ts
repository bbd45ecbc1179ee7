// Families and likelihoods that users write, against the built-in ones.
import { describe, expect, test } from "vitest";
import { fit, fitSync, loadModelSync } from "../dist/index.js";
import conditionalLogit from "../examples/conditional-logit.mjs";
import { expectClose, expectError } from "./support/close.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const data = simulate();
const { file } = scratchFolder();

function expectSameFit(model, reference, table = data, inErrors = 0.003) {
  const [got, wanted] = [model, reference].map((own) => own.predict(table, { type: "link", se: true }).mu);
  expect(model.converged).toBe(true);
  expectClose(got.estimate, wanted.estimate, { absolute: wanted.se.map((se) => inErrors * se) }, "predictor");
  expectClose(got.se, wanted.se, { relative: inErrors }, "standard error");
}

describe("a family from a log-density", () => {
  const normal = { logDensity: "-log(sigma) - 0.5*((y - mu)/sigma)^2 - 0.5*log(2*pi)" };

  test("runs in the worker, and is saved with the model", async () => {
    const formulas = ["y ~ s(x) + (1 | g)", "sigma ~ s(z)"];
    const [own, known] = [await fit(formulas, data, { family: normal }), fitSync(formulas, data)];
    own.saveSync(file("own.model"));
    const loaded = loadModelSync(file("own.model"));
    expectSameFit(loaded, known);
    expectClose(own.summary().score, known.summary().score, { absolute: 1e-5 });
    const [got, wanted] = [loaded, known].map((model) => model.predict(data, { quantiles: [0.9] }).quantiles[0]);
    expectClose(got, wanted, { absolute: 1e-3 });
  });

  test("finds its start in any units", () => {
    const far = { ...data, y: data.y.map((y) => 1e7 + 1e4 * y) };
    expectSameFit(fitSync(["y ~ s(x)", "sigma ~ 1"], far, { family: normal }), fitSync(["y ~ s(x)", "sigma ~ 1"], far));
  });

  test("can be composed", () => {
    const poisson = {
      logDensity: "y*log(rate) - rate - lgamma(y + 1)",
      parameters: { rate: { link: "log" } },
      support: { discrete: true },
    };
    const table = { ...data, count: data.count.map((count, row) => count * (row % 4 > 0)) };
    expectSameFit(
      fitSync("count ~ s(x)", table, { family: { ...poisson, within: "zero-inflated(.)" } }),
      fitSync("count ~ s(x)", table, { family: "ZIP" }),
    );
  });

  test("of von Mises has the estimates that its likelihood equations give", () => {
    const angles = { y: data.y.map((y) => 2 * Math.atan(y / 2)) };
    const family = {
      logDensity: "sigma*cos(y - mu) - log(2*pi) - log(besselI(sigma, 0))",
      support: { lowest: -Math.PI, highest: Math.PI },
    };
    const { mu, sigma } = fitSync(["y ~ 1", "sigma ~ 1"], angles, { family }).predict(angles);
    const [cosine, sine] = [Math.cos, Math.sin].map(
      (f) => angles.y.reduce((total, y) => total + f(y), 0) / angles.y.length,
    );
    const besselI = (order) =>
      times(200, (k) => (2 * Math.PI * k) / 200).reduce(
        (total, t) => total + Math.exp(sigma.estimate[0] * Math.cos(t)) * Math.cos(order * t),
        0,
      );
    expectClose([mu.estimate[0], besselI(1) / besselI(0)], [Math.atan2(sine, cosine), Math.hypot(sine, cosine)], {
      absolute: 1e-5,
    });
  });

  test.each([
    [{ logDensity: "-(y - mu)^2/sigam" }, "INVALID_FAMILY", "uses sigam"],
    [{ logDensity: "-lgama(y - mu)" }, "UNKNOWN_FUNCTION", 'did you mean "lgamma"'],
    [{ logDensity: "-log(y, mu)" }, "FORMULA_INVALID", "takes 1 argument"],
    [{ logDensity: "-(y - mu)^2", parameters: { mu: {}, shape: {} } }, "INVALID_FAMILY", "does not use shape"],
    [{ logDensity: "-(y - mu)^2", parameters: { mu: { link: "logg" } } }, "INVALID_OPTION", 'did you mean "log"'],
    [{ logdensity: "-(y - mu)^2" }, "UNKNOWN_OPTION", 'did you mean "logDensity"'],
    [{}, "INVALID_FAMILY", "needs a logDensity"],
    [{ logDensity: "log(y) - (y - mu)^2" }, "INVALID_RESPONSE", "is NaN in row "],
    [{ logDensity: "-(y - mu)^2", support: { lowest: 0 } }, "INVALID_RESPONSE", "of 0 or more"],
    [
      { logDensity: `-(y - mu)^2${"*sin(y".repeat(60)}${")".repeat(60)}`.repeat(1) + " + y*mu".repeat(600) },
      "INVALID_FAMILY",
      "keep it within",
    ],
  ])("refuses a bad one %#", (family, code, fragment) =>
    expectError(() => fitSync("y ~ x", data, { family }), code, fragment),
  );
});

describe("a likelihood from functions", () => {
  const { uniform } = seededRandom(5);
  const set = data.x.map((_, row) => Math.floor(row / 3));
  const utility = data.x.map((x, row) => 2 * Math.sin(6 * x) + data.z[row] - Math.log(-Math.log(uniform())));
  const choices = {
    ...data,
    set,
    chosen: utility.map((own, row) => Number(own === Math.max(...utility.slice(3 * set[row], 3 * set[row] + 3)))),
  };
  const { columns, value, gradient } = conditionalLogit;
  const asCox = fitSync("Surv(1, chosen) ~ s(x, k=6) + z + strata(set)", choices, { family: "cox" });
  const FORMULA = "chosen ~ 0 + s(x, k=6) + z";

  test.each([
    ["its value alone", { columns, value }],
    ["its gradient", { columns, value, gradient }],
    ["its Hessian", conditionalLogit],
  ])("with %s, conditional logit is the stratified Cox model", (_, family) => {
    expectSameFit(fitSync(FORMULA, choices, { family }), asCox, choices);
    expectSameFit(fitSync(FORMULA, choices, { family, method: "qefs" }), asCox, choices, 0.2);
  });

  test("gives the same in a worker, and predicts from its file without the functions", async () => {
    const model = await fit(FORMULA, choices, { family: conditionalLogit });
    model.saveSync(file("choice.model"));
    expect(loadModelSync(file("choice.model")).predict(choices, { se: true })).toEqual(
      fitSync(FORMULA, choices, { family: conditionalLogit }).predict(choices, { se: true }),
    );
  });

  test("may have several predictors, in any units", () => {
    const family = {
      parameters: { mu: {}, sigma: { link: "log", start: 9 } },
      value: ({ mu, sigma }, { y }) =>
        y.reduce((total, own, i) => total - sigma[i] - 0.5 * ((own - mu[i]) * Math.exp(-sigma[i])) ** 2, 0),
    };
    const [far, formulas] = [{ ...data, y: data.y.map((y) => 1e4 * y) }, ["y ~ s(x, k=5)", "sigma ~ z"]];
    expectSameFit(fitSync(formulas, far, { family }), fitSync(formulas, far));
  });

  test("that throws in a worker fails the fit, with what it threw as the cause", async () => {
    const thrown = new RangeError("no such set");
    const throwing = () => {
      throw thrown;
    };
    await expect(fit(FORMULA, choices, { family: { value: throwing } })).rejects.toMatchObject({
      code: "LIKELIHOOD_FAILED",
      cause: thrown,
    });
  });

  test("can be aborted while the worker waits for it", async () => {
    const controller = new AbortController();
    const aborting = (...args) => {
      controller.abort(new Error("enough"));
      return value(...args);
    };
    await expect(
      fit(FORMULA, choices, { family: { columns, value: aborting }, signal: controller.signal }),
    ).rejects.toThrow("enough");
  });

  const changed =
    (change) =>
    (...args) => ({ mu: gradient(...args).mu.map(change) });
  test.each([
    [{ value: () => Number.NaN }, "value() is NaN at the start (mu = 0)"],
    [{ value: () => "1" }, "must return one number"],
    [{ value: () => 1 }, "no curvature in mu"],
    [{ gradient: () => ({ eta: [] }) }, "gave no numbers for mu"],
    [{ gradient: changed((own, row) => (row === 6 ? Number.NaN : own)) }, "is NaN for mu in row 7"],
    [
      { gradient: changed((own, row) => (row === 40 ? 2 * own : own)) },
      "for mu in row 41, but differences of value() give",
    ],
    [{ gradient, hessianTimes: (_, __, { mu }) => ({ mu }) }, "hessianTimes() is "],
  ])("refuses bad functions %#", (parts, fragment) =>
    expectError(
      () => fitSync(FORMULA, choices, { family: { columns, value, ...parts } }),
      "LIKELIHOOD_FAILED",
      fragment,
    ),
  );
});
