// Families for counts, beyond the Poisson and the binomial.
import { binomial } from "./exponential.js";
import type { Family } from "./family.js";
import { HALFWAY, positive, real, share } from "./parameters.js";
import { COUNTS } from "./support.js";

const support = COUNTS;

/** A gamma mixture of Poissons, with the variance mu (1 + odds). */
function negativeBinomialLike(size: string, odds: string): Omit<Family, "name" | "parameters"> {
  return {
    support,
    where: { size, odds },
    logDensity: "lgamma(y + size) - lgamma(size) - lgamma(y + 1) + xlogy(y, odds) - (y + size)*log1p(odds)",
    logSurvival: "logPbeta(odds/(1 + odds), y + 1, size)",
    mean: "mu",
    variance: "mu*(1 + odds)",
  };
}

/** sigma is 1/θ in mgcv's terms. */
const negativeBinomial: Family = {
  name: "negative-binomial",
  aliases: ["nb", "NBI"],
  holdsConstants: true,
  parameters: [positive("mu", HALFWAY, "1/(mu + sigma*mu^2)"), positive("sigma", "0.5")],
  ...negativeBinomialLike("1/sigma", "sigma*mu"),
  saturated: "y",
};

const linearNegativeBinomial: Family = {
  name: "negative-binomial-linear",
  aliases: ["NBII"],
  parameters: [positive("mu", HALFWAY), positive("sigma", "pmax(spread^2/average - 1, 1)/2")],
  ...negativeBinomialLike("mu/sigma", "sigma"),
};

const geometric: Family = {
  name: "geometric",
  aliases: ["GEOM"],
  support,
  parameters: [positive("mu", HALFWAY, "1/(mu + mu^2)")],
  logDensity: "xlogy(y, mu) - (y + 1)*log1p(mu)",
  logSurvival: "-(y + 1)*log1p(1/mu)",
  mean: "mu",
  variance: "mu + mu^2",
  saturated: "y",
};

const betaBinomial: Family = {
  name: "beta-binomial",
  aliases: ["BB"],
  support,
  hasTrials: true,
  parameters: [share("mu", binomial.parameters[0].start as string), positive("sigma", "0.5")],
  where: { a: "mu/sigma", b: "(1 - mu)/sigma" },
  logDensity: "lchoose(trials, y) + lbeta(y + a, trials - y + b) - lbeta(a, b)",
  mean: "trials*mu",
  variance: "trials*mu*(1 - mu)*(1 + sigma*(trials - 1)/(1 + sigma))",
};

const logarithmic: Family = {
  name: "logarithmic",
  aliases: ["LG"],
  support: { ...support, lowest: 1 },
  parameters: [share("mu", "pmax(1 - 1/average, 0.1)")],
  where: { total: "-log(1 - mu)" },
  logDensity: "y*log(mu) - log(y) - log(total)",
  logSurvival: "logLogarithmicTail(mu, y) - log(total)",
  mean: "mu/(total*(1 - mu))",
  variance: "mu*(total - mu)/(total*(1 - mu))^2",
};

const generalizedPoisson: Family = {
  name: "generalized-poisson",
  aliases: ["GPO"],
  support,
  parameters: [positive("mu", HALFWAY, "1/(mu*(1 + sigma*mu)^2)"), positive("sigma", "0.5/sqrt(average)")],
  where: { rate: "mu/(1 + sigma*mu)" },
  logDensity: "xlogy(y, rate) + (y - 1)*log1p(sigma*y) - rate*(1 + sigma*y) - lgamma(y + 1)",
  mean: "mu",
  variance: "mu*(1 + sigma*mu)^2",
  saturated: "y",
};

/** A Poisson whose rate is `scale` times a generalized inverse Gaussian, which has the moments `first` and `second`. */
function sichelLike(scale: string, index: string): Omit<Family, "name" | "parameters"> {
  return {
    support,
    where: {
      logTotal: `logBesselK(1/sigma, ${index})`,
      first: `exp(logBesselK(1/sigma, ${index} + 1) - logTotal)`,
      second: `exp(logBesselK(1/sigma, ${index} + 2) - logTotal)`,
      scale,
      logRoot: "0.5*log1p(2*scale*sigma)",
    },
    logDensity: `y*log(scale) + logBesselK(exp(logRoot)/sigma, y + ${index}) - (y + ${index})*logRoot - logTotal - lgamma(y + 1)`,
    mean: "scale*first",
    variance: "scale*first + scale^2*(second - first^2)",
  };
}

const SICHEL_PARAMETERS = [positive("mu", HALFWAY), positive("sigma", "0.5"), real("nu", "-0.5")];

const poissonInverseGaussian: Family = {
  name: "poisson-inverse-gaussian",
  aliases: ["PIG"],
  parameters: SICHEL_PARAMETERS.slice(0, 2),
  ...sichelLike("mu", "-0.5"),
};
const originalSichel: Family = {
  name: "sichel-original",
  aliases: ["SI"],
  parameters: SICHEL_PARAMETERS,
  ...sichelLike("mu", "nu"),
};
const sichel: Family = { name: "sichel", parameters: SICHEL_PARAMETERS, ...sichelLike("mu/first", "nu") };

/** Σ weight(t) P(Y ≥ t) is summed as far as this, and then by the Euler-Maclaurin formula. */
const FAR = 60;
const logAtLeast = (t: string | number): string => `(-${t}/sigma*log1prel(xi*${t}/sigma))`;
const nearSum = (weight: (t: number) => number): string =>
  Array.from({ length: FAR - 1 }, (_, k) => `${weight(k + 1)}*exp(-log1p(xi*${k + 1}/sigma)/xi)`).join(" + ");

/** A generalized Pareto, rounded down. */
const discretePareto: Family = {
  name: "discrete-pareto",
  aliases: ["DGP"],
  support,
  parameters: [positive("xi", "0.3"), positive("sigma", "average + 0.5")],
  where: {
    width: `sigma + xi*${FAR}`,
    beyond: `exp(${logAtLeast(FAR)})`,
    farMean: "beyond*(width/(1 - xi) + 0.5 + 1/(12*width))",
    first: `${nearSum(() => 1)} + farMean`,
    second: `${nearSum((t) => 2 * t - 1)} + ${2 * FAR - 1}*farMean + beyond*(2*width^2/((1 - xi)*(1 - 2*xi)) - 1/6)`,
  },
  logDensity: `logDiffExp(${logAtLeast("y")}, ${logAtLeast("(y + 1)")})`,
  logSurvival: logAtLeast("(y + 1)"),
  mean: "ifelse(xi < 1, first, Inf)",
  variance: "ifelse(xi < 0.5, second - first^2, Inf)",
};

export const COUNT_FAMILIES: readonly Family[] = [
  negativeBinomial,
  linearNegativeBinomial,
  geometric,
  betaBinomial,
  logarithmic,
  generalizedPoisson,
  poissonInverseGaussian,
  originalSichel,
  sichel,
  discretePareto,
];
