// Monotone, convex and concave smooths (Pya and Wood 2015).
import { describe, expect, test } from "vitest";
import { effects, fitSync } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { apply, combine, dot, invert, multiply, transpose } from "./support/dense.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { differencing, grid, splineRows, steps, total } from "./support/splines.js";

const ROWS = 120;
const { uniform, normal } = seededRandom(3);
const [x, z] = times(2, () => times(ROWS, uniform));
const noise = times(ROWS, () => 0.15 * normal());
const noisy = (curve) => ({ x, z, y: x.map((own, i) => curve(own, z[i]) + noise[i]) });
const fitted = (model, data) => model.predict(data).mu.estimate;
const sigmoid = (own) => 1 / (1 + Math.exp(6 - 12 * own));

/** With the signs of the slope and of the bend, and a curve that has the shape. */
const SHAPES = [
  ["increasing", 1, 0, sigmoid],
  ["decreasing", -1, 0, (own) => -sigmoid(own)],
  ["convex", 0, 1, (own) => 3 * Math.abs(own - 0.4)],
  ["concave", 0, -1, (own) => Math.sin(3 * own)],
  ["increasing-convex", 1, 1, (own) => own ** 4],
  ["increasing-concave", 1, -1, Math.sqrt],
  ["decreasing-convex", -1, 1, (own) => Math.exp(-5 * own)],
  ["decreasing-concave", -1, -1, (own) => -(own ** 3)],
];

const [SIZE, LAMBDA] = [10, 0.5];

/** Table 1's Σ, counting from 0, for a column j after the first. */
function cumulating(i, j, slope, bend) {
  if (bend === 0) return slope * Number(i >= j);
  if (slope === 0) return bend * (j === 1 ? -i : Math.max(i - j + 1, 0));
  return slope * (slope === bend ? Math.max(i - j + 1, 0) : Math.min(i, SIZE - j));
}

/** The penalized least-squares means, and their variances in units of the scale. */
function denseFit(y, slope, bend) {
  const sigma = times(SIZE, (i) => times(SIZE, (j) => (j === 0 ? 1 : cumulating(i, j, slope, bend))));
  const design = multiply(splineRows(x, SIZE), sigma);
  const differences = differencing(SIZE, 1).slice(bend === 0 ? 1 : 2);
  const penalty = multiply(transpose(differences), differences);
  let [beta, mu, jacobian, inverse] = [times(SIZE, () => -1)];
  for (let step = 0; step < 200; step++) {
    const weights = beta.map((value, j) => (j === 0 ? value : Math.exp(value)));
    mu = apply(design, weights);
    jacobian = design.map((row) => row.map((value, j) => (j === 0 ? value : value * weights[j])));
    ({ inverse } = invert(combine(multiply(transpose(jacobian), jacobian), penalty, LAMBDA)));
    const residuals = y.map((value, i) => value - mu[i]);
    const gradient = transpose(jacobian).map((column, j) => dot(column, residuals) - LAMBDA * dot(penalty[j], beta));
    beta = beta.map((value, j) => value + dot(inverse[j], gradient) / 2);
  }
  return { mu, variances: jacobian.map((row) => dot(row, apply(inverse, row))) };
}

function expectShape(values, slope, bend) {
  expect(Math.min(...steps(values).map((step) => slope * step))).toBeGreaterThan(-1e-12);
  expect(Math.min(...steps(steps(values)).map((step) => bend * step))).toBeGreaterThan(-1e-12);
}

describe.each(SHAPES)("%s", (shape, slope, bend, curve) => {
  const formula = `y ~ s(x, shape = "${shape}")`;

  test.each(["reml", "gcv", "efs"])("recovers such a curve by %s", (method) => {
    const model = fitSync(formula, noisy(curve), { method });
    expect(model.converged).toBe(true);
    const errors = fitted(model, { x }).map((value, i) => value - curve(x[i]));
    expect(Math.hypot(...errors) / Math.sqrt(ROWS)).toBeLessThan(0.06);
  });

  test("holds on data that do not have it, and beyond them", () => {
    const model = fitSync(
      formula,
      noisy((own) => curve(own) + 0.3 * Math.sin(15 * own)),
    );
    expectShape(fitted(model, { x: grid(-2, 3, 1000) }), slope, bend);
  });

  test("with a given λ, has the fit and the standard errors of dense Gauss-Newton steps (eq. 4)", () => {
    // A bend that is steeper at one end keeps every weight away from zero.
    const data = noisy((at) => (bend === 0 ? curve(at) : slope * 6 * at + 2 * bend * (at - 0.4) ** 2 + at ** 3 / 2));
    const model = fitSync(`y ~ s(x, shape = "${shape}", sp = ${LAMBDA})`, data);
    const { mu, variances } = denseFit(data.y, slope, bend);
    const { estimate, se } = model.predict(data, { se: true }).mu;
    expectClose(estimate, mu, { absolute: 1e-6 });
    expectClose(
      se,
      variances.map((variance) => Math.sqrt(model.summary().scale * variance)),
      { relative: 1e-5 },
    );
  });
});

describe("with a given λ", () => {
  const data = noisy(sigmoid);
  const formula = `y ~ s(x, shape = "increasing", sp = ${LAMBDA})`;
  const model = fitSync(formula, data);

  test("the degrees of freedom are Σ ∂μ̂ / ∂y", () => {
    const STEP = 1e-3;
    const moved = (i, by) => fitted(fitSync(formula, { x, y: data.y.with(i, data.y[i] + by) }), { x: [x[i]] })[0];
    const leverages = times(ROWS, (i) => (moved(i, STEP) - moved(i, -STEP)) / (2 * STEP));
    expectClose(model.summary().edf, total(leverages), { absolute: 1e-3 });
  });

  test("falling is the mirror of rising", () => {
    const mirror = fitSync(formula.replace("increasing", "decreasing"), { x, y: data.y.map((y) => -y) });
    expectClose(
      fitted(mirror, data).map((mu) => -mu),
      fitted(model, data),
      { absolute: 1e-8 },
    );
  });

  test.each([
    ["increasing", "x", sigmoid],
    ["convex", "poly(x, 2)", (own) => 3 * Math.abs(own - 0.4)],
  ])("a very smooth %s term is the regression on %s", (shape, limit, curve) => {
    const [smooth, plain] = [`s(x, shape = "${shape}", sp = 1e9)`, limit].map((term) =>
      fitSync(`y ~ ${term}`, noisy(curve)),
    );
    expectClose(fitted(smooth, { x }), fitted(plain, { x }), { absolute: 1e-5 });
    expectClose(smooth.summary().edf, plain.summary().edf, { absolute: 1e-4 });
  });
});

test.each([
  ['te(x, z, shape = "increasing", k = 5)', 1, 1],
  ['s(x, z, bs = "tedmd", k = 5)', -1, -1],
  ['te(x, z, shape = c("increasing", "decreasing"), k = 5)', 1, -1],
  ['s(x, z, bs = "tesmi1", k = 5)', 1, 0],
  ['te(x, z, shape = c("free", "decreasing"), k = 5)', 0, -1],
])("%s keeps its directions everywhere", (term, alongX, alongZ) => {
  const part = (own, sign) => (sign === 0 ? Math.sin(5 * own) : sign * own + 0.2 * Math.sin(9 * own));
  const data = noisy((a, b) => part(a, alongX) + part(b, alongZ));
  const model = fitSync(`y ~ ${term}`, data);
  expect(model.summary().devianceExplained).toBeGreaterThan(0.6);
  const line = grid(-1, 2, 90);
  for (const held of grid(-1, 2, 13)) {
    const same = line.map(() => held);
    expectShape(fitted(model, { x: line, z: same }), alongX, 0);
    expectShape(fitted(model, { x: same, z: line }), alongZ, 0);
  }
});

test.each([
  ['hit ~ s(x) + s(z, shape = "increasing") + (1 | g)', { family: "binomial" }, "s(z)", 1],
  ['count ~ s(x) + s(z, shape = "increasing") + (z | g)', { family: "quasi-poisson" }, "s(z)", 1],
  ['Surv(time) ~ s(x) + s(z, shape = "decreasing")', { family: "cox" }, "s(z)", -1],
  ['y ~ s(x) + s(z, shape = "increasing") + (1 | g)', { method: "qefs" }, "s(z)", 1],
  [["y ~ s(x)", 'sigma ~ s(z, shape = "increasing")'], {}, "sigma ~ s(z)", 1],
])("%s with %j has the shape", (formula, options, label, slope) => {
  const model = fitSync(formula, simulate({ rows: 600 }), options);
  const { estimate, se } = effects(model, label);
  expect(model.converged).toBe(true);
  expectShape(estimate, slope, 0);
  expect(slope * (estimate.at(-1) - estimate[0])).toBeGreaterThan(0.05);
  expect(se.every((own) => own > 0 && own < 1)).toBe(true);
});

test("each level of a factor has the shaped curve that its rows alone give", () => {
  const model = fitSync('y ~ f + s(x) + s(z, by = f, shape = "increasing")', simulate());
  for (const level of "abc") expectShape(effects(model, "s(z):f", { groups: [level] }).estimate, 1, 0);
  const f = x.map((_, i) => "ab"[i % 2]);
  const y = x.map((at, i) => (f[i] === "a" ? sigmoid(at) : 2 * at ** 2) + noise[i]);
  const together = fitSync(`y ~ f + s(x, by = f, shape = "increasing", knots = c(0, 1), sp = ${LAMBDA})`, { x, y, f });
  for (const level of "ab") {
    const rows = x.map((at, i) => ({ x: at, y: y[i], f: f[i] })).filter((row) => row.f === level);
    const alone = fitSync(`y ~ s(x, shape = "increasing", knots = c(0, 1), sp = ${LAMBDA})`, rows);
    expectClose(fitted(together, rows), fitted(alone, rows), { absolute: 1e-5 }, level);
  }
});

test("beside 2,000 groups the model stays sparse", () => {
  const data = simulate({ rows: 20_000, groups: 2000 });
  const model = fitSync('y ~ s(x) + s(z, shape = "increasing") + (z | g)', data, { maxMemory: 4e7 });
  const { estimate } = effects(model, "s(z)", { at: { z: [0.1, 0.9] } });
  expectClose(estimate[1] - estimate[0], 0.8, { absolute: 0.06 });
});

test.each(["reml", "gcv"])("data that run against the shape give a flat term under %s", (method) => {
  const data = noisy((own) => -2 * own);
  const model = fitSync('y ~ s(x, shape = "increasing")', data, { method });
  const { estimate, se } = model.predict(data, { se: true }).mu;
  expect(warningCodes(model)).toEqual(["FLAT_TERM"]);
  expectClose(estimate, Array(ROWS).fill(total(data.y) / ROWS), { absolute: 1e-4 });
  expect(model.summary().smooths[0].edf).toBeLessThan(0.01);
  // Eq. 4 leaves the unpenalized straight line as uncertain as in a regression.
  const centred = x.map((at) => at - total(x) / ROWS);
  const errors = centred.map((at) => Math.sqrt(model.summary().scale * (1 / ROWS + at ** 2 / dot(centred, centred))));
  expectClose(se, errors, { relative: 1e-3 });
});

test("the units of the data do not matter", () => {
  const data = noisy(sigmoid);
  const other = { x: x.map((own) => 1e6 + 1e3 * own), y: data.y.map((y) => 1e-4 * y) };
  const [plain, rescaled] = [data, other].map((own) => fitted(fitSync('y ~ s(x, shape = "increasing")', own), own));
  expectClose(
    rescaled.map((mu) => 1e4 * mu),
    plain,
    { absolute: 1e-3 },
  );
});

test.each([
  ['s(x, shape = "rising")', {}, "FORMULA_INVALID", '"increasing"'],
  ['s(x, shape = "convex", bs = "tp")', {}, "FORMULA_INVALID", "remove bs"],
  ['s(x, shape = "convex", bs = "mpi")', {}, "FORMULA_INVALID", "give one shape"],
  ['te(x, z, shape = "convex")', {}, "FORMULA_INVALID", '"free"'],
  ['te(x, z, shape = "free")', {}, "FORMULA_INVALID", "no margin has a shape"],
  ['te(x, z, shape = "increasing", k = 40)', {}, "BASIS_TOO_LARGE", "at most 1000"],
  ['x + s(x, shape = "increasing")', {}, "FORMULA_INVALID", "could undo its shape"],
  ['s(x, penalty = "derivative")', {}, "FORMULA_INVALID", "goes with a shape"],
  ['s(x, shape = "increasing")', { method: "pql" }, "INVALID_OPTION", 'use method "reml"'],
])("%s with %j is refused", (term, options, code, fragment) => {
  expectError(() => fitSync(`y ~ ${term}`, noisy(sigmoid), options), code, fragment);
});

test("effects are refused at a covariate that the term lacks, or at text", () => {
  const model = fitSync('y ~ s(x, shape = "increasing")', noisy(sigmoid));
  expectError(() => effects(model, "s(x)", { at: { z: 1 } }), "UNKNOWN_COLUMN", '"z"');
  expectError(() => effects(model, "s(x)", { at: { x: "low" } }), "INVALID_OPTION", '"low"');
});
