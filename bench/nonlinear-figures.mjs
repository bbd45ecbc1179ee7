// node bench/nonlinear-figures.mjs DATA RESULTS
// Compares shapes, peaks, benchmark doses, estimated links and exposures with other software, and times two large fits.
// DATA holds chicago_nmmaps.csv (from dlnm) and pig_somatotropin.csv (McLaren et al. 1990). RESULTS has a folder for each
// method, with simulated data and the answers of scam 1.2-22, uniReg 1.1, FlexGAM 0.7.2 and dlnm 2.4.10.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { benchmarkDose, fitSync, rateRatios } from "../dist/index.js";
import { average, columnsOf, HEADER, report } from "./published.mjs";
import { seededRandom } from "./random.mjs";

const [dataFolder, resultFolder] = process.argv.slice(2);
if (!resultFolder) throw new Error("usage: node bench/nonlinear-figures.mjs DATA RESULTS");

async function study(name, file = "results.json") {
  const folder = join(resultFolder, name);
  return [await columnsOf(join(folder, "simulated.csv")), JSON.parse(readFileSync(join(folder, file), "utf8"))];
}

const rootMeanSquare = (ours, theirs) => Math.sqrt(average(theirs.map((value, row) => (ours[row] - value) ** 2)));

async function shapes() {
  const [data, results] = await study("shape-constraints", "simulated.json");
  for (const [name, theirs] of Object.entries(results).filter(([, own]) => own.formula)) {
    const isFixed = name.endsWith("_fixed");
    const formula = isFixed ? theirs.formula.replace(/\)$/, ", sp = 1)") : theirs.formula;
    const model = fitSync(formula, data, { family: theirs.family.toLowerCase(), link: theirs.link, method: "gcv" });
    const { deviance, edf, score } = model.summary();
    const fixed = [
      ["RSS", deviance, theirs.deviance, 1e-6],
      ["edf", edf, theirs.edf, 5e-5],
      ["RMS difference of the fits", rootMeanSquare(model.predict(data).mu.estimate, theirs.fitted), 0, 1e-6],
    ];
    const chosen = [
      [theirs.criterion, score, theirs.score, 1e-6, "at most"],
      ["edf", edf, theirs.edf, 0.05],
    ];
    report(model, name, isFixed ? fixed : chosen);
  }
}

/** uniReg scales the response to run from −1 to 1. */
const squaredUnit = (y) => ((Math.max(...y) - Math.min(...y)) / 2) ** 2;

/** The shape, and the paper's exponential curve and Bayesian misfit. */
const PIG_CURVES = {
  adg: ["peak", "0.7509 + 0.1523*(1 - exp(-0.6204*dose))", 1.847],
  age: ["valley", "183.2 - 12.27*(1 - exp(-0.5*dose))", 1.793],
  gf: ["peak", "0.2655 + 0.09982*(1 - exp(-0.5036*dose))", 1.56],
  adf: ["valley", "2.932 - 0.7913*(1 - exp(-0.2097*dose))", 1.149],
};

async function peaks() {
  const [data, results] = await study("unimodal");
  const pigs = await columnsOf(join(dataFolder, "pig_somatotropin.csv"));
  for (const [y, [shape, curve, bayesian]] of Object.entries(PIG_CURVES)) {
    const known = { weights: `1/${y}_sd^2`, scale: 1 };
    const averaged = fitSync(`${y} ~ s(dose, shape = "${shape}", xt = list(method = "bayes"))`, pigs, known);
    report(averaged, `pigs, ${y}, Bayes`, [["weighted RSS", averaged.summary().deviance, bayesian]]);
    for (const [name, target] of [
      ["difference_approximate", ""],
      ["exponential_penalty_approximate", `, target = ${curve}`],
    ]) {
      const formula = `${y} ~ s(dose, shape = "${shape}", xt = list(method = "approximate")${target})`;
      const model = fitSync(formula, pigs, known);
      const [{ deviance, smoothingParameters }, theirs] = [model.summary(), results.pigs[y][name]];
      report(model, `pigs, ${y}, ${name}`, [
        ["weighted RSS", deviance, theirs.wrss, 1e-3],
        ["log λ", Math.log(smoothingParameters[0].value * squaredUnit(pigs[y])), theirs.log_lambda, 2e-3],
      ]);
    }
  }
  const VARIANCE = 0.49;
  for (const [name, shape] of Object.entries({ none: '"free"', unimodal: '"peak"', isotonic: '"peak", peak = Inf' })) {
    const theirs = results.simulated[name];
    const sp = (Math.exp(theirs.log_lambda) * VARIANCE) / squaredUnit(data.y);
    const model = fitSync(`y ~ s(x, shape = ${shape}, sp = ${sp})`, data, { scale: VARIANCE });
    const curve = model.predict({ x: theirs.fitted_at_0_to_8.map((_, dose) => dose) }).mu.estimate;
    report(model, name, [
      ["RSS", model.summary().deviance, theirs.rss, 1e-4],
      ["RMS difference of the fits", rootMeanSquare(curve, theirs.fitted_at_0_to_8), 0, 1e-6],
    ]);
  }
}

/** The limits come from draws, and the reference holds λ at a bound. */
async function doses() {
  const [data, { single_fit: theirs }] = await study("benchmark-dose");
  const model = fitSync('y ~ s(x, shape = "decreasing", penalty = "derivative")', data);
  const { dose, lower } = benchmarkDose(model, "x", { draws: 20_000 });
  const figures = [
    ["sigma", Math.sqrt(model.summary().scale), theirs.sigma],
    ["dose", dose, theirs.bmd],
    ["pivot", lower.pivot, theirs.pivot_sampled],
    ["bootstrap", lower.bootstrap, theirs.boot],
    ["delta", lower.delta, theirs.delta_sampled],
  ];
  report(
    model,
    "benchmark dose",
    figures.map((figure) => [...figure, 0.02 * figure[2]]),
  );
}

/**
 * FlexGAM's λs are fixed and its iterations cut short. So we must fit the data as well, to within half a degree of
 * freedom, and lie nearer to its means than those do to the truth.
 */
async function links() {
  const [data, results] = await study("flexible-link");
  for (const [family, suffix] of Object.entries({ poisson: "pois", binomial: "bin" })) {
    for (const [name, form] of Object.entries({ FlexGAM1: "indirect", FlexGAM2: "direct" })) {
      const { [name]: theirs, gam } = results[family];
      const formula = `y_${suffix} ~ s(x1, bs = "ps") + s(x2, bs = "ps") + x3 + x4 + link(form = "${form}")`;
      const model = fitSync(formula, data, { family });
      const means = model.predict(data).mu.estimate;
      const error = rootMeanSquare(means, data[`mu_${suffix}`]);
      report(model, `${family}, ${form}`, [
        ["deviance", model.summary().deviance, theirs.deviance, 1, "at most"],
        [
          "RMS difference of the fits, against its RMSE",
          rootMeanSquare(means, theirs.fitted),
          theirs.rmse,
          0,
          "at most",
        ],
        ["RMSE", error, theirs.rmse],
        ["RMSE, against the GAM's", error, gam.rmse, 0, "at most"],
      ]);
    }
  }
}

function timed(name, limit, ...fitting) {
  const started = performance.now();
  const model = fitSync(...fitting);
  report(model, name, [
    ["seconds, against the target", Math.round(performance.now() - started) / 1000, limit, 0, "at most"],
  ]);
}

async function exposures() {
  const [data, { known_weights: known, chicago_surface: theirs }] = await study("cumulative-exposure");
  const estimated = fitSync('y ~ cumulative(x, lag = 15, time = t) + s(t, bs = "ps")', data, {
    family: "negative-binomial",
  });
  report(estimated, "simulated exposure", [
    ["θ, against that with known weights", 1 / estimated.summary().parameters[1].constant, known.theta, 0.1],
  ]);

  const chicago = await columnsOf(join(dataFolder, "chicago_nmmaps.csv"));
  const others = 's(time, bs = "cr", k = 29, fx = TRUE, knots = seq(1, 5114, length.out = 29)) + factor(dow)';
  const surface = fitSync(
    `death ~ cumulative(temp, lag = 15, time = time, form = "surface", k = c(7, 6)) + ${others}`,
    chicago,
    { family: "poisson" },
  );
  const ratios = (byLag) =>
    rateRatios(surface, "temp", { from: theirs.reference_temp, to: theirs.temp, type: "link", byLag });
  const { estimate, se } = ratios(false);
  report(surface, "Chicago surface", [
    ["edf", surface.summary().edf, theirs.edf, 2e-3],
    ...theirs.temp.flatMap((temp, k) => [
      [`log rate ratio at ${temp} °C`, estimate[k], theirs.overall_log_rr[k], 1e-5],
      ["its standard error", se[k], theirs.overall_se[k], 1e-5],
    ]),
    ["RMS difference, lag by lag", rootMeanSquare(ratios(true).estimate, theirs.lag_log_rr.flat()), 0, 1e-5],
  ]);
  timed(
    "Chicago exposure",
    10,
    'death ~ cumulative(temp, lag = 15, time = time) + s(time, bs = "cr", k = 100) + factor(dow)',
    chicago,
    { family: "negative-binomial" },
  );
}

function manyGroups() {
  const { uniform, normal, integer } = seededRandom(1);
  const intercepts = Array.from({ length: 2000 }, () => normal() / 2);
  const rows = Array.from({ length: 100_000 }, () => {
    const [x, g] = [uniform(), integer(intercepts.length)];
    const eta = 2 / (1 + Math.exp(6 - 12 * x)) - 1 + intercepts[g];
    return { x, g: `g${g}`, y: eta + normal() / 2, hit: Number(uniform() < 1 / (1 + Math.exp(-eta))) };
  });
  for (const [y, family] of Object.entries({ y: "gaussian", hit: "binomial" }))
    timed(`100,000 rows, 2,000 groups, ${family}`, 5, `${y} ~ s(x, shape = "increasing") + (1 | g)`, rows, { family });
}

console.log(HEADER);
for (const part of [shapes, peaks, doses, links, exposures, manyGroups]) await part();
