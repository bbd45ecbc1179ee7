import type { Interval } from "../support/vectors.js";

export const REAL: Interval = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
export const POSITIVE: Interval = [0, Number.POSITIVE_INFINITY];
export const UNIT: Interval = [0, 1];

export interface Link {
  /** η from mu, and mu from eta. */
  readonly link: string;
  readonly inverse: string;
  /** The values that mu can take. */
  readonly range: Interval;
  /** The predictors that are allowed, if not all are. */
  readonly domain?: Interval;
}

export const CORRELATIONS: Interval = [-1, 1];
export const ABOVE_ONE: Interval = [1, Number.POSITIVE_INFINITY];
/** As in mgcv, a Tweedie's power keeps clear of 1 and 2, where its series breaks down. */
export const TWEEDIE_POWERS: Interval = [1.01, 1.99];

export type LinkName =
  | "identity"
  | "log"
  | "logit"
  | "probit"
  | "cloglog"
  | "loglog"
  | "cauchit"
  | "sqrt"
  | "softplus"
  | "inverse"
  | "inverse-squared"
  | "atanh"
  | "log-excess"
  | "power-logit";

export const LINKS: Readonly<Record<LinkName, Link>> = {
  identity: { link: "mu", inverse: "eta", range: REAL },
  log: { link: "log(mu)", inverse: "exp(eta)", range: POSITIVE },
  logit: { link: "log(mu / (1 - mu))", inverse: "plogis(eta)", range: UNIT },
  probit: { link: "qnorm(mu)", inverse: "pnorm(eta)", range: UNIT },
  cloglog: { link: "log(-log1p(-mu))", inverse: "-expm1(-exp(eta))", range: UNIT },
  loglog: { link: "-log(-log(mu))", inverse: "exp(-exp(-eta))", range: UNIT },
  cauchit: { link: "tan(pi * (mu - 0.5))", inverse: "0.5 + atan(eta) / pi", range: UNIT },
  sqrt: { link: "sqrt(mu)", inverse: "eta^2", range: POSITIVE, domain: POSITIVE },
  softplus: {
    link: "mu + log(-expm1(-mu))",
    inverse: "ifelse(eta > 0, eta + log1p(exp(-eta)), log1p(exp(eta)))",
    range: POSITIVE,
  },
  inverse: { link: "1 / mu", inverse: "1 / eta", range: REAL },
  "inverse-squared": { link: "1 / mu^2", inverse: "1 / sqrt(eta)", range: POSITIVE, domain: POSITIVE },
  atanh: { link: "(log1p(mu) - log1p(-mu)) / 2", inverse: "tanh(eta)", range: CORRELATIONS },
  "log-excess": { link: "log(mu - 1)", inverse: "1 + exp(eta)", range: ABOVE_ONE },
  "power-logit": { link: "qlogis((mu - 1.01) / 0.98)", inverse: "1.01 + 0.98 * plogis(eta)", range: TWEEDIE_POWERS },
};

/** Whether a change of 1 in the predictor means the same whatever the units of the response. */
export function isUnitFree(name: LinkName): boolean {
  return LINKS[name].range !== REAL && LINKS[name].domain === undefined && name !== "softplus";
}
