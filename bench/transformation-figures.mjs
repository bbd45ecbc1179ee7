// node bench/transformation-figures.mjs DATA [framingham | leukemia]
// Compares transformation models with R's survreg, polr and lm, and with modes that were found in R by direct optimization.
// With a study's name it samples its models instead, for up to 20 minutes. DATA holds leukemia_survival.csv and
// leukemia_district_neighbours.csv (from spBayesSurv), veteran.csv (from survival), housing_satisfaction.csv (from MASS)
// and framingham_cholesterol.csv (from qrLMM).
import { join } from "node:path";
import { fit, fitSync, waic } from "../dist/index.js";
import { columnsOf, HEADER, report } from "./published.mjs";

const [folder, part] = process.argv.slice(2);
if (!folder) throw new Error("usage: node bench/transformation-figures.mjs DATA [framingham | leukemia]");
const [leukemia, borders, everyVeteran, housing, heart] = await Promise.all(
  [
    "leukemia_survival",
    "leukemia_district_neighbours",
    "veteran",
    "housing_satisfaction",
    "framingham_cholesterol",
  ].map((name) => columnsOf(join(folder, `${name}.csv`))),
);
const veterans = Object.fromEntries(
  Object.entries(everyVeteran).map(([name, values]) => [
    name,
    values.filter((_, row) => everyVeteran.prior[row] === 0),
  ]),
);

const PATIENT = "scale(tpi) + scale(age) + I(2 * sex - 1) + scale(wbc)";
const TUMOUR = 'karno + factor(celltype, levels = c("large", "adeno", "smallcell", "squamous"))';
const [CHOLESTEROL, VISIT] = ["scale(cholst)", "scale(age) + I(year - 4) + sex"];

/** `theirs` are the last of the parametric coefficients. */
function compare(name, model, logLikelihood, theirs, allowed = 1e-5) {
  const { parametric, logLikelihood: ours } = model.summary();
  const differences = parametric.slice(-theirs.length).map(({ estimate }, k) => Math.abs(estimate - theirs[k]));
  report(model, name, [
    ["log-likelihood", ours, logLikelihood, allowed],
    ["largest difference of a coefficient", Math.max(...differences), 0, allowed],
  ]);
}

function limits() {
  const survival = (terms) =>
    fitSync(`Surv(time, cens) ~ ${terms} + ${PATIENT}`, leukemia, { family: "transformation(mev)" });
  compare(
    "Leukemia, Weibull",
    survival("log(time)"),
    -5996.727358,
    [-3.442437, 0.575287, 0.091503, 0.550344, 0.033586, 0.213201],
  );
  compare("Leukemia, days", survival("s(time, sp = 1)"), -6205.334307, [0.113154, 0.55796, 0.027276, 0.205238]);
  compare(
    "Leukemia, log days",
    survival("s(log(time), sp = 1)"),
    -5902.512076,
    [0.105843, 0.543523, 0.027236, 0.223444],
  );

  const odds = (terms) =>
    fitSync(`Surv(time, status) ~ ${terms} + ${TUMOUR}`, veterans, { family: "transformation(logistic)" });
  compare(
    "Veterans, log-logistic",
    odds("log(time)"),
    -503.51098,
    [-5.295469, 1.84183, -0.054698, 1.29569, 1.372726, -0.137615],
  );
  compare("Veterans, days", odds("s(time, sp = 1)"), -497.282927, [-0.05475, 1.356469, 1.454985, -0.156399]);

  const linear = fitSync(`${CHOLESTEROL} ~ ${CHOLESTEROL} + ${VISIT}`, heart, { family: "transformation" });
  compare("Framingham, lm", linear, -1419.359967, [0.053673, 1.061198, -0.266729, -0.067748, 0.000382]);

  const ordered = (name, ...levels) => `factor(${name}, levels = c(${levels.map((level) => `"${level}"`)}))`;
  const [satisfaction, influence] = ["Sat", "Infl"].map((name) => ordered(name, "Low", "Medium", "High"));
  const formula = `${satisfaction} ~ ${influence} + ${ordered("Type", "Tower", "Apartment", "Atrium", "Terrace")} + ${ordered("Cont", "Low", "High")}`;
  const polr = (reference) =>
    fitSync(formula, housing, { family: `transformation(${reference}, type = ordinal)`, weights: "Freq" });
  compare(
    "Housing, polr",
    polr("logistic"),
    -1739.57465,
    [-0.496135, 0.690708, -0.566394, -1.288819, 0.57235, 0.366186, 1.091015, -0.360284],
  );
  for (const [reference, theirs] of Object.entries({ normal: -1739.844421, mev: -1742.026585 })) {
    const model = polr(reference);
    report(model, `Housing, ${reference}`, [["log-likelihood", model.summary().logLikelihood, theirs, 1e-5]]);
  }
}

function learnedErrors() {
  const [straight, formulas] = [
    "learned-errors(shape = c(0, 0, 0, 0))",
    [`${CHOLESTEROL} ~ ${VISIT}`, `sigma ~ ${VISIT}`],
  ];
  compare(
    "Framingham, normal errors",
    fitSync(formulas, heart, { family: straight }),
    -1404.343494,
    [-0.017736, 0.281233, 0.068944, -0.067118, -0.074809, 0.103018, 0.017593, -0.026323],
  );
  const lognormal = fitSync([`Surv(log(time), status) ~ ${TUMOUR}`, "sigma ~ 1"], veterans, { family: straight });
  compare("Veterans, lognormal", lognormal, -134.990803, [
    2.909389,
    0.029726,
    -0.803605,
    -0.761815,
    -0.085251,
    Math.log(1.01892),
  ]);

  // The paper standardizes the residuals, and we their distribution. So these are two models, and are only shown.
  const model = fitSync(formulas, heart, { family: "learned-errors(sp = 20, lower = -2.484732, upper = 3.820988)" });
  const { parametric, logLikelihood } = model.summary();
  const theirs = [0.3056, 0.0713, -0.0585, 0.1443, 0.0202, 0.0191];
  const slopes = parametric.filter(({ name }) => name !== "(Intercept)");
  report(model, "Framingham, learned errors", [
    ["log-likelihood", logLikelihood, -1350.93],
    ...slopes.map(({ parameter, name, estimate }, k) => [`${parameter} ~ ${name}`, estimate, theirs[k]]),
  ]);
}

/** The paper's own two runs of one model differ by 3. */
const WAIC_ERROR = 5;
/** The paper's scale is 0.01, for a penalty that is 16 times ours. */
const SMOOTH_PRIOR = `inverse-gamma(1, ${0.01 / 16})`;

async function sampled(name, formula, data, options, theirs) {
  const model = await fit(formula, data, { method: "nuts", ...options });
  const { waic: own, chains } = model.summary().posterior;
  const mixing = `WAIC (R-hat ${chains.rhat.toFixed(2)}, ${own.edf.toFixed(0)} parameters)`;
  report({ converged: true }, name, [[mixing, Math.round(own.value), theirs, WAIC_ERROR]]);
  return model;
}

async function framinghamWaics() {
  const smooth = 's(age, bs = "ps", k = 20) + I(year - 4) + sex';
  for (const [family, shape, terms, theirs] of [
    ["gaussian", "linear", VISIT, [2822, 1611]],
    ["gaussian", "nonlinear", smooth, [2775, 1613]],
    ["learned-errors", "linear", VISIT, [2736, 1608]],
    ["learned-errors", "nonlinear", smooth, [2699, 1610]],
  ]) {
    for (const [k, person] of ["", " + (1 | newid)"].entries()) {
      const ofSmooths = terms === smooth && { "s(age)": SMOOTH_PRIOR, "sigma ~ s(age)": SMOOTH_PRIOR };
      const priors = { variances: { ...ofSmooths, ...(person && { "(1 | newid)": "weibull(0.5, 0.05)" }) } };
      const name = `Framingham, ${family}, ${shape}${person && ", with persons"}`;
      const model = await sampled(
        name,
        [`${CHOLESTEROL} ~ ${terms}${person}`, `sigma ~ ${terms}`],
        heart,
        { family, priors },
        theirs[k],
      );
      // The paper's marginal figures are below the least possible deviance. This is that, plus twice the parameters.
      if (person && family === "gaussian" && shape === "linear")
        report(model, name, [
          ["marginal WAIC", waic(model, heart, { group: "newid", marginal: true }).value, 1973, WAIC_ERROR],
        ]);
    }
  }
  for (const [name, terms, theirs] of [
    ["tensor", `te(${CHOLESTEROL}, age)`, 2718],
    ["tensor, with persons", `te(${CHOLESTEROL}, age) + (1 | newid)`, 1575],
    ["varying coefficient", `s(${CHOLESTEROL}, by = (age - min(age))/(max(age) - min(age)))`, 2760],
  ])
    await sampled(
      `Framingham, ${name}`,
      `${CHOLESTEROL} ~ ${terms} + year + sex`,
      heart,
      { family: "transformation" },
      theirs,
    );
}

async function leukemiaWaics() {
  const beside = (district) =>
    Array.from(borders.district_b).filter((_, pair) => borders.district_a[pair] === district);
  const neighbours = { district: Object.fromEntries(Array.from(borders.district_a, (own) => [own, beside(own)])) };
  for (const [name, terms, options, theirs, shifts] of [
    ["proportional", "", {}, 12425, [0.112, 0.556, 0.027, 0.203]],
    ["district effects", " + (1 | district)", {}, 12424, [0.115, 0.577, 0.029, 0.206]],
    ["spatial field", ' + s(district, bs = "mrf")', { neighbours }, 12421, [0.114, 0.59, 0.035, 0.208]],
  ]) {
    const family = "transformation(mev)";
    const model = await sampled(
      `Leukemia, ${name}`,
      `Surv(time, cens) ~ s(time) + ${PATIENT}${terms}`,
      leukemia,
      { family, ...options },
      theirs,
    );
    const ours = model.summary().parametric.slice(1);
    report(
      model,
      `Leukemia, ${name}`,
      ours.map((own, k) => [own.name, own.estimate, shifts[k], own.se / 2]),
    );
  }
}

console.log(HEADER);
for (const study of { framingham: [framinghamWaics], leukemia: [leukemiaWaics] }[part] ?? [limits, learnedErrors])
  await study();
