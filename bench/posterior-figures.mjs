// node bench/posterior-figures.mjs DATA
// Compares the samplers and the models of extremes with exact posteriors, and with R's evd. DATA holds munich_rent99.csv
// (from gamlss.data), danish_fire.csv (from evir) and portpirie.csv (from evd).
import { join } from "node:path";
import { fitSync, posteriorSummary } from "../dist/index.js";
import { columnsOf, HEADER, report } from "./published.mjs";

const [folder] = process.argv.slice(2);
if (!folder) throw new Error("usage: node bench/posterior-figures.mjs DATA");
const [rents, fires, tides] = await Promise.all(
  ["munich_rent99", "danish_fire", "portpirie"].map((name) => columnsOf(join(folder, `${name}.csv`))),
);

/** A mean and a standard deviation may each be four Monte Carlo errors off. Variational draws are independent. */
function moments(model, label, mean, sd) {
  const { posterior } = model.summary();
  const own = posterior.quantities.find((quantity) => quantity.label === label);
  const error = sd / Math.sqrt(Math.min(own.bulkEss ?? posterior.draws, own.tailEss ?? posterior.draws));
  return [
    [`mean of ${label}`, own.mean, mean, 4 * error],
    [`sd of ${label}`, own.sd, sd, 4 * error],
  ];
}

function munich() {
  for (const method of ["mcmc", "nuts", "metropolis", "svi"]) {
    const model = fitSync("rentsqm ~ area + yearc", rents, { method });
    report(model, `Munich rents, ${method}`, [
      ...moments(model, "(Intercept)", -61.0581, 3.5284),
      ...moments(model, "area", -0.0272305, 0.0016828),
      ...moments(model, "yearc", 0.0357838, 0.0017892),
      ["mean of sigma²", posteriorSummary(model, "sigma^2").mean[0], 4.64785, 0.012],
      ["effective parameters", model.summary().posterior.dic.edf, 4, 0.3],
    ]);
  }
  const formulas = ["rent ~ area + yearc", "sigma ~ area + yearc"];
  const best = fitSync(formulas, rents, { family: "gamma", link: "log" });
  report(best, "Munich rents, gamma", [["-2 log-likelihood", -2 * best.summary().logLikelihood, 38783.146, 1e-3]]);
  const drawn = fitSync(formulas, rents, { family: "gamma", link: "log", method: "mcmc" });
  report(drawn, "Munich rents, gamma, mcmc", [["DIC", drawn.summary().posterior.dic.value, 38795, 1]]);
}

function danishTail() {
  const tail = { family: "gpd", threshold: 10 };
  const model = fitSync(["loss ~ 1", "xi ~ 1"], fires, tail);
  const { parameters, quantiles } = model.predict([{ loss: 0 }], {
    quantiles: [0.01, 0.001].map((p) => 1 - (p * 2167) / 109),
  });
  report(model, "Danish losses above 10", [
    ["sigma", parameters.sigma.estimate[0], 6.975468, 1e-4],
    ["xi", parameters.xi.estimate[0], 0.496986, 1e-5],
    ["log-likelihood", model.summary().logLikelihood, -374.89299, 1e-5],
    ["0.99 quantile", quantiles[0][0], 27.28999, 1e-3],
    ["0.999 quantile", quantiles[1][0], 94.3394, 1e-2],
  ]);

  const bayesian = { ...tail, link: { sigma: "softplus" }, priors: { coefficients: { sigma: 100, xi: 10 } } };
  for (const [method, means, sds] of [
    ["nuts", [7.115, 0.532], [1.145, 0.1436]],
    ["svi", [7.106, 0.531], [1.075, 0.127]],
  ]) {
    const drawn = fitSync(["loss ~ 1", "xi ~ 1"], fires, { ...bayesian, method });
    const { variational } = drawn.summary().posterior;
    report(drawn, `Danish losses, softplus, ${method}`, [
      ...["(Intercept)", "xi ~ (Intercept)"].flatMap((label, k) => moments(drawn, label, means[k], sds[k])),
      ...(variational ? [["ELBO", variational.elbo, -383.893, 0.05]] : []),
    ]);
  }
}

function danishThreshold() {
  const quantile = fitSync(["loss ~ 1", "sigma ~ 1"], fires, { family: "ald(0.91, rounding = 0.0001)" });
  const { mu, sigma } = quantile.predict([{ loss: 0 }]);
  report(quantile, "Danish losses, 0.91 quantile", [
    ["threshold", mu.estimate[0], 5.785921, 1e-3],
    ["scale", sigma.estimate[0], 1.196353, 1e-3],
    ["log-likelihood", quantile.summary().logLikelihood, -7977.8849, 1e-3],
  ]);
  const smooth = 's(days, bs = "ps", k = 22)';
  const peaks = fitSync([`loss ~ ${smooth}`, `xi ~ ${smooth}`], fires, {
    family: "gpd",
    threshold: { quantile: 0.91 },
  });
  report(peaks, "Danish losses, two stages", [["exceedances", peaks.summary().n, 204, 11]]);
}

function portPirie() {
  const model = fitSync(["sea_level ~ 1", "sigma ~ 1", "xi ~ 1"], tides, { family: "gev" });
  const { parameters } = model.predict([{ year: 0 }]);
  report(model, "Port Pirie", [
    ...Object.entries({ mu: 3.87475, sigma: 0.198044, xi: -0.05011 }).map(([name, theirs]) => [
      name,
      parameters[name].estimate[0],
      theirs,
      1e-5,
    ]),
    ["log-likelihood", model.summary().logLikelihood, 4.339058, 1e-5],
  ]);
}

console.log(HEADER);
for (const study of [munich, danishTail, danishThreshold, portPirie]) study();
