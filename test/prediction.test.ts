import { describe, expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { apply, combine, dot, eye, invert, multiply, transpose } from "./support/dense.js";
import { simulate, times } from "./support/random.js";
import { firstRows, mapColumns } from "./support/reference.js";

const data = simulate();
const model = fitSync("y ~ f + s(x) + (z | g)", data);
const ROUNDING = { absolute: 1e-10 };
const Z_975 = 1.959963984540054;

test("terms and the offset add up to the predictor, and a smooth is centred", () => {
  const counts = fitSync("count ~ f + s(x) + (1 | g) + offset(z)", data, { family: "poisson" });
  const { terms } = counts.predict(data, { type: "terms" });
  expect(Object.keys(terms)).toEqual(["(Intercept)", "f", "s(x)", "(1 | g)"]);
  const total = data.z.map((z, row) => Object.values(terms).reduce((sum, { estimate }) => sum + estimate[row], z));
  expectClose(total, counts.predict(data, { type: "link" }).mu.estimate, ROUNDING);
  expectClose(
    terms["s(x)"].estimate.reduce((a, b) => a + b),
    0,
    ROUNDING,
  );
});

test("the response scale has delta-method errors, and intervals from the link scale", () => {
  const binary = fitSync("hit ~ s(x)", data, { family: "binomial" });
  const link = binary.predict(data, { type: "link", se: true }).mu;
  const { mu, sigma } = binary.predict(data, { se: true, confidence: 0.95 });
  const logistic = (shift) => link.estimate.map((eta, row) => 1 / (1 + Math.exp(-eta - shift * link.se[row])));
  expectClose(
    [...mu.estimate, ...mu.lower, ...mu.upper],
    [...logistic(0), ...logistic(-Z_975), ...logistic(Z_975)],
    ROUNDING,
  );
  expectClose(
    mu.se,
    logistic(0).map((p, row) => p * (1 - p) * link.se[row]),
    ROUNDING,
  );
  expect(sigma).toBeUndefined();
  expectClose(model.predict(firstRows(data, 1)).sigma.estimate, [Math.sqrt(model.summary().scale)], ROUNDING);
});

describe("the population's curve", () => {
  const grid = { x: [0.2, 0.7], f: ["a", "b"] };

  test("needs neither the random terms' columns nor the response", () => {
    const { terms } = model.predict({ ...grid, z: [1, 1], g: ["g1", "g2"] }, { type: "terms" });
    const expected = [0, 1].map(
      (row) => terms["(Intercept)"].estimate[row] + terms.f.estimate[row] + terms["s(x)"].estimate[row],
    );
    for (const exclude of ["random", "(z|g)", ["(1 + z | g)"]])
      expectClose(model.predict(grid, { exclude, se: true }).mu.estimate, expected, ROUNDING);
    expectError(() => model.predict(grid), "UNKNOWN_COLUMN", '"z"');
  });

  test("an unknown term is an error", () => {
    expectError(() => model.predict(grid, { exclude: "s(z)" }), "UNKNOWN_TERM", 'did you mean "s(x)"?');
    expectError(() => model.predict(grid, { SE: true }), "UNKNOWN_OPTION", 'did you mean "se"?');
  });
});

describe("a group that the fit never saw", () => {
  const rows = { x: [0.5, 0.5], z: [0.8, 0.8], f: ["a", "a"], g: ["g1", "new"] };
  const population = model.predict(rows, { se: true, exclude: "random" }).mu;

  test("is the average group, and is counted", () => {
    const prediction = model.predict(rows, { se: true });
    expectClose([prediction.mu.estimate[1], prediction.mu.se[1]], [population.estimate[1], population.se[1]], ROUNDING);
    expect([...prediction.newGroupRows]).toEqual([1]);
    expect(prediction.warnings).toEqual([{ code: "NEW_GROUPS", message: expect.stringContaining("1 row") }]);
  });

  test("can have its interval widened by the groups' variance", () => {
    const { varianceComponents, correlations } = model.summary();
    const [a, b] = varianceComponents.map(({ sd }) => sd);
    const variance = a ** 2 + 2 * 0.8 * correlations[0].correlation * a * b + (0.8 * b) ** 2;
    const { se } = model.predict(rows, { se: true, newGroups: "random" }).mu;
    expectClose(
      se,
      [model.predict(rows, { se: true }).mu.se[0], Math.sqrt(population.se[1] ** 2 + variance)],
      ROUNDING,
    );
  });

  test("is an error for a fixed factor, of few levels or many", () => {
    expectError(
      () => model.predict({ ...rows, f: ["a", "B"] }),
      "UNKNOWN_LEVEL",
      'f is "B" in row 2',
      'did you mean "b"?',
    );
    const many = simulate({ groups: 60 });
    expectError(() => fitSync("y ~ g", many).predict(rows), "UNKNOWN_LEVEL", 'g is "new" in row 2');
    expectError(() => fitSync("y ~ s(x, by=g, k=3)", data).predict(rows), "UNKNOWN_LEVEL", 'g is "new" in row 2');
  });

  test("includes a new combination of known levels", () => {
    const nested = fitSync("y ~ (1 | g:f)", { ...data, f: data.f.map((f, row) => (data.g[row] === "g1" ? "a" : f)) });
    expect([...nested.predict({ g: ["g1", "g1", "g2"], f: ["a", "b", "b"] }).newGroupRows]).toEqual([1]);
  });
});

test("standard errors for levels that never met are those of the dense covariance", () => {
  const sparse = simulate({ rows: 500, groups: 150, seed: 4 });
  const table = { ...sparse, h: sparse.x.map((x) => `h${Math.floor(40 * x)}`) };
  const crossed = fitSync("y ~ (1 | g) + (1 | h)", table);
  const [gs, hs] = crossed.randomEffects().map(({ groups }) => groups);
  const rowOf = (g, h) => [1, ...gs.map((level) => Number(level === g)), ...hs.map((level) => Number(level === h))];
  const design = table.g.map((g, row) => rowOf(g, table.h[row]));
  const { smoothingParameters, scale } = crossed.summary();
  const penalties = [0, ...gs.map(() => smoothingParameters[0].value), ...hs.map(() => smoothingParameters[1].value)];
  const { inverse } = invert(
    combine(
      multiply(transpose(design), design),
      eye(penalties.length).map((row, i) => row.map((one) => one * penalties[i])),
    ),
  );

  const grid = times(40, (k) => ({ g: gs[k], h: hs[k] }));
  const expected = grid.map(({ g, h }) => Math.sqrt(scale * dot(rowOf(g, h), apply(inverse, rowOf(g, h)))));
  expectClose(crossed.predict(grid, { se: true }).mu.se, expected, ROUNDING);
});

describe("new rows", () => {
  test("may be rows, columns or an Arrow table, and may be none", () => {
    const columns = { x: Float64Array.of(0.1, 0.9), f: ["c", "a"] };
    const arrow = {
      numRows: 2,
      schema: { fields: [{ name: "x" }, { name: "f" }] },
      getChild: (name) => new Set(columns[name]),
    };
    const rows = [
      { x: 0.1, f: "c", note: {} },
      { x: 0.9, f: "a" },
    ];
    const [first, ...others] = [columns, arrow, rows].map(
      (table) => model.predict(table, { exclude: "random" }).mu.estimate,
    );
    expect(others).toEqual([first, first]);
    expect(model.predict(firstRows(data, 0), { se: true }).mu.se).toHaveLength(0);
  });

  test.each(["tp", "cr", "ps"])("beyond the range continue %s along its tangent, and are flagged", (basis) => {
    const last = Math.max(...data.x);
    const prediction = fitSync(`y ~ s(x, bs='${basis}')`, data).predict({
      x: [0.5, last + 0.01, last + 1.01, last + 2.01],
    });
    const [, a, b, c] = prediction.mu.estimate;
    expectClose(c - b, b - a, { relative: 1e-9 });
    expect([...prediction.extrapolatedRows]).toEqual([1, 2, 3]);
    expect(warningCodes(prediction)).toEqual(["EXTRAPOLATION"]);
  });

  test("with a missing or impossible covariate get no value, and keep their place", () => {
    const logged = fitSync("y ~ log(x)", data);
    const prediction = logged.predict({ x: [null, 0.5, -1, 7] }, { se: true });
    expect([...prediction.mu.se].map(Number.isNaN)).toEqual([true, false, true, false]);
    expect([...prediction.extrapolatedRows]).toEqual([3]);
    expect(prediction.warnings[0]).toEqual({
      code: "NOT_FINITE",
      message: expect.stringContaining("log(x) is NaN in row 3"),
    });
  });

  test("match levels that were text to numbers", () => {
    const mixed = fitSync("y ~ factor(f)", { ...data, f: data.f.map((f) => ({ a: "01", b: "2", c: "3+" })[f]) });
    expect(mixed.predict({ f: [1, 2] }).mu.estimate).toEqual(mixed.predict({ f: ["01", "2"] }).mu.estimate);
  });
});

test("errors are the same in any chunks of rows, and whichever method or solver made the fit", () => {
  const table = simulate({ rows: 400 });
  const errorsOf = (model, rows) => [...model.predict(rows, { se: true }).mu.se];
  const model = fitSync("y ~ z + I(z^2) + s(x) + (1 | g)", table);
  const whole = errorsOf(model, table);
  const chunks = [0, 150, 300].map((first) => mapColumns(table, (values) => values.slice(first, first + 150)));
  expectClose(
    chunks.flatMap((rows) => errorsOf(model, rows)),
    whole,
    { relative: 1e-10 },
  );
  // Far from zero, the powers are so nearly collinear that they go through the QR decomposition.
  const byQr = fitSync("y ~ I(z + 2000) + I((z + 2000)^2) + s(x) + (1 | g)", table);
  const byEfs = fitSync("y ~ z + I(z^2) + s(x) + (1 | g)", table, { method: "efs" });
  for (const other of [byQr, byEfs]) expectClose(errorsOf(other, table), whole, { relative: 1e-3 });
});

test("random effects are the random term's part of the predictor", () => {
  const [intercepts, slopes] = model.randomEffects();
  expect([intercepts.label, slopes.label]).toEqual(["g: (Intercept)", "g: z"]);
  const expected = data.g.map(
    (g, row) =>
      intercepts.estimate[intercepts.groups.indexOf(g)] + data.z[row] * slopes.estimate[slopes.groups.indexOf(g)],
  );
  expectClose(model.predict(data, { type: "terms" }).terms["(1 + z | g)"].estimate, expected, ROUNDING);
});
