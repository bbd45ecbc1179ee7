// Location-scale models whose error distribution is estimated.
import { distribution, fitSync, loadModelSync, posteriorSummary, profileSync, score } from "smoothkit";
import { describe, expect, test } from "vitest";
import { evaluateRows } from "../src/likelihood/algebra/evaluate.js";
import { familyFrom } from "../src/likelihood/families/registry.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { expectDerivatives } from "./support/derivatives.js";
import { integral } from "./support/posteriors.js";
import { seededRandom, times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
const { uniform, normal } = seededRandom(6);
const SKEWED = distribution("gamma", { mu: 2, sigma: 0.5 });
const rows = times(1000, () => {
  const [x, z, limit] = [uniform(), uniform(), 1 + 2 * normal()];
  const [mu, sigma] = [Math.sin(4 * x), Math.exp(z - 1)];
  const y = mu + sigma * (SKEWED.quantile(uniform()) - 2);
  return {
    x,
    z,
    y,
    plain: mu + sigma * normal(),
    seen: Math.min(y, limit),
    isSeen: Number(y < limit),
    count: z < 0.2 ? 0 : Math.ceil(Math.exp(1.5 + y / 2)),
  };
});
const FORMULAS = ["y ~ s(x, k=8)", "sigma ~ z"];
const SHAPE = "shape = c(-0.6, -0.2, 0.3, 0.7, 0.4, 0, -0.3, -0.3), lower = -3, upper = 3";

test("the curve and its tails are those of the paper, made continuous", () => {
  const family = `learned-errors(${SHAPE})`;
  const [errorMean, errorSd] = ["errorMean", "errorSd"].map((name) => Number(familyFrom(family).family.where[name]));
  const errors = [-6, -4, -3, 0.5, 3, 4, 6].map((own) => (own - errorMean) / errorSd);
  const own = distribution(family, { mu: 0, sigma: 1 });
  const h = evaluateRows("ifelse(p < 0.5, qnorm(p), -qnorm(q))", 7, { p: own.cdf(errors), q: own.survival(errors) });
  const slopes = own
    .logDensity(errors)
    .map((log, k) => (Math.exp(log + h[k] ** 2 / 2) * Math.sqrt(2 * Math.PI)) / errorSd);
  const theirs = [-2.1175815, -0.1963964, 0.4834179, 4.4417482, 6.4834179, 7.196774, 9.1262156];
  expectClose(
    h.map((value) => value - h[2]),
    theirs.map((value) => value - theirs[2]),
    { absolute: 2e-7 },
  );
  expectClose(slopes, [1, 0.8029626, 0.5566659, 1.2175749, 0.6031086, 0.8236038, 1], { absolute: 1e-7 });
});

test.each([SHAPE, `logistic, ${SHAPE}`, "mev, draw = 1", "draw = 2, sp = 4", "draw = 3, penalty = ridge, k = 9"])(
  "with %s, mu is the mean and sigma the standard deviation",
  (settings) => {
    const { logDensity } = distribution(`learned-errors(${settings})`, { mu: 1, sigma: 2 });
    const moment = (power) =>
      integral((y) => logDensity(y).map((log, k) => Math.exp(log) * (y[k] - 1) ** power), -50, 50, 20_000);
    expectClose([0, 1, 2].map(moment), [1, 0, 4], { absolute: 1e-5 });
  },
);

test("a flat shape is the reference", () => {
  const [ours, theirs] = ["learned-errors(shape = c(2, 2, 2, 2))", "gaussian"].map((family) =>
    distribution(family, { mu: 1, sigma: 2 }),
  );
  expectClose(ours.logDensity([-20, 0, 3, 12]), theirs.logDensity([-20, 0, 3, 12]), { absolute: 1e-6 });
});

// The information leaves out the curvature of the errors' moments, which is small near the mode.
test.each([
  [FORMULAS, "learned-errors"],
  [["y ~ s(x, k=6) + s(z, shape='increasing', k=5)"], "learned-errors(logistic, k = 12, slope = 0.1)"],
  [["Surv(seen, isSeen) ~ s(x, k=6)"], "learned-errors(mev, k = 12)"],
  [["count ~ s(x, k=6)", "nu ~ x"], "learned-errors(type = counts, k = 12, penalty = ridge)"],
])("%j in %s has the right derivatives, and predicts the likelihood that it fitted", (formulas, family) => {
  const some = rows.slice(0, 400);
  expectDerivatives(formulas, some, { family }, 1e-3);
  const model = fitSync(formulas, some, { family });
  expect(model.converged).toBe(true);
  expectClose(-some.length * score(model, some, { rules: ["log"] }).mean.log, model.summary().logLikelihood, {
    absolute: 1e-6,
  });
});

describe("skewed errors", () => {
  const model = fitSync(FORMULAS, rows, { family: "learned-errors" });
  const [place, levels] = [{ x: [0.5], z: [1] }, [0.01, 0.25, 0.5, 0.9, 0.99]];
  const quantilesOf = (own) => own.predict(place, { quantiles: levels }).quantiles.map(([value]) => value);
  const truth = [...SKEWED.quantile(levels)].map((own) => own - 2 + Math.sin(2));

  test("are found, where normal ones miss", () => {
    const errors = levels.map((p) => 3 * posteriorSummary(model, `quantile(${p})`, { data: place, draws: 100 }).sd[0]);
    expectClose(quantilesOf(model), truth, { absolute: errors });
    expect(Math.abs(quantilesOf(fitSync(FORMULAS, rows))[0] - truth[0])).toBeGreaterThan(2 * errors[0]);
  });

  test("are saved whole", () => {
    model.saveSync(file("skewed.model"));
    expect(quantilesOf(loadModelSync(file("skewed.model")))).toEqual(quantilesOf(model));
  });
});

test("normal errors are left alone", () => {
  const formulas = FORMULAS.with(0, "plain ~ s(x, k=8)");
  const [ours, theirs] = ["learned-errors", "gaussian"].map((family) => fitSync(formulas, rows, { family }).summary());
  expect(ours.smooths.at(-1).edf).toBeLessThan(2);
  expectClose(
    ours.parametric.map(({ estimate }) => estimate),
    theirs.parametric.map(({ estimate }) => estimate),
    { absolute: theirs.parametric.map(({ se }) => se / 3) },
  );
});

test("a straight curve brings no warning, and its profile intervals are near a Gaussian model's", () => {
  const quantiles = distribution("gaussian", { mu: 0, sigma: 1 }).quantile(times(300, (k) => (k + 0.5) / 300));
  const exact = [0, 1].flatMap((x) => Array.from(quantiles, (error) => ({ x, y: x + error })));
  const [ours, theirs] = ["learned-errors", "gaussian"].map((family) => fitSync("y ~ x", exact, { family }));
  expect(warningCodes(ours)).toEqual([]);
  const limits = (model) =>
    profileSync(model, exact, { labels: ["x"] }).intervals.flatMap((own) => [own.lower, own.upper]);
  expectClose(limits(ours), limits(theirs), { absolute: 0.01 });
});

test("on few rows a mode comes with a warning, and nuts without", () => {
  const few = rows.slice(0, 60);
  const family = "learned-errors(k = 10)";
  expect(warningCodes(fitSync(FORMULAS, few, { family }))).toContain("MODE_TOO_SHARP");
  const drawn = fitSync(FORMULAS, few, { family, method: "nuts", sampling: { chains: 1, warmup: 100, draws: 150 } });
  expect(warningCodes(drawn)).not.toContain("MODE_TOO_SHARP");
  const { estimate, se } = drawn.summary().parametric.at(-1);
  expectClose(estimate, 1, { absolute: 3 * se });
});

test.each([
  ["learned-errors(cauchy)", "normal"],
  ["learned-errors(k = 3)", "from 5 to 100"],
  ["learned-errors(lower = 1)", "below 0"],
  ["learned-errors(shape = c(1, 2))", "4 to 99"],
])("%s is refused", (family, fragment) => {
  expectError(() => fitSync("y ~ x", rows, { family }), "INVALID_FAMILY", fragment);
});

test("a curve that is yet to be estimated is no distribution", () => {
  for (const family of ["learned-errors", "transformation"])
    expectError(() => distribution(family, { mu: 0, sigma: 1 }), "INVALID_FAMILY", "fit");
});
