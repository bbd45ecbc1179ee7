// Data on which a method once lost an effect and said nothing. Each fit is held to the truth, or to R.
import { describe, expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { errorOf, expectClose } from "./support/close.js";
import { ordinaryRows } from "./support/ordinary-rows.js";
import { seededRandom, times } from "./support/random.js";

/** The root mean square distance of a model's mu from each row's `truth`. */
function distanceFromTruth(model, rows) {
  const { estimate } = model.predict(rows).mu;
  return Math.sqrt(rows.reduce((total, { truth }, row) => total + (estimate[row] - truth) ** 2, 0) / rows.length);
}

describe("batchwise comes within twice the error of reml", () => {
  function expectNearReml(formula, rows, batch) {
    const model = fitSync(formula, rows, { method: "batchwise", batchwise: { batch } });
    expect(distanceFromTruth(model, rows)).toBeLessThan(2 * distanceFromTruth(fitSync(formula, rows), rows));
  }

  test("where a batch has two rows of each group", () => {
    const { normal } = seededRandom(21);
    const effects = times(200, () => 0.5 * normal());
    const rows = times(16_000, (row) => {
      const x = normal();
      const truth = x + effects[row % 200];
      return { school: row % 200, x, truth, y: truth + normal() };
    });
    expectNearReml("y ~ x + (1 | school)", rows, 400);
  });

  test("for a slope in a date", () => {
    const { uniform, normal } = seededRandom(22);
    const DAY = 86_400_000;
    const rows = times(4000, () => {
      const days = 200 * uniform();
      return { when: new Date(Date.UTC(2021, 2, 1) + days * DAY), truth: days / 100, y: days / 100 + normal() };
    });
    expectNearReml("y ~ when", rows, 1000);
  });
});

test.each([
  ["y ~ z + (1 | site)", 0],
  ["y ~ z + (z | site)", 0.5],
])("a robust fit of %s keeps a group that lies far from the others", (formula, slopeSd) => {
  const { normal } = seededRandom(23);
  const effects = times(15, (site) => ({ level: site === 4 ? -9 : normal(), slope: 1 + slopeSd * normal() }));
  const rows = times(300, (row) => {
    const site = row % 15;
    const z = normal();
    const truth = effects[site].level + effects[site].slope * z;
    return { site, z, truth, y: truth + 0.5 * normal() };
  });
  const far = rows.filter(({ site }) => site === 4);
  // Two coefficients from 20 rows have an error of 0.16. A group that is given up has one of 9.
  expect(distanceFromTruth(fitSync(formula, rows, { robust: true }), far)).toBeLessThan(0.35);
});

test("the inverse Gaussian with an inverse link has the coefficients of R's glm", () => {
  const model = fitSync("I(1 / (y + 3)) ~ x", ordinaryRows(), { family: "inverse-gaussian", link: "inverse" });
  expectClose(Object.values(model.coefficients()), [3.8568234, 2.1852917], { absolute: 1e-6 });
});

// mgcv 1.8-41's first three fitted values. Its Duchon spline loses digits in metres, so that one is in units of 100 km,
// and the unit adds a multiple of r² to r² log r, which moves the leading eigenvectors a little.
test.each([
  ["tp", [0.898953294, -0.027602943, -0.281169634], 1e-5],
  ["gp", [0.913969276, -0.012649639, -0.271689706], 1e-4],
  ["ds", [0.899353462, -0.029476755, -0.278232209], 2e-3],
])('a map in metres with bs = "%s" is that of mgcv', (basis, fitted, absolute) => {
  const { uniform, normal } = seededRandom(24);
  const rows = times(200, () => {
    const [east, north] = times(2, uniform);
    return { east: 4e5 + 1e5 * east, north: 6e6 + 1e5 * north, y: Math.sin(4 * east) * north + 0.2 * normal() };
  });
  const model = fitSync(`y ~ s(east, north, bs = "${basis}")`, rows);
  expectClose(model.predict(rows.slice(0, 3)).mu.estimate, fitted, { absolute });
});

describe("a refusal does not advise what was already done", () => {
  test("a log link that fails on a level of zeros names the level, and the fit without it works", () => {
    const rows = ordinaryRows().map(({ f, area }) => ({ f, y: f === "b" ? 0 : area }));
    const fit = (data) => fitSync(["y ~ f", "sigma ~ f"], data, { link: "log" });
    expect(errorOf(() => fit(rows)).message).toContain('wherever f is "b", so remove those rows');
    expect(fit(rows.filter(({ f }) => f !== "b")).converged).toBe(true);
  });

  test.each([{ method: "nuts" }, { method: "boosting" }, { robust: true }])("ar1 with %o", (options) => {
    const { code, message } = errorOf(() => fitSync("y ~ x", ordinaryRows(), { ar1: 0.3, ...options }));
    expect(code).toBe("INVALID_OPTION");
    expect(message).toMatch(/ar1|AR\(1\)/);
    expect(message).not.toContain("sigma");
  });
});
