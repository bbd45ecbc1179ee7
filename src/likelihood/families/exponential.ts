// The exponential dispersion families.
import { POSITIVE, REAL, UNIT } from "../links.js";
import type { Family } from "./family.js";
import { HALFWAY, positive } from "./parameters.js";
import { COUNTS, NUMBERS, POSITIVE_NUMBERS } from "./support.js";

/** sigma is the standard deviation. */
export const gaussian: Family = {
  name: "gaussian",
  aliases: ["normal", "gaulss", "NO"],
  parameters: [
    {
      name: "mu",
      range: REAL,
      links: ["identity", "log", "inverse", "sqrt", "logit", "probit", "cloglog"],
      start: HALFWAY,
      information: "1/sigma^2",
    },
    positive("sigma", "spread", "2/sigma^2"),
  ],
  logDensity: "-log(sigma) - 0.5*((y - mu)/sigma)^2 - 0.5*log(2*pi)",
  logCdf: "logPnorm((y - mu)/sigma)",
  logSurvival: "logPnorm((mu - y)/sigma)",
  quantile: "mu + sigma*qnorm(p)",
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
      links: ["logit", "probit", "cloglog", "loglog", "cauchit", "log", "identity"],
      start: "(y + 0.5)/(trials + 1)",
    },
  ],
  logDensity: "lchoose(trials, y) + xlogy(y, mu) + xlogy(trials - y, 1 - mu)",
  logSurvival: "logPbeta(mu, y + 1, trials - y)",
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
  logCdf: "logUpperGamma(mu, y + 1)",
  logSurvival: "logPgamma(mu, y + 1)",
  mean: "mu",
  variance: "mu",
  saturated: "y",
  canonicalLink: "log",
  support: COUNTS,
};

/** sigma is the coefficient of variation. */
export const gamma: Family = {
  name: "gamma",
  aliases: ["gammals", "GA"],
  parameters: [
    {
      name: "mu",
      range: POSITIVE,
      links: ["log", "inverse", "identity", "sqrt"],
      start: HALFWAY,
      information: "1/(sigma*mu)^2",
    },
    positive("sigma", "spread/average", "4*(psigamma(1/sigma^2, 1) - sigma^2)/(sigma^2)^3"),
  ],
  logDensity: "(log(y) - log(mu) - y/mu - 2*log(sigma))/sigma^2 - log(y) - lgamma(1/sigma^2)",
  logCdf: "logPgamma(y/(mu*sigma^2), 1/sigma^2)",
  logSurvival: "logUpperGamma(y/(mu*sigma^2), 1/sigma^2)",
  quantile: "mu*sigma^2*qgamma(p, 1/sigma^2)",
  mean: "mu",
  variance: "sigma^2*mu^2",
  saturated: "y",
  canonicalLink: "inverse",
  hasDispersion: true,
  support: POSITIVE_NUMBERS,
};

export const inverseGaussian: Family = {
  name: "inverse-gaussian",
  parameters: [
    {
      name: "mu",
      range: POSITIVE,
      links: ["inverse-squared", "log", "inverse", "identity"],
      start: HALFWAY,
      information: "1/(sigma^2*mu^3)",
    },
    positive("sigma", "spread/average^1.5", "2/sigma^2"),
  ],
  where: { z: "(y/mu - 1)/(sigma*sqrt(y))", mirrored: "2/(mu*sigma^2) + logPnorm(-(y/mu + 1)/(sigma*sqrt(y)))" },
  logDensity: "-log(sigma) - 0.5*((y/mu - 1)/sigma)^2/y - 1.5*log(y) - 0.5*log(2*pi)",
  logCdf: "logSumExp(logPnorm(z), mirrored)",
  logSurvival: "logDiffExp(logPnorm(-z), mirrored)",
  mean: "mu",
  variance: "sigma^2*mu^3",
  saturated: "y",
  canonicalLink: "inverse-squared",
  hasDispersion: true,
  support: POSITIVE_NUMBERS,
};

/** GAMLSS's IG differs only in its default link. */
export const logLinkedInverseGaussian: Family = {
  ...inverseGaussian,
  parameters: [
    { ...inverseGaussian.parameters[0], links: ["log", "inverse-squared", "inverse", "identity"] },
    inverseGaussian.parameters[1],
  ],
};
