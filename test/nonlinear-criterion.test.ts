// The derivatives of the scores of models that are not linear in their coefficients, against finite differences.
import { expect, test } from "vitest";
import { evaluate } from "../src/fitters/criterion.js";
import { buildEngine } from "../src/model/engine.js";
import { estimate, problemOf } from "../src/model/estimate.js";
import { withStarts } from "../src/model/precursor.js";
import { prepare } from "../src/model/prepare.js";
import { clamp } from "../src/support/vectors.js";
import { expectClose } from "./support/close.js";
import { simulate, simulateExposure, simulateIndex } from "./support/random.js";

const [grouped, exposed, indexed] = [simulate(), simulateExposure(), simulateIndex()];
const STEP = 1e-3;
/** At a parameter's limits the score is flat, and its differences are all rounding. */
const REACH = 6;
const TRIALS = "cbind(hits, 20 - hits)";

test.each([
  ['y ~ s(x) + s(z, shape="increasing") + (1 | g)', {}, grouped],
  ['y ~ f + s(x) + s(z, by=f, shape="convex", k=6)', { method: "gcv" }, grouped],
  ['y ~ te(x, z, shape=c("free", "increasing"), k=5)', { ar1: { series: "g", time: "x" } }, grouped],
  ['count ~ s(x) + s(z, bs="micx") + (1 | g)', { family: "negative-binomial" }, grouped],
  ['time ~ s(x) + s(z, bs="mpi")', { family: "gamma", method: "gcv" }, grouped],
  [['y ~ s(x) + s(z, bs="mpi")', 'sigma ~ s(z, bs="mpi", k=6)'], {}, grouped],
  ['Surv(time) ~ s(x) + s(z, bs="mpd")', { family: "cox" }, grouped],
  ["y ~ cumulative(x, lag=8, k=c(10, 8)) + s(day) + (1 | g)", {}, exposed],
  ["y ~ cumulative(x, lag=8, k=c(10, 8)) + s(day)", { method: "gcv" }, exposed],
  ["count ~ cumulative(x, lag=8, k=8) + cumulative(other, lag=4, k=6)", { family: "negative-binomial" }, exposed],
  ["count ~ cumulative(x, lag=8, k=8)", { family: "negative-binomial", method: "gaic" }, exposed],
  [["y ~ cumulative(x, lag=8, k=8)", "sigma ~ s(day)"], {}, exposed],
  ["y ~ s(a) + b + c + (1 | g) + link(k=10)", {}, indexed],
  ["count ~ s(a) + b + c + link(k=10)", { family: "poisson", method: "gcv" }, indexed],
  ['count ~ s(a) + b + c + link(k=10, form="direct", scale="effects")', { family: "poisson" }, indexed],
  [`${TRIALS} ~ s(a) + b + c + link(k=10, form="direct")`, { family: "binomial" }, indexed],
  [`${TRIALS} ~ s(a) + b + c + link(k=10, form="direct")`, { family: "binomial", method: "gcv" }, indexed],
  [`${TRIALS} ~ s(a) + b + c + link(k=10, form="direct", shape="free")`, { family: "binomial" }, indexed],
])("the gradient of %s with %j", (formula, options, data) => {
  const prepared = withStarts(prepare(formula, data, options, () => {}));
  const engine = buildEngine(prepared, (resource) => resource);
  const { point: optimum } = estimate(engine, prepared, { options, startedAt: 0 }, () => {});
  const criterion = { ...problemOf(engine, prepared.settings), information: "observed" };
  const { origin } = engine.space;
  const base = optimum.parameters.map(
    (value, j) => origin[j] + clamp(value - origin[j], -REACH, REACH) + 0.3 * Math.sin(j + 1),
  );
  const point = evaluate(criterion, base, optimum.mode.coefficients, 1e-14);
  const scoreAt = (j, by) => evaluate(criterion, base.with(j, base[j] + by), point.mode.coefficients, 1e-14).score;
  const differences = base.map((_, j) => (scoreAt(j, STEP) - scoreAt(j, -STEP)) / (2 * STEP));
  expect(Math.max(...differences.map(Math.abs))).toBeGreaterThan(0.01);
  // Central differences are good to STEP², and the degrees of freedom's own to 1e-8 / STEP.
  expectClose(point.gradient, differences, { absolute: 1e-4, relative: 1e-4 }, "gradient");
});
