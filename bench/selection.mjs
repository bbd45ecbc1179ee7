// node bench/selection.mjs [RUNS]
// How often a term is chosen or rejected, and how often bands cover, in the design of Wood, Pya and Säfken (2016, §6):
// 500 rows, three true smooths and a null one, and a random intercept of 40 levels. mgcv fits the same data, if it is there.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { distribution, effects, fitSync } from "../dist/index.js";
import { outputOf } from "../scripts/shell.mjs";
import { seededRandom } from "./random.mjs";
import { f0, f1, f2 } from "./workloads.mjs";

const RUNS = Number(process.argv[2] ?? 500);
const [ROWS, LEVELS] = [500, 40];
/** No band allows for what a basis cannot represent, and ten functions are too few for that of x. */
const SMOOTHS = "y ~ s(v) + s(w) + s(x, k=20) + s(z)";
const FORMULAS = [SMOOTHS, `${SMOOTHS} + s(g, bs="re")`];

/** `signal` scales the functions, and `sd` is that of a random effect which is found about two times in five. */
const FAMILIES = {
  gaussian: { signal: 1, sd: 0.35, at: (eta) => ({ mu: eta, sigma: 2 }) },
  binomial: { signal: 0.5, sd: 0.45, at: (eta) => ({ mu: 1 / (1 + Math.exp(-eta)) }) },
  gamma: { signal: 0.25, sd: 0.12, at: (eta) => ({ mu: Math.exp(eta), sigma: Math.SQRT1_2 }) },
};

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const several = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const mean = (values) => values.reduce((total, value) => total + Number(value), 0) / values.length;

function simulate(family, sd, seed) {
  const { signal, at } = FAMILIES[family];
  const { normal, uniform } = seededRandom(seed);
  const intercepts = several(LEVELS, () => sd * normal());
  return several(ROWS, (row) => {
    const [v, w, x, z] = several(4, uniform);
    const truth = signal * (f0(v) + f1(w) + f2(x) - 8);
    const y = distribution(family, at(truth + intercepts[row % LEVELS])).quantile(uniform());
    return { v, w, x, z, g: `g${row % LEVELS}`, y, truth };
  });
}

/** A variance that has shrunk away leaves the same model, whose criterion differs only by rounding. */
const TIE = 1e-3;
const prefersLarger = ([smaller, larger]) => larger < smaller - TIE;

function study(family, rows) {
  const models = FORMULAS.map((formula) => fitSync(formula, rows, { family }));
  const summaries = models.map((model) => model.summary());
  const { lower, upper } = models[0].predict(rows, { type: "link", confidence: 0.95 }).mu;
  const curve = effects(models[0], "s(x)", { corrected: true });
  const centre = mean(rows.map(({ x }) => f2(x)));
  const truth = Array.from(curve.covariates.x, (x) => FAMILIES[family].signal * (f2(x) - centre));
  return {
    plain: prefersLarger(summaries.map(({ aic }) => aic)),
    corrected: prefersLarger(summaries.map(({ caic }) => caic)),
    rejected: summaries[0].smooths.at(-1).pValue < 0.05,
    predictor: mean(rows.map((row, k) => lower[k] < row.truth && row.truth < upper[k])),
    term: mean(truth.map((value, k) => curve.lower[k] < value && value < curve.upper[k])),
  };
}

/** The share of runs in which mgcv's corrected AIC keeps the random effect. */
function byMgcv(family, tables) {
  if (outputOf("Rscript", ["-e", "library(mgcv)"]) === undefined) return Number.NaN;
  mkdirSync(here(".cache"), { recursive: true });
  const lines = tables.flatMap((rows, run) => rows.map((row) => [run, ...Object.values(row)].join(",")));
  writeFileSync(here(".cache/selection.csv"), `run,${Object.keys(tables[0][0])}\n${lines.join("\n")}\n`);
  const args = [here("selection.R"), here(".cache/selection.csv"), family, ...FORMULAS];
  const output = execFileSync("Rscript", args, {
    encoding: "utf8",
    env: { ...process.env, OPENBLAS_NUM_THREADS: "1" },
  });
  return mean(
    output
      .trim()
      .split("\n")
      .map((line) => prefersLarger(line.split(" ").map(Number))),
  );
}

/** Each measure is [what, its share, the lowest and highest shares allowed]. */
function measures(family) {
  const [nulls, reals] = [0, FAMILIES[family].sd].map((sd) => several(RUNS, (run) => simulate(family, sd, run + 1)));
  const [ofNulls, ofReals] = [nulls, reals].map((tables) => tables.map((rows) => study(family, rows)));
  const share = (results, name) => mean(results.map((result) => result[name]));
  const theirs = byMgcv(family, reals);
  return [
    ["Null random effect kept by the plain cAIC", share(ofNulls, "plain")],
    ["Null random effect kept by the corrected cAIC", share(ofNulls, "corrected"), 0, 0.2],
    ["Real random effect kept by the corrected cAIC", share(ofReals, "corrected"), theirs - 0.05, theirs + 0.05],
    ["The same by mgcv", theirs],
    ["Null smooth rejected at 5%", share(ofNulls, "rejected"), 0.02, 0.08],
    ["Predictor covered by its 95% band", share(ofNulls, "predictor"), 0.93, 0.98],
    ["The wiggliest term covered by its corrected 95% band", share(ofNulls, "term"), 0.93, 0.98],
  ];
}

function cellOf([, share, lowest, highest]) {
  const isMissed = share < lowest || share > highest;
  if (isMissed) process.exitCode = 1;
  return Number.isNaN(share) ? "" : `${(100 * share).toFixed(1)}%${isMissed ? " **missed**" : ""}`;
}

const columns = Object.keys(FAMILIES).map(measures);
console.log(`| Over ${RUNS} runs | ${Object.keys(FAMILIES).join(" | ")} |\n|${" --- |".repeat(1 + columns.length)}`);
for (const [k, [what]] of columns[0].entries())
  console.log(`| ${what} | ${columns.map((own) => cellOf(own[k])).join(" | ")} |`);
