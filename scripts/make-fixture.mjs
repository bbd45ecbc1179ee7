// Writes the test fixtures of a model file format: node scripts/make-fixture.mjs VERSION [SUFFIX …]
// Once a version has been released, its fixtures must never be written again.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../bench/random.mjs";
import { fitSync } from "../dist/index.js";
import { fail, root } from "./shell.mjs";

/** It uses every kind of basis, grouping and transform that a file can hold. */
const FORMULA =
  "y ~ f + I(1e6 + a) + poly(b, 2) + s(c, k=4) + s(d, by=f, bs='cc', k=4, knots=c(0, 1)) + te(a, e, k=3) + " +
  "s(c, d, k=5) + (e | g) + (1 | g:f) + offset(b) + s(h, bs='mrf') + " +
  "s(a, d, bs='gp', k=4) + s(I(90 * b), I(300 * e), bs='sos', k=4) + s(cbind(b, d), by=cbind(c, e), bs='cr', k=3)";
const OPTIONS = { ar1: { series: "g" }, neighbours: { h: { 0: [1], 1: [2] } } };

const [version, ...chosen] = process.argv.slice(2);
if (!version) fail("usage: node scripts/make-fixture.mjs VERSION [SUFFIX …]");
const { uniform, normal, integer } = seededRandom(1);

function makeRow(groups) {
  const [a, b, c, d, e] = Array.from({ length: 5 }, () => integer(6) / 6);
  const group = integer(groups);
  const y = Math.sin(5 * c) + a * e + Math.cos(6 * d) + Math.sin(group) * (1 + e) + 0.3 * normal();
  return { a, b, c, d, e, f: uniform() < 0.5 ? "p" : "q", g: `g${group}`, h: integer(3), y, time: Math.exp(d - y / 4) };
}

/** Between them they have every part of a model's state. */
const MODELS = {
  "": [FORMULA, OPTIONS],
  "-cox": ["Surv(exp(y), a > 0) ~ s(c, k=4) + (1 | g) + strata(f)", { family: "cox(efron)", method: "qefs" }],
  "-ordinal": [["h ~ a", "mu + gap1 ~ b"], { family: "ordinal" }],
  "-shapes": ["y ~ s(c, shape='peak', k=5, xt=list(draws=10)) + te(a, e, shape=c('increasing', 'free'), k=4)", {}],
  "-link": ["I(y > 0) ~ s(c, k=4) + a + e + link(k=5, form='direct', sp=1)", { family: "binomial" }],
  "-exposure": ["y ~ cumulative(c, lag=1, k=5, sp=1) + cumulative(d, weights=1, k=4)", {}],
  "-draws": [
    ["y ~ s(c, k=4) + (1 | g)", "sigma ~ a"],
    { method: "mcmc", sampling: { chains: 2, draws: 20 }, priors: { variances: "half-normal(1)" } },
  ],
  "-tail": [
    "y ~ a",
    { family: "gpd", threshold: { quantile: 0.5 }, method: "svi", sampling: { draws: 20 }, svi: { epochs: 20 } },
  ],
  "-transformation": ["y ~ te(y, c, k=4) + a", { family: "transformation(logistic)" }],
  "-errors": ["y ~ s(c, k=4)", { family: "learned-errors(k = 8)" }],
  "-robust": ["y ~ s(c, k=4) + a", { robust: { covariance: "sandwich" } }],
  "-boosting": [["y ~ s(c, k=4) + (1 | g)", "sigma ~ a"], { method: "boosting", boosting: { iterations: 20 } }],
  "-batchwise": [
    "y ~ s(c, k=4) + ecdf(a)",
    { method: "batchwise", batchwise: { variant: "resampling", iterations: 8 } },
  ],
  "-online": [
    "y ~ s(c, k=4) + bs(a)",
    { method: "online", online: { estimator: "lasso", bounds: { "bs(a)1": [0, Infinity] } } },
  ],
  "-copula": [
    ["y ~ s(c, k=4)", "Surv(time, a > 0) ~ b + time", "theta ~ e"],
    { family: "copula(gumbel, gaussian, piecewise-exponential(intervals = 3), rotation = 180)" },
  ],
  "-stages": ["y ~ s(c, k=4) + e", { firstStage: { formula: "e ~ a + c", control: "linear" }, refits: 2 }],
  // The cell in which both conditions hold is empty, and (1 | f) is absorbed by f.
  "-undetermined": ["time ~ f + I(a > 0.5) * I(a < 0.2) + (1 | f)", { family: "log-normal" }],
  "-own": ["y ~ c", { family: { logDensity: "logPlogis((y - mu)/sigma) + logPlogis((mu - y)/sigma) - log(sigma)" } }],
};

/** Their parameters do not tell all that they predict. */
const WITH_MEDIANS = ["-tail", "-transformation", "-errors"];

const [fitted, rows] = [Array.from({ length: 200 }, () => makeRow(4)), Array.from({ length: 6 }, () => makeRow(6))];
for (const [suffix, [formula, options]] of Object.entries(MODELS)) {
  if (chosen.length > 0 && !chosen.includes(suffix)) continue;
  const model = fitSync(formula, fitted, options);
  const { estimate, se } = model.predict(rows, { se: !model.summary().learning, newGroups: "random" }).mu;
  const curve = suffix === "-cox" ? model.survival(rows, { times: [2], se: true }).survival[0] : undefined;
  const expected = {
    rows,
    summary: model.summary(),
    estimate: [...estimate],
    se: se && [...se],
    survival: curve && [...curve.estimate, ...curve.se],
    medians: WITH_MEDIANS.includes(suffix) ? [...model.predict(rows, { quantiles: [0.5] }).quantiles[0]] : undefined,
  };
  const path = join(root, "test", "fixtures", `format-${version}${suffix}`);
  model.saveSync(`${path}.model`);
  writeFileSync(`${path}.json`, `${JSON.stringify(expected)}\n`);
}
