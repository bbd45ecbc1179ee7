// method: "svi", and distances between draws.
import { chainDraws, fitSync, plots, wasserstein } from "smoothkit";
import { describe, expect, test } from "vitest";
import { Adam } from "../src/fitters/sampling/adam.js";
import { expectClose, expectError } from "./support/close.js";
import { apply, dot, invert, multiply, transpose } from "./support/dense.js";
import { expectMoments } from "./support/posteriors.js";
import { seededRandom, simulate, times } from "./support/random.js";

const data = simulate({ rows: 60 });

describe("in a normal linear model with known variances", () => {
  const PRIOR_SD = 2;
  const design = data.x.map((x) => [1, x]);
  const precision = multiply(transpose(design), design).map((row, i) =>
    row.map((own, j) => own + (i === j) / PRIOR_SD ** 2),
  );
  const [covariance, pull] = [invert(precision).inverse, apply(transpose(design), data.y)];
  const means = apply(covariance, pull);
  const determinant = precision[0][0] * precision[1][1] - precision[0][1] ** 2;
  const evidence =
    -(60 * Math.log(2 * Math.PI) + Math.log(determinant * PRIOR_SD ** 4) + dot(data.y, data.y) - dot(pull, means)) / 2;
  const fitted = (svi) => fitSync("y ~ x", data, { method: "svi", scale: 1, priors: { coefficients: PRIOR_SD }, svi });

  test("the ELBO is the evidence, with no noise", () => {
    expectClose(fitted({ epochs: 1 }).summary().posterior.variational.elbo, evidence, { absolute: 1e-8 });
  });

  test.each([
    {},
    { gradient: "total" },
    { gradient: "score" },
    { batch: 20 },
    { schedule: "cosine", epochs: 600 },
    { schedule: "constant", rate: 0.003, epochs: 400 },
  ])("%j finds the posterior", (svi) => {
    const model = fitted(svi);
    expect(model.converged).toBe(true);
    expectMoments(model, "x", { mean: means[1], sd: Math.sqrt(covariance[1][1]) });
  });

  test.each(["diagonal", "block"])("a %s covariance has the conditional variances, and a lower ELBO", (kind) => {
    const model = fitted({ covariance: kind });
    expectMoments(model, "x", { mean: means[1], sd: precision[1][1] ** -0.5 });
    const loss = Math.log((precision[0][0] * precision[1][1]) / determinant) / 2;
    expectClose(model.summary().posterior.variational.elbo, evidence - loss, { absolute: 0.15 });
  });
});

test("with smoothing variances, it is near the posterior that a chain finds", () => {
  const more = simulate({ rows: 300 });
  const [formula, priors] = [["y ~ s(x, k=8)", "sigma ~ z"], { variances: "half-cauchy(5)" }];
  const approximate = fitSync(formula, more, { method: "svi", priors });
  const exact = fitSync(formula, more, { method: "mcmc", priors, sampling: { chains: 2, warmup: 100 } });
  for (const { label, sd } of exact.summary().posterior.quantities)
    expect(wasserstein(chainDraws(approximate)[label], chainDraws(exact)[label], { order: 1 }), label).toBeLessThan(
      0.35 * sd,
    );
  expect(plots(approximate).map(({ kind }) => kind)).toContain("elbo");
});

test.each([
  [{ rate: 5, schedule: "constant", epochs: 300 }, "diverged"],
  [{ epochs: 50 }, "level off"],
])("%j is reported", (svi, fragment) => {
  const summary = fitSync("count ~ s(x)", data, { family: "poisson", method: "svi", svi }).summary();
  expect(summary).toMatchObject({ converged: false, reason: expect.stringContaining(fragment) });
});

test("wild gradients are mended and counted", () => {
  const [adam, parameters] = [new Adam(new Float64Array(4).fill(1), 1), new Float64Array(4)];
  adam.step(parameters, Float64Array.of(Number.NaN, Number.POSITIVE_INFINITY, -3, 2), 0.1);
  expectClose(parameters, [0, 0.1, -0.1, 0.1], { absolute: 1e-7 });
  expect(adam.guards).toEqual({ notANumber: 1, infinite: 1, clipped: 1 });
});

describe("the Wasserstein distance", () => {
  const { normal } = seededRandom(2);
  const [a, b] = [times(200, normal), times(200, normal)];
  const shifted = (values, by) => values.map((own) => own + by);

  test("of a shift is its length", () => {
    expectClose(wasserstein(a, shifted(a, -1.5)), 1.5, { absolute: 1e-12 });
    expectClose(wasserstein([a, b], [shifted(a, 3), shifted(b, 4)], { epsilon: 0.001 }), 5, { absolute: 0.005 });
  });

  test("is exact for samples of different sizes", () => {
    expectClose(wasserstein([0, 6], [0, 3, 6], { order: 1 }), 1, { absolute: 1e-12 });
  });

  test("refuses what is no sample", () => {
    expectError(() => wasserstein([1, Number.NaN], [1]), "INVALID_DATA", "first");
    expectError(() => wasserstein([a, b], a), "INVALID_DATA", "2 columns");
  });
});
