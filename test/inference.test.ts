// Tests of terms, the smoothing parameters' uncertainty, and intervals.

import { distribution, fitSync, loadModelSync, profile, profileSync } from "smoothkit";
import { describe, expect, test } from "vitest";
import { chiSquareTail, pValueOf } from "../src/inference/chi-square.js";
import { expectClose, expectError } from "./support/close.js";
import { apply, combine, dot, eye, invert, multiply, transpose } from "./support/dense.js";
import { simulate, times } from "./support/random.js";
import { firstRows, referenceCases, referenceData } from "./support/reference.js";
import { scratchFolder } from "./support/scratch.js";

const { checks, profiles } = Object.fromEntries(referenceCases("checks"));
const mixed = await referenceData("mixed");
const scratch = scratchFolder();
const limitsOf = (rows) => rows.flatMap(({ lower, upper }) => [lower, upper]);

describe("the tail of a sum of chi-squared variables", () => {
  test.each([1, 2, 7.5, 400].flatMap((df) => [0.01, 1, 1.5, 3].map((share) => [df, share * (df + 20)])))(
    "of one with %d df, at %d",
    (df, x) => {
      const expected = distribution("gamma", { mu: df, sigma: Math.sqrt(2 / df) }).survival(x);
      expectClose(chiSquareTail([{ weight: 3, df }], 3 * x), expected, { relative: 1e-8 });
    },
  );

  test.each([30, 1000, 20_000].flatMap((df) => [1e-9, 0.05, 0.35, 0.8, 0.97, 1.02].map((share) => [df, share])))(
    "with %d df, at %d of the mean, whether the scale is known or not",
    (df, share) => {
      const parts = [{ weight: 1, df }];
      const known = distribution("gamma", { mu: df, sigma: Math.sqrt(2 / df) }).survival(share * df);
      expectClose(chiSquareTail(parts, share * df), known, { relative: 1e-8 });
      for (const residual of [5, 300, 100_000]) {
        // χ²(df) / (χ²(df) + χ²(residual)) has a beta distribution.
        const beta = distribution("beta", { mu: df / (df + residual), sigma: Math.sqrt(2 / (df + residual + 2)) });
        const estimated = beta.survival((share * df) / (share * df + residual));
        expectClose(pValueOf(share * df, parts, residual), estimated, { relative: 1e-6 }, `over ${residual} df`);
      }
    },
  );

  test.each([0.2, 5, 300])("of two exponentials, at %d", (x) => {
    const parts = [2, 0.5].map((weight) => ({ weight, df: 2 }));
    expectClose(chiSquareTail(parts, x), (2 * Math.exp(-x / 4) - 0.5 * Math.exp(-x)) / 1.5, { relative: 1e-8 });
  });

  test.each([0.5, 12, 900])("over an estimated scale, at %d", (x) => {
    expectClose(pValueOf(x, [{ weight: 1, df: 2 }], 17), (1 + x / 17) ** -8.5, { relative: 1e-8 });
  });
});

describe("p-values and corrections are mgcv's", () => {
  const cases = [
    ...referenceCases("mgcv").map(([name, own]) => [name, own.formula, own.data, own]),
    ...referenceCases("distributions").map(([name, own]) => [name, own.formulas, "distributions", own]),
  ];
  test.each(cases)("%s", async (name, formula, set, reference) => {
    const { family, link, weights, knots, neighbours, select } = reference;
    const options = { family, link: link ?? undefined, weights: weights ?? undefined, knots, neighbours, select };
    const { smooths, parametricTerms, edf, edfCorrected } = fitSync(
      formula,
      await referenceData(set),
      options,
    ).summary();
    const pValues = [...smooths, ...parametricTerms].map(({ pValue }) => pValue);
    const theirs = [...reference.smoothPValues, ...reference.termPValues];
    expectClose(pValues, theirs, { absolute: 2e-3 }, "p-value");
    // That says nothing of a small one. mgcv's tail probabilities, by Davies's method, are good to 2e-5.
    expectClose(pValues, theirs, { absolute: 2e-5, relative: 0.05 }, "small p-value");
    // mgcv's dβ/dρ for a Cox model is not the slope of its own fits, by which the first-order part alone is 1.14.
    if (name === "Cox") return expect(edfCorrected - edf).toBeGreaterThan(1.14);
    // mgcv's second-order part also counts the turning of a Cholesky factor, which only adds (docs/selection.md).
    expect(edfCorrected - edf).toBeLessThan(reference.added + 0.005);
    expect(edfCorrected - edf).toBeGreaterThan(0.7 * reference.added - 0.005);
  });
});

describe("for a mixed model with a smooth", () => {
  const model = fitSync("y ~ s(x) + s(subject, bs='re') + s(u, subject, bs='re')", mixed);

  test("the covariance of log λ is mgcv's", () => {
    expectClose(model.smoothingCovariance().covariance.flat(), checks.smoothingCovariance.flat(), { absolute: 2e-3 });
  });

  test("the intervals of the standard deviations are mgcv's", () => {
    const rows = model.summary().varianceComponents.map(({ sd, lower, upper }) => [sd, lower, upper]);
    expectClose(rows.flat(), checks.components.flat(), { relative: 2e-3 });
  });

  test("a saved model has the same inference", () => {
    model.saveSync(scratch.file("mixed.model"));
    const loaded = loadModelSync(scratch.file("mixed.model"));
    const options = { se: true, corrected: true };
    expect([loaded.summary(), loaded.predict(mixed, options)]).toEqual([
      model.summary(),
      model.predict(mixed, options),
    ]);
  });
});

test("the corrected covariance is V + J Σ J' + ¼ Σ_jk Σ̃_jk V S_j V S_k V, by dense algebra", () => {
  const data = { ...simulate({ rows: 90, groups: 5 }), h: times(90, (row) => `h${row % 4}`) };
  data.y = data.y.map((y, row) => y + (row % 4) / 3);
  const model = fitSync("y ~ x + (1 | g) + (1 | h)", data);
  const { scale, varianceComponents } = model.summary();
  const indicators = (row) => [
    ...times(5, (k) => data.g[row] === `g${k}`),
    ...times(4, (k) => data.h[row] === `h${k}`),
  ];
  const design = times(90, (row) => [1, data.x[row], ...indicators(row).map(Number)]);
  const owner = [-1, -1, 0, 0, 0, 0, 0, 1, 1, 1, 1];
  const penalties = varianceComponents.map(({ sd }, j) =>
    eye(11).map((row, i) => row.map((one) => (owner[i] === j ? one / sd ** 2 : 0))),
  );
  const { inverse: v } = invert(combine(combine(...penalties), multiply(transpose(design), design), 1 / scale));
  const beta = apply(v, apply(transpose(design), data.y)).map((own) => own / scale);
  const sigma = model.smoothingCovariance().covariance;
  const tempered = invert(combine(invert(sigma).inverse, eye(2), 0.1)).inverse;
  let corrected = v;
  for (const [j, k] of [
    [0, 0],
    [0, 1],
    [1, 0],
    [1, 1],
  ]) {
    const [left, right] = [j, k].map((own) => multiply(v, penalties[own]));
    const moves = apply(left, beta).map((a) => apply(right, beta).map((b) => a * b));
    corrected = combine(combine(corrected, moves, sigma[j][k]), multiply(multiply(left, right), v), tempered[j][k] / 4);
  }
  // The second-order part is a difference with a step of a thousandth, and is that accurate.
  const added = combine(corrected, v, -1);
  const [after, before] = [true, false].map((own) => model.predict(data, { se: true, corrected: own }).mu.se);
  expectClose(
    after.map((se, row) => se ** 2 - before[row] ** 2),
    design.map((row) => dot(row, apply(added, row))),
    { relative: 5e-3 },
  );
  const [wide, narrow] = [true, false].map((own) => model.covariance({ corrected: own }).covariance);
  expectClose(
    combine(wide, narrow, -1).flat(),
    added.slice(0, 2).flatMap((row) => row.slice(0, 2)),
    { relative: 5e-3 },
  );
});

describe("profile intervals", () => {
  test("of variance components are lme4's", async () => {
    const model = fitSync("y ~ x + u + (u | subject) + (1 | item)", mixed, { method: "ml" });
    const { intervals } = await profile(model, mixed);
    const labels = [
      "item: (Intercept)",
      "subject: (Intercept)",
      "subject: (Intercept) with subject: u",
      "subject: u",
      "sigma",
    ];
    const ours = labels.map((label) => intervals.find((own) => own.label === label));
    expectClose(limitsOf(ours), profiles.mixed.flat(), { absolute: 1e-3 });
  });

  test("of a logistic model's coefficients are MASS's", () => {
    const data = firstRows(mixed, 60);
    const { intervals } = profileSync(fitSync("hit ~ x + f", data, { family: "binomial" }), data);
    expectClose(limitsOf(intervals), profiles.logistic.flat(), { absolute: 1e-3 });
  });

  test("of an AR(1) correlation end where the score has risen by 1.92", async () => {
    const data = await referenceData("serial");
    const fitAt = (rho) => fitSync("y ~ s(t) + x", data, { ar1: { rho, series: "series", time: "t" } });
    const model = fitAt("estimate");
    const rises = limitsOf(profileSync(model, data, { labels: ["ar1"] }).intervals).map(
      (rho) => fitAt(rho).summary().score - model.summary().score,
    );
    expectClose(rises, [1.92073, 1.92073], { absolute: 1e-3 });
  });

  test("of a variance that may be nothing start at zero", async () => {
    const data = await referenceData("dyestuff");
    const model = fitSync("Yield ~ (1 | Batch)", data, { method: "ml" });
    // lme4 1.1-31's confint().
    expectClose(limitsOf(profileSync(model, data).intervals.slice(0, 2)), [0, 2.084043, 2.892831, 4.815833], {
      absolute: 1e-3,
    });
    expectError(() => profileSync(model, data, { labels: ["Batch"] }), "UNKNOWN_TERM", "Batch: (Intercept)");
  });
});
