// Peaks over a threshold, and the quantile regression that sets it.
import { distribution, fitSync, loadModelSync, plots, returnLevels } from "smoothkit";
import { describe, expect, test } from "vitest";
import { RowDensity } from "../src/likelihood/density.js";
import { buildEngine } from "../src/model/engine.js";
import { prepare } from "../src/model/prepare.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { average } from "./support/posteriors.js";
import { seededRandom, times } from "./support/random.js";
import { scratchFolder } from "./support/scratch.js";

const { file } = scratchFolder();
const { uniform } = seededRandom(3);
const [ROWS, SHAPE] = [4000, 0.2];
const quantileAt = (x, p) => ((1 + x) * ((1 - p) ** -SHAPE - 1)) / SHAPE;
const x = times(ROWS, uniform);
const data = { x, y: x.map((own) => quantileAt(own, uniform())) };

describe("above a known threshold", () => {
  const excesses = data.y.filter((y) => y > 5).map((y) => y - 5);
  const model = fitSync(["y ~ 1", "xi ~ 1"], data, { family: "generalized-pareto", threshold: 5 });
  const { parameters, threshold } = model.predict({ x: [0] });
  const [sigma, xi] = [parameters.sigma.estimate[0], parameters.xi.estimate[0]];

  test("the fit solves the likelihood equations", () => {
    const ratios = excesses.map((z) => 1 + (xi * z) / sigma);
    expectClose([average(ratios.map(Math.log)), average(ratios.map((own) => 1 / own))], [xi, 1 / (1 + xi)], {
      absolute: 1e-6,
    });
    expect([model.summary().n, model.summary().exceedanceRate, threshold[0]]).toEqual([
      excesses.length,
      excesses.length / ROWS,
      5,
    ]);
  });

  test("a return level allows for the rate of exceedance", () => {
    const level = 5 + (sigma / xi) * ((excesses.length / ROWS / 0.001) ** xi - 1);
    const { median, lower, upper } = returnLevels(model, { x: [0] }, { probability: 0.999, draws: 4000 });
    expectClose(median, level, { absolute: 0.03 * (upper[0] - lower[0]) });
    expectError(() => returnLevels(model, { x: [0] }, { probability: 0.5 }), "INVALID_OPTION", "above the threshold's");
  });
});

describe("above a fitted quantile", () => {
  const model = fitSync("y ~ x", data, { family: "gpd", threshold: { quantile: 0.9 } });
  const rows = { x: [0.1, 0.9] };

  test("thresholds and return levels are near the true ones", () => {
    expectClose(model.summary().n, 0.1 * ROWS, { absolute: 8 });
    expectClose(
      model.predict(rows).threshold,
      rows.x.map((own) => quantileAt(own, 0.9)),
      { relative: 0.1 },
    );
    const { mean, sd } = returnLevels(model, rows, { probability: 0.998 });
    expectClose(
      mean,
      rows.x.map((own) => quantileAt(own, 0.998)),
      { absolute: sd.map((own) => 3 * own) },
    );
  });

  test("the file holds both stages", () => {
    model.saveSync(file("peaks.model"));
    expect(returnLevels(loadModelSync(file("peaks.model")), rows, { probability: 0.99 })).toEqual(
      returnLevels(model, rows, { probability: 0.99 }),
    );
  });

  test("there is a QQ plot on the exponential scale", () => {
    expect(
      plots(model, data)
        .map(({ title }) => title)
        .join(),
    ).toMatch(/exponential/i);
  });
});

test("too few exceedances are a warning, and then an error", () => {
  const highest = data.y.toSorted((a, b) => b - a);
  expect(warningCodes(fitSync("y ~ 1", data, { family: "gpd", threshold: highest[40] }))).toContain("FEW_EXCEEDANCES");
  expectError(() => fitSync("y ~ 1", data, { family: "gpd", threshold: highest[5] }), "TOO_FEW_ROWS", "only 5 of");
  expectError(() => fitSync("y ~ 1", data, { threshold: 1 }), "INVALID_OPTION", "generalized-pareto");
});

test("the asymmetric Laplace fit of a constant is the sample's quantile", () => {
  const y = data.y.slice(0, 201);
  const model = fitSync(["y ~ 1", "sigma ~ 1"], { y }, { family: "asymmetric-laplace(0.8, rounding = 0.0001)" });
  const quantile = y.toSorted((a, b) => a - b)[160];
  const { mu, sigma } = model.predict({ y: [0] });
  const loss = average(y.map((own) => (own - quantile) * (0.8 - (own < quantile))));
  expectClose([mu.estimate[0], sigma.estimate[0]], [quantile, loss], { relative: 1e-3 });
  expectClose(distribution("asymmetric-laplace(0.8)", { mu: 3, sigma: 2 }).cdf(3), 0.8, { absolute: 1e-14 });
});

test("rows beyond the support share a penalty that grows with their distance", () => {
  const prepared = prepare(["y ~ 1", "xi ~ 1"], { y: [3, 4] }, { family: "gpd" }, () => {});
  const { design, layout } = buildEngine(prepared, (resource) => resource);
  const guarded = new RowDensity(prepared.observations, design, layout).guardedSlope(Float64Array.of(0, -0.5), 1000);
  expect(guarded).toMatchObject({ value: -500 - 750, rowsOutside: 2 });
});

test("a huge response is warned of in a quantile regression, and does not move a fitted threshold", () => {
  const covariate = times(300, uniform);
  const rows = { x: covariate, y: covariate.map((own, row) => (row === 0 ? 1e6 : quantileAt(own, uniform()))) };
  expect(warningCodes(fitSync("y ~ x", rows, { family: "asymmetric-laplace(0.6)" }))).toContain("COARSE_ROUNDING");
  const model = fitSync("y ~ x", rows, { family: "generalized-pareto", threshold: { quantile: 0.6 } });
  expect(warningCodes(model)).toEqual([]);
  expectClose(model.summary().exceedanceRate, 0.4, { absolute: 0.02 });
});
