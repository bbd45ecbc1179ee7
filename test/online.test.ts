// Online learning, against least squares on all the rows and the conditions of an optimum.
import { statSync } from "node:fs";
import { dieboldMarianoTest, distribution, fitSync, kupiecTest, loadModelSync, score } from "smoothkit";
import { describe, expect, test } from "vitest";
import { expectClose, expectError } from "./support/close.js";
import { apply, dot, invert, multiply, transpose } from "./support/dense.js";
import { average } from "./support/posteriors.js";
import { seededRandom, times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
const { uniform, normal, integer } = seededRandom(5);
const rows = times(900, () => {
  const [a, b, c, x] = [normal(), normal(), 1e3 + 10 * normal(), uniform()];
  const [g, w, error] = [`g${integer(5)}`, 0.5 + uniform(), normal()];
  return { a, b: b + 2 * a, c, x, g, w, y: 1 + 2 * a - b + error, wavy: Math.sin(6 * x) + Math.exp(a / 2 - 1) * error };
});
const online = (formula, first, own, more) =>
  fitSync(formula, rows.slice(0, first), { method: "online", online: own, ...more });
const coefficientsOf = (model) => Object.values(model.coefficients());

function fed(model, size) {
  for (let first = model.summary().n; first < rows.length; first += size) model.update(rows.slice(first, first + size));
  return model;
}

test.each([
  [0, 1],
  [0.02, 1],
  [0.02, 37],
])("forgetting %f, %i rows at a time, is discounted least squares", (forget, size) => {
  const model = fed(online("y ~ a + b + c", 300, { forget }, { scale: 1, weights: "w" }), size);
  const design = rows.map(({ a, b, c }) => [1, a, b, c]);
  const weighted = transpose(
    design.map((own, i) => own.map((value) => value * rows[i].w * (1 - forget) ** (rows.length - 1 - i))),
  );
  const expected = apply(
    invert(multiply(weighted, design)).inverse,
    apply(
      weighted,
      rows.map(({ y }) => y),
    ),
  );
  expectClose(coefficientsOf(model), expected, { relative: 1e-7 });
});

test.each([
  ["lasso", 1],
  ["ridge", 0],
  ["elastic-net", 0.5],
])("at a given λ, a %s is the optimum of all the rows", (estimator, mix) => {
  const [names, lambda] = [["a", "b", "c", "x"], 60];
  const model = fed(online("y ~ a + b + c + x", 100, { estimator, lambda }, { scale: 1 }), 50);
  const residuals = [...model.residuals(rows, { type: "response" })];
  expectClose(average(residuals), 0, { absolute: 1e-8 });
  for (const name of names) {
    const values = rows.map((row) => row[name]);
    const sd = Math.sqrt(average(values.map((own) => own ** 2)) - average(values) ** 2);
    const [pull, size] = [dot(values, residuals) / sd / lambda, model.coefficients()[name] * sd];
    if (size === 0) expect(Math.abs(pull)).toBeLessThan(mix);
    else expectClose(pull, mix * Math.sign(size) + (1 - mix) * size, { absolute: 1e-6 });
  }
});

test.each(["local", "global"])("the BIC's %s choice drops the columns of noise", (selection) => {
  const model = fed(
    online(["wavy ~ x + c + w", "sigma ~ a + c + w"], 600, { estimator: "lasso", criterion: "bic", selection }),
    30,
  );
  const kept = Object.entries(model.coefficients()).filter(
    ([name, value]) => value !== 0 && !name.includes("Intercept"),
  );
  expect(kept.map(([name]) => name)).toEqual(["x", "sigma ~ a"]);
});

test("a bound that binds gives the fit with that coefficient held there", () => {
  const model = fed(online("y ~ a + b", 100, { bounds: { b: [-0.5, Number.POSITIVE_INFINITY] } }, { scale: 1 }), 200);
  expectClose(coefficientsOf(model), [...coefficientsOf(fitSync("y ~ a + offset(-0.5*b)", rows)), -0.5], {
    absolute: 1e-7,
  });
});

test.each(["gaussian", "logistic"])(
  "the first %s fit is the maximum likelihood, and updates stay near it",
  (family) => {
    const formulas = ["wavy ~ bs(x, df=5)", "sigma ~ a"];
    const first = online(formulas, 450, {}, { family });
    expectClose(coefficientsOf(first), coefficientsOf(fitSync(formulas, rows.slice(0, 450), { family })), {
      absolute: 1e-4,
    });
    const gap = score(fed(first, 5), rows).mean.log - score(fitSync(formulas, rows, { family }), rows).mean.log;
    expect(gap * rows.length).toBeLessThan(0.5);
  },
);

test("a parameter that forgets follows a change", () => {
  const changed = rows.map((row) => ({ ...row, y: row.y - 6 * row.a }));
  const [keeping, forgetting] = [0, 0.02].map((mu) =>
    online("y ~ a", 900, { forget: { mu } }, { scale: 1 }).update(changed),
  );
  expectClose([keeping.coefficients().a, forgetting.coefficients().a], [-1, -4], { absolute: 0.4 });
});

describe("with smooths and random effects", () => {
  const formulas = ["wavy ~ s(x) + (1 | g)", "sigma ~ s(a, k=5)"];
  const start = () => online(formulas, 200, {});
  const model = fed(start(), 10);

  test("it ends within a standard error of the fit of all the rows", () => {
    const whole = fitSync(formulas, rows);
    const { estimate, se } = whole.predict(rows, { se: true }).mu;
    expectClose(model.predict(rows).mu.estimate, estimate, { absolute: se });
    expectClose(model.summary().smooths[0].edf, whole.summary().smooths[0].edf, { absolute: 0.3 });
  });

  test("saving and loading changes nothing, and the file does not grow", () => {
    start().update(rows.slice(200, 210)).saveSync(file("early.model"));
    const resumed = fed(loadModelSync(file("early.model")), 10);
    expect(resumed.predict(rows)).toEqual(model.predict(rows));
    resumed.saveSync(file("late.model"));
    expectClose(statSync(file("late.model")).size, statSync(file("early.model")).size, { absolute: 64 });
  });

  test.each([
    [{ x: Number.NaN }, "INVALID_DATA", "row 2 of the update has no value for x"],
    [{ wavy: Number.POSITIVE_INFINITY }, "INVALID_DATA", "row 2"],
    [{ g: "new" }, "UNKNOWN_LEVEL", "row 2"],
    [{ wavy: 1e200 }, "INVALID_DATA", "row 2 is impossible"],
  ])("a batch with %j is refused, and leaves the model as it was", (fault, code, text) => {
    const before = String(model.summary());
    expectError(() => model.update([rows[0], { ...rows[1], ...fault }]), code, text);
    expect(String(model.summary())).toBe(before);
  });

  test("so is one that lacks a column; and there are no standard errors", () => {
    expectError(() => model.update([{ wavy: 1, x: 0.5, g: "g1" }]), "UNKNOWN_COLUMN", '"a"');
    expectError(() => model.predict(rows, { confidence: 0.9 }), "NO_STANDARD_ERRORS", "online");
  });
});

test("bad options", () => {
  expectError(() => online("y ~ a", 50, { forget: { sgma: 0.1 } }), "INVALID_OPTION", "sigma");
  expectError(() => online("y ~ a", 50, { bounds: { b: [0, 1] } }), "INVALID_OPTION", '"b"');
  expectError(() => fitSync("y ~ a", rows).update(rows), "INVALID_OPTION", "cannot be updated");
});

test("a shifted t has 2 more degrees of freedom", () => {
  const [shifted, plain] = [
    distribution("shifted(t, nu = 2)", { mu: 0, sigma: 2, nu: 1 }),
    distribution("t", { mu: 0, sigma: 2, nu: 3 }),
  ];
  expect([shifted.logDensity([1, 7]), shifted.quantile([0.9])]).toEqual([
    plain.logDensity([1, 7]),
    plain.quantile([0.9]),
  ]);
});

describe("tests of forecasts", () => {
  test("Kupiec's", () => {
    expectClose(
      kupiecTest(
        times(100, (k) => k >= 25),
        { interval: 0.8 },
      ).statistic,
      1.4763994,
      { absolute: 1e-7 },
    );
    expectError(() => kupiecTest([0.5], { interval: 0.8 }), "INVALID_DATA", "a 1 or a 0");
  });

  test("Diebold and Mariano's, one step ahead, is the paired t test", () => {
    const [first, second] = ["x", "w"].map((name) => rows.slice(0, 12).map((row) => row[name]));
    const [{ estimate, se, pValue }] = fitSync("I(first - second) ~ 1", { first, second }).summary().parametric;
    const found = dieboldMarianoTest(first, second);
    expectClose([found.statistic, found.pValue], [estimate / se, pValue], { relative: 1e-7 });
    expectError(() => dieboldMarianoTest(first, first), "INVALID_DATA", "variance");
  });
});
