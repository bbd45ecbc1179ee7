// Benchmark doses and their lower limits (Stringer et al. 2024).

import { describe, expect, test } from "vitest";
import { benchmarkDose, fitSync, posteriorDraws } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { longTest } from "./support/effort.js";
import { seededRandom } from "./support/random.js";
import { grid, mean } from "./support/splines.js";

/** Φ⁻¹(p₀ + p₊) − Φ⁻¹(p₀) at the usual risks, and R's qt(0.975, 398) for a line through 400 rows. */
const SHIFT = 0.27259896;
const T = 1.965942324;
const x = grid(0, 1, 400);
const { uniform, normal } = seededRandom(7);
const [z, noise] = [x.map(uniform), x.map(() => 0.2 * normal())];
const noisy = (curve) => ({ x, z, y: x.map((dose, i) => curve(dose, z[i]) + noise[i]) });
const MONOTONE = 'y ~ s(x, shape = "decreasing", penalty = "derivative")';
const data = noisy((dose) => Math.exp(-2 * dose));
const model = fitSync(MONOTONE, data);
const figures = ({ dose, lower }) => [dose, lower.pivot, lower.bootstrap, lower.delta];

test.each([
  [{}, SHIFT],
  [{ backgroundRisk: 0.025 }, 0.14805331],
])("a straight line has the closed forms, with %j", (risks, shift) => {
  const line = fitSync(
    "y ~ x",
    noisy((dose) => -0.3 * dose),
  );
  const { scale, parametric } = line.summary();
  const [slope, se, move] = [-parametric[1].estimate, parametric[1].se, shift * Math.sqrt(scale)];
  const { dose, lower } = benchmarkDose(line, "x", { ...risks, draws: 20_000 });
  const pivot = move / (slope + T * se);
  expectClose([dose, lower.pivot, lower.delta], [move / slope, pivot, dose * (1 - (T * se) / slope)], {
    relative: 1e-6,
  });
  expectClose(lower.bootstrap, pivot, { relative: 0.01 });
});

test("the fitted curve has fallen by the shift at the dose, which is near the true one and above its limits", () => {
  const { dose, lower } = benchmarkDose(model, "x");
  const [before, after] = model.predict({ x: [0, dose] }).mu.estimate;
  expectClose((before - after) / Math.sqrt(model.summary().scale), SHIFT, { relative: 1e-6 });
  const truth = -Math.log(1 - 0.2 * SHIFT) / 2;
  expectClose(dose, truth, { relative: 0.25 });
  for (const limit of Object.values(lower)) expect(limit > 0 && limit < Math.min(dose, truth)).toBe(true);
});

test.each([
  [{ addedRisk: 0.05 }, 0, 0.77157428], // qnorm(0.06) - qnorm(0.01)
  [{ baseline: 0.3 }, 0.3, SHIFT],
])("with %j the curve has fallen by that shift from that baseline", (options, baseline, shift) => {
  const [before, after] = model.predict({ x: [baseline, benchmarkDose(model, "x", options).dose] }).mu.estimate;
  expectClose((before - after) / Math.sqrt(model.summary().scale), shift, { relative: 1e-6 });
});

describe("a shaped curve beside the posterior's curves", () => {
  const DRAWS = 20_000;
  /** Four standard errors of the difference of two shares near 2.5%. */
  const ALLOWED = 4 * Math.sqrt((2 * 0.025 * 0.975) / DRAWS);

  /** The share of the curves that have fallen by the shift at the bootstrap limit, and the pivot's t statistic. */
  function atLimits(fitted) {
    const sigma = Math.sqrt(fitted.summary().scale);
    const { lower } = benchmarkDose(fitted, "x", { draws: DRAWS });
    const doses = { x: [0, lower.bootstrap, lower.pivot] };
    const { mu } = posteriorDraws(fitted, doses, { draws: DRAWS, seed: 2 }).parameters;
    const fallsTo = (row) => mu.map((curve) => (curve[0] - curve[row]) / sigma);
    const [before, , after] = fitted.predict(doses).mu.estimate;
    const spread = Math.sqrt(mean(fallsTo(2).map((fall) => fall ** 2)) - mean(fallsTo(2)) ** 2);
    return {
      share: mean(fallsTo(1).map((fall) => Number(fall > SHIFT))),
      statistic: (SHIFT - (before - after) / sigma) / spread,
    };
  }

  longTest("where the data are firm, its limits are where 2.5% of those have fallen by the shift", () => {
    const steep = noisy((dose) => 20 * Math.exp(-2 * dose));
    const { share, statistic } = atLimits(fitSync(MONOTONE, steep));
    expectClose(share, 0.025, { absolute: ALLOWED }, "bootstrap");
    expectClose(statistic, T, { relative: 0.03 }, "pivot");
  });

  // With projected draws the limits cover 95% and 96% of true doses, and not 97.5% (bench/dose-coverage.mjs).
  longTest("where those are projected towards the data, its limit keeps the steep tail and is lower", () => {
    expect(atLimits(model).share).toBeLessThan(0.025 - ALLOWED);
  });
});

longTest("it scales with the dose, and ignores the response's units and direction", () => {
  const other = { x: x.map((dose) => 50 * dose), y: data.y.map((y) => 100 - 7 * y) };
  const result = benchmarkDose(fitSync(MONOTONE.replace("decreasing", "increasing"), other), "x", { draws: 20_000 });
  expect(result.adverse).toBe("high");
  expectClose(
    figures(result).map((own) => own / 50),
    figures(benchmarkDose(model, "x", { draws: 20_000 })),
    { relative: 0.02 },
  );
});

test("a transformed dose is mapped back, beside other terms", () => {
  const plain = noisy((dose, other) => Math.exp(-2 * dose) + Math.sin(5 * other));
  const logged = fitSync(`${MONOTONE} + s(z)`, plain);
  const raw = fitSync(`${MONOTONE.replace("x", "log1p(dose)")} + s(z)`, { ...plain, dose: x.map(Math.expm1) });
  expectClose(figures(benchmarkDose(raw, "dose")), figures(benchmarkDose(logged, "x")).map(Math.expm1), {
    relative: 1e-4,
  });
});

test("a dose that is not in range is an error that says what to do", () => {
  const weak = fitSync(
    MONOTONE,
    noisy((dose) => -0.15 * dose),
  );
  expectError(() => benchmarkDose(weak, "x", { addedRisk: 0.3 }), "NO_DOSE", "no x up to 1", "lower addedRisk");
  const rising = fitSync(
    MONOTONE,
    noisy((dose) => dose),
  );
  expectError(() => benchmarkDose(rising, "x"), "NO_DOSE", "does not move");
});

test("draws beyond the doses count as infinite, and a useless delta limit is flagged", () => {
  const line = fitSync("y ~ x", { x: [0, 1, 2, 3, 4, 5], y: [0.5, -0.6, 0.4, -0.9, 0.3, -0.5] });
  const result = benchmarkDose(line, "x");
  expect(result.draws).toContain(Number.POSITIVE_INFINITY);
  expect(result.lower.delta).toBeLessThan(0);
  expect(warningCodes(result)).toEqual(["BELOW_BASELINE"]);
});

test("bad models and options are refused", () => {
  expectError(() => benchmarkDose(model, "dose"), "UNKNOWN_COLUMN", '"dose"');
  expectError(() => benchmarkDose(model, "x", { addedRisk: 0.6, backgroundRisk: 0.5 }), "INVALID_OPTION", "lower one");
  expectError(() => benchmarkDose(model, "x", { baseline: 2 }), "INVALID_OPTION", "below the highest");
  expectError(() => benchmarkDose(fitSync("y ~ x * z", data), "x"), "INVALID_OPTION", "one term of x alone");
  expectError(() => benchmarkDose(fitSync(["y ~ x", "sigma ~ z"], data), "x"), "INVALID_OPTION", "constant sigma");
});
