// Cox models and censored responses, against R's survival package.
import { describe, expect, test } from "vitest";
import { distribution, fitSync, loadModelSync } from "../src/index.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { dot } from "./support/dense.js";
import { times } from "./support/random.js";
import { firstRows, referenceCases, referenceData } from "./support/reference.js";
import { scratchFolder } from "./support/scratch.js";

const data = await referenceData("distributions");
const { file } = scratchFolder();
/** The inner iteration stops within 10⁻⁴ standard errors. */
const AT_MODE = { relative: 1e-4, absolute: 1e-5 };

function expectCoefficients({ parametric, logLikelihood }, reference) {
  const rows = parametric.slice(0, reference.coefficients.length);
  expectClose(
    rows.map(({ estimate }) => estimate),
    reference.coefficients,
    { absolute: reference.errors.map((se) => 2e-4 * se) },
    "coefficient",
  );
  expectClose(
    rows.map(({ se }) => se),
    reference.errors,
    AT_MODE,
    "standard error",
  );
  expectClose(logLikelihood, reference.logLikelihood, { absolute: 1e-6 }, "log-likelihood");
}

describe.each(referenceCases("cox"))("as coxph: %s", (_, reference) => {
  const model = fitSync(reference.formula, data, {
    family: `cox(ties = ${reference.ties})`,
    weights: reference.weights,
  });

  test("the coefficients", () => expectCoefficients(model.summary(), reference));

  test("the survival curves, also from the model's file", () => {
    model.saveSync(file("cox.model"));
    const { survival } = loadModelSync(file("cox.model")).survival(firstRows(data, 4), {
      times: reference.times,
      se: true,
    });
    const byRow = (part) => times(4, (row) => survival.map((own) => own[part][row])).flat();
    expectClose(byRow("estimate"), reference.survival.flat(), AT_MODE, "survival");
    expectClose(byRow("se"), reference.survivalErrors.flat(), AT_MODE, "its standard error");
  });

  test.each(["martingale", "deviance"])("the %s residuals", (type) => {
    expectClose(model.residuals(data, { type }).slice(0, 30), reference[type], { absolute: 1e-4 });
  });
});

describe("a Cox model", () => {
  const cox = (formula, table = data) => fitSync(formula, table, { family: "cox" });

  test("has Breslow's baseline hazard", () => {
    const model = cox("Surv(weeks, event) ~ x + strata(site)");
    const risk = model.predict(data).mu.estimate;
    const baselines = model.baselineHazard();
    expect(baselines.map(({ stratum }) => stratum).sort()).toEqual(["north", "south", "west"]);
    for (const { stratum, times: eventTimes, cumulative } of baselines) {
      const events = data.weeks.filter((_, row) => data.event[row] && data.site[row] === stratum);
      expect([...eventTimes]).toEqual([...new Set(events)].sort((a, b) => a - b));
      const total = (value) => data.site.reduce((sum, site, row) => sum + (site === stratum ? value(row) : 0), 0);
      const jumps = eventTimes.map(
        (t) =>
          total((row) => data.event[row] * (data.weeks[row] === t)) /
          total((row) => risk[row] * (data.weeks[row] >= t)),
      );
      expectClose(
        cumulative,
        jumps.map((_, k) => jumps.subarray(0, k + 1).reduce((a, b) => a + b)),
        { relative: 1e-12 },
      );
    }
  });

  test("has Tsiatis's errors of survival between its stored times too", () => {
    // Times that are a hair apart need more knots than are kept.
    const weeks = data.weeks.map((t, row) => t + (row % 25) / 100);
    const model = cox("Surv(weeks, event) ~ x", { ...data, weeks });
    expect(model.baselineHazard()[0].times.length).toBeGreaterThan(256);
    const [{ estimate: slope, se }] = model.summary().parametric;
    const [X, TIMES] = [0.9, [5.13, 12.17]];
    const risks = data.x.map((x) => Math.exp(slope * (x - X)));
    const expected = TIMES.map((until) => {
      let [hazard, variance, gradient] = [0, 0, 0];
      for (const time of weeks.filter((t, row) => data.event[row] && t <= until)) {
        const atRisk = risks.map((risk, row) => risk * (weeks[row] >= time));
        const sum = atRisk.reduce((a, b) => a + b);
        hazard += 1 / sum;
        variance += 1 / sum ** 2;
        gradient += (X - dot(atRisk, data.x) / sum) / sum;
      }
      return Math.exp(-hazard) * Math.sqrt(variance + (gradient * se) ** 2);
    });
    const { survival } = model.survival({ x: [X] }, { times: TIMES, se: true });
    expectClose(
      survival.map((curve) => curve.se[0]),
      expected,
      { relative: 1e-3 },
    );
  });

  test("drops what is constant within its strata, and does not mind a covariate's origin", () => {
    const [plain, awkward] = ["x", "site + I(x + 1e6)"].map((terms) =>
      cox(`Surv(weeks, event) ~ ${terms} + strata(site)`).summary(),
    );
    expect(awkward.dropped).toEqual(["sitesouth", "sitewest"]);
    expectClose(
      [awkward.parametric[0].estimate, awkward.parametric[0].se],
      [plain.parametric[0].estimate, plain.parametric[0].se],
      AT_MODE,
    );
  });

  test("warns of a group with no events", () => {
    const model = cox("Surv(weeks, event * (site != 'west')) ~ x + site");
    expect([warningCodes(model), model.converged]).toEqual([["SEPARATION"], true]);
  });

  test("refuses a dense Hessian that is too large, and names the method that needs none", () => {
    const many = { id: times(6000, (k) => k), t: times(6000, (k) => k + 1) };
    expectError(() => cox("Surv(t) ~ (1 | id)", many), "MODEL_TOO_LARGE", '"qefs"');
  });
});

test.each(referenceCases("censored"))("as survreg: %s", (_, reference) => {
  const model = fitSync([reference.formula, "sigma ~ 1"], data, { family: reference.family });
  expectCoefficients(model.summary(), reference);
  const { sigma, quantiles } = model.predict(firstRows(data, 4), { quantiles: [0.9] });
  expectClose([sigma.estimate[0], ...quantiles[0]], [reference.sigma, ...reference.quantiles], AT_MODE);
});

test("a constant's uncertainty is in the standard errors, nearly as if it were a coefficient", () => {
  const formula = "Surv(pmin(weeks, 4), event * (weeks <= 4)) ~ x + z";
  const [constant, coefficient] = [formula, [formula, "sigma ~ 1"]].map(
    (own) => fitSync(own, data, { family: "log-normal" }).predict(data, { se: true }).mu.se,
  );
  // Taking sigma as known would make some of them a third smaller. REML's sigma is a little larger.
  expectClose(constant, coefficient, { relative: 0.05 });
});

test("an exponential with late entry is the Poisson model of the time at risk", () => {
  const late = fitSync("Surv(entry, weeks, event) ~ s(x) + z", data, { family: "exponential" });
  const poisson = fitSync("event ~ s(x) + z + offset(log(weeks - entry))", data, { family: "poisson" });
  expectClose(-late.coefficients().z, poisson.coefficients().z, { absolute: 1e-4 });
  expectClose(late.summary().edf, poisson.summary().edf, { absolute: 0.01 });
});

test.each(["gamma", "BCT", "generalized-gamma", "negative-binomial"])(
  "a censored %s has the likelihood of its distribution",
  (family) => {
    const rows = firstRows(data, 120);
    const model = fitSync("Surv(weeks, weeks + 3, (w + event) %% 4, type='interval') ~ x", rows, { family });
    const { parameters } = model.predict(rows);
    const terms = rows.weeks.map((t, row) => {
      const own = distribution(
        family,
        Object.fromEntries(Object.entries(parameters).map(([name, { estimate }]) => [name, estimate[row]])),
      );
      return Math.log(
        [own.survival(t), Math.exp(own.logDensity(t)), own.cdf(t), own.cdf(t + 3) - own.cdf(t)][
          (rows.w[row] + rows.event[row]) % 4
        ],
      );
    });
    expect(model.converged).toBe(true);
    expectClose(
      model.summary().logLikelihood,
      terms.reduce((a, b) => a + b),
      { absolute: 1e-7 },
    );
    const { survival } = model.survival(rows, { times: [10] });
    const first = distribution(
      family,
      Object.fromEntries(Object.entries(parameters).map(([name, { estimate }]) => [name, estimate[0]])),
    );
    expectClose(survival[0].estimate[0], first.survival(10), { relative: 1e-12 });
  },
);

test.each([
  ["weeks ~ x", "cox", "INVALID_RESPONSE", "Surv(weeks, event)"],
  ["weeks ~ x", "censored(weibull)", "INVALID_RESPONSE", "Surv(weeks, event)"],
  ["Surv(weeks, w) ~ x", "cox", "INVALID_RESPONSE", "say which is the event"],
  ["Surv(weeks, 0) ~ x", "cox", "INVALID_RESPONSE", "every row"],
  ["Surv(weeks, event) ~ 1", "cox", "FORMULA_INVALID", "nothing to estimate"],
  ["Surv(weeks, event, type='left') ~ x", "cox", "INVALID_RESPONSE", "not censored on the right"],
  ["Surv(weeks, entry, event) ~ x", "cox", "INVALID_RESPONSE", "in row 1; a row must end after it enters"],
  ["Surv(weeks, entry, type='interval2') ~ x", "gamma", "INVALID_RESPONSE", "lower end must come first"],
  ["Surv(weeks - 1, event) ~ x", "weibull", "INVALID_RESPONSE", "takes numbers above 0"],
  ["Surv(weeks, event, type='lefft') ~ x", "weibull", "FORMULA_INVALID", 'did you mean "left"'],
  ["Surv(weeks, event) ~ x", "PIG", "INVALID_FAMILY", "no closed form"],
  ["Surv(weeks, event) ~ x", "cox(ties = exact)", "INVALID_FAMILY", "breslow, efron"],
  ["Surv(weeks, event) ~ x + strata(site)", "weibull", "FORMULA_INVALID", "goes with the cox family"],
])("refuses %s for %s", (formula, family, code, fragment) =>
  expectError(() => fitSync(formula, data, { family }), code, fragment),
);
