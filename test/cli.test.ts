import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { simulate } from "./support/random.js";
import { node, scratchFolder, toCsv } from "./support/scratch.js";

const { file } = scratchFolder();
const data = simulate();
const csv = file("data.csv", toCsv(data));
const smoothkit = (...args) => node(["dist/cli/main.js", ...args]);
const cellsOf = ({ stdout }) =>
  stdout
    .split("\n")
    .slice(0, -1)
    .map((line) => line.split(","));

const FORMULA = "y ~ f + s(x) + (1 | g)";
const model = fitSync(FORMULA, data);
const fitted = smoothkit("fit", csv, "--formula", FORMULA, "--out", file("y.model"), "--json");

test("fit and summary print what the library gives", () => {
  expect([fitted.status, fitted.stderr]).toEqual([0, ""]);
  expect(JSON.parse(fitted.stdout)).toEqual(model.summary());
  expect(smoothkit("summary", file("y.model"), "--json").stdout).toBe(fitted.stdout);
  const { stdout } = smoothkit("summary", file("y.model"));
  expect(stdout).toBe(`${model.summary()}\n`);
  for (const line of [
    /^fb +0\.\d+ +0\.\d+ /m,
    /^s\(x\) +\d\.\d\d +9 +<1e-16$/m,
    /^g: \(Intercept\) +\d/m,
    /^Converged after/m,
  ])
    expect(stdout).toMatch(line);
});

test("every flag of fit reaches the fit", () => {
  const options = { family: "poisson", link: "sqrt", weights: "time", offset: "z", method: "efs", threads: 1 };
  const flags = Object.entries(options).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const { stdout } = smoothkit(
    "fit",
    csv,
    "--formula",
    "count ~ s(x, bs='cc')",
    ...flags,
    "--knots",
    "x=-0.1,1.2",
    "--json",
  );
  expect(JSON.parse(stdout)).toEqual(
    fitSync("count ~ s(x, bs='cc')", data, { ...options, knots: { x: [-0.1, 1.2] } }).summary(),
  );
});

test("predict writes one line for each row, with empty cells where a covariate is missing", () => {
  const rows = { x: [0.2, null, 3], f: ["a", "b", "c"] };
  const run = smoothkit("predict", file("y.model"), file("new.csv", toCsv(rows)), "--se", "--exclude", "random");
  const { mu, sigma } = model.predict(rows, { se: true, exclude: "random" });
  const line = (row) => [mu.estimate, mu.se, sigma.estimate, sigma.se].map((values) => String(values[row]));
  expect(cellsOf(run)).toEqual([["mu", "mu_se", "sigma", "sigma_se"], line(0), ["", "", "", ""], line(2)]);
  expect(run.stderr).toMatch(/^warning: .* beyond the fitted range of x/);
});

test("predict gives terms and intervals, and its headings are quoted and cannot run as formulas", () => {
  smoothkit("fit", csv, "--formula", "y ~ te(x, z, k=3) + (-x > -0.5)", "--out", file("te.model"));
  const { stdout } = smoothkit("predict", file("te.model"), csv, "--type", "terms");
  expect(stdout.split("\n")[0]).toBe(`(Intercept),'-x > -0.5,"te(x,z)"`);
  const rows = { x: [0.5], f: ["a"], g: ["new"] };
  const flags = ["--confidence", "0.9", "--new-groups", "random"];
  const [header, line] = cellsOf(smoothkit("predict", file("y.model"), file("group.csv", toCsv(rows)), ...flags));
  const { estimate, lower, upper } = model.predict(rows, { confidence: 0.9, newGroups: "random" }).mu;
  expect(line.slice(0, 3).map(Number)).toEqual([estimate[0], lower[0], upper[0]]);
  expect(header).toEqual(["mu", "mu_lower", "mu_upper", "sigma", "sigma_lower", "sigma_upper"]);
});

test("AR(1) errors, neighbours and residuals reach the library", () => {
  const pairs = { region: ["a", "b"], neighbour: ["b", "c"] };
  const formula = "y ~ z + s(f, bs='mrf')";
  const flags = [
    "--ar1",
    "estimate",
    "--series",
    "g",
    "--time",
    "x",
    "--neighbours",
    `f=${file("pairs.csv", toCsv(pairs))}`,
  ];
  const { stdout } = smoothkit(
    "fit",
    csv,
    "--formula",
    formula,
    ...flags,
    "--max-memory",
    "1G",
    "--out",
    file("ar1.model"),
    "--json",
  );
  const expected = fitSync(formula, data, {
    ar1: { series: "g", time: "x" },
    neighbours: { f: { a: ["b"], b: ["c"] } },
  });
  expect(JSON.parse(stdout)).toEqual(expected.summary());
  const lines = cellsOf(smoothkit("residuals", file("ar1.model"), csv, "--type", "whitened")).flat();
  expect(lines).toEqual(["residual", ...Array.from(expected.residuals(data, { type: "whitened" }), String)]);
});

test("a fit that has not converged exits with 3, and is still written", () => {
  const { status, stderr } = smoothkit(
    "fit",
    csv,
    "--formula",
    FORMULA,
    "--max-iterations",
    "1",
    "--out",
    file("early.model"),
  );
  expect([status, existsSync(file("early.model"))]).toEqual([3, true]);
  expect(stderr).toContain("did not converge");
});

test.each([
  [1, ["fit", csv, "--formula", "y ~ s(X)"], "error [UNKNOWN_COLUMN]"],
  [1, ["fit", csv, "--formula", "y ~ x", "--family", "gausian"], 'did you mean "gaussian"?'],
  [1, ["fit", file("absent.csv"), "--formula", "y ~ x"], "absent.csv"],
  [1, ["fit", csv, "--formula", "y ~ x", "--out", file("absent/y.model")], "folder does not exist"],
  [1, ["fit", csv, "--formula", "y ~ x", "--out", csv], "is the data file"],
  [1, ["predict", csv, csv], "not a smoothkit model"],
  [2, ["fit", csv], "--formula"],
  [2, ["fit", csv, "--formula", "y ~ x", "--famly", "gamma"], "--family"],
  [2, ["fit", csv, "--formula", "y ~ x", "--threads", "many"], "whole number"],
  [2, ["predict", file("y.model"), csv, "--type", "lnk"], 'did you mean "link"?'],
  [1, ["fit", csv, "--formula", "y ~ s(x, g, bs='fs')", "--max-memory", "0.1M"], "MODEL_TOO_LARGE"],
  [2, ["fit", csv, "--formula", "y ~ x", "--ar1", "1"], "between -1 and 1"],
  [2, ["fit", csv, "--formula", "y ~ x", "--series", "g"], "go with --ar1"],
  [2, ["fti"], "fit"],
  [2, [], "Usage"],
])("exits with %d and nothing on standard output (%#)", (expected, args, fragment) => {
  const { status, stdout, stderr } = smoothkit(...args);
  expect([status, stdout]).toEqual([expected, ""]);
  expect(stderr).toContain(fragment);
  expect(stderr).not.toContain("    at ");
  expect(readFileSync(csv, "utf8")).toBe(toCsv(data));
});

test("control characters in levels do not reach the terminal", () => {
  const table = file("escape.csv", toCsv({ ...data, f: data.f.map((f) => `${f}\x1b[2J`) }));
  const { stdout } = smoothkit("fit", table, "--formula", "y ~ f");
  expect(stdout).toContain("fb\\x1b[2J");
  expect(stdout).not.toContain("\x1b");
});

test("predict adds quantiles, the mean, an interval and each category's probability after the parameters", () => {
  const formula = "pmin(count, 2) ~ x";
  smoothkit("fit", csv, "--formula", formula, "--family", "ordinal", "--out", file("ordinal.model"));
  const run = smoothkit("predict", file("ordinal.model"), csv, "--quantiles", "0.1,0.9", "--mean", "--interval", "0.5");
  const own = fitSync(formula, data, { family: "ordinal" }).predict(data, {
    quantiles: [0.1, 0.9],
    mean: true,
    interval: 0.5,
  });
  const columns = [
    own.mu.estimate,
    own.parameters.gap1.estimate,
    ...own.quantiles,
    own.mean,
    own.interval.lower,
    own.interval.upper,
  ];
  expect(cellsOf(run).slice(0, 2)).toEqual([
    ["mu", "gap1", "q0.1", "q0.9", "mean", "lower", "upper", "p_0", "p_1", "p_2"],
    [...columns, ...Object.values(own.probabilities)].map((values) => String(values[0])),
  ]);
});

test("survival and baseline print a Cox model's curves and hazards, with its strata as text", () => {
  const table = { ...data, f: data.f.map((level) => `=${level}`) };
  const [path, formula] = [file("strata.csv", toCsv(table)), "Surv(time, hit) ~ s(x) + strata(f)"];
  smoothkit(
    "fit",
    path,
    "--formula",
    formula,
    "--family",
    "cox",
    "--method",
    "qefs",
    "--pairs",
    "5",
    "--update",
    "bfgs",
    "--out",
    file("cox.model"),
  );
  const own = fitSync(formula, table, { family: "cox", method: "qefs", qefs: { pairs: 5, update: "bfgs" } });
  const { survival } = own.survival(table, { times: [1, 1.5], se: true });
  expect(cellsOf(smoothkit("survival", file("cox.model"), path, "--times", "1,1.5", "--se")).slice(0, 2)).toEqual([
    ["s1", "s1_se", "s1.5", "s1.5_se"],
    survival.flatMap(({ estimate, se }) => [String(estimate[0]), String(se[0])]),
  ]);
  const [{ stratum, times, cumulative }] = own.baselineHazard();
  expect(cellsOf(smoothkit("baseline", file("cox.model"))).slice(0, 2)).toEqual([
    ["stratum", "time", "cumulative"],
    [`'${stratum}`, String(times[0]), String(cumulative[0])],
  ]);
});

test("a family comes from a JSON file, and a likelihood from a module", () => {
  const slopeWith = (...flags) =>
    JSON.parse(smoothkit("fit", csv, "--formula", "count ~ x", "--json", ...flags).stdout).parametric[1].estimate;
  const family = file("family.json", `\ufeff${JSON.stringify({ logDensity: "y*mu - exp(mu)" })}`);
  const module = file(
    "own.mjs",
    "export default { value: ({ mu }, { y }) => y.reduce((sum, own, i) => sum + own * mu[i] - Math.exp(mu[i]), 0) };",
  );
  const wanted = slopeWith("--family", "poisson");
  expect(slopeWith("--family", family)).toBeCloseTo(wanted, 4);
  expect(slopeWith("--likelihood", module)).toBeCloseTo(wanted, 4);
  const broken = smoothkit("fit", csv, "--formula", "count ~ x", "--family", file("broken.json", "{ logDensity }"));
  expect([broken.status, broken.stderr]).toEqual([1, expect.stringContaining("broken.json is not JSON")]);
});
