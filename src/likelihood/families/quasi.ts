// Quasi-likelihoods (Wedderburn 1974), with the dispersion counted as mgcv counts it.
import type { LinkName } from "../links.js";
import { binomial, gamma, gaussian, inverseGaussian, poisson } from "./exponential.js";
import type { Family } from "./family.js";
import { positive } from "./parameters.js";

/** `kernel` is the part of the model family's log-density that depends on mu, at unit dispersion. */
function quasi(name: string, model: Family, kernel: string): Family {
  const { parameters, support, mean, saturated, canonicalLink, hasTrials } = model;
  const [mu] = parameters;
  const links: LinkName[] = ["identity", "log", "sqrt", "inverse"];
  return {
    name,
    parameters: [
      { ...mu, links: [...new Set([...mu.links, ...links])], information: undefined },
      positive("sigma", "1"),
    ],
    support: { ...support, isDiscrete: false, isClosed: support.isDiscrete },
    logDensity: `(${kernel} - at(${kernel}, mu = ${saturated}))/sigma^2 - log(sigma)`,
    mean,
    variance: `sigma^2*at(${model.variance}, sigma = 1)`,
    saturated,
    canonicalLink,
    hasTrials,
    hasDispersion: true,
    isQuasi: true,
  };
}

/** By R's names for their variance functions. */
export const QUASI_FAMILIES: Readonly<Record<string, Family>> = {
  constant: quasi("quasi-gaussian", gaussian, "-(y - mu)^2/2"),
  "mu(1-mu)": {
    ...quasi("quasi-binomial", binomial, "xlogy(y, mu) + xlogy(trials - y, 1 - mu)"),
    aliases: ["quasibinomial"],
  },
  mu: { ...quasi("quasi-poisson", poisson, "xlogy(y, mu) - mu"), aliases: ["quasipoisson"] },
  "mu^2": quasi("quasi-gamma", gamma, "-y/mu - log(mu)"),
  "mu^3": quasi("quasi-inverse-gaussian", inverseGaussian, "1/mu - y/(2*mu^2)"),
};
