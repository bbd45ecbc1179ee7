// Shapes, peaks and exposure-lag surfaces against the stored results of scam.R, unireg.R and dlnm.R in test/reference.
import { describe, expect, test } from "vitest";
import { fitSync, rateRatios } from "../src/index.js";
import { expectClose } from "./support/close.js";
import { firstRows, referenceCases, referenceData } from "./support/reference.js";
import { grid } from "./support/splines.js";

const [shapes, peaks, exposures] = await Promise.all(["shapes", "peaks", "exposures"].map(referenceData));

const SHAPE_OF_BASIS = {
  mpi: "increasing",
  mpd: "decreasing",
  cx: "convex",
  cv: "concave",
  micx: "increasing-convex",
  micv: "increasing-concave",
  mdcx: "decreasing-convex",
  mdcv: "decreasing-concave",
};

// scam's standard errors have the observed information in place of the paper's eq. 4, so shapes.test.ts checks ours.
describe.each(referenceCases("scam"))("as in scam: %s", (name, { formula, family, link, given, chosen }) => {
  const fitted = (text) => fitSync(text, shapes, { family, link, method: "gcv" });
  const basis = `bs = '${/bs = '(\w+)'/.exec(formula)[1]}'`;
  const spellings = [basis, ...(name in SHAPE_OF_BASIS ? [`shape = '${SHAPE_OF_BASIS[name]}'`] : [])];

  test.each(spellings)("the fit with %s and λ = 1", (spelling) => {
    const model = fitted(formula.replace(basis, `${spelling}, sp = ${name.startsWith("te") ? "c(1, 1)" : 1}`));
    const { deviance, edf } = model.summary();
    const { estimate } = model.predict(firstRows(shapes, given.eta.length), { type: "link" }).mu;
    expectClose(estimate, given.eta, { absolute: 1e-5 }, "predictor");
    expectClose(deviance, given.deviance, { relative: 1e-6 }, "deviance");
    // scam's are Σ ∂μ̂ / ∂y under any link. Ours fall a little short of that under one that is not canonical.
    expectClose(edf, given.edf, { absolute: family === "gamma" ? 0.03 : 1e-3 }, "edf");
  });

  // The binary response's UBRE has two minima. scam finds the one at λ = 0, and we the one near 0.1, which is higher.
  const testOfSearch = family === "binomial" ? test.fails : test;
  testOfSearch("the chosen λ scores no worse", () => {
    const model = fitted(formula);
    expect(model.converged).toBe(true);
    expect(model.summary().score).toBeLessThan(chosen.score + 1e-7);
    // For surfaces scam can stop in a higher minimum, which is another fit.
    if (name.startsWith("te")) return;
    const { estimate } = model.predict(firstRows(shapes, chosen.eta.length), { type: "link" }).mu;
    expectClose(estimate, chosen.eta, { absolute: given.se.map((se) => 0.02 * se) }, "predictor");
    expectClose(model.summary().edf, chosen.edf, { absolute: 0.03 }, "edf");
  });
});

describe.each(referenceCases("unireg"))("as in uniReg: %s", (_, { options, method, variance, lambda, curve }) => {
  /** uniReg's λ is a prior precision, for the response scaled to run from −1 to 1. */
  const sp = (lambda * variance) / ((Math.max(...peaks.y) - Math.min(...peaks.y)) / 2) ** 2;
  /** uniReg searches from log λ = 3, and we from −3. */
  const isAtLowerBound = Math.log(lambda) < 3.001;
  // Like uniReg, leave out the intercept, which would free the level that a ridge shrinks to.
  const fitted = (more) => fitSync(`y ~ 0 + s(x, ${options}${more})`, peaks, { scale: variance });
  const curveOf = (model) => model.predict({ x: grid(0, 8, curve.length) }).mu.estimate;

  test("the curve at its λ", () => {
    expectClose(curveOf(fitted(lambda > 0 ? `, sp = ${sp}` : "")), curve, { absolute: 1e-5 });
  });

  if (!isAtLowerBound)
    test(`the λ and the curve of ${method} REML`, () => {
      const model = fitted(`, xt = list(method = "${method}")`);
      expectClose(model.summary().smoothingParameters[0].value, sp, { relative: 0.005 }, "λ");
      expectClose(curveOf(model), curve, { absolute: 2e-4 });
    });
});

test.each(referenceCases("dlnm"))("as in dlnm: %s", (_, reference) => {
  const { response, family, k, lag, from, to } = reference;
  const formula = `${response} ~ cumulative(x, lag = ${lag}, form = "surface", k = c(${k})) + z`;
  const model = fitSync(formula, exposures, { family });
  expectClose(model.summary().edf, reference.edf, { absolute: 0.01 }, "edf");
  expectClose(model.summary().deviance, reference.deviance, { relative: 1e-4 }, "deviance");
  for (const byLag of [false, true]) {
    const { estimate, se } = byLag ? reference.byLag : reference.overall;
    const ratios = rateRatios(model, "x", { from, to, byLag, type: "link" });
    expectClose(ratios.estimate, estimate, { absolute: se.map((error) => 1e-3 * error) }, "log rate ratio");
    expectClose(ratios.se, se, { relative: 1e-3 }, "its standard error");
  }
});
