// Effects, derivatives and differences with their bands; posterior draws and simulated responses.

import { describe, expect, test } from "vitest";
import {
  derivatives,
  differences,
  distribution,
  effects,
  fitSync,
  posteriorDraws,
  simulate as simulateResponses,
} from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { longTest } from "./support/effort.js";
import { DISTRIBUTIONS } from "./support/families.js";
import { simulate, times } from "./support/random.js";
import { firstRows, referenceData } from "./support/reference.js";

const data = simulate({ rows: 500 });
const model = fitSync("count ~ f + s(x, by=f) + s(z) + (1 | g)", data, { family: "poisson" });
const average = (values) => values.reduce((a, b) => a + b) / values.length;
const spread = (values, centre = average(values)) => Math.sqrt(average(values.map((own) => (own - centre) ** 2)));
const inRow = (draws, row) => draws.map((draw) => draw[row]);
const grid = (x, f = "a") => ({ x, z: Array.from(x, () => 0.5), f: Array.from(x, () => f) });
const POPULATION = { exclude: "random" };

describe("effects", () => {
  test("are the terms of a prediction", () => {
    const { covariates, estimate, se } = effects(model, "s(z)", { points: 7 });
    const rows = { ...grid(covariates.z), z: covariates.z };
    const term = model.predict(rows, { ...POPULATION, type: "terms", se: true }).terms["s(z)"];
    expectClose([...estimate, ...se], [...term.estimate, ...term.se], { absolute: 1e-9 });
    expect([covariates.z[0], covariates.z[6]]).toEqual([Math.min(...data.z), Math.max(...data.z)]);
  });

  test("come for each level, or for those that are named", () => {
    const all = effects(model, "s(x):f", { points: 5 });
    expect(all.covariates.f).toEqual([..."aaaaabbbbbccccc"]);
    expectClose(effects(model, "s(x):fb", { points: 5 }).estimate, all.estimate.slice(5, 10), { absolute: 1e-12 });
    const [{ groups, estimate }] = model.randomEffects();
    expectClose(effects(model, "(1 | g)", { groups: [groups[3]] }).estimate, estimate[3], { absolute: 1e-12 });
    expectClose(effects(model, "f").estimate, [0, model.coefficients().fb, model.coefficients().fc], {
      absolute: 1e-12,
    });
  });

  test("of a line have a simultaneous band that is the pointwise one", () => {
    const { upper, simultaneousUpper, se } = effects(fitSync("y ~ x", data), "x");
    expectClose(simultaneousUpper, upper, { absolute: se.map((own) => 0.05 * own) });
  });

  test.each([
    [() => effects(model, "s(w)"), "UNKNOWN_TERM", "s(z)"],
    [() => effects(model, "(1 | g)", { groups: ["h"] }), "UNKNOWN_LEVEL", '"h"'],
    [() => derivatives(model, "f"), "INVALID_OPTION", "differences"],
    [() => derivatives(model, "x", { parameter: "sigma" }), "INVALID_OPTION", "sigma"],
    [() => differences(model, "f", { along: "x" }), "INVALID_OPTION", "levels"],
    [() => differences(model, "f", { levels: ["a", "d"] }), "UNKNOWN_LEVEL", '"d"'],
    [() => derivatives({}, "x"), "INVALID_OPTION", "needs a model"],
  ])("refuse what is not there (%#)", (call, code, fragment) => expectError(call, code, fragment));
});

describe("derivatives", () => {
  test("of a polynomial are its own", () => {
    const cubic = fitSync("y ~ x + I(x^2) + I(x^3)", data);
    const [, b, c, d] = Object.values(cubic.coefficients());
    const at = { x: [0.1, 0.6] };
    expectClose(
      derivatives(cubic, "x", { at }).estimate,
      at.x.map((x) => b + 2 * c * x + 3 * d * x * x),
      { relative: 1e-7 },
    );
    const second = derivatives(cubic, "x", { at, order: 2 });
    expectClose(
      second.estimate,
      at.x.map((x) => 2 * c + 6 * d * x),
      { relative: 1e-6 },
    );
    const { covariance: v } = cubic.covariance();
    expectClose(
      second.se,
      at.x.map((x) => Math.sqrt(4 * v[2][2] + 24 * x * v[2][3] + 36 * x * x * v[3][3])),
      { relative: 1e-6 },
    );
  });

  test.each(["link", "response"])("on the %s scale are the slopes of predictions, with the spread of draws", (type) => {
    const { estimate, se } = derivatives(model, "x", { at: { x: 0.3, z: 0.5, f: "b" }, type });
    const rows = grid([0.2999, 0.3001], "b");
    const slope = ([below, above]) => (above - below) / 2e-4;
    expectClose(estimate, slope(model.predict(rows, { ...POPULATION, type }).mu.estimate), { relative: 1e-5 });
    const { mu } = posteriorDraws(model, rows, { ...POPULATION, type, draws: 4000 }).parameters;
    expectClose(se, spread(mu.map(slope)), { relative: 0.05 });
  });

  test("beyond the fitted range come with a warning", () => {
    expect(warningCodes(derivatives(model, "z", { at: { z: 2 } }))).toEqual(["EXTRAPOLATION"]);
  });
});

describe("differences", () => {
  const options = { levels: ["b", "a"], along: "x", points: 30, at: { z: 0.5 } };

  test.each(["link", "response"])("on the %s scale are those of predictions", (type) => {
    const { covariates, estimate, includesMeans } = differences(model, "f", { ...options, type });
    const [b, a] = options.levels.map((f) => model.predict(grid(covariates.x, f), { ...POPULATION, type }).mu.estimate);
    expectClose(
      estimate,
      b.map((own, row) => own - a[row]),
      { absolute: 1e-9 },
    );
    expect(includesMeans).toBe(true);
  });

  test("say whether the groups' means are in them", () => {
    const [whole, shape] = [true, false].map((means) => differences(model, "f", { ...options, means }));
    expect([shape.includesMeans, shape.terms, whole.terms]).toEqual([false, ["s(x):f"], ["f", "s(x):f"]]);
    expectClose(
      whole.estimate,
      shape.estimate.map((own) => own + model.coefficients().fb),
      { absolute: 1e-9 },
    );
  });

  test("have a band that holds 90% of the posterior's whole curves", () => {
    const bands = differences(model, "f", { ...options, confidence: 0.9 });
    const [b, a] = options.levels.map((f) => grid([...bands.covariates.x], f));
    const rows = Object.fromEntries(Object.keys(a).map((name) => [name, [...b[name], ...a[name]]]));
    const { mu } = posteriorDraws(model, rows, { ...POPULATION, type: "link", draws: 4000, seed: 9 }).parameters;
    const shareWithin = (lower, upper) =>
      average(
        mu.map((draw) =>
          Number(lower.every((low, k) => low < draw[k] - draw[30 + k] && draw[k] - draw[30 + k] < upper[k])),
        ),
      );
    expectClose(shareWithin(bands.simultaneousLower, bands.simultaneousUpper), 0.9, { absolute: 0.02 });
    expect(shareWithin(bands.lower, bands.upper)).toBeLessThan(0.7);
  });
});

describe("posterior draws", () => {
  test.each([
    ["y ~ s(x) + (z | g)", {}, false],
    ["y ~ s(x) + (z | g)", {}, true],
    [["y ~ s(x) + (1 | g)", "sigma ~ s(z)"], {}, false],
    ["count ~ s(x) + (1 | g) + (1 | f)", { family: "nb", method: "qefs" }, false],
    ["Surv(time, hit) ~ s(x) + (1 | g)", { family: "cox", method: "qefs" }, false],
  ])("of %s %o have the predictions' means and errors", (formula, options, corrected) => {
    const [own, rows, draws] = [fitSync(formula, firstRows(data, 150), options), firstRows(data, 4), 8000];
    const drawn = posteriorDraws(own, rows, { type: "link", draws, corrected }).parameters;
    for (const [name, { estimate, se }] of Object.entries(
      own.predict(rows, { type: "link", se: true, corrected }).parameters,
    )) {
      if (own.summary().parameters.find((parameter) => parameter.name === name).constant !== undefined) continue;
      expectClose(
        times(4, (row) => average(inRow(drawn[name], row))),
        estimate,
        { absolute: se.map((error) => (4 * error) / Math.sqrt(draws)) },
        name,
      );
      expectClose(
        times(4, (row) => spread(inRow(drawn[name], row))),
        se,
        { relative: 4 / Math.sqrt(2 * draws) },
        name,
      );
    }
  });

  test("of constants are correlated with the coefficients, as if they had formulas", () => {
    const y = [...distribution("GEV", { mu: 1, sigma: 2, xi: 0.1 }).sample(2000, { seed: 1 })];
    const names = ["mu", "sigma", "xi"];
    const { covariance } = fitSync(["y ~ 1", "sigma ~ 1", "xi ~ 1"], { y }, { family: "GEV" }).covariance();
    const drawn = posteriorDraws(fitSync("y ~ 1", { y }, { family: "GEV" }), { y: [0] }, { type: "link", draws: 8000 });
    const [mu, sigma, xi] = names.map((name) => inRow(drawn.parameters[name], 0));
    const correlation = (a, b) =>
      (spread(a.map((own, k) => own + b[k])) ** 2 - spread(a) ** 2 - spread(b) ** 2) / (2 * spread(a) * spread(b));
    const expected = [
      [0, 1],
      [0, 2],
      [1, 2],
    ].map(([j, k]) => covariance[j][k] / Math.sqrt(covariance[j][j] * covariance[k][k]));
    expectClose([correlation(mu, sigma), correlation(mu, xi), correlation(sigma, xi)], expected, { absolute: 0.04 });
  });

  test("repeat for a seed", () => {
    const draw = (seed) => posteriorDraws(model, firstRows(data, 2), { draws: 2, seed }).parameters;
    expect(draw(3)).toEqual(draw(3));
    expect(draw(3)).not.toEqual(draw(4));
  });
});

describe("simulated responses", () => {
  longTest.each(DISTRIBUTIONS)(
    "of the %s distribution fall below its quantiles as often as they should",
    (name, family, values) => {
      const y = [...distribution(name, values).sample(3000, { seed: 1 })];
      const own = fitSync(`${family.hasTrials ? `cbind(y, ${values.trials} - y)` : "y"} ~ 1`, { y }, { family: name });
      const trials = family.hasTrials ? { trials: values.trials } : {};
      const prediction = own.predict({ y: [0] }, { ...trials, quantiles: [0.7], interval: 0.99, confidence: 0.99 });
      const estimates = Object.entries(prediction.parameters).map(([parameter, { estimate }]) => [
        parameter,
        estimate[0],
      ]);
      const [limit] = prediction.quantiles[0];
      const expected = distribution(name, { ...Object.fromEntries(estimates), ...trials }).cdf(limit);
      const drawn = simulateResponses(own, { y: y.slice(0, 100) }, { ...trials, draws: 40 }).responses.y.flatMap(
        (draw) => [...draw],
      );
      expectClose(average(drawn.map((value) => Number(value <= limit))), expected, {
        absolute: 4 * Math.sqrt(0.21 / drawn.length),
      });

      // Intervals for a new response, and for a parameter, stay within their ranges.
      expect(prediction.interval.lower[0]).toBeGreaterThanOrEqual(family.support.lowest);
      expect(prediction.interval.upper[0]).toBeLessThanOrEqual(values.trials ?? family.support.highest);
      for (const { name: parameter, range } of family.parameters) {
        const { lower, upper } = prediction.parameters[parameter];
        expect([lower[0] >= range[0], upper[0] <= range[1]], parameter).toEqual([true, true]);
      }
    },
  );

  test("of an AR(1) model are correlated within series", async () => {
    const serial = await referenceData("serial");
    const own = fitSync("y ~ x", serial, { ar1: { rho: 0.7, series: "series", time: "t" } });
    const [first, second] = times(2, (row) =>
      inRow(simulateResponses(own, firstRows(serial, 2), { draws: 4000 }).responses.y, row),
    );
    const difference = spread(first.map((value, k) => value - second[k]));
    expectClose(difference, Math.sqrt(2 * 0.3 * own.summary().scale), { relative: 0.05 });
  });

  test("of a Cox model follow its survival curve", () => {
    const cox = fitSync("Surv(time, hit) ~ x", data, { family: "cox" });
    const drawn = inRow(simulateResponses(cox, { x: [0.4] }, { draws: 4000 }).responses.y, 0);
    const [{ estimate }] = cox.survival({ x: [0.4] }, { times: [1.2] }).survival;
    expectClose(average(drawn.map((time) => Number(time > 1.2))), estimate, { absolute: 0.03 });
  });

  test("with uncertainty have the variance of the mean too", () => {
    const [few, row] = [fitSync("y ~ x + z", firstRows(data, 40)), { x: [4], z: [0] }];
    const drawn = inRow(simulateResponses(few, row, { draws: 6000, uncertainty: true }).responses.y, 0);
    expectClose(spread(drawn), Math.hypot(few.predict(row, { se: true }).mu.se[0], Math.sqrt(few.summary().scale)), {
      relative: 0.04,
    });
  });
});
