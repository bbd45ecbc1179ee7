// AR(1) residuals against the stored results of mgcv's bam().
import { describe, expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { dot, invert } from "./support/dense.js";
import { seededRandom, times } from "./support/random.js";
import { firstRows, mapColumns, referenceCases, referenceData } from "./support/reference.js";

const data = await referenceData("serial");
const { uniform } = seededRandom(2);
const order = times(300, (row) => [uniform(), row])
  .sort(([a], [b]) => a - b)
  .map(([, row]) => row);
const shuffled = mapColumns(data, (values) => order.map((row) => values[row]));
const BY_TIME = { series: "series", time: "t" };

describe.each(referenceCases("bam"))("%s", (formula, references) => {
  test.each([
    ["given", 0.4],
    ["estimate", "estimate"],
  ])("with the correlation %s, whatever the order of the rows", (which, rho) => {
    const reference = references[which];
    const model = fitSync(formula, shuffled, { weights: "w", ar1: { rho, ...BY_TIME } });
    const summary = model.summary();
    expect(summary).toMatchObject({ converged: true, warnings: [], ar1: { isEstimated: rho === "estimate" } });
    // A thousandth of a standard error, as for any fit.
    expectClose(summary.ar1.rho, reference.rho, { absolute: 2e-4 }, "rho");
    expectClose([summary.edf, summary.scale], [reference.edf, reference.scale], { relative: 1e-3 });
    const { mu } = model.predict(firstRows(data, 14), { se: true });
    expectClose(mu.estimate, reference.eta, { absolute: reference.se.map((se) => 0.003 * se) }, "predictor");
    expectClose(mu.se, reference.se, { relative: 2e-3 }, "standard error");
    const whitened = model.residuals(shuffled, { type: "whitened" });
    expectClose(
      times(11, (k) => whitened[order.indexOf(24 + k)]),
      reference.whitened,
      { absolute: 1e-3 },
      "whitened residual",
    );
  });
});

test("the log-likelihood is that of the correlated normal distribution", () => {
  const rows = firstRows(data, 45);
  const model = fitSync("y ~ x", rows, { ar1: { rho: -0.3, series: "series" } });
  const { inverse, logDeterminant } = invert(
    rows.t.map((s, i) => rows.t.map((t, j) => (rows.series[i] === rows.series[j] ? (-0.3) ** Math.abs(s - t) : 0))),
  );
  const residuals = [...model.residuals(rows)];
  const variance =
    dot(
      residuals,
      inverse.map((row) => dot(row, residuals)),
    ) / 45;
  expectClose(model.summary().logLikelihood, -(45 * (Math.log(2 * Math.PI * variance) + 1) + logDeterminant) / 2, {
    relative: 1e-12,
  });
});

test("a correlation of zero is the plain model, and efs finds the same correlation as reml", () => {
  const formula = "y ~ s(t) + (x | series)";
  expectClose(fitSync(formula, data, { ar1: 0 }).summary().score, fitSync(formula, data).summary().score, {
    absolute: 1e-8,
  });
  const [exact, efs] = ["reml", "efs"].map((method) => fitSync(formula, data, { ar1: BY_TIME, method }).summary());
  expectClose(efs.ar1.rho, exact.ar1.rho, { absolute: 1e-3 });
});

test("residuals keep their rows, and are scaled by the family's variance", () => {
  const table = { wins: [3, 1, null, 4], losses: [1, 3, 2, 0] };
  const model = fitSync("cbind(wins, losses) ~ 1", table, { family: "binomial" });
  const [response, pearson] = ["response", "pearson"].map((type) => [...model.residuals(table, { type })]);
  expect(response[2]).toBeNaN();
  expectClose([response[0], pearson[0]], [3 / 4 - 2 / 3, (3 - 8 / 3) / Math.sqrt(8 / 9)], { absolute: 1e-6 });
});

test("gaps in time get a warning; repeated times and other families are refused", () => {
  expect(
    warningCodes(
      fitSync(
        "y ~ x",
        mapColumns(data, (values) => values.toSpliced(5, 1)),
        { ar1: BY_TIME },
      ),
    ),
  ).toEqual(["UNEVEN_TIMES"]);
  expectError(() => fitSync("y ~ x", data, { ar1: { time: "t" } }), "INVALID_DATA", "t is 1 in both row 1 and row 31");
  expectError(() => fitSync("y ~ x", data, { ar1: { series: "I(x + w)" } }), "INVALID_OPTION", "only one row");
  expectError(() => fitSync("w ~ x", data, { ar1: 0.5, family: "gamma" }), "INVALID_OPTION", "gaussian");
  expectError(() => fitSync("y ~ x", data, { ar1: { rho: 1 } }), "INVALID_OPTION", "between -1 and 1");
  expectError(() => fitSync("y ~ x", data, { ar1: { serie: "series" } }), "UNKNOWN_OPTION", 'did you mean "series"?');
});
