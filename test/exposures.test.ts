// Cumulative exposures (Pan et al. 2025).
import { describe, expect, test } from "vitest";
import { effects, fitSync, rateRatios } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { apply, dot, invert } from "./support/dense.js";
import { seededRandom, simulateExposure, times } from "./support/random.js";
import { grid, mean, steps } from "./support/splines.js";

const LAG = 8;
const data = simulateExposure({ days: 600 });
const OTHERS = "other + s(day)";
const EXPOSURE = `cumulative(x, lag = ${LAG}, time = day)`;
const fitted = (model, rows = data) => model.predict(rows, { type: "link" }).mu.estimate;
const withHistory = (values) => Array.from(values).slice(LAG - 1);

const NODES = 8000;
const LAGS = times(NODES, (k) => ((k + 0.5) * LAG) / NODES);
const weightsOf = (model) => effects(model, "w(x)", { at: { lag: LAGS }, bands: "delta" }).estimate;
const responseOf = (model, index) => effects(model, "f(x)", { at: { "cumulative x": index }, bands: "delta" }).estimate;

/** The natural cubic spline through readings at 0.5, 1.5 and so on, continued as a straight line. */
function interpolated(readings) {
  const inner = readings.length - 2;
  const { inverse } = invert(times(inner, (i) => times(inner, (j) => [2 / 3, 1 / 6][Math.abs(i - j)] ?? 0)));
  const bends = [0, ...apply(inverse, steps(steps(readings))), 0];
  return (time) => {
    const k = Math.min(Math.max(Math.floor(time - 0.5), 0), inner);
    const [after, before] = [time - 0.5 - k, k + 1.5 - time];
    const cubic = (share) => (Math.max(share, 0) ** 3 - share) / 6;
    return before * readings[k] + after * readings[k + 1] + bends[k] * cubic(before) + bends[k + 1] * cubic(after);
  };
}

describe("estimated weights and response", () => {
  const model = fitSync(`count ~ ${EXPOSURE} + ${OTHERS}`, data, { family: "negative-binomial" });
  const weights = weightsOf(model);
  const area = LAG * mean(weights);

  test("are identified by ∫ w² = 1 and ∫ w > 0, and are near the truth", () => {
    expectClose(LAG * mean(weights.map((own) => own * own)), 1, { absolute: 1e-5 });
    expect(area).toBeGreaterThan(0);
    const truth = LAGS.map((lag) => Math.exp(-lag / 3));
    expect(dot(weights, truth) / Math.hypot(...weights) / Math.hypot(...truth)).toBeGreaterThan(0.98);
    const errors = withHistory(fitted(model).map((eta, t) => eta - 2 - data.truth[t]));
    expect(Math.sqrt(mean(errors.map((own) => own * own)))).toBeLessThan(0.12);
  });

  test("leave out the first days, which have no history", () => {
    expect(model.summary().n).toBe(600 - LAG + 1);
    expect(fitted(model).findIndex(Number.isFinite)).toBe(LAG - 1);
  });

  test("give the response to the integral of the interpolated readings", () => {
    const days = 30;
    const rows = Object.fromEntries(["x", "day", "other"].map((name) => [name, data[name].slice(0, days)]));
    const reading = interpolated(rows.x);
    const chosen = [LAG + 1, 17, days - 1];
    const index = chosen.map((day) => LAG * mean(LAGS.map((lag, k) => weights[k] * reading(day - lag))));
    const { estimate } = model.predict(rows, { type: "terms" }).terms["f(x)"];
    expectClose(
      chosen.map((day) => estimate[day - 1]),
      responseOf(model, index),
      { absolute: 1e-6 },
    );
  });

  test("give rate ratios, overall and at each lag", () => {
    const [from, to] = [0.5, 1.5];
    const [before, after] = responseOf(model, [from * area, to * area]);
    expectClose(rateRatios(model, "x", { from, to }).estimate, Math.exp(after - before), { relative: 1e-6 });
    const shares = times(LAG, (lag) => mean(weights.slice((lag * NODES) / LAG, ((lag + 1) * NODES) / LAG)));
    const moved = responseOf(
      model,
      shares.map((share) => from * area + (to - from) * share),
    );
    expectClose(
      rateRatios(model, "x", { from, to, byLag: true, type: "link" }).estimate,
      moved.map((own) => own - before),
      { absolute: 1e-6 },
    );
  });

  test("have bands by draws and by the delta method that agree", () => {
    const [drawn, delta] = ["draws", "delta"].map((bands) =>
      rateRatios(model, "x", { from: 0.5, to: [1, 1.5], bands, draws: 4000 }),
    );
    expectClose(drawn.se, delta.se, { relative: 0.15 });
    expectClose([...drawn.lower, ...drawn.upper], [...delta.lower, ...delta.upper], { relative: 0.03 });
  });

  test("do not depend on the order of the rows, or on the start", () => {
    const reversed = Object.fromEntries(Object.entries(data).map(([name, values]) => [name, values.toReversed()]));
    const formula = `count ~ ${EXPOSURE.replace(")", ", start = c(1, 0))")} + ${OTHERS}`;
    const other = fitSync(formula, reversed, { family: "negative-binomial" });
    expectClose(withHistory(fitted(other)), withHistory(fitted(model)), { absolute: 1e-3 });
  });
});

describe("the simpler lag models", () => {
  const lagged = (lag) => data.x.map((_, t) => data.x[t - lag] ?? null);

  test("fixed weights give a smooth of the moving average", () => {
    const average = lagged(2).map((own, t) => (own === null ? null : (own + 2 * data.x[t - 1] + 3 * data.x[t]) / 6));
    const ours = fitSync("y ~ cumulative(x, weights = c(3, 2, 1), k = 4, sp = 0)", data);
    const plain = fitSync("y ~ poly(average, 3)", { ...data, average });
    expectClose(fitted(ours).slice(2), fitted(plain, { average }).slice(2), { absolute: 1e-8 });
  });

  test("an unpenalized surface of cubics is a regression on their sums", () => {
    const sums = times(12, (j) =>
      data.x.map(
        (_, t) => LAG * mean(times(LAG, (lag) => data.x[t - lag] ** (1 + (j % 3)) * lag ** Math.floor(j / 3))),
      ),
    );
    const columns = { ...Object.fromEntries(sums.map((own, j) => [`v${j}`, own])), y: data.y };
    const ours = fitSync(`y ~ cumulative(x, lag = ${LAG}, form = "surface", k = 4, sp = 0)`, data);
    const plain = fitSync("y ~ .", columns);
    // As in dlnm, the exposure's first B-spline is left out in place of the constant, which takes nothing from the sums.
    expectClose(withHistory(fitted(ours)), withHistory(fitted(plain, columns)), { absolute: 1e-6 });
  });

  test("a linear response gives rate ratios in proportion to the change", () => {
    const model = fitSync(`y ~ cumulative(x, lag = ${LAG}, form = "linear") + ${OTHERS}`, data);
    const area = LAG * mean(weightsOf(model));
    expectClose(rateRatios(model, "x", { from: 1, to: [2, 4], type: "link" }).estimate, [area, 3 * area], {
      relative: 1e-6,
    });
    expectError(() => rateRatios(model, "x", { from: 1, to: 2 }), "INVALID_OPTION", 'type "link"');
    expectError(() => rateRatios(model, "xx", { from: 1, to: 2 }), "UNKNOWN_TERM", '"x"');
  });

  test("lags() gives the columns themselves", () => {
    const ours = fitSync("y ~ s(cbind(0, 1, 2), by = lags(x, lag = 3), k = 3, bs = 'cr', fx = TRUE)", data);
    const columns = { y: data.y, a: data.x, b: lagged(1), c: lagged(2) };
    expectClose(fitted(ours).slice(2), fitted(fitSync("y ~ .", columns), columns).slice(2), { absolute: 1e-8 });
  });
});

test.each([20, 273.15, -1e6])("readings may be %d away from 0", (offset) => {
  const [plain, moved] = [0, offset].map((by) => {
    const model = fitSync(`y ~ ${EXPOSURE} + ${OTHERS}`, { ...data, x: data.x.map((x) => x + by) });
    return rateRatios(model, "x", { from: 0.5 + by, to: [by, 2 + by], type: "link" });
  });
  expectClose(moved.estimate, plain.estimate, { absolute: plain.se.map((se) => se / 2) });
});

test("each of two exposures has its own weights", () => {
  const model = fitSync(`y ~ ${EXPOSURE} + cumulative(other, lag = 3, time = day) + s(day)`, data);
  const [now, before] = effects(model, "w(other)", { at: { lag: [0.5, 2.5] } }).estimate;
  expect(model.converged).toBe(true);
  expect(now).toBeGreaterThan(3 * Math.abs(before));
  expectClose(rateRatios(model, "other", { from: 0, to: 1, type: "link" }).estimate, 0.2, { absolute: 0.04 });
});

test("readings need not be at the outcomes' times", () => {
  const { uniform, normal } = seededRandom(4);
  const level = (time) => Math.sin(time / 2) + Math.cos(time / 1.3);
  const readings = grid(0, 300, 1201).map((time) => ({ time, x: level(time), y: null }));
  const outcomes = times(200, () => {
    const time = 10 + 280 * uniform();
    return { time, x: null, y: 4 * mean(grid(0.005, 3.995, 400).map((lag) => level(time - lag))) + normal() / 100 };
  });
  const model = fitSync('y ~ cumulative(x, lag = 4, time = time, shift = 0, form = "linear")', [
    ...readings,
    ...outcomes,
  ]);
  expectClose(effects(model, "w(x)", { points: 5 }).estimate, [1, 1, 1, 1, 1], { absolute: 0.03 });
});

test("a history stays within its series", () => {
  const split = {
    ...data,
    city: data.day.map((day) => (day > 300 ? "b" : "a")),
    day: data.day.map((day) => (day - 1) % 300),
  };
  const term = "cumulative(x, time = day, weights = c(1, 1, 1)";
  expect(fitSync(`y ~ ${term}, series = city)`, split).summary().n).toBe(596);
  expectError(() => fitSync(`y ~ ${term})`, split), "INVALID_DATA", "both at time 0", "series =");
});

test("a gap is named, and is interpolated across on request", () => {
  const gappy = { ...data, x: data.x.map((x, t) => (t === 99 || t === 100 ? null : x)) };
  const model = fitSync(`y ~ ${EXPOSURE}`, gappy);
  expect(model.warnings.find(({ code }) => code === "HISTORY_GAP").message).toMatch(/times 99 and 102.*gap = 3/);
  expect(model.summary().n).toBe(600 - 2 * (LAG - 1) - 2);
  const bridged = fitSync(`y ~ ${EXPOSURE.replace(")", ", gap = 3)")}`, gappy);
  expect(warningCodes(bridged)).not.toContain("HISTORY_GAP");
  expect(bridged.summary().n).toBe(600 - (LAG - 1));
});

test("an exposure with no effect gives a warning, finite weights and rate ratios of 1", () => {
  const model = fitSync(`y ~ ${EXPOSURE} + ${OTHERS}`, simulateExposure({ effect: () => 0 }));
  expect(warningCodes(model)).toContain("WEAK_EXPOSURE");
  expect(effects(model, "w(x)").upper.every(Number.isFinite)).toBe(true);
  // With the usual effect, this log ratio is about 1.
  expectClose(rateRatios(model, "x", { from: 0.5, to: 1.5, type: "link" }).estimate, 0, { absolute: 0.05 });
});

test.each([
  ["cumulative(x)", "FORMULA_INVALID", "lag = 15"],
  ["cumulative(x, other, lag = 3)", "FORMULA_INVALID", "one exposure"],
  ["cumulative(x, lag = 3, weights = c(1, 1))", "FORMULA_INVALID", "3 numbers"],
  ['cumulative(x, lag = 2, form = "surface")', "FORMULA_INVALID", "at least 4"],
  ["cumulative(x, lag = 700)", "TOO_FEW_ROWS", "x"],
  ["cumulative(g, lag = 3)", "INVALID_DATA", "g"],
  ["cumulative(0 * x, lag = 3)", "INVALID_DATA", "the same at all times"],
])("%s is refused", (term, code, fragment) => {
  expectError(() => fitSync(`y ~ ${term}`, data), code, fragment);
});
