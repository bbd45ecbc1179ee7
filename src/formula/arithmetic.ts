// The functions of the expression language that act on each number by itself. NaN is a missing value.

export const UNARY_FUNCTIONS: Readonly<Record<string, (x: number) => number>> = {
  abs: Math.abs,
  sign: Math.sign,
  sqrt: Math.sqrt,
  exp: Math.exp,
  expm1: Math.expm1,
  log: Math.log,
  log1p: Math.log1p,
  log2: Math.log2,
  log10: Math.log10,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  asinh: Math.asinh,
  acosh: Math.acosh,
  atanh: Math.atanh,
  floor: Math.floor,
  ceiling: Math.ceil,
  trunc: Math.trunc,
  round: (x) => roundToEven(x),
  pnorm: (x) => normalCdf(x),
  plogis: (x) => 1 / (1 + Math.exp(-x)),
  qlogis: (p) => Math.log(p / (1 - p)),
  "as.numeric": (x) => x,
  "as.integer": Math.trunc,
};

export const BINARY_FUNCTIONS: Readonly<Record<string, (a: number, b: number) => number>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => a ** b,
  "%%": (a, b) => a - b * Math.floor(a / b),
  "%/%": (a, b) => Math.floor(a / b),
  pmin: Math.min,
  pmax: Math.max,
  atan2: Math.atan2,
  log: (x, base) => Math.log(x) / Math.log(base),
  round: (x, digits) => roundToEven(x * 10 ** digits) / 10 ** digits,
};

/** These give TRUE or FALSE. */
export const COMPARISONS: Readonly<Record<string, (a: number, b: number) => boolean>> = {
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "&": (a, b) => a !== 0 && b !== 0,
  "|": (a, b) => a !== 0 || b !== 0,
};

/** R rounds halves to the even neighbour. */
function roundToEven(x: number): number {
  return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}

const SERIES_REACH = 2;
const TERMS = 150;

/** A series near zero, and a continued fraction in the tails (Abramowitz and Stegun 26.2.11 and 26.2.14). */
function normalCdf(x: number): number {
  const density = Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);
  const isNear = Math.abs(x) < SERIES_REACH;
  let nested = isNear ? 1 : Math.abs(x);
  for (let k = TERMS; k > 0; k--) nested = isNear ? 1 + (x * x * nested) / (2 * k + 1) : Math.abs(x) + k / nested;
  if (isNear) return 0.5 + density * x * nested;
  return x < 0 ? density / nested : 1 - density / nested;
}
