// Where users of similar tools get stuck when they describe a model.
import { describe, expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { simulate } from "./support/random.js";
import { mapColumns } from "./support/reference.js";

const data = simulate();
const predictions = (formula, table, options) =>
  fitSync(formula, table, options).predict(table, { type: "link", se: true }).mu;

/** Two routes to one optimum agree to the outer iteration's tolerance, a thousandth of a standard error. */
function expectSameFit(actual, expected) {
  expectClose(actual.estimate, expected.estimate, { absolute: expected.se.map((se) => 1e-3 * se) }, "predictor");
  expectClose(actual.se, expected.se, { relative: 1e-3 }, "standard error");
}

describe("groups", () => {
  const numbered = { ...data, g: data.g.map((label) => 100 + Number(label.slice(1))) };

  test.each([
    "y ~ (z | g)",
    "y ~ s(g, bs='re')",
    "y ~ s(g, bs='re') + s(g, z, bs='re')",
    "y ~ s(z, g, bs='re')",
    "y ~ s(x, g, bs='fs', k=5)",
  ])("integer identifiers are groups in %s", (formula) =>
    expectSameFit(predictions(formula, numbered), predictions(formula, data)),
  );

  test("any text can be a label", () => {
    const odd = ["__proto__", "constructor", "a:b", "a", "=1+1", "名前", " ", "1", "01", "1.0", 'x"y', "-"];
    const renamed = { ...data, g: data.g.map((label) => odd[Number(label.slice(1))]) };
    for (const formula of ["y ~ (1 | g/f)", "y ~ g"])
      expectSameFit(predictions(formula, renamed), predictions(formula, data));
  });
});

describe("a covariate with five distinct values", () => {
  const coarse = { ...data, dose: data.x.map((x) => Math.floor(5 * x)) };

  test.each(["tp", "cr", "ps"])("lowers the default size of %s, and says so", (basis) => {
    const model = fitSync(`y ~ s(dose, bs='${basis}')`, coarse);
    expect(model.warnings).toEqual([
      { code: "BASIS_REDUCED", message: expect.stringContaining("s(dose): dose has only 5 distinct values") },
    ]);
    expect(model.summary().edf).toBe(fitSync(`y ~ s(dose, bs='${basis}', k=5)`, coarse).summary().edf);
  });

  test("refuses an explicit size, naming the largest that works", () => {
    expectError(() => fitSync("y ~ s(dose, k=8)", coarse), "BASIS_TOO_LARGE", "s(dose)", "use k <= 5");
    expectError(() => fitSync("y ~ te(dose, z, k=8)", coarse), "BASIS_TOO_LARGE", "te(dose,z)", "use k <= 5");
    expectError(() => fitSync("y ~ s(hit)", coarse), "BASIS_TOO_LARGE", "use a linear term");
  });
});

test("a smooth for each group without the groups' means gets a warning that shows the term to add", () => {
  expect(fitSync("y ~ s(x, by=f)", data).warnings).toEqual([
    { code: "GROUP_MEANS_MISSING", message: expect.stringContaining("add + f") },
  ]);
  for (const means of ["f", "(1 | f)"])
    expect(warningCodes(fitSync(`y ~ ${means} + s(x, by=f)`, data))).not.toContain("GROUP_MEANS_MISSING");
});

describe.each(["cc", "cp"])("the cyclic basis %s", (basis) => {
  const monthly = { month: data.x.map((x) => Math.ceil(12 * x)), y: data.y };
  const at = (model, month) => model.predict([{ month }]).mu.estimate[0];

  test("warns when December becomes January", () => {
    const model = fitSync(`y ~ s(month, bs='${basis}')`, monthly);
    expect(warningCodes(model)).toEqual(["CYCLE_FROM_DATA"]);
    expectClose(at(model, 12), at(model, 1), { absolute: 1e-12 });
  });

  test("takes its period from the formula or from an option", () => {
    const model = fitSync(`y ~ s(month, bs='${basis}', knots=c(0.5, 12.5))`, monthly);
    expect(model.warnings).toEqual([]);
    expectClose([at(model, 13), at(model, -10)], [at(model, 1), at(model, 2)], { absolute: 1e-12 });
    expect(Math.abs(at(model, 12) - at(model, 1))).toBeGreaterThan(0.01);
    expect(at(fitSync(`y ~ s(month, bs='${basis}')`, monthly, { knots: { month: [0.5, 12.5] } }), 12)).toBe(
      at(model, 12),
    );
  });
});

describe("a change of units leaves the fit alone", () => {
  const UNITS = {
    "calendar years": (x) => 2000 + 20 * x,
    "timestamps over a year": (x) => 1.7e9 + 3e7 * x,
    "timestamps over ten minutes": (x) => 1.7e9 + 600 * x,
    "values near 1e-9": (x) => 1e-9 * x,
  };
  const FORMULAS = [
    "y ~ s(x) + z",
    "y ~ s(x, bs='cr') + s(z, bs='ps')",
    "y ~ te(x, z)",
    "y ~ x*f + poly(z, 3)",
    "y ~ s(x) + z + (z | g)",
    "y ~ s(x, g, bs='fs', k=5)",
  ];

  describe.each(Object.entries(UNITS))("%s", (_, convert) => {
    const converted = { ...data, x: data.x.map(convert), z: data.z.map(convert) };
    test.each(FORMULAS)("%s", (formula) => expectSameFit(predictions(formula, converted), predictions(formula, data)));
    test("a binary response", () => {
      const options = { family: "binomial" };
      expectSameFit(
        predictions("hit ~ s(x) + z*f", converted, options),
        predictions("hit ~ s(x) + z*f", data, options),
      );
    });
  });

  test("coefficients are reported in the user's units", () => {
    const [plain, stamped] = [data, { ...data, z: data.z.map((z) => 1.7e9 + 600 * z) }].map(
      (table) => fitSync("y ~ z + s(x)", table).summary().parametric,
    );
    expectClose([600 * stamped[1].estimate, 600 * stamped[1].se], [plain[1].estimate, plain[1].se], { relative: 1e-6 });
    expectClose(stamped[0].estimate, plain[0].estimate - (1.7e9 * plain[1].estimate) / 600, { relative: 1e-6 });
    expectClose(stamped[0].se, (1.7e9 * plain[1].se) / 600, { relative: 1e-6 });
  });

  test("a raw cubic in calendar years is as good as an orthogonal one", () => {
    const years = { ...data, x: data.x.map((x) => 1950 + 70 * x) };
    expectSameFit(
      predictions("y ~ x + I(x^2) + I(x^3) + (1 | g)", years),
      predictions("y ~ poly(x, 3) + (1 | g)", data),
    );
  });

  test.each([
    [0, 1e-9],
    [0, 1e9],
    [1e9, 1],
  ])("a response of %d + %d y", (shift, scale) => {
    const { estimate, se } = predictions("y ~ s(x) + (1 | g)", { ...data, y: data.y.map((y) => shift + scale * y) });
    expectSameFit(
      { estimate: estimate.map((value) => (value - shift) / scale), se: se.map((value) => value / scale) },
      predictions("y ~ s(x) + (1 | g)", data),
    );
  });

  test.each(["gamma", "gamma(inverse)", "inverse-gaussian", "gaussian(log)"])(
    "a %s response in other units",
    (family) => {
      const edfAt = (scale) =>
        fitSync("time ~ s(x) + f", { ...data, time: data.time.map((time) => scale * time) }, { family }).summary().edf;
      expectClose([edfAt(1e-9), edfAt(1e9)], [edfAt(1), edfAt(1)], { absolute: 1e-3 });
    },
  );
});

describe("weights and offsets", () => {
  test("a Poisson weight of 2 is a row that occurs twice", () => {
    const doubled = mapColumns(data, (values) => [...values, ...values.slice(0, 100)]);
    const weighted = fitSync("count ~ x + (1 | g)", data, {
      family: "poisson",
      weights: data.x.map((_, row) => (row < 100 ? 2 : 1)),
    }).summary();
    const repeated = fitSync("count ~ x + (1 | g)", doubled, { family: "poisson" }).summary();
    expectClose([weighted.logLikelihood, weighted.edf], [repeated.logLikelihood, repeated.edf], { relative: 1e-6 });
  });

  test("a Gaussian weight divides the variance, so only the scale notices a common factor", () => {
    const [plain, weighted] = [undefined, "0*x + 4"].map((weights) => fitSync("y ~ s(x)", data, { weights }).summary());
    expectClose(
      [weighted.scale / 4, weighted.edf, weighted.logLikelihood],
      [plain.scale, plain.edf, plain.logLikelihood],
      { relative: 1e-6 },
    );
  });

  test("a row of weight zero is as good as absent", () => {
    const weighted = fitSync("y ~ x + (1 | g)", data, { weights: data.x.map((_, row) => Number(row >= 50)) }).summary();
    const fewer = fitSync(
      "y ~ x + (1 | g)",
      mapColumns(data, (values) => values.slice(50)),
    ).summary();
    expectClose([weighted.n, weighted.score, weighted.scale], [250, fewer.score, fewer.scale], { relative: 1e-8 });
  });

  test("an offset counts in the fit, the likelihood and predictions, however it was given", () => {
    const inFormula = fitSync("count ~ s(x) + offset(log(time))", data, { family: "poisson" });
    const asOption = fitSync("count ~ s(x)", data, { family: "poisson", offset: "log(time)" });
    expect(asOption.summary().logLikelihood).toBe(inFormula.summary().logLikelihood);
    for (const model of [inFormula, asOption]) {
      const [once, thrice] = model.predict({ x: [0.5, 0.5], time: [1, 3] }).mu.estimate;
      expectClose(thrice, 3 * once, { relative: 1e-12 });
      expectError(() => model.predict({ x: [0.5] }), "UNKNOWN_COLUMN", "time");
    }
  });
});
