// Families for thresholds and what lies beyond them (Gaweda, §4.4).
import { type Family, ROUNDING } from "./family.js";
import { HALFWAY, positive, real } from "./parameters.js";
import { NUMBERS, POSITIVE_NUMBERS } from "./support.js";

export const GENERALIZED_PARETO = "generalized-pareto";

/** It starts at 0, or at each row's input `threshold`. */
export function generalizedPareto(hasThreshold: boolean = false): Family {
  const start = hasThreshold ? "threshold" : "0";
  return {
    name: GENERALIZED_PARETO,
    aliases: ["gpd"],
    support: hasThreshold ? NUMBERS : { ...POSITIVE_NUMBERS, isClosed: true },
    // The information is that at xi = −0.4 for any xi below it. At −0.5 it is infinite.
    parameters: [
      positive("sigma", "average", "1/(sigma^2*(1 + 2*pmax(xi, -0.4)))"),
      real("xi", "0.1", "2/((1 + pmax(xi, -0.4))*(1 + 2*pmax(xi, -0.4)))"),
    ],
    where: { z: `(y - ${start})/sigma`, t: "z*log1prel(xi*z)", exponential: "-log1p(-p)" },
    slack: "1 + xi*z",
    logDensity: "ifelse((xi*z > -1) & (z >= 0), -(1 + xi)*t - log(sigma), -Inf)",
    logSurvival: "ifelse(z < 0, 0, ifelse(xi*z > -1, -t, -Inf))",
    quantile: `${start} + sigma*exponential*exprel(xi*exponential)`,
    mean: `ifelse(xi < 1, ${start} + sigma/(1 - xi), Inf)`,
    variance: "ifelse(xi < 0.5, sigma^2/((1 - xi)^2*(1 - 2*xi)), Inf)",
  };
}

/** mu is its quantile at `level`. A penalized fit rounds the check loss off over `rounding` times the usual distance. */
export function asymmetricLaplace(level: number, rounding: number): Family {
  const [below, above] = [level, 1 - level];
  return {
    name: `asymmetric-laplace(${level})`,
    support: NUMBERS,
    isRough: true,
    cornerWidth: rounding * ROUNDING,
    parameters: [
      real("mu", HALFWAY, `${below * above}/sigma^2`),
      positive("sigma", `${Math.min(below, above)}*spread`, "1/sigma^2"),
    ],
    where: { z: "(y - mu)/sigma" },
    logDensity: `${Math.log(below * above)} - log(sigma) - (sqrt(z^2 + (${rounding}*rounding)^2) + (${below - above})*z)/2`,
    logCdf: `ifelse(z < 0, ${Math.log(below)} + ${above}*z, log1p(-${above}*exp(-${below}*z)))`,
    logSurvival: `ifelse(z < 0, log1p(-${below}*exp(${above}*z)), ${Math.log(above)} - ${below}*z)`,
    quantile: `mu + sigma*ifelse(p < ${below}, log(p/${below})/${above}, -log((1 - p)/${above})/${below})`,
    mean: `mu + sigma*(${1 / below - 1 / above})`,
    variance: `sigma^2*${1 / below ** 2 + 1 / above ** 2}`,
    saturated: "y",
  };
}
