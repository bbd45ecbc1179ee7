// Smoothing criteria, comparison, cross-validation and stepwise search.

import { compare, crossValidate, crossValidateSync, fitSync, score, stepwise, stepwiseSync } from "smoothkit";
import { describe, expect, test } from "vitest";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { seededRandom, simulate } from "./support/random.js";
import { firstRows, mapColumns, referenceCases, referenceData } from "./support/reference.js";

const { uniform } = seededRandom(7);
const simulated = simulate();
const data = { ...simulated, noise: simulated.x.map(uniform) };
const mixed = await referenceData("mixed");
const rowsWhere = (table, test) => mapColumns(table, (values) => values.filter((_, row) => test(row)));

test.each(referenceCases("criteria"))("as in mgcv: %s", (name, reference) => {
  const { formula, family, link, weights, method, gamma, select } = reference;
  const model = fitSync(formula, mixed, { family, link: link ?? undefined, weights, method, gamma, select });
  const summary = model.summary();
  const { mu } = model.predict({ ...firstRows(mixed, 14), x: reference.x }, { type: "link", se: true });
  // The null vectors of mgcv's "cs" are whichever its eigensolver gives, so that basis is not quite ours.
  const inErrors = name === "cubic shrinkage" ? 0.1 : 0.01;
  expect(summary.converged).toBe(true);
  expectClose(mu.estimate, reference.eta, { absolute: reference.se.map((se) => inErrors * se) }, "predictor");
  expectClose(mu.se, reference.se, { relative: inErrors }, "standard error");
  expectClose(summary.edf, reference.edf, { absolute: inErrors }, "edf");
  if (method) expectClose(summary.score, reference.score, { absolute: 1e-4 }, "score");
});

test("gaic finds the λ with the least −2 l + penalty × edf", () => {
  const options = { family: "negative-binomial" };
  const criterion = (summary) => -2 * summary.logLikelihood + 5 * summary.edf;
  const best = fitSync("count ~ s(x)", data, { ...options, method: "gaic", penalty: 5 }).summary();
  for (const factor of [0.8, 1.25]) {
    const sp = factor * best.smoothingParameters[0].value;
    expect(criterion(fitSync(`count ~ s(x, sp=${sp})`, data, options).summary())).toBeGreaterThan(criterion(best));
  }
});

describe("compare", () => {
  const [small, large] = ["y ~ s(x)", "y ~ s(x) + (1 | g)"].map((formula) => fitSync(formula, data));

  test("ranks by the corrected cAIC, with weights and other criteria", () => {
    const { models } = compare({ small, large }, { penalty: 3 });
    const [first, second] = [large, small].map((model) => model.summary());
    expect(models.map(({ name }) => name)).toEqual(["large", "small"]);
    const [df, delta] = [first.edfCorrected + 1, second.caic - first.caic];
    const { caic, bic, gaic } = models[0];
    expectClose(
      [caic, bic, gaic],
      [2, Math.log(300), 3].map((price) => price * df - 2 * first.logLikelihood),
      { relative: 1e-12 },
    );
    expectClose([models[1].delta, models[1].weight], [delta, 1 / (1 + Math.exp(delta / 2))], { relative: 1e-9 });
  });

  test("tests a fixed effect as lme4 does, but not from REML scores", () => {
    const testBy = (method) => {
      const fits = ["x + u", "x"].map((terms) =>
        fitSync(`y ~ ${terms} + (u | subject) + (1 | item)`, mixed, { method }),
      );
      return compare(fits).models.find(({ name }) => name === "1").test;
    };
    const { profiles } = Object.fromEntries(referenceCases("checks"));
    expect(testBy("ml")).toMatchObject({ against: "2", df: 1, pValue: expect.closeTo(profiles.likelihoodRatio, 4) });
    expect(testBy("reml")).toEqual({ against: "2", reason: expect.stringContaining("different unpenalized terms") });
  });

  test("halves the p-value of one variance", async () => {
    const fits = ["strength ~ (1 | sample) + (1 | batch)", "strength ~ (1 | sample)"];
    const pastes = await referenceData("pastes");
    const { models } = compare(fits.map((formula) => fitSync(formula, pastes)));
    // lme4's REML criteria are 246.99075 and 247.6484, whose difference has a chi-squared tail of 0.4174.
    const { statistic, pValue } = models.find(({ name }) => name === "1").test;
    expectClose([statistic, pValue], [0.6577, 0.4174 / 2], { absolute: 2e-4 });
  });

  test.each([
    ["fewer rows", () => fitSync("y ~ x", firstRows(data, 299)), "299"],
    ["rows lost to a covariate", () => fitSync("y ~ z", { ...data, z: data.z.with(3, null) }), "299"],
    ["other rows", () => fitSync("y ~ x", simulate({ seed: 2 })), "different rows"],
    ["a transformed response", () => fitSync("exp(y) ~ x", data), "exp(y)"],
  ])("refuses %s", (_, other, fragment) => expectError(() => compare([small, other()]), "INCOMPARABLE", fragment));

  test("refuses a density beside a probability, and a quasi family", () => {
    const [gaussian, poisson, quasi] = ["gaussian", "poisson", "quasi-poisson"].map((family) =>
      fitSync("count ~ x", data, { family }),
    );
    expectError(() => compare([gaussian, poisson]), "INCOMPARABLE", "densities");
    expectError(() => compare([poisson, quasi]), "INCOMPARABLE", "no likelihood");
  });
});

describe("cross-validation", () => {
  const FORMULA = "y ~ s(x) + (1 | g)";

  test.each([
    [FORMULA, {}, {}],
    [FORMULA, {}, { group: "g" }],
    ["count ~ s(x)", { family: "quasi-poisson" }, {}],
    ["Surv(time, hit) ~ s(x)", { family: "cox" }, {}],
  ])("of %s %o %o scores each fold by a fit to the others", (formula, options, more) => {
    const { fold, rows } = crossValidateSync(formula, data, { ...options, ...more, folds: 3 });
    const [train, held] = [false, true].map((isHeld) => rowsWhere(data, (row) => (fold[row] === 1) === isHeld));
    const expected = score(fitSync(formula, train, options), held).rows;
    expect(Object.keys(rows)).toEqual(Object.keys(expected));
    for (const [name, values] of Object.entries(rows))
      expectClose(
        values.filter((_, row) => fold[row] === 1),
        expected[name],
        { relative: 1e-9 },
        name,
      );
  });

  test("keeps a group within one fold, and leaves out rows that cannot be fitted", () => {
    const { fold, n, rows } = crossValidateSync(
      FORMULA,
      { ...data, x: data.x.with(5, null) },
      { folds: 4, group: "g" },
    );
    expect([fold[5], n, rows.log[5]]).toEqual([-1, 299, Number.NaN]);
    expect(new Set(data.g.map((group, row) => `${group} ${fold[row]}`)).size).toBe(12 + 1);
  });

  test("is the same in workers, with weights as an array or a column", async () => {
    const inWorkers = await crossValidate(FORMULA, data, { folds: 3, weights: data.time, threads: 2 });
    expectClose(inWorkers.rows.crps, crossValidateSync(FORMULA, data, { folds: 3, weights: "time" }).rows.crps, {
      relative: 1e-6,
    });
  });

  test("refuses more folds than groups", () =>
    expectError(() => crossValidateSync(FORMULA, data, { folds: 13, group: "g" }), "TOO_FEW_ROWS", "12 groups"));
});

describe("stepwise search", () => {
  const FORMULA = "y ~ s(x) + s(noise) + f * z + (1 | g)";

  test.each(["backward", "forward", "both"])("%s finds the true terms", (direction) => {
    const { model, steps } = stepwiseSync(FORMULA, data, { direction, criterion: "bic" });
    expect(model.summary().formulas).toEqual(["y ~ s(x) + f + z + (1 | g)"]);
    expectClose(steps.at(-1).criterion, compare([model]).models[0].bic, { relative: 1e-9 });
  });

  test("keeps what it is told to, searches every formula, and fits the same rows throughout", async () => {
    const gaps = { ...data, noise: data.noise.with(0, null) };
    const result = await stepwise(["y ~ s(x) + noise + (1 | g)", "sigma ~ noise"], gaps, {
      keep: ["noise"],
      criterion: "bic",
    });
    expect(result.steps.map(({ change }) => change)).toEqual(["start", "- sigma ~ noise"]);
    expect([result.model.summary().n, warningCodes(result)]).toEqual([299, ["ROWS_DROPPED"]]);
    expectError(() => stepwiseSync(FORMULA, data, { keep: ["s(z)"] }), "UNKNOWN_TERM", "s(x)");
  });
});
