// node bench/online.mjs DATA figures: the electricity forecasts of Hirsch, Berrisch and Ziel (2024, Table 2).
// node bench/online.mjs DATA PYTHON: the time of an update of one row, beside ondil's on the same rows.
// DATA is a folder with electricity_de_hourly.csv and electricity_de_fuels.csv.
import { distribution, fitSync } from "../dist/index.js";
import { priceRows, TRAINING_DAYS, termsOf } from "./electricity.mjs";
import { runPython } from "./peer.mjs";
import { average, HEADER, report } from "./published.mjs";
import { seededRandom } from "./random.mjs";

const [folder, task] = process.argv.slice(2);
const GRID = Array.from({ length: 99 }, (_, k) => (k + 1) / 100);
const [LEAST_SPEEDUP, MOST_LOSS] = [5, 1.02];
const TIMED_HOURS = [3, 11, 19];

/** Predicts each row after the `first`, and then learns from it. */
function predictions(formula, rows, first, options) {
  const model = fitSync(formula, rows.slice(0, first), { method: "online", ...options });
  return rows.slice(first).map((row) => {
    const [y] = Object.values(row);
    const parameters = Object.entries(model.predict([row]).parameters).map(([name, { estimate }]) => [
      name,
      estimate[0],
    ]);
    const started = performance.now();
    model.update([row]);
    return {
      y,
      ...Object.fromEntries(parameters),
      milliseconds: performance.now() - started,
      converged: model.converged,
    };
  });
}

/** The CRPS is twice the mean pinball loss. */
function scored(family, forecasts) {
  return forecasts.map(({ y, milliseconds, converged, ...parameters }) => {
    const own = distribution(family, parameters);
    const crps = 2 * average(Array.from(own.quantile(GRID), (level, k) => (y - level) * (GRID[k] - (y < level))));
    const error = y - parameters.mu;
    return {
      milliseconds,
      converged,
      crps,
      absolute: Math.abs(error),
      squared: error ** 2,
      log: -own.logDensity([y])[0],
    };
  });
}

const forecast = (formula, rows, first, options) =>
  scored(options.family ?? "gaussian", predictions(formula, rows, first, options));
const meanOf = (forecasts, name) => average(forecasts.map((own) => own[name]));
const formulasOf = (response, terms, others) => [response, ...others].map((name) => `${name} ~ ${terms}`);

function figures(hours) {
  const run = (hasSplines, others, options) =>
    hours.flatMap((rows) =>
      forecast(formulasOf("price", termsOf(rows[0], hasSplines), others), rows, TRAINING_DAYS, options),
    );
  const verdictOn = (forecasts) => ({ converged: meanOf(forecasts, "converged") > 0.99 });
  console.log(HEADER);
  for (const [name, hasSplines, absolute, root] of [
    ["Least squares, linear", false, 4.51368, 6.821667],
    ["Least squares, splines", true, 4.4011, 6.3136],
  ]) {
    const forecasts = run(hasSplines, [], { scale: 1 });
    report(verdictOn(forecasts), name, [
      ["MAE", meanOf(forecasts, "absolute"), absolute, 1e-4],
      ["RMSE", Math.sqrt(meanOf(forecasts, "squared")), root, 1e-4],
    ]);
  }
  for (const [family, others, published] of [
    ["gaussian", ["sigma"], { absolute: 3.941, crps: 2.898, log: 2.981 }],
    ["shifted(t, nu = 2)", ["sigma", "nu"], { absolute: 3.918, crps: 2.893, log: 2.953 }],
  ]) {
    const forecasts = run(true, others, { family, online: { estimator: "lasso", criterion: "bic" } });
    const compared = Object.entries(published).map(([name, theirs]) => [
      name,
      meanOf(forecasts, name),
      theirs,
      (MOST_LOSS - 1) * theirs,
      "at most",
    ]);
    report(verdictOn(forecasts), `Lasso, ${family}`, compared);
  }
}

/** The paper's §5, with a log link. */
function simulatedRows(columns) {
  const { uniform, normal } = seededRandom(columns);
  const [ofMean, ofScale] = [2, 1 / Math.sqrt(columns)].map((size) =>
    Array.from({ length: columns }, () => size * (uniform() - 0.5)),
  );
  return Array.from({ length: 2400 }, () => {
    const x = ofMean.map(() => normal() * Math.SQRT1_2);
    const times = (coefficients) => x.reduce((total, value, j) => total + value * coefficients[j], 0);
    return {
      y: times(ofMean) + Math.exp(times(ofScale)) * normal(),
      ...Object.fromEntries(x.map((value, j) => [`x${j}`, value])),
    };
  });
}

function race(hours, python) {
  const cases = [
    ["Least squares, 10 columns", [simulatedRows(10)], 2000, "least-squares"],
    ["Lasso, 10 columns", [simulatedRows(10)], 2000, "lasso"],
    ["Lasso, 100 columns", [simulatedRows(100)], 2000, "lasso"],
    ["Lasso, electricity, 47 columns", TIMED_HOURS.map((hour) => hours[hour]), TRAINING_DAYS, "lasso"],
  ];
  console.log(
    "| Case | Our ms | ondil's ms | Ratio | Our CRPS | ondil's CRPS |\n| --- | --- | --- | --- | --- | --- |",
  );
  for (const [name, series, first, estimator] of cases) {
    const formulas = formulasOf(Object.keys(series[0][0])[0], ".", ["sigma"]);
    const options = { online: { estimator, criterion: "bic" } };
    // Neither side's compilation is timed.
    predictions(formulas, series[0], first, options);
    const ours = series.flatMap((rows) => forecast(formulas, rows, first, options));
    const theirs = series.flatMap((rows) => runPython(python, "ondil_peer.py", rows, [first, estimator]));
    const [times, losses] = ["milliseconds", "crps"].map((field) => [ours, theirs].map((own) => meanOf(own, field)));
    const cells = [...times, times[1] / times[0]].map((own) => own.toPrecision(3));
    console.log(`| ${[name, ...cells, ...losses.map((own) => own.toFixed(4))].join(" | ")} |`);
    if (times[1] < LEAST_SPEEDUP * times[0] || losses[0] > MOST_LOSS * losses[1]) process.exitCode = 1;
  }
}

const hours = await priceRows(folder);
if (task === "figures") figures(hours);
else race(hours, task);
