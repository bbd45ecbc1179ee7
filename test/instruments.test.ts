// Two-stage fits against two-stage least squares, known effects and identities.

import { eventScores, fit, fitSync, loadModelSync, treatmentEffects } from "smoothkit";
import { describe, expect, test } from "vitest";
import { evaluateNumber } from "../src/likelihood/algebra/evaluate.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { apply, dot, invert, multiply, transpose } from "./support/dense.js";
import { longTest } from "./support/effort.js";
import { average } from "./support/posteriors.js";
import { seededRandom, times } from "./support/random.js";
import { node, scratchFolder, toCsv } from "./support/scratch.js";

const { file } = scratchFolder();
const { uniform, normal } = seededRandom(1);
const rows = times(3000, (row) => {
  const [z, w, x, v] = [uniform(), uniform(), uniform(), normal()];
  const [d, other, taken] = [3 * z + x + v, 3 * w - z + normal() + v / 2, Number(3 * z - 1.5 + v > 0)];
  const y = d + x + v + Math.exp(-0.5 + 0.2 * d + 0.3 * v) * normal();
  const [plain, cured] = [d + x + v + normal(), Number(0.8 * taken - 0.4 + 0.6 * v + 0.8 * normal() > 0)];
  return { z, w, x, d, other, taken, y, plain, cured, chosen: taken + v + normal(), g: `g${row % 3}` };
});
const linear = (formula, more) => ({ formula, control: "linear", ...more });

function twoStageLeastSquares(regressors, instruments) {
  const [x, z] = [regressors, instruments].map((names) => rows.map((row) => [1, ...names.map((name) => row[name])]));
  const fitted = multiply(z, multiply(invert(multiply(transpose(z), z)).inverse, multiply(transpose(z), x)));
  const { inverse } = invert(multiply(transpose(fitted), fitted));
  const estimates = apply(
    inverse,
    apply(
      transpose(fitted),
      rows.map(({ plain }) => plain),
    ),
  );
  const variance = average(rows.map(({ plain }, i) => (plain - dot(x[i], estimates)) ** 2));
  return { estimates, errors: inverse.map((row, j) => Math.sqrt(variance * row[j])) };
}

describe("with least squares in both stages", () => {
  const model = fitSync("plain ~ d + x", rows, { firstStage: linear("d ~ z + x"), refits: 300 });

  test("it is 2SLS, whose errors the refits recover and the second stage alone does not", () => {
    const { estimates, errors } = twoStageLeastSquares(["d", "x"], ["z", "x"]);
    const [, { estimate, se }] = model.summary().parametric;
    expectClose([estimate, se], [estimates[1], errors[1]], { absolute: [1e-8, 0.08 * errors[1]] });
    const alone = fitSync("plain ~ d + x", rows, { firstStage: linear("d ~ z + x"), refits: 0 }).summary();
    expect([alone.parametric[1].se < 0.8 * errors[1], String(alone).includes("IGNORE")]).toEqual([true, true]);
  });

  // Independent draws of the first stage would give these an error of 7%.
  test.each([1, 2, 3, 4, 5, 6])("a few refits have the error of 2SLS, under the seed %i", (seed) => {
    const { errors } = twoStageLeastSquares(["d", "x"], ["z", "x"]);
    const { parametric } = fitSync("plain ~ d + x", rows, {
      firstStage: linear("d ~ z + x"),
      refits: 30,
      seed,
    }).summary();
    expectClose(parametric[1].se, errors[1], { relative: 0.06 });
  });

  test("so it is with two treatments", () => {
    const firstStage = ["d", "other"].map((name) => linear(`${name} ~ z + w + x`));
    const both = fitSync("plain ~ d + other + x", rows, { firstStage, refits: 0 });
    expectClose(
      Object.values(both.coefficients()).slice(0, 4),
      twoStageLeastSquares(["d", "other", "x"], ["z", "w", "x"]).estimates,
      { absolute: 1e-8 },
    );
  });

  test("one instrument's F is its t squared", () => {
    const [, { estimate, se }] = model.firstStage().summary().parametric;
    expectClose(model.summary().firstStages[0].strength.statistic, (estimate / se) ** 2, { relative: 1e-8 });
  });

  test("the average effect, that at the means and each group's are the coefficient", () => {
    const slope = model.coefficients().d;
    const effects = [{}, { at: "means" }, { by: "g" }, { from: 1, to: 2 }].flatMap((own) => [
      ...treatmentEffects(model, rows, { draws: 10, ...own }).estimate,
    ]);
    expectClose(
      effects,
      times(6, () => slope),
      { absolute: 1e-10 },
    );
  });
});

describe("with a confounded mean and spread", async () => {
  const formulas = ["y ~ d + x", "sigma ~ d"];
  const model = await fit(formulas, rows, { firstStage: linear("d ~ s(z) + x"), refits: 30 });
  const { d: slope, "sigma ~ d": ofSpread } = model.coefficients();

  test("the true effects are recovered, where a plain fit is off", () => {
    expectClose([slope, ofSpread], [1, 0.2], { absolute: [0.08, 0.045] });
    expect(fitSync(formulas, rows).coefficients().d).toBeGreaterThan(1.5);
    const { lower, upper } = treatmentEffects(model, rows, { confidence: 0.99, draws: 200 });
    expect([lower[0] < 1, upper[0] > 1, upper[0] - lower[0] < 0.3]).toEqual([true, true, true]);
  });

  test("effects on the sd and a quantile follow from the parameters, with the control held", () => {
    const some = rows.slice(0, 5);
    const widening = model.predict(some).sigma.estimate.map((own) => own * Math.expm1(ofSpread));
    const effectOn = (of) => treatmentEffects(model, some, { of, at: "rows", draws: 10 }).estimate;
    expectClose(effectOn("sd"), widening, { relative: 1e-10 });
    expectClose(
      effectOn("quantile(0.9)"),
      widening.map((own) => slope + 1.2815515655446 * own),
      { relative: 1e-10 },
    );
  });

  test("a file holds both stages", () => {
    model.saveSync(file("stages.model"));
    const effectsOf = (own) => ({ ...treatmentEffects(own, rows, { of: "sd", draws: 30 }) });
    expect(effectsOf(loadModelSync(file("stages.model")))).toEqual(effectsOf(model));
    expectError(() => model.predict({ d: [1], x: [0] }), "UNKNOWN_COLUMN", '"z"', "d_residual");
    expectClose(model.predict({ d: [0], x: [0], d_residual: [0] }).mu.estimate, model.coefficients()["(Intercept)"], {
      absolute: 1e-12,
    });
  });
});

test("a log-normal's Gini is 2 Φ(σ / √2) − 1", () => {
  const model = fitSync(["exp(y / 4) ~ taken", "sigma ~ taken"], rows, { family: "log-normal" });
  const [before, after] = Array.from(model.predict({ taken: [0, 1] }).sigma.estimate, (sigma) =>
    evaluateNumber("2*pnorm(sigma/sqrt(2)) - 1", { sigma }),
  );
  expectClose(
    treatmentEffects(model, rows, { treatment: "taken", of: "gini", at: "means", draws: 10 }).estimate,
    after - before,
    { absolute: 1e-6 },
  );
});

describe("a binary treatment", () => {
  test("a probit's generalized residual is Heckman's, and recovers the effect", () => {
    const model = fitSync("chosen ~ taken", rows, {
      firstStage: linear("taken ~ z", { family: "binomial(probit)", residual: "generalized" }),
      refits: 0,
    });
    const indexes = model.firstStage("taken").predict(rows, { type: "link" }).mu.estimate;
    const mills = rows.map(({ taken }, i) =>
      evaluateNumber("s*exp(logDnorm(t) - logPnorm(s*t))", { s: 2 * taken - 1, t: indexes[i] }),
    );
    expectClose(
      model.coefficients().taken,
      fitSync(
        "chosen ~ taken + mills",
        rows.map((row, i) => ({ ...row, mills: mills[i] })),
      ).coefficients().taken,
      { absolute: 1e-7 },
    );
    expectClose(model.coefficients().taken, 1, { absolute: 0.25 });
  });

  test("so does a copula of the treatment and the response", () => {
    const joint = fitSync(["taken ~ z", "cured ~ taken"], rows, {
      family: "copula(gaussian, binomial(probit), binomial(probit))",
    });
    const { lower, upper } = treatmentEffects(joint.margin(2), rows.slice(0, 2), {
      treatment: "taken",
      confidence: 0.99,
    });
    const truth = evaluateNumber("pnorm(0.4) - pnorm(-0.4)", {});
    expect([lower[0] < truth, truth < upper[0], upper[0] - lower[0] < 0.25]).toEqual([true, true, true]);
  });
});

test("both stages may be boosted", () => {
  const model = fitSync("plain ~ d + x", rows, {
    firstStage: linear("d ~ z + x"),
    method: "boosting",
    boosting: { heldOut: 0, iterations: 1500, step: 0.5 },
  });
  const effect = treatmentEffects(model, rows);
  expectClose(effect.estimate, twoStageLeastSquares(["d", "x"], ["z", "x"]).estimates[1], { absolute: 1e-3 });
  expect([effect.se, model.firstStage().summary().method]).toEqual([undefined, "boosting"]);
});

describe("bad input", () => {
  const few = rows.slice(0, 300);
  const fitWith = (formula, firstStage, data = few) => fitSync(formula, data, { firstStage, refits: 0 });

  test("too few instruments", () => {
    expectError(() => fitWith("y ~ d + x", "d ~ s(x)"), "NOT_IDENTIFIED", "no instrument");
    expectError(
      () => fitWith("y ~ d + other", ["d ~ z", "other ~ z"]),
      "NOT_IDENTIFIED",
      "2 treatments and only 1 instrument",
    );
    expectError(() => fitWith("y ~ x", "d ~ z"), "NOT_IDENTIFIED", "not in the second stage");
    expectError(() => fitWith("y ~ d", "log(d + 9) ~ z"), "FORMULA_INVALID", "one column");
  });

  test("a weak one is named, with its statistic", () => {
    const [warning] = fitWith("y ~ d + x", "d ~ w + x").warnings;
    expect(warning).toMatchObject({
      code: "WEAK_INSTRUMENT",
      message: expect.stringMatching(/of d, w, .* F is [\d.]+/),
    });
  });

  test("both stages leave out the same rows", () => {
    const model = fitWith(
      "y ~ d",
      linear("d ~ z"),
      few.with(0, { ...few[0], y: null }).with(1, { ...few[1], z: null }),
    );
    expect([model.summary().n, model.firstStage().summary().n, warningCodes(model)]).toEqual([
      298,
      298,
      ["ROWS_DROPPED"],
    ]);
  });
});

describe("on the command line", () => {
  const few = rows.slice(0, 400);
  const csv = file(
    "rows.csv",
    toCsv(Object.fromEntries(Object.keys(few[0]).map((name) => [name, few.map((row) => row[name])]))),
  );
  const smoothkit = (...args) => node(["dist/cli/main.js", ...args]);
  const firstRow = ({ stdout }) => stdout.split("\n")[1].split(",").map(Number);

  test("two stages", () => {
    const flags = "--first-stage taken~z --stage-family binomial --stage-control linear --refits 5".split(" ");
    smoothkit("fit", csv, "--formula", "y ~ taken", ...flags, "--out", file("two.model"));
    const own = fitSync("y ~ taken", few, { firstStage: linear("taken~z", { family: "binomial" }), refits: 5 });
    const { estimate, se, lower, upper } = treatmentEffects(own, few);
    expectClose(
      firstRow(smoothkit("treatment-effects", file("two.model"), csv)),
      [estimate, se, lower, upper].map(([first]) => first),
      { relative: 1e-8 },
    );
  });

  longTest("a copula, its ranking and its margin", () => {
    const [formulas, saved] = [["--formula", "taken ~ z", "--formula", "cured ~ taken"], file("joint.model")];
    const candidates = ["independence", "fgm"].flatMap((name) => [
      "--candidate",
      `copula(${name}, binomial, binomial)`,
    ]);
    const { families } = JSON.parse(
      smoothkit("rank-families", csv, ...formulas, ...candidates, "--test", csv, "--out", saved, "--json").stdout,
    );
    const model = loadModelSync(saved);
    expect(families[0].family).toBe(model.summary().family);
    expectClose(firstRow(smoothkit("dependence", saved, csv))[0], model.summary().dependence.tau, { absolute: 1e-12 });
    expectClose(
      firstRow(smoothkit("joint-probability", saved, csv, "--second", "0,")),
      model.margin(2).predict(few).mu.estimate[0],
      { absolute: 1e-12 },
    );
    smoothkit("part", saved, "1", "--out", file("margin.model"));
    expect(JSON.parse(smoothkit("event-scores", file("margin.model"), csv, "--json").stdout).concordance).toBe(
      eventScores(model.margin(1), few).concordance,
    );
  });
});
