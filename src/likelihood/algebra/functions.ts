// The functions of the language of densities. docs/own-models.md lists those that users may rely on.

/** Computed natively (native/kernels/operations.cc), by their numbers of operands. */
export const PRIMITIVES: readonly (readonly string[])[] = [
  [],
  [
    ...["abs", "sqrt", "exp", "expm1", "log", "log1p", "floor", "sin", "cos", "tan", "atan", "sinh", "asinh"],
    ...["lgamma", "plogis", "logPlogis", "pnorm", "logPnorm", "qnorm"],
  ],
  ["add", "subtract", "multiply", "divide", "power", "less", "equal", "weigh", "psigamma", "lchoose", "qt", "qgamma"],
  ["ifelse"],
  ["logPbivariate"],
];

/**
 * Computed natively along with their derivatives (native/kernels/series.cc), with their numbers of operands. In a
 * graph they have one more: a code that says how often each operand is differentiated, in one digit for each.
 */
export const SERIES: Readonly<Record<string, number>> = {
  logPbeta: 3,
  logPt: 2,
  logPgamma: 2,
  logUpperGamma: 2,
  logBesselK: 2,
  logBesselI: 2,
  logWright: 2,
  logLogarithmicTail: 2,
  logPcompound: 3,
  logUpperCompound: 3,
};
export const CODE_BASE = 4;

/** Σ coefficient(k) x^k by Horner's rule. Near zero it takes the place of a quotient that would lose its digits. */
function taylor(degree: number, coefficient: (power: number) => number): string {
  let series = String(coefficient(degree));
  for (let power = degree - 1; power >= 0; power--) series = `${coefficient(power)} + x*(${series})`;
  return series;
}

const factorial = (k: number): number => (k > 0 ? k * factorial(k - 1) : 1);

/** Defined in terms of the others, with x, y and z for their operands. */
export const COMPOSITES: Readonly<Record<string, string>> = {
  "<=": "1 - (x > y)",
  ">=": "1 - (x < y)",
  "!=": "1 - (x == y)",
  "&": "x*y",
  "|": "x + y > 0",
  pmin: "ifelse(x < y, x, y)",
  pmax: "ifelse(x < y, y, x)",
  sign: "(x > 0) - (x < 0)",
  cosh: "(exp(x) + exp(-x))/2",
  tanh: "plogis(2*x) - plogis(-2*x)",
  gamma: "exp(lgamma(x))",
  digamma: "psigamma(x, 0)",
  trigamma: "psigamma(x, 1)",
  lfactorial: "lgamma(x + 1)",
  lbeta: "lgamma(x) + lgamma(y) - lgamma(x + y)",
  qlogis: "log(x) - log1p(-x)",
  pbeta: "exp(logPbeta(x, y, z))",
  pt: "exp(logPt(x, y))",
  pgamma: "exp(logPgamma(x, y))",
  besselI: "exp(logBesselI(x, y))",
  besselK: "exp(logBesselK(x, y))",
  logDnorm: "-0.5*x^2 - 0.5*log(2*pi)",
  logDt: "-lbeta(y/2, 0.5) - 0.5*log(y) - (y + 1)/2*log1p(x^2/y)",
  /** x log y, which is 0 when x is. */
  xlogy: "weigh(x, log(y))",
  /** log(1 + eˣ), log(1 − eˣ), log(eˣ + eʸ) and log(eˣ − eʸ). */
  log1pexp: "-logPlogis(-x)",
  log1mexp: "ifelse(x > -log(2), log(-expm1(x)), log1p(-exp(x)))",
  logSumExp: "ifelse(x < y, y + log1pexp(x - y), ifelse(y > -Inf, x + log1pexp(y - x), x))",
  logDiffExp: "ifelse(y == -Inf, x, x + log1mexp(y - x))",
  /** (eˣ − 1) / x, (eˣ − 1 − x) / x² and log(1 + x) / x, all smooth through zero. */
  exprel: `ifelse(abs(x) < 0.1, ${taylor(11, (k) => 1 / factorial(k + 1))}, expm1(x)/x)`,
  exprel2: `ifelse(abs(x) < 0.2, ${taylor(12, (k) => 1 / factorial(k + 2))}, (expm1(x) - x)/x^2)`,
  log1prel: `ifelse(abs(x) < 0.05, ${taylor(14, (k) => (-1) ** k / (k + 1))}, log1p(x)/x)`,
};
