// The copulas (Briseño Sanchez 2025, §2.3). Their expressions are in theta, and in za and zb, the log odds of u and v: one such
// number keeps the digits of both a probability and its complement. All are exchangeable.

import type { Parameter } from "../families/family.js";
import { ABOVE_ONE, CORRELATIONS, POSITIVE, REAL } from "../links.js";

export interface Copula {
  readonly name: string;
  /** It starts at a slight dependence. */
  readonly theta?: Omit<Parameter, "name">;
  /** It may use lu, lv, lu_ and lv_, the logarithms of u, v, 1 − u and 1 − v. */
  readonly where?: Readonly<Record<string, string>>;
  readonly logDensity: string;
  /** log P(V ≤ v | U = u), and log P(U ≤ u, V ≤ v). */
  readonly logConditional: string;
  readonly logCdf: string;
  /** log P(U ≤ u, V > v). Without it, that is the cdf at 1 − v and −theta. */
  readonly logBeside?: string;
  /** The zb at which that conditional probability is p. Without it, that is searched for. */
  readonly conditionalQuantile?: string;
  /** Kendall's, and the most that it can be either way, if that is short of 1. */
  readonly tau: string;
  readonly reach?: readonly [lowest: number, highest: number];
  readonly lowerTail?: string;
  readonly upperTail?: string;
}

const CORRELATION = { range: CORRELATIONS, links: ["atanh"], start: "0" } as const;
const OVER_ONE = { range: ABOVE_ONE, links: ["log-excess"], start: "1.2" } as const;
const UPPER_TAIL = "2 - 2^(1/theta)";

export const INDEPENDENCE: Copula = {
  name: "independence",
  logDensity: "0",
  logConditional: "lv",
  logCdf: "lu + lv",
  tau: "0",
};

/** The smaller tail is the one that is inverted. */
function scoreOf(z: string, quantile: (p: string) => string): string {
  const sign = `ifelse(${z} < 0, 1, -1)`;
  return `${sign}*${quantile(`plogis(${sign}*${z})`)}`;
}

function elliptical(
  freedom: string,
  quantile: (p: string) => string,
): Pick<Copula, "theta" | "where" | "logCdf" | "tau"> {
  return {
    theta: CORRELATION,
    where: {
      xa: scoreOf("za", quantile),
      xb: scoreOf("zb", quantile),
      rest: "1 - theta^2",
      w: "(xb - theta*xa)/sqrt(rest)",
    },
    logCdf: `logPbivariate(xa, xb, theta, ${freedom})`,
    tau: "2/pi*atan(theta/sqrt(rest))",
  };
}

const gaussian: Copula = {
  name: "gaussian",
  ...elliptical("Inf", (p) => `qnorm(${p})`),
  logDensity: "(xb^2 - w^2 - log(rest))/2",
  logConditional: "logPnorm(w)",
  conditionalQuantile: "at(logPnorm(x) - logPnorm(-x), x = theta*xa + sqrt(rest)*qnorm(p))",
};

export function studentCopula(df: number): Copula {
  const narrowing = `sqrt(${df + 1}/(${df} + xa^2))`;
  const tail = `2*pt(-sqrt(${df + 1}*(1 - theta)/(1 + theta)), ${df + 1})`;
  return {
    name: "t",
    ...elliptical(String(df), (p) => `qt(${p}, ${df})`),
    logDensity: `logDt(w*${narrowing}, ${df + 1}) + log(${narrowing}) - log(rest)/2 - logDt(xb, ${df})`,
    logConditional: `logPt(w*${narrowing}, ${df + 1})`,
    conditionalQuantile: `at(logPt(x, ${df}) - logPt(-x, ${df}), x = theta*xa + sqrt(rest)*qt(p, ${df + 1})/${narrowing})`,
    lowerTail: tail,
    upperTail: tail,
  };
}

/** The terms of the Debye function that are kept, where |theta| is above 1. Below that, τ is its Taylor series. */
const DEBYE_TERMS = 25;
const debyeTail = Array.from(
  { length: DEBYE_TERMS },
  (_, k) => `exp(-${k + 1}*t)*(t/${k + 1} + 1/${(k + 1) ** 2})`,
).join(" + ");

/** exprel() keeps it smooth through theta = 0. `logRest` is log(1 + q), as a sum of two positive parts. */
const frank: Copula = {
  name: "frank",
  theta: { range: REAL, links: ["identity"], start: "0" },
  where: {
    logBelow: "lv + log(exprel(-theta*exp(lv))) - theta*exp(lu)",
    logAbove: "lv_ + log(exprel(-theta*exp(lv_))) - theta*exp(lv)",
    logWhole: "log(exprel(-theta))",
    logRest: "logSumExp(logBelow, logAbove) - logWhole",
    logLeading: "lu + lv + log(exprel(-theta*exp(lu))) + log(exprel(-theta*exp(lv))) - logWhole",
    q: "-theta*exp(logLeading)",
  },
  logDensity: "-theta*(exp(lu) + exp(lv)) - logWhole - 2*logRest",
  logConditional: "logPlogis(logBelow - logAbove)",
  logCdf: "ifelse(abs(q) < 0.5, logLeading + log(log1prel(q)), log(-logRest/theta))",
  tau: `sign(theta)*at(ifelse(t < 1, t/9 - t^3/900 + t^5/52920 - t^7/2721600 + t^9/131725440, 1 - 4/t + 4*(pi^2/6 - (${debyeTail}))/t^2), t = abs(theta))`,
};

const aliMikhailHaq: Copula = {
  name: "amh",
  theta: CORRELATION,
  where: { logD: "log1p(-theta*exp(lu_ + lv_))" },
  logDensity: "log(1 - theta + theta*(2*exp(lu + lv) - (1 - theta)*exp(lu_ + lv_))) - 3*logD",
  logConditional: "lv + log1p(-theta*exp(lv_)) - 2*logD",
  logCdf: "lu + lv - logD",
  logBeside: "lu + lv_ + log1p(-theta*exp(lu_)) - logD",
  tau: "ifelse(abs(theta) < 0.01, 2*theta/9 + theta^2/18 + theta^3/45 + theta^4/90, 1 - 2*(theta + xlogy((1 - theta)^2, 1 - theta))/(3*theta^2))",
  reach: [(5 - 8 * Math.LN2) / 3, 1 / 3],
};

const farlieGumbelMorgenstern: Copula = {
  name: "fgm",
  theta: CORRELATION,
  logDensity: "log1p(theta*tanh(za/2)*tanh(zb/2))",
  logConditional: "lv + log1p(-theta*exp(lv_)*tanh(za/2))",
  logCdf: "lu + lv + log1p(theta*exp(lu_ + lv_))",
  tau: "2*theta/9",
  reach: [-2 / 9, 2 / 9],
};

/** In these three, m is the log of the generator's sum over u's own part of it. Nothing overflows, and nothing cancels. */
const clayton: Copula = {
  name: "clayton",
  theta: { range: POSITIVE, links: ["log"], start: "0.4" },
  where: { m: "log1pexp(theta*(lu - lv) + log1mexp(theta*lv))" },
  logDensity: "log1p(theta) + theta*lu - (1 + theta)*lv - (2 + 1/theta)*m",
  logConditional: "-(1 + 1/theta)*m",
  logCdf: "lu - m/theta",
  logBeside: "lu + log1mexp(-m/theta)",
  tau: "theta/(theta + 2)",
  reach: [0, 1],
  lowerTail: "2^(-1/theta)",
};

const gumbel: Copula = {
  name: "gumbel",
  theta: OVER_ONE,
  where: { logRatio: "log(-lv) - log(-lu)", m: "log1pexp(theta*logRatio)", excess: "-lu*expm1(m/theta)" },
  logDensity: "-excess - lv + (theta - 1)*logRatio + (2/theta - 2)*m + log1p((theta - 1)/(excess - lu))",
  logConditional: "-excess - (1 - 1/theta)*m",
  logCdf: "lu - excess",
  logBeside: "lu + log1mexp(-excess)",
  tau: "1 - 1/theta",
  reach: [0, 1],
  upperTail: UPPER_TAIL,
};

const joe: Copula = {
  name: "joe",
  theta: OVER_ONE,
  where: {
    m: "log1pexp(theta*(lv_ - lu_) + log1mexp(theta*lu_))",
    logProduct: "log1mexp(theta*lu_) + log1mexp(theta*lv_)",
    logSum: "ifelse(logProduct < -log(2), log1mexp(logProduct), theta*lu_ + m)",
  },
  logDensity: "(1/theta - 2)*logSum + (theta - 1)*(lu_ + lv_) + log(theta - 1 + exp(logSum))",
  logConditional: "(1/theta - 1)*m + log1mexp(theta*lv_)",
  logCdf: "log1mexp(logSum/theta)",
  logBeside: "lu_ + m/theta + log1mexp(-m/theta)",
  tau: "1 - ifelse(abs(theta - 2) < 1e-4, 2/theta*trigamma(1.5 + 1/theta), 2*(digamma(2) - digamma(1 + 2/theta))/(theta - 2))",
  reach: [0, 1],
  upperTail: UPPER_TAIL,
};

export const USUAL_COPULA_DF = 3;

export const COPULAS: readonly Copula[] = [
  INDEPENDENCE,
  gaussian,
  studentCopula(USUAL_COPULA_DF),
  frank,
  aliMikhailHaq,
  farlieGumbelMorgenstern,
  clayton,
  gumbel,
  joe,
];

/** In degrees, with the signs that it gives za and zb. */
export const ROTATIONS: Readonly<Record<string, readonly [number, number]>> = {
  0: [1, 1],
  90: [-1, 1],
  180: [-1, -1],
  270: [1, -1],
};

/** Whether its dependence is always positive, so that it is worth rotating. */
export function isOneSided({ reach }: Copula): boolean {
  return reach?.[0] === 0;
}
