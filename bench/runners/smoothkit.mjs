// Each runner takes a case as JSON, and prints { version, times, bytes, iterations, coefficients, error } as JSON.
import { fitSync, readTable } from "../../dist/index.js";
import { addon } from "../../dist/native/addon.js";

const { file, formula, family, truth, threads, target, repeatSeconds } = JSON.parse(process.argv[2]);
const data = await readTable(file);

function timed(work) {
  const start = performance.now();
  const result = work();
  return { result, seconds: (performance.now() - start) / 1000 };
}

const fit = () => fitSync(formula, data, { family, threads });
const { result: model, seconds: firstSeconds } = timed(fit);
const bytes = process.resourceUsage().maxRSS * 1024;
const times = [firstSeconds];
while (times.reduce((a, b) => a + b) < repeatSeconds) times.push(timed(fit).seconds);

const prediction = timed(() => model.predict(data, { type: "link", se: target.errorSeconds !== undefined, threads }));
const { estimate } = prediction.result.mu;
const squares =
  truth &&
  data.values("truth").reduce((sum, value, row) => sum + (estimate[row] - (value + truth[0]) * truth[1]) ** 2, 0);
const { iterations, converged, parametric, smooths } = model.summary();
if (!converged) throw new Error(`${formula} did not converge`);
console.log(
  JSON.stringify({
    version: addon().blas,
    times,
    bytes,
    iterations,
    rows: data.rowCount,
    coefficients: smooths.reduce((sum, { maxEdf }) => sum + maxEdf, parametric.length),
    error: truth && Math.sqrt(squares / data.rowCount),
    errorSeconds: prediction.seconds,
  }),
);
