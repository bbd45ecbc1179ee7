// node bench/batchwise.mjs [ROWS]
// The example of Umlauf et al. (2024, App. A): ten million Gaussian rows in a CSV file, with seven candidate smooths in each
// parameter. The command line fits it in a process of its own, whose peak memory is measured.
import { execFileSync } from "node:child_process";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, statSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { loadModel } from "../dist/index.js";
import { average } from "./published.mjs";
import { seededRandom } from "./random.mjs";

const ROWS = Number(process.argv[2] ?? 1e7);
const [MOST_MEGABYTES, MOST_SECONDS] = [500, 180];
const COVARIATES = ["x1", "x2", "x3", "x4", "x5", "x6", "lon", "lat"];
const TERMS = "s(x1) + s(x2) + s(x3) + s(x4) + s(x5) + s(x6) + s(lon, lat)";
const TRUE_TERMS = ["s(x1)", "s(x3)", "s(lon,lat)", "sigma ~ s(x2)", "sigma ~ s(x3)", "sigma ~ s(x4)"];

const { uniform, normal } = seededRandom(1);
const density = (x) => Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);
const drawCovariates = () => Object.fromEntries(COVARIATES.map((name) => [name, 4 * uniform() - 2]));

/** Each effect has mean 0 and standard deviation 1. */
function standardized(effect) {
  const values = Array.from({ length: 1e5 }, () => effect(drawCovariates()));
  const mean = average(values);
  const sd = Math.sqrt(average(values.map((value) => (value - mean) ** 2)));
  return (row) => (effect(row) - mean) / sd;
}

const [line, bowl, wave, bump, surface] = [
  ({ x1 }) => x1,
  ({ x2 }) => x2 + (2 * x2 - 2) ** 2 / 5.5,
  ({ x3 }) => Math.PI * Math.sin(Math.PI * x3) - x3,
  ({ x4 }) => x4 / 2 + 15 * density(2 * (x4 - 0.2)) - density(x4 + 0.4),
  ({ lon, lat }) => Math.sin(lon) * Math.cos(lat / 2),
].map(standardized);
const meanOf = (row) => line(row) + wave(row) + surface(row);
/** The effects reach about 5, as the log variance of the paper's generator does. */
const logSdOf = (row) => (Math.log(4) + 0.85 * (bowl(row) + wave(row) + bump(row))) / 2;

function writeRows(path) {
  const file = openSync(path, "w");
  let lines = [`y,${COVARIATES}`];
  for (let written = 1; written <= ROWS; written++) {
    const row = drawCovariates();
    lines.push([meanOf(row) + Math.exp(logSdOf(row)) * normal(), ...Object.values(row)].map((own) => own.toFixed(5)));
    if (lines.length < 1e4 && written < ROWS) continue;
    writeSync(file, `${lines.join("\n")}\n`);
    lines = [];
  }
  closeSync(file);
}

function fitByCommand(data, out, peakPath) {
  const recorder = `import { writeFileSync } from "node:fs";
    process.on("exit", () => writeFileSync(${JSON.stringify(peakPath)}, String(process.resourceUsage().maxRSS)));`;
  const command = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
  const flags = ["--formula", `y ~ ${TERMS}`, "--formula", `sigma ~ ${TERMS}`, "--method", "batchwise", "--out", out];
  const started = performance.now();
  execFileSync(
    process.execPath,
    ["--import", `data:text/javascript,${encodeURIComponent(recorder)}`, command, "fit", data, ...flags],
    {
      stdio: ["ignore", "ignore", "inherit"],
    },
  );
  return { seconds: (performance.now() - started) / 1000, megabytes: Number(readFileSync(peakPath, "utf8")) / 1000 };
}

const folder = mkdtempSync(join(tmpdir(), "smoothkit-"));
try {
  const [data, out, peakPath] = ["rows.csv", "rows.model", "peak"].map((name) => join(folder, name));
  writeRows(data);
  const { seconds, megabytes } = fitByCommand(data, out, peakPath);
  const model = await loadModel(out);
  const selected = model
    .summary()
    .smooths.map(({ parameter, label }) => (parameter === "mu" ? label : `${parameter} ~ ${label}`));
  const rows = Array.from({ length: 1e4 }, drawCovariates);
  const { mu, sigma } = model.predict(rows, { type: "link" });
  const errorOf = ({ estimate }, truth) =>
    Math.sqrt(average(rows.map((row, k) => (estimate[k] - truth(row)) ** 2))).toFixed(4);
  console.log(
    `${ROWS} rows, ${(statSync(data).size / 1e6).toFixed(0)} MB of CSV: ${seconds.toFixed(0)} s, peak ${megabytes.toFixed(0)} MB`,
  );
  console.log(`Selected ${selected.join(", ")}`);
  console.log(`Root mean square error of mu ${errorOf(mu, meanOf)}, and of log sigma ${errorOf(sigma, logSdOf)}`);
  if (selected.join() !== TRUE_TERMS.join() || seconds > MOST_SECONDS || megabytes > MOST_MEGABYTES)
    process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true });
}
