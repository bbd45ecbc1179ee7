// Quantile regression rounds its loss off over a share of sigma, and a few huge responses can make sigma huge.

import { intervalOf } from "../inference/intervals.js";
import { isCoupled } from "../likelihood/families/family.js";
import { type RowObservations, valueAt } from "../likelihood/observations.js";
import type { Warn } from "../support/errors.js";
import { givesDraws } from "./methods.js";
import { inOwnUnits } from "./parameters.js";
import type { Prepared } from "./prepared.js";

/** The bulk of the residuals is this share of them, and the corner may be as wide as this share of their range. */
const [BULK, WIDEST_CORNER] = [0.8, 0.1];

/** `linear` gives the predictors one after another. Any `constants` follow them, on the scales of their links. */
export function warnOfCoarseRounding(
  { observations, settings }: Prepared,
  { linear, constants }: { linear(): Float64Array; constants: readonly number[] },
  warn: Warn,
): void {
  const { family } = observations.linked;
  if (isCoupled(family) || family.cornerWidth === undefined || givesDraws(settings)) return;
  const { y, offset } = (observations as RowObservations).data;
  const fitted = linear();
  const predictors = offset.map((own, k) => y.map((_, row) => fitted[k * y.length + row] + valueAt(own, row)));
  const { mu, sigma } = inOwnUnits(observations.linked, [...predictors, ...constants.map((own) => y.map(() => own))]);
  const [lowest, highest] = intervalOf(y.map((own, row) => (own - mu[row]) / sigma[row]).sort(), BULK);
  if (family.cornerWidth > WIDEST_CORNER * (highest - lowest))
    warn(
      "COARSE_ROUNDING",
      "a few extreme responses make sigma so large that the rounded loss misses the quantile; give a smaller rounding, as in asymmetric-laplace(0.9, rounding = 0.0001), or transform the response",
    );
}
