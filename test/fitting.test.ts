// Hard cases for the fit, and input that it must refuse.
import { describe, expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { firstRows, mapColumns } from "./support/reference.js";
import { mean } from "./support/splines.js";

const data = simulate();
const changed = (name, row, value) => ({ ...data, [name]: data[name].with(row - 1, value) });

function expectAllFinite(model, table) {
  const numbers = [];
  JSON.stringify(model.summary(), (_, value) => (typeof value === "number" ? numbers.push(value) : value));
  const { estimate, se } = model.predict(table, { se: true }).mu;
  expect([...numbers, ...estimate, ...se].filter((value) => !Number.isFinite(value))).toEqual([]);
}

test("there is one verdict, with the term at fault and a next step", () => {
  expect(fitSync("y ~ s(x) + (1 | g)", data).summary()).toMatchObject({
    converged: true,
    reason: expect.stringContaining("would gain less"),
    warnings: [],
  });
  for (const method of ["reml", "efs"]) {
    const stopped = fitSync("y ~ s(x) + z", data, { maxIterations: 1, method }).summary();
    expect(stopped).toMatchObject({
      converged: false,
      iterations: 1,
      reason: expect.stringMatching(/s\(x\) was still changing; raise maxIterations/),
    });
    expect(warningCodes(stopped)).toEqual(["NOT_CONVERGED"]);
  }
});

describe("a variance that is truly zero", () => {
  // Every group has the same responses.
  const flat = {
    g: times(120, (i) => `g${i % 6}`),
    y: times(120, (i) => data.y[Math.floor(i / 6)]),
    hit: times(120, (i) => data.hit[Math.floor(i / 6)]),
  };

  test.each([
    ["y", "gaussian", "reml"],
    ["y", "gaussian", "efs"],
    ["hit", "binomial", "reml"],
  ])("of %s, %s by %s", (response, family, method) => {
    const model = fitSync(`${response} ~ (1 | g)`, flat, { family, method });
    const summary = model.summary();
    expect(summary.converged).toBe(true);
    expect(summary.warnings).toEqual([{ code: "ZERO_VARIANCE", message: expect.stringContaining("(1 | g)") }]);
    expect(summary.varianceComponents[0].sd).toBeLessThan(1e-3);
    expectClose(summary.parametric[0].se, fitSync(`${response} ~ 1`, flat, { family }).summary().parametric[0].se, {
      relative: 1e-5,
    });
    expectAllFinite(model, flat);
  });
});

describe("collinear terms are dropped and named", () => {
  const table = {
    ...data,
    twice: data.z.map((z) => 2 * z - 1),
    nothing: data.z.map(() => 0),
    copy: data.f,
    outer: data.g.map((g) => (g < "g4" ? "A" : "B")),
  };

  test.each([
    ["y ~ z + twice + s(x)", "y ~ z + s(x)", ["twice"]],
    ["y ~ nothing + z", "y ~ z", ["nothing"]],
    ["y ~ f + copy + (1 | g)", "y ~ f + (1 | g)", ["copyb", "copyc"]],
    ["y ~ g + outer", "y ~ g", ["outerB"]],
    ["y ~ x + s(x)", "y ~ s(x)", ["an unpenalized part of s(x)"]],
    ["y ~ x + s(x, bs='cr')", "y ~ s(x, bs='cr')", ["an unpenalized part of s(x)"]],
    ["y ~ z + s(x, by=z)", "y ~ s(x, by=z)", ["an unpenalized part of s(x):z"]],
  ])("%s", (formula, reduced, dropped) => {
    const [model, expected] = [formula, reduced].map((text) => fitSync(text, table));
    expect(model.summary()).toMatchObject({
      converged: true,
      dropped,
      warnings: [{ code: "COLLINEAR", message: expect.stringContaining(dropped[0]) }],
    });
    const [got, wanted] = [model, expected].map((own) => own.predict(table, { se: true }).mu);
    expectClose(
      [...got.estimate, ...got.se, model.summary().edf],
      [...wanted.estimate, ...wanted.se, expected.summary().edf],
      { absolute: 1e-5 },
    );
    expectAllFinite(model, table);
  });

  test("a column that is nearly collinear is kept, at full accuracy", () => {
    const near = { ...data, near: data.z.map((z, row) => z + 1e-6 * data.x[row]) };
    const [model, expected] = ["y ~ z + near + (1 | g)", "y ~ z + x + (1 | g)"].map((formula) =>
      fitSync(formula, near).summary(),
    );
    expect(model.dropped).toEqual([]);
    const [got, wanted] = [model, expected].map(({ parametric }) => parametric[2]);
    expectClose([1e-6 * got.estimate, 1e-6 * got.se], [wanted.estimate, wanted.se], { relative: 1e-6 });
  });
});

describe("separation gives finite results and a warning", () => {
  const inLevel = (name, value) => ({
    ...data,
    [name]: data[name].map((own, row) => (data.f[row] === "c" ? value : own)),
  });

  const split = { ...data, high: data.x.map((x) => x > 0.5), never: data.x.map(() => 0) };

  test.each([
    ["hit ~ f + s(x)", inLevel("hit", 1), "binomial", "f"],
    ["hit ~ f + (1 | g)", inLevel("hit", 0), "binomial(probit)", "f"],
    ["hit ~ f", inLevel("hit", 1), "binomial(cloglog)", "f"],
    ["count ~ f + s(x)", inLevel("count", 0), "poisson", "f"],
    ["high ~ x + z", split, "binomial", "x"],
    ["high ~ s(x)", split, "binomial", "s(x)"],
    ["I(x > 2) ~ 1", data, "binomial", "(Intercept)"],
    ["never ~ s(x)", split, "poisson", "(Intercept)"],
  ])("%s (%#)", (formula, table, family, culprit) => {
    const model = fitSync(formula, table, { family });
    expect(model.converged).toBe(true);
    expect(model.warnings[0].code).toBe("SEPARATION");
    expect(model.warnings[0].message.startsWith(culprit)).toBe(true);
    // The separated rows are fitted all but exactly, except the one or two that lie next to a cut in x.
    const residuals = model.residuals(table, { type: "response" });
    const separated = residuals.filter((_, row) => culprit !== "f" || table.f[row] === "c");
    expect(Math.max(...separated.map(Math.abs))).toBeLessThan(0.5);
    expectClose(mean(separated.map(Math.abs)), 0, { absolute: 1e-3 });
    expectAllFinite(model, table);
  });

  test("the other estimates are those of the rows that remain informative", () => {
    const kept = mapColumns(data, (values) => values.filter((_, row) => data.f[row] !== "c"));
    const [separated, rest] = [inLevel("hit", 1), kept].map(
      (table) => fitSync("hit ~ z + f", table, { family: "binomial" }).summary().parametric[1],
    );
    expectClose([separated.estimate, separated.se], [rest.estimate, rest.se], { absolute: 1e-4 });
  });
});

test.each(["I(2*x + 1) ~ x", "I(2*x + 1) ~ s(x) + (1 | g)", "I(0*x + 3) ~ s(x)", "I(0*x) ~ s(x)"])(
  "the perfect fit %s has no residuals, is finite, and says what it is",
  (formula) => {
    const model = fitSync(formula, data);
    expect(warningCodes(model)).toContain("PERFECT_FIT");
    expectClose(model.residuals(data), Array(data.y.length).fill(0), { absolute: 1e-8 });
    expectAllFinite(model, data);
  },
);

describe("repeatability", () => {
  const formula = "hit ~ f + s(x) + te(x, z, k=4) + (z | g)";
  const large = simulate({ rows: 20_000, groups: 200 });
  const fitted = (table, threads = 2) =>
    fitSync(formula, table, { family: "binomial", threads }).predict(firstRows(large, 50), { se: true }).mu;
  const first = fitted(large);

  test("a rerun repeats every digit", () => expect(fitted(large)).toEqual(first));

  test("shuffled rows, and another number of threads, agree within a thousandth of a standard error", () => {
    const { uniform } = seededRandom(5);
    const order = large.x.map((_, row) => [uniform(), row]).sort(([a], [b]) => a - b);
    for (const other of [
      fitted(mapColumns(large, (values) => order.map(([, row]) => values[row]))),
      fitted(large, 1),
      fitted(large, 5),
    ]) {
      expectClose(other.estimate, first.estimate, { absolute: first.se.map((se) => 1e-3 * se) });
    }
  });
});

test("rows with a missing value in a used column are left out, with a warning", () => {
  const model = fitSync("y ~ s(x)", { ...changed("x", 3, null), z: data.z.map(() => null) });
  expect(model.summary()).toMatchObject({
    n: 299,
    warnings: [{ code: "ROWS_DROPPED", message: "left out 1 row with no value for x" }],
  });
});

test("a binary response may be words, booleans or numbers", () => {
  const scoreOf = (hit) => fitSync("hit ~ s(x)", { x: data.x, hit }, { family: "binomial" }).summary().score;
  expect([scoreOf(data.hit.map(Boolean)), scoreOf(data.hit.map((hit) => (hit ? "yes" : "no")))]).toEqual([
    scoreOf(data.hit),
    scoreOf(data.hit),
  ]);
});

test.each([
  ["count ~ x", changed("count", 7, -1), { family: "poisson" }, "INVALID_RESPONSE", "count is -1 in row 7"],
  [
    "count ~ x",
    { ...changed("count", 7, 1.5), x: data.x.with(0, null) },
    { family: "poisson" },
    "INVALID_RESPONSE",
    "1.5 in row 7",
  ],
  ["time ~ x", changed("time", 9, 0), { family: "gamma" }, "INVALID_RESPONSE", "0 in row 9"],
  ["hit ~ x", changed("hit", 2, 3), { family: "binomial" }, "INVALID_RESPONSE", "3 in row 2"],
  ["cbind(count, 2 - count) ~ x", data, { family: "binomial" }, "INVALID_RESPONSE", "second column"],
  ["f ~ x", data, { family: "binomial" }, "INVALID_RESPONSE", 'I(f == "c")'],
  ["cbind(hit, count) ~ x", data, {}, "INVALID_RESPONSE", "binomial"],
  ["y ~ s(x)", changed("x", 4, "0,5"), {}, "INVALID_DATA", 'row 4 is "0,5"'],
  ["y ~ x", changed("x", 4, "?"), {}, "INVALID_DATA", 'row 4 is "?"'],
  ["y ~ x", changed("x", 5, Number.POSITIVE_INFINITY), {}, "INVALID_DATA", "x is Infinity in row 5"],
  ["y ~ log(x)", changed("x", 6, -1), {}, "INVALID_DATA", "log(x) is NaN in row 6"],
  ["y ~ x", changed("x", 6, { value: 1 }), {}, "INVALID_DATA", "row 6"],
  ["y ~ x", changed("z", 8, -2), { weights: "z" }, "INVALID_DATA", "-2 in row 8"],
  ["y ~ x", { y: [1, 2], x: [1] }, {}, "INVALID_DATA", "equally long"],
  ["y ~ x", "trials.csv", {}, "INVALID_DATA", "readTable"],
  ["y ~ x", [], {}, "TOO_FEW_ROWS", "no rows"],
  ["y ~ x + z", firstRows(data, 3), {}, "TOO_FEW_ROWS", "3 rows"],
  ["y ~ x", data, { family: "poison" }, "UNKNOWN_FAMILY", 'did you mean "poisson"?'],
  ["y ~ x", data, { family: "poisson", link: "logit" }, "INVALID_OPTION", "no link"],
  ["y ~ x", data, { famly: "poisson" }, "UNKNOWN_OPTION", 'did you mean "family"?'],
  ["y ~ x", data, { method: "REML" }, "INVALID_OPTION", 'did you mean "reml"?'],
  ["y ~ x", data, { threads: 0 }, "INVALID_OPTION", "threads is 0"],
  ["y ~ x", data, { weights: "tim" }, "UNKNOWN_COLUMN", 'did you mean "time"?'],
  ["y ~ x", data, { weights: [1, 2] }, "INVALID_OPTION", "2 weights for 300 rows"],
  ["y ~ s(x)", data, { knots: { X: [0, 1] } }, "INVALID_OPTION", 'did you mean "x"?'],
  ["y ~ s(x, bs='tps')", data, {}, "UNKNOWN_OPTION", 'did you mean "tp"?'],
  ["y ~ s(x, bs='ps', knots=c(0.2, 1))", data, {}, "FORMULA_INVALID", "widen the knots"],
  ["y ~ te(x, z, sp=1)", data, {}, "FORMULA_INVALID", "2 smoothing parameters"],
  ["y ~ te(x, z, bs='ps', k=200)", data, {}, "BASIS_TOO_LARGE", "te(x,z) has 40,000 coefficients"],
  ["y ~ 0", data, {}, "FORMULA_INVALID", "nothing to estimate"],
])("refuses %s (%#)", (formula, table, options, code, fragment) =>
  expectError(() => fitSync(formula, table, options), code, fragment),
);
