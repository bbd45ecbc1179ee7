// Families between 0 and 1.

import type { Family } from "./family.js";
import { HALFWAY, positive, share } from "./parameters.js";
import { rootOf } from "./roots.js";
import { SHARES } from "./support.js";

/** Since digamma(x) is near log(x − ½), the best mu for y is y with half a count added on each side. */
const NEAR_BEST_LOGIT = "log((y*size + 0.5)/((1 - y)*size + 0.5))";

/** `size` is θ in mgcv's terms. */
const beta: Family = {
  name: "beta",
  aliases: ["betar", "BE"],
  holdsConstants: true,
  support: SHARES,
  parameters: [
    share("mu", HALFWAY, "size^2*(trigamma(a) + trigamma(b))"),
    share(
      "sigma",
      "pmin(spread/sqrt(average*(1 - average)), 0.8)",
      "4*(mu^2*trigamma(a) + (1 - mu)^2*trigamma(b) - trigamma(size))/(sigma^2)^3",
    ),
  ],
  where: { size: "(1 - sigma)*(1 + sigma)/sigma^2", a: "mu*size", b: "(1 - mu)*size" },
  logDensity: "lgamma(size) - lgamma(a) - lgamma(b) + (a - 1)*log(y) + (b - 1)*log1p(-y)",
  logCdf: "logPbeta(y, a, b)",
  mean: "mu",
  variance: "sigma^2*mu*(1 - mu)",
  saturated: `plogis(${rootOf("digamma(size*plogis(t)) - digamma(size*plogis(-t)) - qlogis(y)", NEAR_BEST_LOGIT, 6)})`,
};

/** `zero` and `one` are the odds of those values against all between them: a parameter's name, or "0". */
function inflatedBeta(name: string, code: string, zero: string, one: string): Family {
  const atoms = [zero, one].flatMap((odds, value) => (odds === "0" ? [] : [value]));
  return {
    name,
    aliases: [code],
    support: { ...SHARES, atoms },
    parameters: [
      ...beta.parameters.map((parameter) => ({ ...parameter, information: undefined })),
      ...atoms.map((value) => positive([zero, one][value], "0.2")),
    ],
    where: { ...beta.where, logTotal: `log1p(${zero} + ${one})`, share: `(mu + ${one})/(1 + ${zero} + ${one})` },
    logDensity: `ifelse(y == 0, log(${zero}), ifelse(y == 1, log(${one}), ${beta.logDensity})) - logTotal`,
    logCdf: `ifelse(y > 0, logSumExp(log(${zero}), ${beta.logCdf}), log(${zero})) - logTotal`,
    logSurvival: `ifelse(y > 0, logSumExp(log(${one}), log1mexp(${beta.logCdf})), log1p(${one})) - logTotal`,
    mean: "share",
    variance: `(${beta.variance} + mu^2 + ${one})*exp(-logTotal) - share^2`,
  };
}

export const SHARE_FAMILIES: readonly Family[] = [
  beta,
  inflatedBeta("beta-with-ends", "BEINF", "nu", "tau"),
  inflatedBeta("beta-with-zeros", "BEINF0", "nu", "0"),
  inflatedBeta("beta-with-ones", "BEINF1", "0", "nu"),
];
