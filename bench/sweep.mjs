// node bench/sweep.mjs [MODELS] [FIRST_SEED]
// Fits random ordinary models in two sets of units, and summarizes them and predicts from them. It lists each model
// that ends badly, with its seed, and exits with 1 after a crash, a hang, an uncoded error or a silent NaN.
import { fork } from "node:child_process";
import { availableParallelism } from "node:os";
import { fitSync, SmoothkitError } from "../dist/index.js";
import { sweepModel } from "./sweep-models.mjs";

const LONGEST_SECONDS = 300;
const FATAL = ["crash", "hang", "uncoded error", "silent NaN"];
const ORDINARY = ["sound", "warned", "refused"];
/** As a share of the true predictor's sd, and in root mean square over the rows. */
const LARGEST_CHANGE_WITH_UNITS = 0.05;
/** An error is gross if it is more than both this many standard errors and this on the scale of the link. */
const GROSS_ERRORS = 4;
const GROSS_SIZE = 0.3;

const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;
const rootMeanSquare = (values) => Math.sqrt(mean(values.map((value) => value ** 2)));
function centred(values) {
  const average = mean(values);
  return Array.from(values, (value) => value - average);
}

function fitted({ formulas, options }, rows) {
  const model = fitSync(formulas, rows, options);
  const summary = model.summary();
  const hasErrors = summary.learning === undefined;
  const { estimate, se } = model.predict(rows, { type: "link", se: hasErrors }).mu;
  const numbers = [...estimate, ...(se ?? []), summary.edf, ...summary.parametric.map((row) => row.estimate)];
  return {
    summary,
    predictor: centred(estimate),
    se,
    isFinite: numbers.every(Number.isFinite) && !/NaN/.test(String(summary)),
  };
}

function judge(model) {
  const [plain, other] = [model.rows, model.inOtherUnits].map((rows) => fitted(model, rows));
  const codes = [...new Set([plain, other].flatMap(({ summary }) => summary.warnings.map(({ code }) => code)))];
  const doubts = codes.filter((code) => code !== "ZERO_VARIANCE");
  if (codes.includes("NOT_CONVERGED"))
    return { outcome: "not converged", note: [plain, other].map(({ summary }) => summary.reason).join(" | ") };
  if (doubts.length > 0) return { outcome: "warned", codes: doubts };
  if (!plain.isFinite || !other.isFinite) return { outcome: "silent NaN" };

  const truth = centred(model.rows.map(({ eta }) => eta));
  const error = rootMeanSquare(plain.predictor.map((value, row) => value - truth[row]));
  const uncertainty = plain.se ? rootMeanSquare([...plain.se]) : rootMeanSquare(truth) / 2;
  if (error > Math.max(GROSS_ERRORS * uncertainty, GROSS_SIZE))
    return {
      outcome: "far from the truth",
      note: `${error.toPrecision(2)}, with errors of ${uncertainty.toPrecision(2)}`,
    };
  const change = rootMeanSquare(
    plain.predictor.map((value, row) => value - other.predictor[row] / model.unitOfPredictor),
  );
  if (change > LARGEST_CHANGE_WITH_UNITS * rootMeanSquare(truth) + (model.isRandom ? uncertainty / 2 : 0))
    return {
      outcome: "depends on units",
      note: `by ${change.toPrecision(2)}, with errors of ${uncertainty.toPrecision(2)}`,
    };
  return { outcome: "sound" };
}

function verdictOn(seed) {
  const model = sweepModel(seed);
  try {
    return judge(model);
  } catch (error) {
    if (!(error instanceof SmoothkitError) || error.code === "INTERNAL")
      return { outcome: "uncoded error", note: error.stack };
    return { outcome: error.code === "FIT_FAILED" ? "failed" : "refused", codes: [error.code], note: error.message };
  }
}

/** Each model is fitted in a child process, so that a crash or a hang is laid at the right door. */
async function runAll(seeds, record) {
  let child;
  for (let seed = seeds.shift(); seed !== undefined; seed = seeds.shift()) {
    child ??= fork(new URL(import.meta.url), ["--child"]);
    const startedAt = performance.now();
    const verdict = await new Promise((resolve) => {
      const finish = (result) => {
        clearTimeout(timer);
        child.removeAllListeners();
        resolve(result);
      };
      const timer = setTimeout(() => finish({ outcome: "hang" }), 1000 * LONGEST_SECONDS);
      child
        .once("message", finish)
        .once("exit", (code, signal) => finish({ outcome: "crash", note: `${signal ?? code}` }));
      child.send(seed);
    });
    if (["hang", "crash"].includes(verdict.outcome)) {
      child.kill("SIGKILL");
      child = undefined;
    }
    record(seed, verdict, (performance.now() - startedAt) / 1000);
  }
  child?.kill();
}

async function sweep(count, first) {
  const tallies = new Map();
  const durations = [];
  function record(seed, { outcome, codes = [], note = "" }, seconds) {
    for (const key of [outcome, ...codes.map((code) => `${outcome}: ${code}`)])
      tallies.set(key, (tallies.get(key) ?? 0) + 1);
    durations.push(seconds);
    if (ORDINARY.includes(outcome) && !process.env.VERBOSE) return;
    const { formulas, options, rows } = sweepModel(seed);
    const settings = JSON.stringify({ ...options, threads: undefined });
    console.log(
      `${seed} ${outcome} ${codes}: ${formulas.join(", ")} ${settings}, ${rows.length} rows, ${seconds.toFixed(1)} s. ${note}`,
    );
  }
  const seeds = Array.from({ length: count }, (_, k) => first + k);
  await Promise.all(Array.from({ length: availableParallelism() }, () => runAll(seeds, record)));
  console.table(Object.fromEntries([...tallies].sort()));
  durations.sort((a, b) => a - b);
  const [median, longest] = [durations[count >> 1], durations[count - 1]].map((seconds) => seconds.toFixed(2));
  console.log(`Seconds for a model's two fits: ${median} at the median, and at most ${longest}`);
  process.exitCode = Number(FATAL.some((outcome) => tallies.has(outcome)));
}

if (process.argv[2] === "--child") process.on("message", (seed) => process.send(verdictOn(seed)));
else await sweep(Number(process.argv[2] ?? 2000), Number(process.argv[3] ?? 1));
