// Families for sizes and durations.
import { TWEEDIE_POWERS } from "../links.js";
import type { Family, Parameter } from "./family.js";
import { fromMoments, HALFWAY, positive, real } from "./parameters.js";
import { POSITIVE_NUMBERS } from "./support.js";

const support = POSITIVE_NUMBERS;
/** Halfway on the scale of logarithms. */
const MEDIAN = "exp((log(y) + logAverage)/2)";

const logNormal: Family = {
  name: "log-normal",
  aliases: ["lognormal", "LOGNO"],
  support,
  parameters: [real("mu", "(log(y) + logAverage)/2", "1/sigma^2"), positive("sigma", "logSpread", "2/sigma^2")],
  where: { z: "(log(y) - mu)/sigma" },
  logDensity: "logDnorm(z) - log(sigma) - log(y)",
  logCdf: "logPnorm(z)",
  logSurvival: "logPnorm(-z)",
  quantile: "exp(mu + sigma*qnorm(p))",
  mean: "exp(mu + sigma^2/2)",
  variance: "exp(2*mu + sigma^2)*expm1(sigma^2)",
  isTestedByT: true,
};

/** (y / scale)^power is a standard exponential. */
function weibullLike(logScale: string, power: string): Omit<Family, "name" | "parameters"> {
  return {
    support,
    where: { logScale, u: `${power}*(log(y) - logScale)` },
    logDensity: `log(${power}) - log(y) + u - exp(u)`,
    logSurvival: "-exp(u)",
    quantile: `exp(logScale + log(-log1p(-p))/${power})`,
    ...fromMoments((k) => `exp(${k}*logScale + lgamma(1 + ${k}/${power}))`),
  };
}

/** The logarithm of a Weibull has the standard deviation π / (√6 sigma). */
const WEIBULL_POWER = "pi/(sqrt(6)*logSpread)";

const exponential: Family = {
  name: "exponential",
  aliases: ["EXP"],
  parameters: [positive("mu", HALFWAY, "1/mu^2")],
  ...weibullLike("log(mu)", "1"),
  saturated: "y",
};

const rayleigh: Family = {
  name: "rayleigh",
  parameters: [positive("sigma", HALFWAY, "4/sigma^2")],
  ...weibullLike("log(sigma) + log(2)/2", "2"),
};

const weibull: Family = {
  name: "weibull",
  aliases: ["WEI"],
  parameters: [
    positive("mu", HALFWAY, "(sigma/mu)^2"),
    positive("sigma", WEIBULL_POWER, "(1 + trigamma(2) + digamma(2)^2)/sigma^2"),
  ],
  ...weibullLike("log(mu)", "sigma"),
  saturated: "y",
};

/** The cumulative hazard is mu y^sigma. */
const weibullByHazard: Family = {
  name: "weibull-hazard",
  aliases: ["WEI2"],
  fallsWithMu: true,
  parameters: [positive("mu", `(${HALFWAY})^(-${WEIBULL_POWER})`, "1/mu^2"), positive("sigma", WEIBULL_POWER)],
  ...weibullLike("-log(mu)/sigma", "sigma"),
};

const weibullByMean: Family = {
  name: "weibull-mean",
  aliases: ["WEI3"],
  parameters: [positive("mu", HALFWAY, "(sigma/mu)^2"), positive("sigma", WEIBULL_POWER)],
  ...weibullLike("log(mu) - lgamma(1 + 1/sigma)", "sigma"),
};

const pareto: Family = {
  name: "pareto",
  fallsWithMu: true,
  support: { ...support, lowest: 1, isClosed: true },
  parameters: [positive("mu", "1/logAverage", "1/mu^2")],
  logDensity: "log(mu) - (mu + 1)*log(y)",
  logSurvival: "-mu*log(y)",
  quantile: "exp(-log1p(-p)/mu)",
  ...fromMoments(
    (k) => `mu/(mu - ${k})`,
    (k) => `mu > ${k}`,
  ),
};

/** P(Y > y) = (1 + (y / mu)^power)^−tail: Burr's type XII. */
function burrLike(power: string, tail: string): Omit<Family, "name" | "parameters"> {
  return {
    support,
    where: { u: `${power}*(log(y) - log(mu))` },
    logDensity: `log(${power}) + log(${tail}) - log(y) + logPlogis(u) + ${tail}*logPlogis(-u)`,
    logSurvival: `${tail}*logPlogis(-u)`,
    quantile: `mu*expm1(-log1p(-p)/${tail})^(1/${power})`,
    ...fromMoments(
      (k) => `mu^${k}*exp(lgamma(1 + ${k}/${power}) + lgamma(${tail} - ${k}/${power}) - lgamma(${tail}))`,
      (k) => `${power}*${tail} > ${k}`,
    ),
  };
}

/** The logarithm of a log-logistic has the standard deviation π / (√3 sigma). */
const BURR_PARAMETERS: readonly Parameter[] = [
  positive("mu", MEDIAN),
  positive("sigma", "pi/(sqrt(3)*logSpread)"),
  positive("nu", "1"),
];

const lomax: Family = {
  name: "lomax",
  aliases: ["PARETO2o"],
  parameters: [positive("mu", `3*${MEDIAN}`, "sigma/((sigma + 2)*mu^2)"), positive("sigma", "3", "1/sigma^2")],
  ...burrLike("1", "sigma"),
};

const logLogistic: Family = {
  name: "log-logistic",
  aliases: ["FISK"],
  parameters: BURR_PARAMETERS.slice(0, 2),
  ...burrLike("sigma", "1"),
};

const singhMaddala: Family = {
  name: "singh-maddala",
  aliases: ["SM"],
  parameters: BURR_PARAMETERS,
  ...burrLike("sigma", "nu"),
};

const dagum: Family = {
  name: "dagum",
  support,
  parameters: BURR_PARAMETERS,
  where: { u: "sigma*(log(y) - log(mu))" },
  logDensity: "log(sigma) + log(nu) - log(y) + nu*logPlogis(u) + logPlogis(-u)",
  logCdf: "nu*logPlogis(u)",
  quantile: "mu*expm1(-log(p)/nu)^(-1/sigma)",
  ...fromMoments(
    (k) => `mu^${k}*exp(lgamma(nu + ${k}/sigma) + lgamma(1 - ${k}/sigma) - lgamma(nu))`,
    (k) => `sigma > ${k}`,
  ),
};

/**
 * (y / mu)^nu is a gamma with mean 1 and shape 1/q². Written with the remainder of Stirling's formula, the density
 * passes smoothly through the log-normal at nu = 0. Near there, the tails are Barndorff-Nielsen's r*, exact to q³.
 */
const generalizedGamma: Family = {
  name: "generalized-gamma",
  aliases: ["GG"],
  support,
  parameters: [positive("mu", HALFWAY), positive("sigma", "logSpread"), real("nu", "0.5")],
  where: {
    q: "sigma*nu",
    v: "q^2",
    z: "(log(y) - log(mu))/sigma",
    stirlingSeries: "v*(1/12 - v^2*(1/360 - v^2*(1/1260 - v^2*(1/1680 - v^2/1188))))",
    stirling: "ifelse(v < 0.05, stirlingSeries, lgamma(1/v) + (1/v - 0.5)*log(v) + 1/v - 0.5*log(2*pi))",
    isNearZero: "abs(q) < 0.001",
    root: "z*sqrt(2*exprel2(q*z)) + q/3 - v*z/36",
    x: "ifelse(isNearZero, NA, exp(q*z)/v)",
  },
  logDensity: "-z^2*exprel2(q*z) - stirling - log(sigma) - log(y) - 0.5*log(2*pi)",
  logCdf: "ifelse(isNearZero, logPnorm(root), ifelse(nu > 0, logPgamma(x, 1/v), logUpperGamma(x, 1/v)))",
  logSurvival: "ifelse(isNearZero, logPnorm(-root), ifelse(nu > 0, logUpperGamma(x, 1/v), logPgamma(x, 1/v)))",
  ...fromMoments(
    (k) => `ifelse(abs(q) < 0.01, NA, mu^${k}*exp(${k}*log(v)/nu + lgamma(1/v + ${k}/nu) - lgamma(1/v)))`,
    (k) => `1 + ${k}*sigma*q > 0`,
  ),
};

/** (sigma y / mu)^tau is a gamma of shape sigma (Klein, Kneib, Lang and Sohn 2015). */
const generalizedGammaByShape: Family = {
  name: "generalized-gamma-shape",
  aliases: ["GG_KLEIN"],
  support,
  parameters: [positive("mu", HALFWAY), positive("sigma", "1/logSpread^2 + 0.5"), positive("tau", "1")],
  where: { u: "tau*(log(sigma) + log(y) - log(mu))" },
  logDensity: "log(tau) - log(y) + sigma*u - exp(u) - lgamma(sigma)",
  logCdf: "logPgamma(exp(u), sigma)",
  logSurvival: "logUpperGamma(exp(u), sigma)",
  ...fromMoments((k) => `(mu/sigma)^${k}*exp(lgamma(sigma + ${k}/tau) - lgamma(sigma))`),
};

/** A Poisson number of gamma amounts, with the variance sigma² mu^nu (Wood, Pya and Säfken 2016, SA J). */
const tweedie: Family = {
  name: "tweedie",
  aliases: ["tw"],
  hasScaledDeviance: true,
  isTestedByT: true,
  holdsConstants: true,
  support: { ...support, atoms: [0] },
  parameters: [
    positive("mu", HALFWAY, "1/(sigma^2*mu^nu)"),
    positive("sigma", "spread/average^0.75"),
    { name: "nu", range: TWEEDIE_POWERS, links: ["power-logit"], start: "1.5" },
  ],
  where: {
    shape: "(2 - nu)/(nu - 1)",
    rate: "mu^(2 - nu)/(sigma^2*(2 - nu))",
    amount: "y*rate*shape/mu",
    series: "logWright(shape*(log(y) - log(nu - 1)) - 2*(1 + shape)*log(sigma) - log(2 - nu), shape)",
  },
  logDensity: "ifelse(y > 0, series - log(y), 0) + exp((1 - nu)*log(mu))*(y/(1 - nu) - mu/(2 - nu))/sigma^2",
  logCdf: "ifelse(y > 0, logSumExp(logPcompound(amount, rate, shape), -rate), -rate)",
  logSurvival: "ifelse(y > 0, logUpperCompound(amount, rate, shape), log1mexp(-rate))",
  mean: "mu",
  variance: "sigma^2*mu^nu",
  saturated: "pmax(y, 1e-300)",
};

export const POSITIVE_FAMILIES: readonly Family[] = [
  logNormal,
  exponential,
  rayleigh,
  weibull,
  weibullByHazard,
  weibullByMean,
  pareto,
  lomax,
  logLogistic,
  singhMaddala,
  dagum,
  generalizedGamma,
  generalizedGammaByShape,
  tweedie,
];
