// The exponential dispersion families.
import { POSITIVE, REAL, UNIT } from "../links.js";
import { COUNTS, type Family, NUMBERS, POSITIVE_NUMBERS } from "./family.js";
import { HALFWAY, scale } from "./parameters.js";

/** sigma is the standard deviation. */
export const gaussian: Family = {
  name: "gaussian",
  aliases: ["normal", "NO"],
  parameters: [
    {
      name: "mu",
      range: REAL,
      links: ["identity", "log", "inverse", "sqrt", "logit", "probit", "cloglog"],
      start: HALFWAY,
      information: "1/sigma^2",
    },
    scale("sigma", "spread", "2/sigma^2"),
  ],
  logDensity: "-log(sigma) - 0.5*((y - mu)/sigma)^2 - 0.5*log(2*pi)",
  mean: "mu",
  variance: "sigma^2",
  saturated: "y",
  canonicalLink: "identity",
  hasDispersion: true,
  support: NUMBERS,
};

export const binomial: Family = {
  name: "binomial",
  aliases: ["BI"],
  parameters: [
    {
      name: "mu",
      range: UNIT,
      links: ["logit", "probit", "cloglog", "cauchit", "log", "identity"],
      start: "(y + 0.5)/(trials + 1)",
    },
  ],
  logDensity: "lchoose(trials, y) + xlogy(y, mu) + xlogy(trials - y, 1 - mu)",
  mean: "trials*mu",
  variance: "trials*mu*(1 - mu)",
  saturated: "y/trials",
  canonicalLink: "logit",
  hasTrials: true,
  support: COUNTS,
};

export const poisson: Family = {
  name: "poisson",
  aliases: ["PO"],
  parameters: [{ name: "mu", range: POSITIVE, links: ["log", "identity", "sqrt"], start: HALFWAY }],
  logDensity: "xlogy(y, mu) - mu - lgamma(y + 1)",
  mean: "mu",
  variance: "mu",
  saturated: "y",
  canonicalLink: "log",
  support: COUNTS,
};

/** sigma is the coefficient of variation. */
export const gamma: Family = {
  name: "gamma",
  aliases: ["GA"],
  parameters: [
    {
      name: "mu",
      range: POSITIVE,
      links: ["log", "inverse", "identity", "sqrt"],
      start: HALFWAY,
      information: "1/(sigma*mu)^2",
    },
    scale("sigma", "spread/average", "4*(psigamma(1/sigma^2, 1) - sigma^2)/(sigma^2)^3"),
  ],
  logDensity: "(log(y) - log(mu) - y/mu - 2*log(sigma))/sigma^2 - log(y) - lgamma(1/sigma^2)",
  mean: "mu",
  variance: "sigma^2*mu^2",
  saturated: "y",
  canonicalLink: "inverse",
  hasDispersion: true,
  support: POSITIVE_NUMBERS,
};

export const inverseGaussian: Family = {
  name: "inverse-gaussian",
  aliases: ["IG"],
  parameters: [
    {
      name: "mu",
      range: POSITIVE,
      links: ["inverse-squared", "log", "inverse", "identity"],
      start: HALFWAY,
      information: "1/(sigma^2*mu^3)",
    },
    scale("sigma", "spread/average^1.5", "2/sigma^2"),
  ],
  logDensity: "-log(sigma) - 0.5*((y/mu - 1)/sigma)^2/y - 1.5*log(y) - 0.5*log(2*pi)",
  mean: "mu",
  variance: "sigma^2*mu^3",
  saturated: "y",
  canonicalLink: "inverse-squared",
  hasDispersion: true,
  support: POSITIVE_NUMBERS,
};
