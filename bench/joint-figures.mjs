// node bench/joint-figures.mjs DATA
// Copula and two-stage fits beside figures that were computed independently from Briseño Sanchez's (2025) models, and the time
// of a large one. DATA holds australian_health.csv (from faraway), areds_eyes.csv (from CopulaCenR), ovarian_genes.csv (from
// joint.Cox), prostate_stagec.csv (from rpart), meps2008.csv (from GJRM) and electrification_kzn.csv (from Dinkelman 2011).
import { join } from "node:path";
import { fitSync, treatmentEffects } from "../dist/index.js";
import { columnsOf, HEADER, report, simulated } from "./published.mjs";
import { seededRandom } from "./random.mjs";

const [folder] = process.argv.slice(2);
if (!folder) throw new Error("usage: node bench/joint-figures.mjs DATA");
const load = (name) => columnsOf(join(folder, `${name}.csv`));
const { uniform, normal } = seededRandom(1);
const times = (count, make) => Array.from({ length: count }, make);

function speed() {
  const rows = times(20_000, () => {
    const [a, b, c, d, e] = times(5, uniform);
    const [first, rho] = [normal(), 0.8 * Math.sin(3 * e)];
    const second = rho * first + Math.sqrt(1 - rho ** 2) * normal();
    return {
      a,
      b,
      c,
      d,
      e,
      y1: Math.sin(6 * a) + Math.exp(b ** 2 - 1) * first,
      y2: Math.exp(Math.cos(4 * c) + (0.2 + 0.3 * d) * second),
    };
  });
  for (const family of ["copula(gaussian, gaussian, gamma)", "copula(clayton, gaussian, gamma)"]) {
    const started = performance.now();
    const model = fitSync(["y1 ~ s(a)", "y2 ~ s(c)", "sigma1 ~ s(b)", "sigma2 ~ s(d)", "theta ~ s(e)"], rows, {
      family,
    });
    report(model, `${family}, 20,000 rows`, [
      ["seconds, and the target", (performance.now() - started) / 1000, 5, 0, "at most"],
    ]);
  }
}

async function copulas() {
  const ovarian = await load("ovarian_genes");
  const isTimed = (_, row) => ovarian.t_progress[row] > 0 && ovarian.t_death[row] > 0;
  const studies = [
    [
      "Health",
      await load("australian_health"),
      ["doctorco ~ 1", "prescrib ~ sex + age", "sigma1 ~ sex + age"],
      "zero-adjusted(logarithmic), zero-inflated(NBI)",
      { independence: [-9460.9386], clayton: [-9242.4956, 0.4007] },
    ],
    [
      "Eyes",
      await load("areds_eyes"),
      [1, 2].map((j) => `Surv(left${j}, right${j}, type = "interval2") ~ severity${j}`),
      "weibull, weibull",
      { independence: [-2201.6917], clayton: [-2138.745, 0.3274] },
    ],
    [
      "Ovarian",
      Object.fromEntries(Object.entries(ovarian).map(([name, values]) => [name, values.filter(isTimed)])),
      ["Surv(t_progress, progress) ~ debulk", "Surv(t_death, death) ~ debulk"],
      "log-logistic, weibull",
      { independence: [-8237.1892], clayton: [-8109.4692], gumbel: [-8057.5924, 0.0106] },
    ],
    [
      "Prostate",
      await load("prostate_stagec"),
      ["g2 ~ 1", "Surv(pgtime, pgstat) ~ factor(pmin(pgtime %/% 2, 3))"],
      "log-normal, discrete-hazard(cloglog, breaks = c(2, 4, 6))",
      { independence: [-613.368], gaussian: [-613.0365, 0.0837] },
    ],
  ];
  for (const [name, data, formulas, margins, expected] of studies) {
    for (const [copula, [logLikelihood, theta]] of Object.entries(expected)) {
      const model = fitSync(formulas, data, { family: `copula(${copula}, ${margins})` });
      const ofTheta = theta ? [["theta's intercept", model.coefficients()["theta ~ (Intercept)"], theta, 1e-4]] : [];
      report(model, `${name}, ${copula}`, [
        ["log-likelihood", model.summary().logLikelihood, logLikelihood, 1e-4],
        ...ofTheta,
      ]);
    }
  }
}

async function insurance() {
  const meps = await load("meps2008");
  const formulas = ["private ~ hypertension + gender + education", "visits_hosp ~ private + hypertension + gender"];
  const model = fitSync(formulas, meps, { family: "copula(gaussian, binomial(probit), binomial(probit))" });
  report(model, "Insurance", [
    ["log-likelihood", model.summary().logLikelihood, -17768.0459, 1e-4],
    [
      "average effect",
      treatmentEffects(model.margin(2), meps, { treatment: "private", draws: 10 }).estimate[0],
      0.1068,
      1e-4,
    ],
  ]);
}

async function electrification() {
  const data = await load("electrification_kzn");
  const controls = [
    ...Object.keys(data).filter((name) => /^(kms|hh|prop|sex|d_prop)/.test(name)),
    "factor(district)",
  ].join(" + ");
  const stage = { formula: `eskom ~ gradient + ${controls}`, control: "linear" };
  for (const [sex, linear, logLikelihood, location, onSd] of [
    ["female", 0.0950786, 2631.695, 0.049531, 0.000384],
    ["male", 0.035467, 2011.5222, 0.046565, -0.012934],
  ]) {
    const formula = `d_emp_${sex} ~ eskom + ${controls}`;
    const plain = fitSync(formula, data, { firstStage: stage, refits: 0 });
    const model = fitSync([formula, "sigma ~ eskom"], data, {
      family: "logistic",
      firstStage: { ...stage, family: "binomial" },
    });
    report(model, `Electrification, ${sex}`, [
      ["2SLS", plain.coefficients().eskom, linear, 1e-7],
      ["log-likelihood", model.summary().logLikelihood, logLikelihood, 1e-4],
      ["effect on the location", model.coefficients().eskom, location, 1e-6],
      ["average effect on the sd", treatmentEffects(model, data, { of: "sd" }).estimate[0], onSd, 1e-6],
    ]);
  }
}

/** A design in which the control is exact. */
function knownEffects() {
  const runs = times(500, () => {
    const rows = times(4000, () => {
      const [z, x, v] = [uniform(), uniform(), normal()];
      const d = 3 * z + x + v;
      return { z, x, d, y: d + x + v + Math.exp(-0.5 + 0.2 * d + 0.3 * v) * normal() };
    });
    const model = fitSync(["y ~ d + x", "sigma ~ d"], rows, {
      firstStage: { formula: "d ~ z + x", control: "linear" },
      refits: 50,
    });
    return model.summary().parametric.filter(({ name }) => name === "d");
  });
  for (const [k, [name, truth]] of [
    ["mean", 1],
    ["log sd", 0.2],
  ].entries()) {
    report({ converged: true }, `Simulated ${name}`, [
      simulated(
        "effect",
        runs.map((run) => run[k].estimate),
        truth,
        0,
      ),
      simulated(
        "coverage",
        runs.map((run) => Number(Math.abs(run[k].estimate - truth) < 1.96 * run[k].se)),
        0.95,
        0,
      ),
    ]);
  }
}

console.log(HEADER);
for (const study of [speed, copulas, insurance, electrification, knownEffects]) await study();
