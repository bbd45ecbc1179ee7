// Families on the whole line, with the parameters of Rigby and Stasinopoulos (2005).
import type { Family, Parameter } from "./family.js";
import { HALFWAY, positive, real } from "./parameters.js";
import { powerExponential, type Symmetric, student } from "./standard.js";
import { NUMBERS } from "./support.js";

const EULER = "0.5772156649015329";

/** The distribution of z = (y − mu) / sigma. */
interface Standardized extends Omit<Family, "parameters" | "support"> {
  readonly shapes?: readonly Parameter[];
  /** Of mu and of sigma, when sigma is 1. */
  readonly information?: readonly [string, string];
}

function locationScale({ shapes = [], information, quantile, mean, variance, ...standard }: Standardized): Family {
  const [ofMu, ofSigma] = information?.map((own) => `(${own})/sigma^2`) ?? [];
  return {
    ...standard,
    support: NUMBERS,
    parameters: [real("mu", HALFWAY, ofMu), positive("sigma", "spread", ofSigma), ...shapes],
    where: { z: "(y - mu)/sigma", ...standard.where },
    logDensity: `${standard.logDensity} - log(sigma)`,
    quantile: quantile && `mu + sigma*(${quantile})`,
    mean: mean && `mu + sigma*(${mean})`,
    variance: variance && `sigma^2*(${variance})`,
  };
}

function symmetric({ logDensity, logCdf, isRough }: Symmetric): Omit<Standardized, "name"> {
  return {
    logDensity: logDensity("z"),
    logCdf: logCdf("z"),
    logSurvival: logCdf("-z"),
    isRough,
    mean: "0",
    saturated: "y",
  };
}

/** y is normal after this function of it. */
function normalAfter(normal: string, logSlope: string): Omit<Standardized, "name"> {
  return {
    logDensity: `logDnorm(${normal}) + ${logSlope}`,
    logCdf: `logPnorm(${normal})`,
    logSurvival: `logPnorm(-(${normal}))`,
  };
}

const gaussianByVariance: Family = {
  name: "gaussian-variance",
  aliases: ["NO2"],
  support: NUMBERS,
  parameters: [real("mu", HALFWAY, "1/sigma"), positive("sigma", "spread^2", "0.5/sigma^2")],
  ...normalAfter("(y - mu)/sqrt(sigma)", "-0.5*log(sigma)"),
  quantile: "mu + sqrt(sigma)*qnorm(p)",
  mean: "mu",
  variance: "sigma",
  saturated: "y",
  isTestedByT: true,
};

const logistic = locationScale({
  name: "logistic",
  aliases: ["LO"],
  ...symmetric({ logDensity: (z) => `logPlogis(${z}) + logPlogis(-${z})`, logCdf: (z) => `logPlogis(${z})` }),
  quantile: "qlogis(p)",
  variance: "pi^2/3",
  information: ["1/3", "(3 + pi^2)/9"],
});

const laplace = locationScale({
  name: "laplace",
  ...symmetric({
    logDensity: (z) => `-sqrt(${z}^2 + rounding^2) - log(2)`,
    logCdf: (z) => `ifelse(${z} < 0, ${z} - log(2), log1p(-exp(-(${z}))/2))`,
    isRough: true,
  }),
  quantile: "ifelse(p < 0.5, log(2*p), -log(2*(1 - p)))",
  variance: "2",
  information: ["1", "1"],
});

const scaledT = locationScale({
  name: "t",
  aliases: ["scat", "TF"],
  holdsConstants: true,
  shapes: [positive("nu", "10", "(trigamma(nu/2) - trigamma((nu + 1)/2))/4 - (nu + 5)/(2*nu*(nu + 1)*(nu + 3))")],
  ...symmetric(student("nu")),
  mean: "ifelse(nu > 1, 0, NA)",
  variance: "ifelse(nu > 2, nu/(nu - 2), Inf)",
  information: ["(nu + 1)/(nu + 3)", "2*nu/(nu + 3)"],
});

const powerExponentialFamily = locationScale({
  name: "power-exponential",
  aliases: ["PE"],
  shapes: [positive("nu", "2")],
  ...symmetric(powerExponential("nu")),
  variance: "1",
});

const GUMBEL_INFORMATION = ["1", `pi^2/6 + (1 - ${EULER})^2`] as const;

/** Of a minimum. */
const gumbel = locationScale({
  name: "gumbel",
  aliases: ["GU"],
  logDensity: "z - exp(z)",
  logSurvival: "-exp(z)",
  quantile: "log(-log1p(-p))",
  mean: `-${EULER}`,
  variance: "pi^2/6",
  saturated: "y",
  information: GUMBEL_INFORMATION,
});

const reverseGumbel = locationScale({
  name: "reverse-gumbel",
  aliases: ["RG"],
  logDensity: "-z - exp(-z)",
  logCdf: "-exp(-z)",
  quantile: "-log(-log(p))",
  mean: EULER,
  variance: "pi^2/6",
  saturated: "y",
  information: GUMBEL_INFORMATION,
});

/** Near a shape of 0 the closed forms of the moments cancel, and NA hands them to quadrature. */
const generalizedExtreme = locationScale({
  name: "gev",
  shapes: [real("xi", "0.05")],
  where: { isInside: "xi*z > -1", t: "z*log1prel(xi*z)", gumbel: "-log(-log(p))" },
  slack: "1 + xi*z",
  logDensity: "ifelse(isInside, -(1 + xi)*t - exp(-t), -Inf)",
  logCdf: "ifelse(isInside, -exp(-t), ifelse(xi > 0, -Inf, 0))",
  quantile: "gumbel*exprel(xi*gumbel)",
  mean: "ifelse(abs(xi) < 0.01, NA, ifelse(xi < 1, expm1(lgamma(1 - xi))/xi, Inf))",
  variance: "ifelse(abs(xi) < 0.01, NA, ifelse(xi < 0.5, (gamma(1 - 2*xi) - gamma(1 - xi)^2)/xi^2, Inf))",
});

const reverseExtreme = locationScale({
  name: "reverse-gev",
  aliases: ["RGE"],
  shapes: [positive("nu", "0.1")],
  where: { isInside: "nu*z > -1", t: "z*log1prel(nu*z)", gumbel: "log(-log1p(-p))" },
  logDensity: "ifelse(isInside, (1 - nu)*t - exp(t), -Inf)",
  logSurvival: "ifelse(isInside, -exp(t), 0)",
  quantile: "gumbel*exprel(nu*gumbel)",
  mean: "ifelse(nu < 0.01, NA, expm1(lgamma(1 + nu))/nu)",
  variance: "ifelse(nu < 0.01, NA, (gamma(1 + 2*nu) - gamma(1 + nu)^2)/nu^2)",
});

const JOHNSON_SHAPES = [real("nu", "0"), positive("tau", "1.5")];
const JOHNSON_MOMENTS = {
  centre: "-exp(0.5/tau^2)*sinh(nu/tau)",
  width: "sqrt(expm1(1/tau^2)*(exp(1/tau^2)*cosh(2*nu/tau) + 1)/2)",
};

const johnsonOriginal = locationScale({
  name: "johnson-su-original",
  aliases: ["JSUo"],
  shapes: JOHNSON_SHAPES,
  where: JOHNSON_MOMENTS,
  ...normalAfter("nu + tau*asinh(z)", "log(tau) - 0.5*log1p(z^2)"),
  quantile: "sinh((qnorm(p) - nu)/tau)",
  mean: "centre",
  variance: "width^2",
});

/** The same with the sign of nu reversed, and standardized: mu is the mean and sigma the standard deviation. */
const johnson = locationScale({
  name: "johnson-su",
  aliases: ["JSU"],
  shapes: JOHNSON_SHAPES,
  where: { ...JOHNSON_MOMENTS, u: "z*width - centre" },
  ...normalAfter("tau*asinh(u) - nu", "log(tau*width) - 0.5*log1p(u^2)"),
  quantile: "(sinh((qnorm(p) + nu)/tau) + centre)/width",
  mean: "0",
  variance: "1",
});

export const REAL_LINE_FAMILIES: readonly Family[] = [
  gaussianByVariance,
  logistic,
  laplace,
  scaledT,
  powerExponentialFamily,
  gumbel,
  reverseGumbel,
  generalizedExtreme,
  reverseExtreme,
  johnsonOriginal,
  johnson,
];
