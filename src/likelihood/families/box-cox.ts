// The LMS families of growth charts (Cole and Green 1992; Rigby and Stasinopoulos 2004, 2006).
import { POSITIVE } from "../links.js";
import type { Family, Parameter } from "./family.js";
import { HALFWAY, positive, real } from "./parameters.js";
import { powerExponential, type Symmetric, standardNormal, student } from "./standard.js";
import { POSITIVE_NUMBERS } from "./support.js";

/**
 * z = ((y / mu)^nu − 1) / (nu sigma) has a symmetric distribution. Since y is positive, that is cut off at a distance
 * `edge`: below if nu is positive, and otherwise above. Close to the edge, the tail is the gap times the density.
 */
function boxCox(
  name: string,
  code: string,
  { logDensity, logCdf, isRough }: Symmetric,
  ...shapes: Parameter[]
): Family {
  return {
    name,
    aliases: [code],
    support: POSITIVE_NUMBERS,
    isRough,
    isScaledByMu: true,
    parameters: [
      { name: "mu", range: POSITIVE, links: ["identity", "log", "inverse", "sqrt"], start: HALFWAY },
      positive("sigma", "logSpread"),
      real("nu", "0.5"),
      ...shapes,
    ],
    where: {
      logRatio: "log(y) - log(mu)",
      z: "logRatio*exprel(nu*logRatio)/sigma",
      edge: "1/(sigma*abs(nu))",
      logMass: `ifelse(${logCdf("edge")} < 0, ${logCdf("edge")}, 0)`,
      gap: "edge*exp(nu*logRatio)",
      inward: "ifelse(nu > 0, -z, z)",
      wholeTail: `${logCdf("inward")} - logMass`,
      cutTail: `ifelse(gap*(1 + edge) < 1e-4, log(gap) + ${logDensity("edge - gap/2")} - logMass, log1mexp(wholeTail))`,
    },
    logDensity: `${logDensity("z")} + nu*logRatio - log(y) - log(sigma) - logMass`,
    logCdf: "ifelse(nu > 0, cutTail, wholeTail)",
    logSurvival: "ifelse(nu > 0, wholeTail, cutTail)",
  };
}

/**
 * With nu above 0, y grows as z^(1/nu), and a t has moments below the order tau. With nu below 0, y has a pole of that
 * order at the edge. NA leaves a moment that exists to quadrature.
 */
function momentOfT(order: number): string {
  return `ifelse((nu < -${order}) | (nu*tau > ${order}), NA, Inf)`;
}

export const BOX_COX_FAMILIES: readonly Family[] = [
  boxCox("box-cox-normal", "BCCG", standardNormal),
  { ...boxCox("box-cox-t", "BCT", student("tau"), positive("tau", "10")), mean: momentOfT(1), variance: momentOfT(2) },
  boxCox("box-cox-power-exponential", "BCPE", powerExponential("tau"), positive("tau", "2")),
];
