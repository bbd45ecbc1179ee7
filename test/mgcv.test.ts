// Whole fits against the stored results of test/reference/make.R.
import { expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { expectClose } from "./support/close.js";
import { firstRows, referenceCases, referenceData } from "./support/reference.js";

// Our iteration stops within about a thousandth of a standard error of the optimum. The bounds follow from that.
const IN_STANDARD_ERRORS = 0.003;

test.each(referenceCases("mgcv"))("%s", async (_, reference) => {
  const { formula, family, link, weights, knots, neighbours, select } = reference;
  const data = await referenceData(reference.data);
  const model = fitSync(formula, data, { family, link: link ?? undefined, weights, knots, neighbours, select });
  const summary = model.summary();
  expect(summary.converged).toBe(true);
  expect(summary.warnings.filter(({ code }) => code !== "ZERO_VARIANCE")).toEqual([]);

  const { mu } = model.predict({ ...firstRows(data, 14), x: reference.x }, { type: "link", se: true });
  expectClose(mu.estimate, reference.eta, { absolute: reference.se.map((se) => IN_STANDARD_ERRORS * se) }, "predictor");
  expectClose(mu.se, reference.se, { relative: 2e-3 }, "standard error");
  expectClose(summary.edf, reference.edf, { absolute: 0.01 }, "edf");
  expectClose(
    summary.smooths.map(({ edf }) => edf),
    reference.smoothEdf,
    { absolute: 0.01 },
    "edf by term",
  );
  expectClose(summary.scale, reference.scale, { relative: 1e-4 }, "scale");
  expectClose(summary.deviance, reference.deviance, { relative: 1e-4 }, "deviance");
  expectClose(summary.score, reference.score, { absolute: 1e-4 }, "REML score");

  expect(summary.parametric.map(({ name }) => name)).toEqual(reference.names);
  const bounds = reference.errors.map((se) => IN_STANDARD_ERRORS * se);
  expectClose(
    summary.parametric.map(({ estimate }) => estimate),
    reference.coefficients,
    { absolute: bounds },
    "coefficient",
  );
  expectClose(
    summary.parametric.map(({ se }) => se),
    reference.errors,
    { relative: 2e-3 },
    "coefficient's error",
  );
  expectClose(
    summary.parametric.map(({ pValue }) => pValue),
    reference.pValues,
    { absolute: 2e-3 },
    "p-value",
  );
  // An absolute bound says nothing of a small p-value. Its logarithm goes with the square of the statistic.
  const logOf = (p) => Math.log(Math.max(p, 1e-300));
  expectClose(
    summary.parametric.map(({ pValue }) => logOf(pValue)),
    reference.pValues.map(logOf),
    { absolute: 0.01, relative: 0.005 },
    "log p-value",
  );

  // A λ at infinity is wherever the iteration left it.
  const finite = summary.smoothingParameters.map(({ edf }) => edf > 0.1 && !reference.hasRidge);
  const among = (values) => values.filter((_, j) => finite[j]);
  expectClose(
    among(summary.smoothingParameters.map(({ value }) => value)),
    among(reference.sp),
    { relative: 0.01 },
    "sp",
  );

  expectClose(summary.logLikelihood, reference.logLikelihood, { absolute: 0.01 }, "log-likelihood");
  expectClose(summary.devianceExplained, reference.devianceExplained, { absolute: 1e-4 }, "deviance explained");
});
