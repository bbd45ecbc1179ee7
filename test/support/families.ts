import { FAMILIES } from "../../src/likelihood/families/catalogue.js";

/** Parameters at which each distribution has a finite variance and a moderate shape. */
const USUAL = { mu: 0.6, sigma: 0.5, nu: 0.4, tau: 2.5, xi: 0.15 };
const OWN = {
  t: { nu: 7 },
  "power-exponential": { nu: 2.6 },
  pareto: { mu: 6 },
  lomax: { sigma: 6 },
  "log-logistic": { sigma: 6 },
  "singh-maddala": { sigma: 3, nu: 2 },
  dagum: { sigma: 6 },
  weibull: { sigma: 1.7 },
  "weibull-hazard": { sigma: 1.7 },
  "weibull-mean": { sigma: 1.7 },
  "generalized-gamma-shape": { sigma: 2 },
  tweedie: { nu: 1.4, sigma: 0.9 },
  "box-cox-normal": { nu: 1.3 },
  "box-cox-t": { nu: 1.3, tau: 7 },
  "box-cox-power-exponential": { nu: 1.3 },
  "discrete-pareto": { sigma: 3 },
};

export function parametersOf({ name, parameters, hasTrials }) {
  const values = { ...USUAL, ...OWN[name] };
  return {
    ...Object.fromEntries(parameters.map((own) => [own.name, values[own.name]])),
    ...(hasTrials && { trials: 9 }),
  };
}

/** Each as [its code or name, the family, parameters]. */
export const DISTRIBUTIONS = FAMILIES.filter(({ isQuasi }) => !isQuasi).map((family) => [
  family.aliases?.at(-1) ?? family.name,
  family,
  parametersOf(family),
]);
