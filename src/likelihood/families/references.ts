// The distributions that a transformation leads to.

import type { LinkName } from "../links.js";

export type ReferenceName = "normal" | "logistic" | "mev";

/** Each function takes and gives an expression. */
export interface Reference {
  logDensity(z: string): string;
  logCdf(z: string): string;
  logSurvival(z: string): string;
  /** The link whose inverse is its cdf. */
  readonly link: LinkName;
}

const EULER_GAMMA = 0.5772156649015329;

export const REFERENCES: Readonly<Record<ReferenceName, Reference & { mean: number; sd: number }>> = {
  normal: {
    logDensity: (z) => `logDnorm(${z})`,
    logCdf: (z) => `logPnorm(${z})`,
    logSurvival: (z) => `logPnorm(-(${z}))`,
    link: "probit",
    mean: 0,
    sd: 1,
  },
  logistic: {
    logDensity: (z) => `(logPlogis(${z}) + logPlogis(-(${z})))`,
    logCdf: (z) => `logPlogis(${z})`,
    logSurvival: (z) => `logPlogis(-(${z}))`,
    link: "logit",
    mean: 0,
    sd: Math.PI / Math.sqrt(3),
  },
  /** The minimum extreme value distribution, which gives proportional hazards. */
  mev: {
    logDensity: (z) => `(${z} - exp(${z}))`,
    logCdf: (z) => `log1mexp(-exp(${z}))`,
    logSurvival: (z) => `(-exp(${z}))`,
    link: "cloglog",
    mean: -EULER_GAMMA,
    sd: Math.PI / Math.sqrt(6),
  },
};

/** With a mean of 0 and a variance of 1. */
export function standardReference(name: ReferenceName): Reference {
  const { logDensity, logCdf, logSurvival, link, mean, sd } = REFERENCES[name];
  const raw = (z: string): string => `(${mean} + ${sd}*(${z}))`;
  return {
    logDensity: (z) => `(${logDensity(raw(z))} + log(${sd}))`,
    logCdf: (z) => logCdf(raw(z)),
    logSurvival: (z) => logSurvival(raw(z)),
    link,
  };
}
