// The REML score against dense algebra, and its derivatives against finite differences.

import { describe, expect, test } from "vitest";
import { evaluate } from "../src/fitters/criterion.js";
import { startingCoefficients } from "../src/fitters/start.js";
import { fitSync } from "../src/index.js";
import { buildEngine } from "../src/model/engine.js";
import { prepare } from "../src/model/prepare.js";
import { expectClose } from "./support/close.js";
import { apply, dot, invert, multiply, transpose } from "./support/dense.js";
import { longTest } from "./support/effort.js";
import { simulate, times } from "./support/random.js";

const data = simulate();

function criterionOf(formula, options = {}, solver = undefined) {
  const engine = buildEngine(
    prepare(formula, data, options, () => {}),
    (resource) => resource,
    solver,
  );
  const { model, prior, hessian, integrated, starting } = engine;
  const { origin } = engine.space;
  const start = startingCoefficients(model, starting, hessian, prior.at(origin));
  const criterion = { likelihood: model.likelihood, prior, hessian, integrated, information: "observed" };
  const base = origin.map((value, j) => value + Math.sin(j + 1));
  const point = evaluate(criterion, base, start);
  const moved = (j, by) =>
    evaluate(
      criterion,
      prior.advance(
        base,
        base.map((_, k) => (k === j ? by : 0)),
      ),
      point.mode.coefficients,
    );
  return { point, moved };
}

const STEP = 1e-3;
const CHAIN = Object.fromEntries(times(11, (k) => [`g${k}`, [`g${k + 1}`]]));

describe.each(["dense", "supernodal", "leaves-dense", "leaves-supernodal"])("with the %s solver", (solver) => {
  test.each([
    ["y ~ s(x) + te(x, z) + (z + x | g)", {}],
    ["y ~ f + s(x, by=f, id=1) + s(z, g, bs='fs', k=5)", { weights: "time" }],
    ["y ~ s(x) + (1 | f) + (z | g)", { ar1: { series: "g", time: "x" }, weights: "time" }],
    ["y ~ s(x, bs='ad', k=15) + s(z, f, bs='sz', k=4) + s(g, bs='mrf')", { neighbours: { g: CHAIN } }],
    ["y ~ te(x, z) + (1 | g)", { method: "pql-ml" }],
    ["hit ~ s(x) + (z | g)", { family: "binomial" }],
    ["hit ~ s(x) + (1 | g) + (1 | f)", { family: "binomial(cloglog)" }],
    ["count ~ te(x, z) + (1 | g)", { family: "poisson" }],
    ["time ~ s(x) + (1 | g)", { family: "gamma" }],
    ["time ~ s(x) + (1 | g)", { family: "inverse-gaussian(log)" }],
    ["time ~ s(x) + (1 | g)", { family: "gaussian(log)" }],
    [["y ~ s(x) + (z | g)", "sigma ~ s(z) + (1 | g)"], { weights: "time" }],
    [["time ~ s(x) + (1 | g)", "sigma ~ s(z) + (1 | f)"], { family: "gamma" }],
    [["time ~ s(x)", "sigma ~ s(z)"], { family: "inverse-gaussian(log)" }],
    ["count ~ s(x) + (1 | g)", { family: "negative-binomial", weights: "time" }],
    [["count ~ s(x)", "sigma ~ (1 | f)"], { family: "negative-binomial" }],
    ["plogis(y) ~ s(x) + (1 | g)", { family: "beta" }],
    [["y ~ s(x) + (1 | g)", "sigma ~ s(z)"], { family: "t" }],
    ["I(time * hit) ~ s(x) + (1 | g)", { family: "tweedie" }],
    [["time ~ s(x)", "sigma ~ z", "nu ~ (1 | f)"], { family: "BCT" }],
    [["count ~ s(x)", "mu + sigma ~ (1 | g)"], { family: "zero-inflated(poisson)" }],
    ["Surv(time, hit) ~ s(x) + (1 | g)", { family: "gamma" }],
    ["Surv(time, hit) ~ s(x) + (z | g)", { family: "cox" }],
    ["Surv(x - 1, count, hit) ~ s(z) + (1 | g) + strata(f)", { family: "cox(efron)", weights: "time" }],
  ])("the gradient of %s %j", (formula, options) => {
    const { point, moved } = criterionOf(formula, options, solver);
    const differences = point.gradient.map((_, j) => (moved(j, STEP).score - moved(j, -STEP).score) / (2 * STEP));
    expectClose(point.gradient, differences, { absolute: 2e-4, relative: 1e-4 }); // the inner iteration's tolerance
  });
});

test("at a Gaussian optimum, the curvature is the Hessian of the score", () => {
  const formula = "y ~ s(x) + s(z) + s(g, bs='re')";
  const optimum = Float64Array.from(fitSync(formula, data).summary().smoothingParameters, ({ value }) =>
    Math.log(value),
  );
  const { model, prior, hessian } = buildEngine(
    prepare(formula, data, {}, () => {}),
    (resource) => resource,
  );
  const at = (parameters) =>
    evaluate(
      { likelihood: model.likelihood, prior, hessian, integrated: hessian },
      parameters,
      new Float64Array(hessian.rank),
    );
  const differences = times(3, (j) => {
    const [above, below] = [STEP, -STEP].map(
      (by) => at(optimum.map((value, k) => value + (k === j ? by : 0))).gradient,
    );
    return times(3, (k) => (above[k] - below[k]) / (2 * STEP));
  });
  expectClose(at(optimum).curvature.values, differences.flat(), { absolute: 2e-3 }); // the gradient is not exactly zero
});

test("a mixed model's score and estimates are those of generalized least squares", () => {
  const summary = fitSync("y ~ x + (z | g)", data).summary();
  const [sdIntercept, sdSlope] = summary.varianceComponents.map(({ sd }) => sd);
  const covariance = summary.correlations[0].correlation * sdIntercept * sdSlope;
  const { x, y, z, g } = data;
  const shared = (i, j) => sdIntercept ** 2 + covariance * (z[i] + z[j]) + sdSlope ** 2 * z[i] * z[j];
  const variance = invert(
    g.map((a, i) => g.map((b, j) => (a === b ? shared(i, j) : 0) + (i === j ? summary.scale : 0))),
  );
  const design = x.map((value) => [1, value]);
  const weighted = multiply(transpose(design), variance.inverse);
  const information = invert(multiply(weighted, design));
  const estimates = apply(information.inverse, apply(weighted, y));
  const residuals = y.map((value, i) => value - dot(design[i], estimates));
  const deviance =
    variance.logDeterminant + information.logDeterminant + dot(residuals, apply(variance.inverse, residuals));
  // The reported scale is Pearson's, which is REML's only at the exact optimum.
  expectClose(summary.score, (deviance + (y.length - 2) * Math.log(2 * Math.PI)) / 2, { absolute: 1e-6 });
  expectClose(
    summary.parametric.map(({ estimate }) => estimate),
    estimates,
    { relative: 1e-5 },
  );
  expectClose(
    summary.parametric.map(({ se }) => se ** 2),
    [information.inverse[0][0], information.inverse[1][1]],
    { relative: 1e-4 },
  );
});

describe("efs", () => {
  test.each(["y ~ s(x) + te(x, z) + (1 | g)", "y ~ s(x) + (z | g)"])(
    "reaches the REML optimum of the Gaussian model %s",
    (formula) => {
      const [exact, efs] = ["reml", "efs"].map((method) => fitSync(formula, data, { method }).summary());
      expect(efs.converged).toBe(true);
      expectClose(efs.score, exact.score, { absolute: 1e-4 });
      expectClose(efs.edf, exact.edf, { absolute: 0.02 });
    },
  );

  test("stops at its fixed point for a binary response: λ β'Sβ = the term's edf", () => {
    const model = fitSync("hit ~ x + (1 | g)", data, { family: "binomial", method: "efs" });
    const { smoothingParameters, converged, score } = model.summary();
    const [{ estimate }] = model.randomEffects();
    expect(converged).toBe(true);
    expectClose(smoothingParameters[0].value * dot(estimate, estimate), smoothingParameters[0].edf, { relative: 1e-3 });
    expect(score).toBeGreaterThan(fitSync("hit ~ x + (1 | g)", data, { family: "binomial" }).summary().score);
  });
});

test("a fit that starts from a sample of the rows equals the fit to their totals", () => {
  const { x, f, hit } = simulate({ rows: 200_000 });
  const rows = { x: x.map((value) => Math.round(30 * value)), f, hit };
  const totals = new Map();
  for (const [row, value] of rows.x.entries()) {
    const key = `${value} ${f[row]}`;
    if (!totals.has(key)) totals.set(key, { x: value, f: f[row], wins: 0, losses: 0 });
    totals.get(key)[hit[row] ? "wins" : "losses"]++;
  }
  const cells = [...totals.values()];
  const [whole, summed] = [
    ["hit", rows],
    ["cbind(wins, losses)", cells],
  ].map(
    ([response, table]) =>
      fitSync(`${response} ~ f + s(x, bs='ps')`, table, { family: "binomial" }).predict(cells, {
        type: "link",
        se: true,
      }).mu,
  );
  expectClose(whole.estimate, summed.estimate, { absolute: summed.se.map((se) => 1e-3 * se) });
});

longTest("a model large enough for a warm-up ends at the same optimum: moving any sp raises the score", () => {
  const large = simulate({ rows: 60_000, groups: 80 });
  const fitWith = (sp) =>
    fitSync(`hit ~ s(x, sp=${sp[0]}) + s(z, bs='ps', sp=${sp[1]}) + s(g, bs='re', sp=${sp[2]})`, large, {
      family: "binomial",
    }).summary();
  const { score, smoothingParameters } = fitWith([-1, -1, -1]);
  for (const j of [0, 1, 2]) {
    for (const factor of [0.99, 1.01]) {
      expect(
        fitWith(smoothingParameters.map(({ value }, k) => (k === j ? factor * value : value))).score,
      ).toBeGreaterThan(score);
    }
  }
});
