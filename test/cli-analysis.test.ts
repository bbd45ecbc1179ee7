// The commands that choose, check and show a model give what the library gives.
import { readFileSync } from "node:fs";
import * as library from "smoothkit";
import { describe, expect, test } from "vitest";
import { simulate, simulateExposure } from "./support/random.js";
import { node, scratchFolder, toCsv } from "./support/scratch.js";

const { file } = scratchFolder();
const data = simulate({ rows: 150 });
const csv = file("data.csv", toCsv(data));
const smoothkit = (...args) => node(["dist/cli/main.js", ...args]);

const FORMULA = "y ~ f + s(x, by=f, k=5) + (1 | g)";
const [model, small] = [FORMULA, "y ~ f"].map((formula) => library.fitSync(formula, data));
const [saved, smallSaved] = [file("y.model"), file("small.model")];
model.saveSync(saved);
small.saveSync(smallSaved);

test.each([
  [
    ["compare", saved, smallSaved, "--penalty", "3"],
    () => library.compare({ [saved]: model, [smallSaved]: small }, { penalty: 3 }),
  ],
  [
    ["caic", saved, "--method", "monte-carlo", "--draws", "10", "--seed", "2"],
    () => library.conditionalAicSync(model, { method: "monte-carlo", draws: 10, seed: 2 }),
  ],
  [
    ["caic", smallSaved, csv, "--method", "leave-one-out", "--loss", "squared"],
    () => library.conditionalAicSync(small, { method: "leave-one-out", loss: "squared", data }),
  ],
  [
    ["profile", saved, csv, "--label", "sigma", "--confidence", "0.8"],
    () => library.profileSync(model, data, { labels: ["sigma"], confidence: 0.8 }),
  ],
  [
    ["check", saved, csv, "--series", "g", "--time", "z", "--lags", "2"],
    () => library.check(model, data, { series: "g", time: "z", lags: 2 }),
  ],
  [
    ["score", saved, csv, "--rules", "pinball,pit", "--quantiles", "0.9"],
    () => library.score(model, data, { rules: ["pinball", "pit"], quantiles: [0.9] }),
  ],
  [
    ["cross-validate", csv, "--formula", FORMULA, "--folds", "3", "--group", "g", "--seed", "5"],
    () => library.crossValidateSync(FORMULA, data, { folds: 3, group: "g", seed: 5 }),
  ],
  [
    ["stepwise", csv, "--formula", "y ~ s(x) + z", "--direction", "forward", "--criterion", "4"],
    () => library.stepwiseSync("y ~ s(x) + z", data, { direction: "forward", criterion: 4 }),
  ],
])("%# as text", (args, expected) => {
  const { status, stdout } = smoothkit(...args);
  expect({ status, stdout }).toEqual({ status: 0, stdout: `${expected()}\n` });
});

test.each([
  [
    ["effects", saved, "s(x):f", "--group", "b", "--points", "4", "--corrected"],
    "x,f",
    () => library.effects(model, "s(x):f", { groups: ["b"], points: 4, corrected: true }),
  ],
  [
    ["derivatives", saved, "x", "--at", "f=a,c", "--points", "3", "--order", "2"],
    "x,f",
    () => library.derivatives(model, "x", { at: { f: ["a", "c"] }, points: 3, order: 2 }),
  ],
  [
    ["differences", saved, "f", "c", "a", "--along", "x", "--no-means"],
    "x",
    () => library.differences(model, "f", { levels: ["c", "a"], along: "x", means: false }),
  ],
])("%# as a table", (args, covariates, expected) => {
  const [header, ...lines] = smoothkit(...args)
    .stdout.trim()
    .split("\n");
  expect(header).toBe(`${covariates},estimate,se,lower,upper,simultaneous_lower,simultaneous_upper`);
  expect(lines.map((line) => Number(line.split(",").at(-1)))).toEqual([...expected().simultaneousUpper]);
});

test("draws and simulate print a column for each draw", () => {
  const firstLines = (command) =>
    smoothkit(command, saved, csv, "--draws", "2", "--seed", "3").stdout.split("\n").slice(0, 2);
  const options = { draws: 2, seed: 3 };
  const firstRow = (byName) =>
    Object.values(byName)
      .flatMap((draws) => draws.map(([first]) => first))
      .join(",");
  expect(firstLines("draws")).toEqual([
    "mu_1,mu_2,sigma_1,sigma_2",
    firstRow(library.posteriorDraws(model, data, options).parameters),
  ]);
  expect(firstLines("simulate")).toEqual(["y_1,y_2", firstRow(library.simulate(model, data, options).responses)]);
});

test("report and plot write files, and never over their inputs", () => {
  expect(smoothkit("report", saved, csv, "--out", file("y.html")).status).toBe(0);
  expect(readFileSync(file("y.html"), "utf8")).toMatch(/^<!doctype html>.*Worm plot/s);
  expect(smoothkit("plot", saved).stdout).toBe("f\ns(x):f\n(1 | g)\nCentiles of y\n");
  smoothkit("plot", saved, "--plot", "curve", "--out", file("curve.json"));
  expect(JSON.parse(readFileSync(file("curve.json"), "utf8"))).toEqual(library.plots(model)[1].spec);
  expect(smoothkit("report", saved, csv, "--out", csv)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("is the data file"),
  });
});

describe("doses, peaks, exposures and links", () => {
  const exposed = simulateExposure({ days: 200 });
  const exposedCsv = file("exposed.csv", toCsv(exposed));

  /** Fits at the command line, and gives the model's file and the model. */
  function fitted(formula, ...flags) {
    const out = file("bent.model");
    expect(smoothkit("fit", exposedCsv, "--formula", formula, "--out", out, ...flags).status).toBe(0);
    return [out, library.loadModelSync(out)];
  }

  const lastColumn = ({ stdout }) =>
    stdout
      .trim()
      .split("\n")
      .slice(1)
      .map((line) => Number(line.split(",").at(-1)));

  test("benchmark-dose", () => {
    const [out, own] = fitted('y ~ s(other, shape = "increasing")', "--scale", "0.3");
    expect(own.summary().scale).toBe(0.3);
    const expected = library.benchmarkDose(own, "other", { addedRisk: 0.02, baseline: 0, seed: 2 });
    const args = ["benchmark-dose", out, "other", "--added-risk", "0.02", "--baseline", "0", "--seed", "2"];
    expect(smoothkit(...args).stdout).toBe(`${expected}\n`);
    expect(JSON.parse(smoothkit(...args, "--json").stdout).lower).toEqual(expected.lower);
  });

  test("peak", () => {
    const [out, own] = fitted('y ~ s(index, shape = "peak")');
    expect(smoothkit("peak", out, "--effect", "0.5").stdout).toBe(`${library.peak(own, { effect: 0.5 })}\n`);
  });

  test("rate-ratios, and effects by draws", () => {
    const [out, own] = fitted("count ~ cumulative(x, lag = 8)", "--family", "poisson");
    expect(lastColumn(smoothkit("rate-ratios", out, "x", "--from", "1", "--to", "0,2", "--by-lag"))).toEqual([
      ...library.rateRatios(own, "x", { from: 1, to: [0, 2], byLag: true }).simultaneousUpper,
    ]);
    expect(lastColumn(smoothkit("effects", out, "w(x)", "--at", "lag=1,2", "--draws", "200"))).toEqual([
      ...library.effects(own, "w(x)", { at: { lag: [1, 2] }, draws: 200 }).simultaneousUpper,
    ]);
  });

  test("response-function", () => {
    const [out, own] = fitted("y ~ index + other + link(k = 8)", "--method", "cv", "--cv-folds", "3");
    expect(lastColumn(smoothkit("response-function", out, "--points", "4"))).toEqual([
      ...library.responseFunction(own, { points: 4 }).simultaneousUpper,
    ]);
  });
});
