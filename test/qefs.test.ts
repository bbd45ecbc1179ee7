// The compact quasi-Newton forms against dense updates, and fits from gradients alone against exact ones.
import { describe, expect, test } from "vitest";
import { QEFS_MODELS } from "../bench/qefs-models.mjs";
import { Hessian } from "../src/fitters/hessian.js";
import { fitSync, loadModelSync } from "../src/index.js";
import { compactForm } from "../src/native/dense.js";
import { Cholesky, NO_ENTRIES, Pattern } from "../src/native/sparse.js";
import { expectClose, expectError, warningCodes } from "./support/close.js";
import { apply, dot, invert, multiply, transpose } from "./support/dense.js";
import { longTest } from "./support/effort.js";
import { seededRandom, simulate, times } from "./support/random.js";
import { referenceData } from "./support/reference.js";
import { scratchFolder } from "./support/scratch.js";

const { normal, uniform } = seededRandom(4);
const asMatrix = (columns) => ({
  rows: columns[0].length,
  columns: columns.length,
  values: Float64Array.from(columns.flat()),
});
const withOuter = (matrix, vector, scale) =>
  matrix.map((row, i) => row.map((value, j) => value + scale * vector[i] * vector[j]));

const DENSE_UPDATES = {
  sr1(matrix, step, change) {
    const error = apply(matrix, step).map((value, i) => change[i] - value);
    return withOuter(matrix, error, 1 / dot(error, step));
  },
  bfgs(matrix, step, change) {
    const image = apply(matrix, step);
    return withOuter(withOuter(matrix, image, -1 / dot(step, image)), change, 1 / dot(step, change));
  },
};

describe("a Hessian with a correction", () => {
  const SIZE = 9;
  const diagonal = times(SIZE, () => 1 + uniform());
  const base = times(SIZE, (i) => times(SIZE, (j) => (i === j ? diagonal[i] : 0)));
  const noPrior = { entries: NO_ENTRIES, multiply: (vector) => vector.map(() => 0) };
  const factored = (update, steps, changes) => {
    const hessian = new Hessian(new Cholesky(new Pattern([{ levels: 3, width: 3 }], []), 1), new Int32Array(0));
    const values = Float64Array.from(
      times(27, (k) => ((k % 9) % 4 === 0 ? diagonal[3 * Math.floor(k / 9) + (k % 9) / 4] : 0)),
    );
    const pairs = {
      steps: asMatrix(steps),
      changes: asMatrix(changes),
      baseChanges: asMatrix(steps.map((step) => apply(base, step))),
    };
    return { hessian, logDeterminant: hessian.factorize({ values, correction: compactForm(update, pairs) }, noPrior) };
  };

  test.each(["sr1", "bfgs"])("by %s has the determinant, solutions and inverse of the dense updates", (update) => {
    const root = times(SIZE, () => times(SIZE, normal));
    const truth = multiply(root, transpose(root)).map((row, i) => row.map((value, j) => value + 3 * (i === j)));
    const steps = times(4, () => times(SIZE, normal));
    // The changes come from no one matrix, so that the order of the pairs matters.
    const changes = steps.map((step) => apply(truth, step).map((value) => value + 0.3 * normal()));
    const dense = invert(steps.reduce((matrix, step, k) => DENSE_UPDATES[update](matrix, step, changes[k]), base));
    const { hessian, logDeterminant } = factored(update, steps, changes);
    const ROUNDING = { absolute: 1e-10 };
    expectClose(logDeterminant, dense.logDeterminant, ROUNDING);
    expectClose(hessian.solve(Float64Array.from(steps[0])), apply(dense.inverse, steps[0]), ROUNDING);
    const [rows, columns] = [Int32Array.of(0, 2, 5, 8), Int32Array.of(0, 1, 3, 8)];
    const selected = hessian.cholesky.pattern.positions(rows, columns).map((position) => hessian.inverse()[position]);
    expectClose(
      selected,
      times(4, (k) => dense.inverse[rows[k]][columns[k]]),
      ROUNDING,
    );
  });

  test("stays positive definite after a pair of negative curvature", () => {
    const step = times(SIZE, normal);
    const { hessian, logDeterminant } = factored("sr1", [step], [step.map((value) => -value)]);
    expect(Number.isFinite(logDeterminant)).toBe(true);
    expect(dot(step, [...hessian.solve(Float64Array.from(step))])).toBeGreaterThan(0);
  });
});

const data = await referenceData("distributions");
const TERMS = "s(x) + s(z) + s(x, subject, bs='fs', k=4, m=1)";

const sdsOf = (summary) => summary.varianceComponents.map(({ sd }) => sd);
const errorsOf = (summary) => summary.parametric.map(({ se }) => se);

describe.each(["sr1", "bfgs"])("qefs by %s", (update) => {
  test.each([
    [`y ~ ${TERMS}`, "gaussian"],
    [`event ~ ${TERMS}`, "binomial(cloglog)"],
    [`time ~ ${TERMS}`, "gamma"],
    [`count ~ ${TERMS}`, "negative-binomial"],
    [[`y ~ ${TERMS}`, "sigma ~ s(z)"], "gaussian"],
    [`Surv(weeks, event) ~ ${TERMS}`, "cox"],
  ])("ends at the fit of efs for %s, %s", (formula, family) => {
    const [model, exact] = [{ method: "qefs", qefs: { update } }, { method: "efs" }].map((options) =>
      fitSync(formula, data, { family, ...options }),
    );
    const [got, wanted] = [model, exact].map((fitted) => fitted.predict(data, { type: "link", se: true }).mu);
    expect(model.converged).toBe(true);
    expectClose(got.estimate, wanted.estimate, { absolute: wanted.se.map((se) => 0.05 * se) }, "predictor");
    expectClose(got.se, wanted.se, { relative: 0.02 }, "standard error");
  });
});

describe.each(Object.entries(QEFS_MODELS))("where no sparse matrix is near the information: %s", (_, simulateModel) => {
  const { formula, rows, family } = simulateModel(80, 3);
  const summaryBy = (options) => fitSync(formula, rows, { family, ...options }).summary();

  test("qefs has the variances, errors and degrees of freedom of efs", () => {
    const [model, exact] = ["qefs", "efs"].map((method) => summaryBy({ method }));
    expectClose(sdsOf(model), sdsOf(exact), { relative: 0.02 }, "sd");
    expectClose([...errorsOf(model), model.edf], [...errorsOf(exact), exact.edf], { relative: 0.02 }, "se and edf");
    expect({ converged: model.converged, warnings: warningCodes(model) }).toEqual({ converged: true, warnings: [] });
  });
});

describe("on a likelihood with serial errors", () => {
  const { formula, rows, family } = QEFS_MODELS["AR(1) errors"](200, 1);
  const summaryBy = (options) => fitSync(formula, rows, { family, method: "qefs", ...options }).summary();
  const [exactSd] = sdsOf(summaryBy({ method: "efs" }));

  test("the pure update loses the variance and says so, and its advice finds it", () => {
    const pure = summaryBy({ qefs: { probes: 0 } });
    expect(sdsOf(pure)[0]).toBeLessThan(exactSd / 2);
    expect(pure.warnings.find(({ code }) => code === "POOR_APPROXIMATION").message).toContain("leave out");
    expectClose(sdsOf(summaryBy({})), exactSd, { relative: 0.02 });
  });

  test("too few probes warn of their error, and more are the way out", () => {
    const few = summaryBy({ qefs: { probes: 2 } });
    expect(warningCodes(few)).toContain("MONTE_CARLO_ERROR");
    expectClose(sdsOf(few), exactSd, { relative: 3 * few.monteCarlo.errorOfSd });
    const many = summaryBy({ qefs: { probes: 200 } });
    expect({ warnings: many.warnings, error: many.monteCarlo.errorOfSd }).toEqual({ warnings: [], error: 0 });
    expectClose(sdsOf(many), exactSd, { relative: 0.002 });
  });
});

test("the pure update is silent where its sparse matrix is the information", () => {
  const model = fitSync(`count ~ ${TERMS}`, data, { family: "poisson", method: "qefs", qefs: { probes: 0 } });
  expect(warningCodes(model)).not.toContain("POOR_APPROXIMATION");
});

longTest("beyond the size at which the information is measured whole, probes correct the errors too", () => {
  const { formula, rows, family } = QEFS_MODELS["AR(1) errors"](1100, 2);
  const [model, exact] = ["qefs", "efs"].map((method) => fitSync(formula, rows, { family, method }));
  const [got, wanted] = [model, exact].map((fitted) => fitted.summary());
  expectClose([...sdsOf(got), ...errorsOf(got), got.edf], [...sdsOf(wanted), ...errorsOf(wanted), wanted.edf], {
    relative: 0.02,
  });
  const [se, exactSe] = [model, exact].map((fitted) => fitted.predict(rows, { se: true }).mu.se);
  const relativeError = Math.hypot(...se.map((value, row) => value / exactSe[row] - 1)) / Math.sqrt(se.length);
  expect(relativeError).toBeLessThan(0.05);
});

test("with a pair for each coefficient, qefs has a Cox model's exact covariance, also from its file", () => {
  const { file } = scratchFolder();
  const [model, exact] = ["qefs", "reml"].map((method) =>
    fitSync("Surv(weeks, event) ~ x + z + v + site", data, { family: "cox", method }),
  );
  model.saveSync(file("qefs.model"));
  const [got, wanted] = [loadModelSync(file("qefs.model")), exact].map(
    (fitted) => fitted.predict(data, { se: true }).mu,
  );
  expectClose(got.se, wanted.se, { relative: 5e-3 });
  expect(String(model.summary())).toContain("the traces are exact");
});

test("qefs finds the variance of 6,000 frailties", () => {
  const { g, x } = simulate({ rows: 30_000, groups: 6000 });
  const frailty = Object.fromEntries(times(6000, (k) => [`g${k}`, 0.5 * normal()]));
  const time = x.map((value, row) => -Math.log(uniform()) / Math.exp(value + frailty[g[row]]));
  const { converged, varianceComponents, parametric } = fitSync(
    "Surv(time) ~ x + (1 | g)",
    { g, x, time },
    { family: "cox", method: "qefs" },
  ).summary();
  expect(converged).toBe(true);
  // The Laplace approximation shrinks both a little, with five rows to a group.
  expectClose([varianceComponents[0].sd, parametric[0].estimate], [0.5, 1], { relative: 0.1 });
});

test("its settings go with it alone", () => {
  expectError(() => fitSync("y ~ x", data, { qefs: { pairs: 5 } }), "INVALID_OPTION", 'method "qefs"');
  expectError(() => fitSync("y ~ x", data, { method: "qefs", qefs: { update: "dfp" } }), "INVALID_OPTION", "sr1, bfgs");
});
