// Batchwise backfitting: its exact cases, and rows that stay on disk.

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { distribution, effects, fit, fitSync, loadModelSync, paths, storeRows } from "smoothkit";
import { describe, expect, test } from "vitest";
import { randomPermutation } from "../src/support/permutation.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { longTest } from "./support/effort.js";
import { average } from "./support/posteriors.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { scratchFolder, toCsv } from "./support/scratch.js";

const { file } = scratchFolder();
const options = (batchwise, more) => ({ method: "batchwise", batchwise, ...more });
const rowsOf = (columns, rows) =>
  Object.fromEntries(Object.entries(columns).map(([name, own]) => [name, rows.map((row) => own[row])]));
const small = simulate({ rows: 200 });
const ALWAYS = { variant: "basic", tolerance: Number.NEGATIVE_INFINITY };

describe("exact cases", () => {
  test("ten steps of a tenth go 0.6513215599 of the way", () => {
    const formula = "y ~ 0 + s(x, sp=2)";
    const model = fitSync(formula, small, options({ ...ALWAYS, batch: 200, iterations: 10 }, { scale: 1 }));
    const whole = fitSync(formula, small, { scale: 1 }).predict(small).mu.estimate;
    expectClose(
      model.predict(small).mu.estimate,
      whole.map((own) => 0.6513215599 * own),
      { absolute: 1e-8 },
    );
  });

  test("with every row in each batch, the limit is the penalized fit", () => {
    const formulas = ["time ~ f + s(x, sp=1) + s(z, sp=3)", "sigma ~ s(z, sp=5)"];
    const model = fitSync(
      formulas,
      small,
      options({ ...ALWAYS, batch: 200, iterations: 60, step: 0.6 }, { family: "gamma" }),
    );
    const whole = fitSync(formulas, small, { family: "gamma" }).predict(small);
    for (const name of ["mu", "sigma"])
      expectClose(model.predict(small)[name].estimate, whole[name].estimate, { relative: 1e-5 });
  });

  test("a resampled intercept is each batch's mean", () => {
    const batch = times(8, (k) => times(25, (row) => 8 * row + k));
    const model = fitSync("y ~ 1", small, options({ variant: "resampling", batch, warmup: 2 }, { scale: 1 }));
    const means = batch.map((rows) => average(rowsOf(small, rows).y));
    expectClose(paths(model).coefficients["(Intercept)"].slice(1), means, { absolute: 1e-9 });
    expectClose(model.coefficients()["(Intercept)"], average(means.slice(2)), { absolute: 1e-9 });
  });

  test("an epoch takes every row once", () => {
    const model = fitSync(
      "y ~ 1",
      small,
      options({ variant: "resampling", batch: 20, epochs: 1, warmup: 0 }, { scale: 1 }),
    );
    expectClose(model.coefficients()["(Intercept)"], average(small.y), { absolute: 1e-9 });
  });

  test.each([1, 2, 7, 64, 1000])("a permutation of %i has each once", (size) => {
    const all = times(size, (k) => k);
    expect(all.map(randomPermutation(size, seededRandom(size).uniform)).sort((a, b) => a - b)).toEqual(all);
  });
});

describe("the two stages", () => {
  const { uniform, normal } = seededRandom(2);
  const [a, b, noise] = times(3, () => times(30_000, () => Number(uniform().toFixed(5))));
  const truth = a.map((own) => Math.sin(6 * own));
  const data = { y: truth.map((own, i) => own + Math.exp(Math.cos(5 * b[i]) / 2) * normal()), a, b, noise };
  const formulas = ["y ~ s(.)", "sigma ~ s(.)"];
  const settings = options({ batch: 1000, iterations: 60, step: 0.3 });
  const model = fitSync(formulas, data, settings);
  const namesOf = (own) => own.summary().smooths.map(({ parameter, label }) => `${parameter} ${label}`);
  const errorOf = (own) =>
    Math.sqrt(average(Array.from(own.predict(data).mu.estimate, (mu, i) => (mu - truth[i]) ** 2)));
  const csv = file("rows.csv", toCsv(data));

  test("they select exactly the true terms, and estimate them", () => {
    expect(namesOf(model)).toEqual(["mu s(a)", "sigma s(b)"]);
    expect(errorOf(model)).toBeLessThan(0.04);
  });

  test("rows that are sorted by the response give the same answer", () => {
    const sorted = fitSync(
      formulas,
      rowsOf(
        data,
        [...a.keys()].sort((i, j) => data.y[i] - data.y[j]),
      ),
      settings,
    );
    expect(namesOf(sorted)).toEqual(namesOf(model));
    expect(errorOf(sorted)).toBeLessThan(0.04);
  });

  longTest("a compressed file, a store and a stream give the very path that memory gives", async () => {
    async function* batches() {
      for (let first = 0; first < a.length; first += 7500)
        yield rowsOf(
          data,
          times(7500, (k) => first + k),
        );
    }
    await storeRows(csv, file("rows.store"));
    const sources = [file("rows.csv.gz", gzipSync(readFileSync(csv))), file("rows.store"), batches()];
    for (const own of await Promise.all(sources.map((source) => fit(formulas, source, settings))))
      expect(paths(own, { all: true })).toEqual(paths(model, { all: true }));
  });

  test("bands come from the path, but no standard errors; and all is saved", () => {
    model.saveSync(file("batchwise.model"));
    const curve = effects(loadModelSync(file("batchwise.model")), "s(a)");
    expect(curve).toEqual(effects(model, "s(a)"));
    expect([curve.se, curve.estimate.every((own, k) => curve.lower[k] < own && own < curve.upper[k])]).toEqual([
      undefined,
      true,
    ]);
    expectError(() => model.predict(data, { se: true }), "NO_STANDARD_ERRORS", "batchwise");
  });

  test("a lasso shrinks a term of noise", () => {
    const spreadOf = (lasso) => {
      const own = fitSync(
        "y ~ s(a) + s(noise)",
        data,
        options({ variant: "resampling", batch: 500, iterations: 60, lasso }),
      );
      const { lower, upper } = effects(own, "s(noise)");
      return average(Array.from(upper, (end, k) => end - lower[k]));
    };
    expect(spreadOf(true)).toBeLessThan(0.7 * spreadOf(false));
  });
});

describe("awkward rows", () => {
  const quick = options({ variant: "resampling", batch: 100, iterations: 8 });

  test("a level that is in one row of many, and missing values, in a file", async () => {
    const data = simulate({ rows: 60_000 });
    const rows = { y: data.y.with(5, ""), x: data.x, f: data.f.with(59_000, "rare") };
    const model = await fit("y ~ x + f", file("rare.csv", toCsv(rows)), quick);
    expect([Object.keys(model.coefficients()).at(-1), model.summary().n, warningCodes(model)]).toEqual([
      "frare",
      59_999,
      ["ROWS_DROPPED"],
    ]);
    expect(Object.values(model.coefficients()).every(Number.isFinite)).toBe(true);
    // The batches hold a few hundred rows, so this is three standard errors.
    expectClose(model.coefficients().x, fitSync("y ~ x + f", data).coefficients().x, { absolute: 0.45 });
  });

  test.each([
    [{ y: [1, 2] }, "x"],
    [{ y: [1, 2], x: ["p", "q"] }, "text in x"],
  ])("a batch like %j is refused by name", async (second, text) => {
    async function* batches() {
      yield* [{ y: small.y, x: small.x }, second];
    }
    await expect(fit("y ~ x", batches(), quick)).rejects.toThrow(
      new RegExp(`batch 2, which starts at row 201.*${text}`),
    );
  });

  test.each([
    ["Y,X\n1,2\n", 'no column "y"; did you mean "Y"?'],
    ["y,xx\n1,2\n", 'no column "x"; did you mean "xx"?'],
    ["y,x\n", /the data have no rows$/],
  ])("the file %j is refused as it is in memory", async (text, message) => {
    await expect(fit("y ~ x", file("odd.csv", text), quick)).rejects.toThrow(message);
  });

  test("a store is not made without a column that was asked for", async () => {
    const storing = storeRows(file("odd.csv", "y,x\n1,2\n"), file("odd.store"), { columns: ["y", "xx"] });
    await expect(storing).rejects.toMatchObject({ code: "UNKNOWN_COLUMN" });
  });

  test("a store that was cut short, and a file that is no store", async () => {
    await storeRows(file("small.csv", toCsv(small)), file("small.store"));
    const cut = file("cut.store", readFileSync(file("small.store")).subarray(0, 900));
    await expect(fit("y ~ x", cut, quick)).rejects.toMatchObject({ code: "FILE_FORMAT" });
    await expect(storeRows(file("small.csv"), file("small.csv"))).rejects.toThrow("is no store");
  });
});

test("the discrete Pareto distribution", () => {
  expectClose(distribution("DGP", { sigma: 2, xi: 0.3 }).cdf([0]), 0.3724131061, { absolute: 1e-10 });
  const [first, second] = distribution("DGP", { sigma: 2, xi: 1e-12 }).logDensity([3, 4]);
  expectClose(second - first, -1 / 2, { absolute: 1e-10 });
});

test("ecdf() keeps the fitted rows' distribution", () => {
  const rows = { x: times(101, (k) => Math.exp(k / 10)), y: times(101, (k) => k + (k % 2) / 1000) };
  expectClose(fitSync("y ~ ecdf(x)", rows).predict({ x: [-5, Math.exp(3), 1e9] }).mu.estimate, [0, 30, 100], {
    absolute: 1e-3,
  });
});
