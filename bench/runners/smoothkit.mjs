// Each runner takes a case as JSON, and prints { version, times, bytes, iterations, coefficients, error } as JSON.
import { fitSync, readTable } from "../../dist/index.js";
import { addon } from "../../dist/native/addon.js";

const { file, formula, family, method, truth, truthColumn, threads, target, repeatSeconds } = JSON.parse(
  process.argv[2],
);
const data = await readTable(file);

function timed(work) {
  const start = performance.now();
  const result = work();
  return { result, seconds: (performance.now() - start) / 1000 };
}

const fit = () => fitSync(formula, data, { family, method, threads });
const { result: model, seconds: firstSeconds } = timed(fit);
const bytes = process.resourceUsage().maxRSS * 1024;
const times = [firstSeconds];
while (times.reduce((a, b) => a + b) < repeatSeconds) times.push(timed(fit).seconds);

const prediction = timed(() => model.predict(data, { type: "link", se: target.errorSeconds !== undefined, threads }));
const { estimate } = prediction.result.mu;

/** A Cox model's predictor is known only up to a constant. */
function rootMeanSquareError() {
  const errors = data.values(truthColumn).map((value, row) => estimate[row] - (value + truth[0]) * truth[1]);
  const centre = family === "cox" ? errors.reduce((a, b) => a + b) / errors.length : 0;
  return Math.sqrt(errors.reduce((sum, error) => sum + (error - centre) ** 2, 0) / errors.length);
}

const summary = timed(() => model.summary());
const { iterations, converged, parametric, smooths } = summary.result;
if (!converged) throw new Error(`${formula} did not converge`);
console.log(
  JSON.stringify({
    version: addon().blas,
    times,
    bytes,
    iterations,
    rows: data.rowCount,
    coefficients: smooths.reduce((sum, { maxEdf }) => sum + maxEdf, parametric.length),
    error: truth && rootMeanSquareError(),
    errorSeconds: prediction.seconds,
    summaryFits: summary.seconds / times.at(-1),
  }),
);
