// Penalized transformation models: y = mu + sigma × error, where h(error) follows a reference distribution
// (Brachem, Wiemann and Kneib 2024).

import type { Interval } from "../../support/vectors.js";
import { discretized, zeroAdjusted } from "./compositions.js";
import type { Family, FamilyCurve } from "./family.js";
import { HALFWAY, positive, real } from "./parameters.js";
import { standardReference } from "./references.js";
import { COUNTS, NUMBERS } from "./support.js";

/** Beyond its range, the slope of h moves to 1 over this share of that range. */
export const TRANSITION = 0.3;

export type ErrorCurve = Extract<FamilyCurve, { of: "error" }>;

/** The mean and standard deviation of the variable that h transforms, which make that of the error 0 and 1. */
export const ERROR_MOMENTS: readonly string[] = ["errorMean", "errorSd"];

/** The curve runs from `errorFrom` to `errorTo`. These tails are continuous, unlike those printed in the paper's eq. 3. */
const PARTS = {
  error: "errorMean + errorSd*(y - mu)/sigma",
  nearest: "ifelse(error < errorFrom, errorFrom, ifelse(error > errorTo, errorTo, error))",
  transition: `${TRANSITION}*(errorTo - errorFrom)`,
  bending: "pmin(pmax(error - nearest, -transition), transition)",
  straightness: "abs(bending)/transition",
  steepness: "curveSlope(nearest) + (1 - curveSlope(nearest))*straightness",
  transformed: "curve(nearest) + (error - nearest) + (curveSlope(nearest) - 1)*bending*(1 - straightness/2)",
};

export function learnedErrors(curve: ErrorCurve, type: "continuous" | "counts"): Family {
  const { logDensity, logCdf, logSurvival, link } = standardReference(curve.reference);
  const name = `learned-errors(${curve.reference}${type === "counts" ? ", type = counts" : ""})`;
  const continuous: Family = {
    name,
    parameters: [real("mu", HALFWAY), positive("sigma", "spread")],
    support: NUMBERS,
    curve,
    where: PARTS,
    logDensity: `${logDensity("transformed")} + log(steepness*errorSd) - log(sigma)`,
    logCdf: logCdf("transformed"),
    logSurvival: logSurvival("transformed"),
    mean: "mu",
    variance: "sigma^2",
  };
  if (type === "continuous") return continuous;
  const { parameters, ...twoPart } = zeroAdjusted(discretized(continuous, { ...COUNTS, lowest: 1 }));
  const zero = { ...parameters[2], links: [...new Set([link, ...parameters[2].links])] };
  return { ...twoPart, name, parameters: parameters.with(2, zero) };
}

/** The family with the range of its curve, and with the curve and its moments if those are known too. */
export function withErrorCurve(
  family: Family,
  [errorFrom, errorTo]: Interval,
  known: { expression?: string; errorMean?: number; errorSd?: number } = {},
): Family {
  const { expression, ...moments } = known;
  const numbers = Object.entries({ errorFrom, errorTo, ...moments }).map(([name, value]) => [name, String(value)]);
  return {
    ...family,
    where: { ...Object.fromEntries(numbers), ...family.where },
    curve: { ...(family.curve as ErrorCurve), expression },
  };
}

/** The errors follow the reference itself, whatever the range. */
export function withStraightCurve(family: Family): Family {
  return withErrorCurve(family, [-1, 1], { expression: "y", errorMean: 0, errorSd: 1 });
}
