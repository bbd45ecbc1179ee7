// The commands of posteriors and extremes give what the library gives.
import { chainDraws, fitSync, loadModelSync, posteriorSummary, returnLevels, waic } from "smoothkit";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.js";
import { simulate } from "./support/random.js";
import { node, scratchFolder, toCsv } from "./support/scratch.js";

const { file } = scratchFolder();
const data = simulate({ rows: 200 });
const [csv, saved] = [file("data.csv", toCsv(data)), file("drawn.model")];
const smoothkit = (...args) => node(["dist/cli/main.js", ...args]);
const firstRow = ({ stdout }) => stdout.split("\n")[1].split(",").map(Number);

const flags = [
  "--method",
  "mcmc",
  "--chains",
  "2",
  "--warmup",
  "50",
  "--draws",
  "300",
  "--prior",
  "(1 | g)=half-normal(2)",
  "--prior-sd",
  "5",
];
const fitted = smoothkit("fit", csv, "--formula", "y ~ x + (1 | g)", ...flags, "--out", saved);
const model = loadModelSync(saved);

test("fit takes the options of a sampler", () => {
  const priors = { variances: "half-normal(2)", coefficients: 5 };
  const own = fitSync("y ~ x + (1 | g)", data, {
    method: "mcmc",
    sampling: { chains: 2, warmup: 50, draws: 300 },
    priors,
  });
  expect([fitted.status, fitted.stdout]).toEqual([0, expect.stringContaining("R-hat")]);
  expectClose(chainDraws(model).x, chainDraws(own).x, { absolute: 1e-6 });
});

test("chain-draws writes a table that wasserstein reads", () => {
  const draws = smoothkit("chain-draws", saved);
  expectClose(
    firstRow(draws),
    Object.values(chainDraws(model)).map(([first]) => first),
    { relative: 1e-12 },
  );
  const moved = file("moved.csv", toCsv({ x: Array.from(chainDraws(model).x, (own) => own + 2) }));
  expectClose(Number(smoothkit("wasserstein", file("draws.csv", draws.stdout), moved, "--column", "x").stdout), 2, {
    absolute: 1e-9,
  });
});

test("posterior and waic", () => {
  const { mean, median, sd, lower, upper } = posteriorSummary(model, "cdf(y)", { data, limits: "highest-density" });
  const printed = smoothkit("posterior", saved, csv, "--of", "cdf(y)", "--limits", "highest-density");
  expectClose(
    firstRow(printed),
    [mean, median, sd, lower, upper].map(([first]) => first),
    { relative: 1e-12 },
  );
  expectClose(
    JSON.parse(smoothkit("waic", saved, csv, "--group", "g", "--json").stdout).value,
    waic(model, data, { group: "g" }).value,
    { relative: 1e-12 },
  );
});

test("a threshold, and its return levels", () => {
  const tail = file("tail.model");
  smoothkit(
    "fit",
    csv,
    "--formula",
    "time ~ 1",
    "--family",
    "gpd",
    "--threshold-quantile",
    "0.6",
    "--threshold-formula",
    "time ~ x",
    "--out",
    tail,
  );
  const own = fitSync("time ~ 1", data, { family: "gpd", threshold: { quantile: 0.6, formula: "time ~ x" } });
  const [printed] = firstRow(smoothkit("return-levels", tail, csv, "--probability", "0.95"));
  expectClose(printed, returnLevels(own, data, { probability: 0.95 }).mean[0], { relative: 1e-6 });
});

test("posterior divides the variance by the weights that it is given", () => {
  const [plain, weighted] = ["1", "4"].map(
    (weight) => firstRow(smoothkit("posterior", saved, csv, "--of", "sd", "--weights", weight))[0],
  );
  expectClose(weighted, plain / 2, { relative: 1e-9 });
});
