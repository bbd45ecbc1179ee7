// Analyses of a fit that once gave a plausible wrong number. The figures are those of R 4.2, lme4 1.1-31 and survival 3.5.
import { describe, expect, test } from "vitest";
import { compare, derivatives, differences, expandEventTimes, fitSync, plots, profileSync } from "../src/index.js";
import { expectClose, warningCodes } from "./support/close.js";
import { ordinaryRows } from "./support/ordinary-rows.js";
import { seededRandom, times } from "./support/random.js";

const rows = ordinaryRows();

describe("profiles", () => {
  function limitsOf(formula, label) {
    const model = fitSync(formula, rows, { method: "ml" });
    const [{ lower, upper }] = profileSync(model, rows, { labels: [label] }).intervals;
    return [lower, upper];
  }

  test.each([
    ["grouped ~ z + (z | g)", "z", [0.8211359, 1.7746289]],
    ["grouped ~ z + (z | g)", "(Intercept)", [-0.9413381, 0.9007961]],
    ["grouped ~ z + (z | g)", "g: z", [0.4130375, 1.1392444]],
    ["grouped ~ z + (x | g)", "g: x", [0, 2.0445928]],
    ["grouped ~ z + (z + x || g)", "g: x", [0, 1.0806172]],
  ])("of %s free everything but %s, as lme4's do", (formula, label, limits) =>
    expectClose(limitsOf(formula, label), limits, { absolute: 0.002 }),
  );
});

test("a variance that vanished has no Wald interval", () => {
  const [{ sd, lower, upper }] = fitSync("y ~ x + (0 + x | g)", rows).summary().varianceComponents;
  expect(sd).toBeLessThan(1e-3);
  expect({ lower, upper }).toEqual({ lower: null, upper: null });
});

test("derivatives in a covariate that spans eight orders of magnitude are those of b log x", () => {
  const skewed = rows.map(({ z, y }) => ({ dose: Math.exp(4 * z), y: 8 * z + y }));
  const model = fitSync("y ~ log(dose)", skewed);
  const b = model.coefficients()["log(dose)"];
  const dose = [0.001, 0.03, 1, 500];
  const [slopes, curvatures] = [1, 2].map((order) => derivatives(model, "dose", { at: { dose }, order }).estimate);
  expectClose(
    slopes,
    dose.map((at) => b / at),
    { relative: 1e-5 },
  );
  expectClose(
    curvatures,
    dose.map((at) => -b / at ** 2),
    { relative: 1e-3 },
  );
});

describe("compare", () => {
  const testOf = (...formulas) => {
    const [small, large] = formulas.map((formula) => fitSync(formula, rows, { method: "ml" }));
    return compare({ small, large }).models.find((row) => row.test).test;
  };

  test.each(["y ~ z + f * x", "y ~ z + f + f:x", "y ~ z + f * I(2 * x + 1)"])(
    "sees that x * f is nested in %s",
    (large) => {
      const { statistic, df, pValue } = testOf("y ~ x * f", large);
      expectClose([statistic, df, pValue], [1.1243134, 1, 0.30457437], { absolute: 1e-5 });
    },
  );

  test.each([
    ["y ~ x", "y ~ z", "neither is nested"],
    ["y ~ x * f", "y ~ f * x", "nothing to test"],
    ["y ~ x", "y ~ x + z + offset(area)", "offset"],
  ])("gives a reason for no test of %s and %s", (first, second, reason) =>
    expect(testOf(first, second).reason).toContain(reason),
  );
});

describe("a Cox model", () => {
  test("ties times that differ by the rounding of a subtraction", () => {
    const [breslow, efron] = ["breslow", "efron"].map((ties) =>
      fitSync("Surv(exit - entry) ~ x", rows, { family: `cox(ties = ${ties})` }),
    );
    expectClose([breslow.coefficients().x, efron.coefficients().x], [1.813615, 2.3865897], { absolute: 1e-5 });
    const { survival } = breslow.survival({ x: [0.5] }, { times: [0.1, 0.3] });
    expectClose(
      survival.map(({ estimate }) => estimate[0]),
      [0.67691691, 0.25716314],
      { absolute: 1e-5 },
    );
  });

  test("of a calendar year has the same survival curves, and advises how to get its hazards", () => {
    const dated = rows.map((row) => ({ ...row, year: 2015 + row.x }));
    const model = fitSync("Surv(exit - entry) ~ year", dated, { family: "cox" });
    const [{ estimate }] = model.survival({ year: [2015.5] }, { times: [0.1] }).survival;
    expectClose(estimate, 0.67691691, { absolute: 1e-5 });
    const [{ message }] = model.predict({ year: [2015.5] }).warnings;
    const [advised] = message.match(/I\(year - [\d.]+\)/);
    const centred = fitSync(`Surv(exit - entry) ~ ${advised}`, dated, { family: "cox" });
    const { mu, warnings } = centred.predict({ year: [2015.25, 2015.75] });
    expectClose(mu.estimate[1] / mu.estimate[0], Math.exp(1.813615 / 2), { relative: 1e-5 });
    expect(warnings).toEqual([]);
  });
});

test("the tail of a piecewise-exponential model's count is not passed off as survival", () => {
  const durations = rows.map(({ x, entry, exit }) => ({ x, days: exit - entry, died: 1 }));
  const atRisk = expandEventTimes(durations, { time: "days", event: "died", breaks: 5 });
  const model = fitSync("died ~ x + offset(log(exposure))", atRisk, { family: "poisson" });
  expect(warningCodes(model.survival({ x: [0.5], exposure: [0.1] }, { times: [0.2] }))).toContain("NOT_A_DURATION");
});

describe("an interaction of factors", () => {
  const crossed = rows.map((row, k) => ({ ...row, arm: k % 2 ? "new" : "old" }));
  const meanOf = (arm, f) => {
    const cell = crossed.filter((row) => row.arm === arm && row.f === f);
    return cell.reduce((total, { y }) => total + y, 0) / cell.length;
  };

  test.each(["reml", "efs", "qefs", "boosting", "online"])("has no estimate in an empty cell, by %s", (method) => {
    const model = fitSync(
      "y ~ arm * f",
      crossed.filter(({ arm, f }) => arm + f !== "oldc"),
      { method },
    );
    const prediction = model.predict({ arm: ["new", "old", "old"], f: ["c", "c", "b"] });
    expect(warningCodes(prediction)).toEqual(["NOT_ESTIMABLE"]);
    expect([...prediction.inestimableRows]).toEqual([1]);
  });

  test("gives a difference at a level that it names, or at the levels that were asked for", () => {
    const model = fitSync("y ~ arm * f", crossed);
    const levels = ["new", "old"];
    const unasked = differences(model, "arm", { levels });
    expect(warningCodes(unasked)).toEqual(["HELD_FIXED"]);
    expectClose(unasked.estimate, meanOf("new", unasked.held.f) - meanOf("old", unasked.held.f), { absolute: 1e-9 });
    const asked = differences(model, "arm", { levels, at: { f: [..."abc"] } });
    expectClose(
      asked.estimate,
      [..."abc"].map((f) => meanOf("new", f) - meanOf("old", f)),
      { absolute: 1e-9 },
    );
    expect(asked.warnings).toEqual([]);
  });
});

test("a three-way interaction is drawn where it is not zero by construction", () => {
  const { uniform, normal } = seededRandom(16);
  const cube = times(1500, () => {
    const [x, z, w] = times(3, () => 2 * uniform() - 1);
    return { x, z, w, y: 3 * x * z * w + 0.3 * normal() };
  });
  const drawn = plots(fitSync("y ~ ti(x, z, w, k = c(3, 3, 3))", cube)).filter(({ title }) => title.includes("ti("));
  const heights = [...JSON.stringify(drawn).matchAll(/"estimate":([-+.\de]+)/g)].map(([, value]) => Math.abs(value));
  // At the corners of x and z, and at a quartile of w, the truth is 1.5.
  expectClose(Math.max(...heights), 1.5, { relative: 0.2 });
});
