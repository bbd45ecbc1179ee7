// node bench/exposure-study.mjs FILE [RUNS]
// The first row of Table 1 of Pan et al. (2025). FILE is a CSV file with the column pm25: the daily PM2.5 of Waterloo,
// from the R package aceDLNM.
import { distribution, effects, fitSync } from "../dist/index.js";
import { NaturalSpline } from "../dist/support/natural-spline.js";
import { average, columnsOf, HEADER, report, simulated } from "./published.mjs";
import { seededRandom } from "./random.mjs";

const [path, runs = 500] = process.argv.slice(2);
if (!path) throw new Error("usage: node bench/exposure-study.mjs FILE [RUNS]");
const [OUTCOMES, LAG, THETA, NODES] = [1000, 15, 8, 15_000];

const x = (await columnsOf(path)).pm25.slice(0, OUTCOMES + LAG - 1);
const t = x.map((_, day) => day + 1);
const exposure = new NaturalSpline(
  Float64Array.from(t, (day) => day - 0.5),
  Float64Array.from(x),
);

const weight = (lag) => Math.exp(-(((lag - 3) / 3.5) ** 2) / 2) / (3.5 * Math.sqrt(2 * Math.PI)) / 0.2674197;
const lags = Array.from({ length: NODES }, (_, k) => ((k + 0.5) * LAG) / NODES);
const days = t.slice(LAG - 1);
const index = days.map((day) => LAG * average(lags.map((lag) => weight(lag) * exposure.at(day - lag))));
const [lowest, highest] = [Math.floor(Math.min(...index)), Math.ceil(Math.max(...index))];

function response(value) {
  const u = (value - lowest) / (highest - lowest);
  return 2.5 + (2.5 * (u - 0.2) * (u - 0.3) * (u - 0.9)) / 0.056;
}

const grid = Array.from({ length: 100 }, (_, k) => lowest + (k * (highest - lowest)) / 99);
const meanSeason = average(days.map((day) => 0.5 * Math.sin(day / 150)));
const season = (day) => 0.5 * Math.sin(day / 150) - meanSeason;
const counts = days.map((day, k) =>
  distribution("negative-binomial", { mu: Math.exp(response(index[k]) + season(day)), sigma: 1 / THETA }),
);

function scored(model, label, truth, options) {
  const { covariates, estimate, lower, upper } = effects(model, label, options);
  const wanted = Array.from(Object.values(covariates)[0], truth);
  const squares = wanted.map((own, k) => (estimate[k] - own) ** 2);
  return {
    squares,
    coverage: average(wanted.map((own, k) => Number(lower[k] <= own && own <= upper[k]))),
    width: average(wanted.map((_, k) => upper[k] - lower[k])),
  };
}

const results = Array.from({ length: Number(runs) }, (_, seed) => {
  const { uniform } = seededRandom(seed + 1);
  const y = [...new Array(LAG - 1).fill(null), ...counts.map((own) => own.quantile(uniform()))];
  const model = fitSync(
    `y ~ 0 + cumulative(x, lag = ${LAG}, time = t) + s(t, bs = "ps")`,
    { x, t, y },
    { family: "negative-binomial" },
  );
  return {
    converged: model.converged,
    w: scored(model, "w(x)", weight, { seed }),
    f: scored(model, "f(x)", response, { seed, at: { "cumulative x": grid } }),
    h: scored(model, "s(t)", season, { seed }),
    theta: 1 / model.summary().parameters[1].constant,
  };
});

/** The RMSE is taken over the runs at each point, and then averaged. It is the mean of these, by the root's tangent. */
function errorShares(curve) {
  const all = results.map((own) => own[curve].squares);
  const roots = all[0].map((_, k) => Math.sqrt(average(all.map((own) => own[k]))));
  return all.map((own) => average(roots.map((root, k) => (root + own[k] / root) / 2)));
}

const PUBLISHED = {
  w: { RMSE: 0.015, coverage: 0.97, width: 0.064 },
  f: { RMSE: 0.126, coverage: 0.943, width: 0.467 },
  h: { RMSE: 0.037, coverage: 0.96 },
};
console.log(HEADER);
report({ converged: results.every(({ converged }) => converged) }, `${runs} runs`, [
  ["True index on day 114", index[114 - LAG], 21.774617, 1e-5],
  ...Object.entries(PUBLISHED).flatMap(([curve, figures]) =>
    Object.entries(figures).map(([name, theirs]) =>
      simulated(
        `${curve}: ${name}`,
        name === "RMSE" ? errorShares(curve) : results.map((own) => own[curve][name]),
        theirs,
        5e-4,
      ),
    ),
  ),
  simulated(
    "θ: bias",
    results.map(({ theta }) => theta - THETA),
    0.104,
    5e-4,
  ),
]);
