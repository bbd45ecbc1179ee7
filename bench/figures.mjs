// node bench/figures.mjs FOLDER
// Reproduces published fits: Rigby and Stasinopoulos (2005, §7) and Wood, Pya and Säfken (2016). The folder holds the
// data as CSV, exported from the R packages that are named below. Figures with more digits than a paper prints are
// those of gamlss 5.5 or mgcv 1.8-41.
import { join } from "node:path";
import { distribution, fitSync } from "../dist/index.js";
import { columnsOf, HEADER, report } from "./published.mjs";

const [folder] = process.argv.slice(2);
if (!folder) throw new Error("usage: node bench/figures.mjs FOLDER");

const load = (name) => columnsOf(join(folder, `${name}.csv`));

const deviance = (model) => -2 * model.summary().logLikelihood;
const constant = (model, name) => model.summary().parameters.find((own) => own.name === name).constant;
const intercepts = (names) => names.map((name) => `${name} ~ 1`);

/** gamlss's weights for a beta-binomial's mu: minus the second derivative in mu, carried to the predictor. */
function gamlssWeights(model, data) {
  const { mu, sigma } = model.predict(data);
  const STEP = 1e-4;
  return data.los.map((trials, row) => {
    const centre = mu.estimate[row];
    const [below, at, above] = [-STEP, 0, STEP].map((by) =>
      distribution("BB", { mu: centre + by, sigma: sigma.estimate[row], trials }).logDensity(data.noinap[row]),
    );
    return (2 * at - below - above) * ((centre * (1 - centre)) / STEP) ** 2;
  });
}

/**
 * gamlss.data's aep. cs(x, 1) is df = 2, but gamlss counts that for the term's smoother alone, under its own weights.
 * So λ is taken from such a smoother, and found again as the weights change.
 */
async function hospital() {
  const data = await load("hospital_stay");
  const spline = (x, setting) => `s(${x}, bs="cr", k=${new Set(data[x]).size}, ${setting})`;
  const fitWith = (terms, scale) =>
    fitSync(
      [`cbind(noinap, los - noinap) ~ factor(ward) + factor(year) + ${terms.join(" + ")}`, `sigma ~ ${scale}`],
      data,
      { family: "BB" },
    );
  const withSplines = (covariates) => {
    let settings = covariates.map(() => "df=2");
    for (let round = 0; ; round++) {
      const model = fitWith(
        covariates.map((x, k) => spline(x, settings[k])),
        "factor(year) + factor(ward)",
      );
      if (round === 4) return model;
      const weights = gamlssWeights(model, data);
      settings = covariates.map(
        (x) =>
          `sp=${fitSync(`noinap ~ ${spline(x, "df=2")}`, data, { weights }).summary().smoothingParameters[0].value}`,
      );
    }
  };
  const models = {
    I: [fitWith(["loglos"], "factor(year)"), 4519.4406, 0.001],
    II: [fitWith(["loglos"], "factor(year) + factor(ward)"), 4483.0195, 0.001],
    III: [withSplines(["loglos"]), 4459.427, 0.05],
    IV: [withSplines(["loglos", "age"]), 4454.362, 0.05],
  };
  for (const [name, [model, theirs, allowed]] of Object.entries(models))
    report(model, `hospital ${name}`, [["deviance", deviance(model), theirs, allowed]]);
}

/** gamlss.data's hodges, at the paper's standard deviations. */
async function hodges() {
  const effect = (sd) => `s(state, bs="re", sp=${1 / sd ** 2})`;
  const formulas = [`prind ~ ${effect(13.14)}`, `sigma ~ ${effect(0.0848)}`, ...intercepts(["nu", "tau"])];
  const model = fitSync(formulas, await load("hodges"), { family: "BCT" });
  const ours = Object.values(model.coefficients());
  const figures = [164.808, -2.2134, -0.0696, 2.1471].map((theirs, k) => [
    `intercept ${k + 1}`,
    ours[k],
    theirs,
    k > 0 ? 3e-4 : 2e-3,
  ]);
  report(model, "Hodges", [
    ...figures,
    ["deviance", deviance(model), 3022.231, 0.005],
    ["marginal deviance", 2 * model.summary().score, 3117.685, 0.01],
  ]);
}

/** tseries's ice.river. The paper's JSU fit stopped short, at 2354, so ours need only be no worse. */
async function river() {
  const { flow, prec, temp } = await load("river_flow");
  const trailing = (t, days) => temp.slice(t - days + 1, t + 1).reduce((a, b) => a + b) / days;
  const rows = Array.from({ length: 1005 }, (_, k) => k + 90).map((t) => ({
    ...{ flow: flow[t], r1: flow[t - 1], r2: flow[t - 2], r3: flow[t - 3], p: prec[t + 1], p1: prec[t] },
    ...{ tp: Number(temp[t] > 0), t7: trailing(t, 7), t90: trailing(t, 90) },
  }));
  const mean = "flow ~ r1 + I(r1^2) + r2 + r3 + tp + tp:(t7 + p + p1*t90)";
  const table = {
    NO: [4076.999, 1],
    LO: [3266.52, 1],
    GA: [2578.07, 1],
    IG: [2332.58, 1],
    GU: [4903, 1],
    RG: [3343, 1],
    TF: [2360.76, 2],
    BCCG: [2439.57, 2],
    BCT: [2095.7, 3],
  };
  for (const [family, [theirs, others]] of Object.entries(table)) {
    const model = fitSync([mean, ...intercepts(["sigma", "nu", "tau"].slice(0, others))], rows, {
      family,
      link: "identity",
    });
    report(model, `river ${family}`, [["deviance", deviance(model), theirs, Number.isInteger(theirs) ? 0.5 : 0.01]]);
  }
  const johnson = fitSync([mean, ...intercepts(["sigma", "nu", "tau"])], rows, { family: "JSU" });
  report(johnson, "river JSU", [
    ["deviance, at most", deviance(johnson), 2354, Math.max(2354 - deviance(johnson), 0.5)],
  ]);
}

/** lme4's sleepstudy and grouseticks. */
async function withoutSplines() {
  const [sleep, ticks] = [await load("sleepstudy"), await load("grouseticks")];
  const ofSleep = (response) => [`${response} ~ Days + (1 | Subject)`, sleep];
  const ofTicks = (response) => [`${response} ~ I((HEIGHT - 450)/100) + (1 | LOCATION)`, ticks];
  const table = [
    ["gaussian", ofSleep("Reaction"), [893.23254, 251.4051, 10.46729, 37.124], {}],
    ["t", ofSleep("Reaction"), [887.5355, 250.8549, 10.57177, 37.994], { nu: 4.5566, sigma: 23.5626 }],
    ["beta", ofSleep("I(Reaction/500)"), [-202.44567, -0.001514, 0.091871, 0.32367], { sigma: 1 / Math.sqrt(50.3063) }],
    ["nb", ofTicks("TICKS"), [977.90224, 1.208056, -2.593315, 1.0786], { sigma: 1 / 1.04241 }],
    ["tweedie", ofTicks("TICKS"), [1009.122, 1.27385, -2.525186, 1.058], { nu: 1.3908, sigma: Math.sqrt(2.75157) }],
    ["ziP", ofTicks("TICKS"), [1415.0907, 1.362537, -2.47831, 1.1249], { nu: -0.40272, sigma: 0.52522 }],
    ["ordinal", ofTicks("I((TICKS > 0) + (TICKS > 5))"), [376.77328, 0.502866, -3.150775, 1.1293], { gap1: 2.5742 }],
  ];
  for (const [family, [formula, data], [score, intercept, slope, sd], constants] of table) {
    const model = fitSync(formula, data, { family });
    const { parametric, varianceComponents, ...summary } = model.summary();
    const toFourDigits = (what, ours, theirs) => [what, ours, Number(theirs.toPrecision(6)), 1e-3 * Math.abs(theirs)];
    report(model, family, [
      ["score", summary.score, score, 1e-3],
      ...[intercept, slope].map((theirs, k) => [
        parametric[k].name,
        parametric[k].estimate,
        theirs,
        3e-3 * parametric[k].se,
      ]),
      toFourDigits("sd", varianceComponents[0].sd, sd),
      ...Object.entries(constants).map(([name, theirs]) => toFourDigits(name, constant(model, name), theirs)),
    ]);
  }
}

/** survival's veteran. */
async function lungCancer() {
  const model = fitSync("Surv(time, status) ~ karno + age", await load("veteran"), { family: "cox" });
  const [{ estimate, se }] = model.survival({ karno: [30], age: [60] }, { times: [100], se: true }).survival;
  report(model, "Cox", [
    ["karno", model.coefficients().karno, -0.03351538, 1e-6],
    ["age", model.coefficients().age, -0.00232252, 1e-6],
    ["log-likelihood", model.summary().logLikelihood, -485.0383, 1e-4],
    ["survival", estimate[0], 0.0856777, 1e-5],
    ["its standard error", se[0], 0.0385547, 1e-5],
  ]);
}

/** gamair's mpg. mgcv counts the covariance among the coefficients. */
async function cars() {
  const data = await load("car_mpg");
  const terms = "fuel + style + drive + s(weight) + s(hp) + s(make, bs='re')";
  const model = fitSync(
    [`city.mpg ~ ${terms}`, `hw.mpg ~ ${terms}`, ...intercepts(["sigma1", "sigma2", "rho1_2"])],
    data,
    { family: "mvn" },
  );
  const { parameters } = model.predict(data);
  const [city, highway] = model.summary().smooths.filter(({ label }) => label === "s(make)");
  report(model, "cars", [
    ["city sd", parameters.sigma1.estimate[0], 1.9429, 2e-3],
    ["highway sd", parameters.sigma2.estimate[0], 2.3327, 2e-3],
    ["correlation", parameters.rho1_2.estimate[0], 0.8811, 5e-4],
    ["edf of make, city", city.edf, 13.03, 0.05],
    ["edf of make, highway", highway.edf, 0, 0.05],
  ]);
}

console.log(HEADER);
for (const study of [hospital, hodges, river, withoutSplines, lungCancer, cars]) await study();
