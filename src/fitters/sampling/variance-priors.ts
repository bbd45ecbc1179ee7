// Priors on the variance τ² = 1 / λ of a penalized term.

import { evaluateNumber } from "../../likelihood/algebra/evaluate.js";
import { SmoothkitError } from "../../support/errors.js";
import { lookUp } from "../../support/options.js";
import { quote, suggest } from "../../support/wording.js";

export interface VariancePrior {
  /** Of v = log τ², with its constant. */
  logDensity(v: number): number;
  /** Present if τ² is inverse gamma, and so is again given the coefficients. */
  readonly conjugate?: { readonly shape: number; readonly scale: number };
}

/** From a density of τ / scale, on the positive half of the line. */
function ofDeviation(scale: number, logDensity: (ratio: number) => number): VariancePrior {
  return {
    logDensity(v) {
      const logRatio = v / 2 - Math.log(scale);
      return logDensity(Math.exp(logRatio)) + logRatio - Math.LN2;
    },
  };
}

export function inverseGamma(shape: number, scale: number): VariancePrior {
  const constant = evaluateNumber("shape*log(scale) - lgamma(shape)", { shape, scale });
  return { logDensity: (v) => constant - shape * v - scale * Math.exp(-v), conjugate: { shape, scale } };
}

export function weibull(shape: number, scale: number): VariancePrior {
  return {
    logDensity(v) {
      const exponent = shape * (v - Math.log(scale));
      return Math.log(shape) + exponent - Math.exp(exponent);
    },
  };
}

interface PriorMaker {
  readonly takes: readonly string[];
  /** `reach` gives a quantile of the term's largest coefficient when τ is 1. */
  make(values: readonly number[], reach: (probability: number) => number): VariancePrior;
}

const PRIORS: Readonly<Record<string, PriorMaker>> = {
  "inverse-gamma": { takes: ["shape", "scale"], make: ([shape, scale]) => inverseGamma(shape, scale) },
  weibull: { takes: ["shape", "scale"], make: ([shape, scale]) => weibull(shape, scale) },
  "half-cauchy": {
    takes: ["scale"],
    make: ([scale]) => ofDeviation(scale, (ratio) => Math.log(2 / Math.PI) - Math.log1p(ratio * ratio)),
  },
  "half-normal": {
    takes: ["scale"],
    make: ([scale]) => ofDeviation(scale, (ratio) => (Math.log(2 / Math.PI) - ratio * ratio) / 2),
  },
  uniform: { takes: ["highest"], make: ([highest]) => ofDeviation(highest, (ratio) => Math.log(Number(ratio < 1))) },
  // Klein and Kneib's (2016), as calibrated by Carlan, Kneib and Klein (2023, §2.2).
  "scale-dependent": {
    takes: ["bound", "probability"],
    make: ([bound, probability], reach) => weibull(0.5, (bound / reach(probability)) ** 2),
  },
};

/** From text such as "half-cauchy(2)". */
export function readVariancePrior(text: string): (reach: (probability: number) => number) => VariancePrior {
  const [, name = text, inside = ""] = /^\s*([^(\s]+)\s*\((.*)\)\s*$/.exec(text) ?? [];
  const maker = lookUp(PRIORS, name.toLowerCase());
  if (!maker)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `there is no prior ${quote(text)}; ${suggest(name, Object.keys(PRIORS))}, with its numbers, as in "half-cauchy(1)"`,
    );
  const values = inside.split(",").map(Number);
  const isAllowed = (value: number, k: number): boolean =>
    value > 0 && value < (maker.takes[k] === "probability" ? 1 : Number.POSITIVE_INFINITY);
  if (values.length === maker.takes.length && values.every(isAllowed)) return (reach) => maker.make(values, reach);
  throw new SmoothkitError(
    "INVALID_OPTION",
    `the prior ${quote(text)} is not a proper one, so the posterior need not be; write ${name}(${maker.takes.join(", ")}), with numbers above 0`,
  );
}
