// The exponential dispersion families.
import { POSITIVE, REAL, UNIT } from "../links.js";
import type { Family } from "./family.js";

const positiveNumbers: Family["support"] = { description: "numbers above 0", contains: (y) => y > 0 };
const counts: Family["support"] = {
  description: "whole numbers, 0 or more",
  contains: (y) => y >= 0 && Number.isInteger(y),
};

/** sigma is the standard deviation. */
export const gaussian: Family = {
  name: "gaussian",
  logDensity: "-log(sigma) - 0.5*((y - mu)/sigma)^2 - 0.5*log(2*pi)",
  mean: "mu",
  variance: "1",
  saturated: "y",
  muRange: REAL,
  links: ["identity", "log", "inverse", "sqrt", "logit", "probit", "cloglog"],
  canonicalLink: "identity",
  hasDispersion: true,
  support: { description: "finite numbers", contains: Number.isFinite },
};

export const binomial: Family = {
  name: "binomial",
  logDensity: "lchoose(trials, y) + xlogy(y, mu) + xlogy(trials - y, 1 - mu)",
  mean: "trials*mu",
  variance: "trials*mu*(1 - mu)",
  saturated: "y/trials",
  muRange: UNIT,
  links: ["logit", "probit", "cloglog", "cauchit", "log", "identity"],
  canonicalLink: "logit",
  hasDispersion: false,
  hasTrials: true,
  support: counts,
};

export const poisson: Family = {
  name: "poisson",
  logDensity: "xlogy(y, mu) - mu - lgamma(y + 1)",
  mean: "mu",
  variance: "mu",
  saturated: "y",
  muRange: POSITIVE,
  links: ["log", "identity", "sqrt"],
  canonicalLink: "log",
  hasDispersion: false,
  support: counts,
};

/** sigma is the coefficient of variation. */
export const gamma: Family = {
  name: "gamma",
  logDensity: "(log(y) - log(mu) - y/mu - 2*log(sigma))/sigma^2 - log(y) - lgamma(1/sigma^2)",
  mean: "mu",
  variance: "mu^2",
  saturated: "y",
  muRange: POSITIVE,
  links: ["log", "inverse", "identity", "sqrt"],
  canonicalLink: "inverse",
  hasDispersion: true,
  support: positiveNumbers,
};

export const inverseGaussian: Family = {
  name: "inverse-gaussian",
  logDensity: "-log(sigma) - 0.5*((y/mu - 1)/sigma)^2/y - 1.5*log(y) - 0.5*log(2*pi)",
  mean: "mu",
  variance: "mu^3",
  saturated: "y",
  muRange: POSITIVE,
  links: ["inverse-squared", "log", "inverse", "identity"],
  canonicalLink: "inverse-squared",
  hasDispersion: true,
  support: positiveNumbers,
};
