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
  "^": power,
  "%%": modulo,
  "%/%": (a, b) => (Number.isFinite(modulo(a, b)) ? Math.round((a - modulo(a, b)) / b) : Math.floor(a / b)),
  pmin: Math.min,
  pmax: Math.max,
  atan2: Math.atan2,
  log: (x, base) => Math.log(x) / Math.log(base),
  round: roundToDigits,
};

/** Models of format 1 were fitted with these, which differ from R's where a result is within rounding of a step. */
export const FORMAT_1_FUNCTIONS: typeof BINARY_FUNCTIONS = {
  ...BINARY_FUNCTIONS,
  "%%": (a, b) => a - b * Math.floor(a / b),
  "%/%": (a, b) => Math.floor(a / b),
  round: (x, digits) => roundToEven(x * 10 ** digits) / 10 ** digits,
};

function comparison(holds: (a: number, b: number) => boolean): (a: number, b: number) => number {
  return (a, b) => (Number.isNaN(a) || Number.isNaN(b) ? Number.NaN : Number(holds(a, b)));
}

const isTrue = (x: number): boolean => x !== 0 && !Number.isNaN(x);
const unlessMissing = (a: number, b: number, result: number): number =>
  Number.isNaN(a) || Number.isNaN(b) ? Number.NaN : result;

/** These give 1 for TRUE and 0 for FALSE. & and | have a value whenever the missing side could not change it. */
export const COMPARISONS: Readonly<Record<string, (a: number, b: number) => number>> = {
  "==": comparison((a, b) => a === b),
  "!=": comparison((a, b) => a !== b),
  "<": comparison((a, b) => a < b),
  ">": comparison((a, b) => a > b),
  "<=": comparison((a, b) => a <= b),
  ">=": comparison((a, b) => a >= b),
  "&": (a, b) => (a === 0 || b === 0 ? 0 : unlessMissing(a, b, 1)),
  "|": (a, b) => (isTrue(a) || isTrue(b) ? 1 : unlessMissing(a, b, 0)),
};

/** In R, 1 to any power is 1, even a missing one. */
function power(base: number, exponent: number): number {
  return base === 1 ? 1 : base ** exponent;
}

/** The exact remainder, with the sign of the divisor. */
function modulo(a: number, b: number): number {
  const remainder = a % b;
  return remainder !== 0 && remainder < 0 !== b < 0 ? remainder + b : remainder;
}

const DIGITS_OF_A_DOUBLE = 15;

/** As in R 4: the nearer of the two doubles that stand for the neighbouring decimals, or the even one. */
function roundToDigits(x: number, digits: number): number {
  const places = Math.floor(digits + 0.5);
  const size = Math.abs(x);
  if (Number.isNaN(places)) return Number.NaN;
  if (!Number.isFinite(x) || x === 0 || places + Math.log10(size) > DIGITS_OF_A_DOUBLE) return x;
  const scale = Number(`1e${places}`);
  if (!(scale > 0)) return 0;
  const steps = Math.floor(size * scale);
  const below = steps / scale;
  const above = Math.ceil(size * scale) / scale;
  const roundsDown = size - below < above - size || (size - below === above - size && steps % 2 === 0);
  return Math.sign(x) * (roundsDown ? below : above);
}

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
