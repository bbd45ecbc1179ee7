// Families outside the exponential ones, with the parameters of Rigby and Stasinopoulos (2005).
import { POSITIVE, REAL, UNIT } from "../links.js";
import { COUNTS, type Family, NUMBERS, SHARES } from "./family.js";
import { HALFWAY, scale } from "./parameters.js";

/** sigma is 1/θ in mgcv's terms. */
export const negativeBinomial: Family = {
  name: "negative-binomial",
  aliases: ["nb", "NBI"],
  parameters: [
    {
      name: "mu",
      range: POSITIVE,
      links: ["log", "identity", "sqrt"],
      start: HALFWAY,
      information: "1/(mu + sigma*mu^2)",
    },
    scale("sigma", "0.5"),
  ],
  where: { size: "1/sigma" },
  logDensity: "lgamma(y + size) - lgamma(size) - lgamma(y + 1) + xlogy(y, sigma*mu) - (y + size)*log1p(sigma*mu)",
  mean: "mu",
  variance: "mu + sigma*mu^2",
  saturated: "y",
  support: COUNTS,
};

/** (y − mu) / sigma has Student's distribution with nu degrees of freedom. */
export const scaledT: Family = {
  name: "t",
  aliases: ["scat", "TF"],
  parameters: [
    {
      name: "mu",
      range: REAL,
      links: ["identity", "log", "inverse"],
      start: HALFWAY,
      information: "(nu + 1)/((nu + 3)*sigma^2)",
    },
    scale("sigma", "spread", "2*nu/((nu + 3)*sigma^2)"),
    scale("nu", "10", "(psigamma(nu/2, 1) - psigamma(power, 1))/4 - (nu + 5)/(2*nu*(nu + 1)*(nu + 3))"),
  ],
  where: { power: "(nu + 1)/2" },
  logDensity: "lgamma(power) - lgamma(nu/2) - 0.5*log(pi*nu) - log(sigma) - power*log1p(((y - mu)/sigma)^2/nu)",
  mean: "mu",
  variance: "ifelse(nu > 2, sigma^2*nu/(nu - 2), 1/0)",
  saturated: "y",
  support: NUMBERS,
};

/** `size` is θ in mgcv's terms. */
export const beta: Family = {
  name: "beta",
  aliases: ["betar", "BE"],
  parameters: [
    {
      name: "mu",
      range: UNIT,
      links: ["logit", "probit", "cloglog", "cauchit"],
      start: HALFWAY,
      information: "size^2*(psigamma(a, 1) + psigamma(b, 1))",
    },
    {
      name: "sigma",
      range: UNIT,
      links: ["logit", "probit", "cloglog", "log"],
      start: "spread/sqrt(average*(1 - average))",
      information: "4*(mu^2*psigamma(a, 1) + (1 - mu)^2*psigamma(b, 1) - psigamma(size, 1))/(sigma^2)^3",
    },
  ],
  where: { size: "(1 - sigma)*(1 + sigma)/sigma^2", a: "mu*size", b: "(1 - mu)*size" },
  logDensity: "lgamma(size) - lgamma(a) - lgamma(b) + (a - 1)*log(y) + (b - 1)*log1p(-y)",
  mean: "mu",
  variance: "sigma^2*mu*(1 - mu)",
  support: SHARES,
};
