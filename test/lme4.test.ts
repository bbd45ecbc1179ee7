// Linear mixed models against the stored results of test/reference/make.R.
import { expect, test } from "vitest";
import { fitSync } from "../src/index.js";
import { expectClose, warningCodes } from "./support/close.js";
import { firstRows, referenceCases, referenceData } from "./support/reference.js";

const rising = (values) => values.sort((a, b) => a - b);

// The bounds are about a thousandth of each quantity's standard error, which is where our iteration stops.
test.each(referenceCases("lme4"))("%s", async (formula, reference) => {
  const data = await referenceData("mixed");
  const model = fitSync(formula, data);
  const summary = model.summary();
  expect(summary.converged).toBe(true);
  expect(warningCodes(summary)).toEqual(reference.isSingular ? ["ZERO_VARIANCE"] : []);
  expectClose(summary.score, reference.score, { absolute: 1e-5 }, "REML score");
  expectClose(summary.scale, reference.scale, { relative: 1e-4 }, "scale");
  expectClose(model.predict(firstRows(data, 14)).mu.estimate, reference.fitted, { absolute: 1e-3 }, "fitted value");
  expectClose(Object.values(model.coefficients()), reference.coefficients, { absolute: 2e-4 }, "coefficient");
  expectClose(
    summary.parametric.map(({ se }) => se),
    reference.errors,
    { relative: 1e-3 },
    "standard error",
  );
  expectClose(rising(summary.varianceComponents.map(({ sd }) => sd)), reference.sds, { absolute: 1e-3 }, "sd");
  expectClose(
    rising(summary.correlations.map(({ correlation }) => correlation)),
    reference.correlations,
    { absolute: 1e-3 },
    "correlation",
  );
});

test.each(referenceCases("lme4"))("by maximum likelihood: %s", async (formula, { ml }) => {
  const { score, scale } = fitSync(formula, await referenceData("mixed"), { method: "pql-ml" }).summary();
  expectClose(score, ml.score, { absolute: 1e-5 }, "minus the log-likelihood");
  expectClose(scale, ml.scale, { relative: 1e-4 }, "scale");
});
