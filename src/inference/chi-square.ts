// The upper tail of a weighted sum of independent chi-squared variables, with its digits kept far into the tail.

/** weight × χ² with `df` degrees of freedom. The weight may be negative. */
export interface ChiSquarePart {
  readonly weight: number;
  readonly df: number;
}

const BISECTIONS = 60;
/** The trapezoid rule's error falls as exp(−c / STEP). */
const STEP = 0.08;
const MOST_POINTS = 600;
/** The contour's asymptotic slope, towards the side where the integrand dies away. It must be below 1. */
const BEND = 0.5;
const NEGLIGIBLE = 1e-17;

/** Where a rising function crosses zero between `from` and `to`. */
function rootBetween(from: number, to: number, rising: (c: number) => number): number {
  let low = from;
  let high = to;
  for (let k = 0; k < BISECTIONS; k++) {
    const middle = (low + high) / 2;
    if (rising(middle) > 0) high = middle;
    else low = middle;
  }
  return (low + high) / 2;
}

/**
 * P(sum > x) for x ≥ 0, as (1 / 2πi) ∫ M(s) exp(−s x) / s ds, where M is the moment generating function. The contour
 * is a hyperbola through a saddle point (after Helstrom 1983). Below the mean it passes to the left of the pole at 0,
 * and gives minus the lower tail, since on the right the integrand would cancel to rounding.
 */
export function chiSquareTail(given: readonly ChiSquarePart[], x: number): number {
  const largest = Math.max(...given.map(({ weight }) => weight));
  if (!(largest > 0)) return 0;
  // In these units M has its first pole at s = 1.
  const parts = given.map(({ weight, df }) => ({ w: weight / largest, half: df / 2 }));
  const limit = x / (2 * largest);
  const moment = (c: number, order: number): number =>
    parts.reduce((total, { w, half }) => total + half * (w / (1 - w * c)) ** order, 0);
  const slope = (c: number): number => moment(c, 1) - limit - 1 / c;
  const isBelowMean = limit < moment(0, 1);
  const leftPole = Math.max(...parts.map(({ w }) => (w < 0 ? 1 / w : Number.NEGATIVE_INFINITY)));
  const leftmost = Math.max(leftPole, -(1 + parts.reduce((total, { half }) => total + half, 0)) / limit);
  if (!Number.isFinite(leftmost)) return 1;
  const saddle = isBelowMean ? rootBetween(leftmost, 0, slope) : rootBetween(0, 1, slope);
  const width = Math.min(1 / Math.sqrt(moment(saddle, 2) + 1 / saddle ** 2), 1 - saddle);

  const integral = (bend: number): { total: number; magnitude: number } => {
    let total = 0;
    let magnitude = 0;
    for (let k = 0; k < MOST_POINTS; k++) {
      const [sinh, cosh] = [Math.sinh(k * STEP), Math.cosh(k * STEP)];
      const [real, imaginary] = [saddle + width * bend * (cosh - 1), width * sinh];
      let logSize = -limit * real - Math.log(Math.hypot(real, imaginary));
      let phase = -limit * imaginary - Math.atan2(imaginary, real);
      for (const { w, half } of parts) {
        logSize -= half * Math.log(Math.hypot(1 - w * real, w * imaginary));
        phase += half * Math.atan2(w * imaginary, 1 - w * real);
      }
      const size = width * Math.exp(logSize);
      total += (k === 0 ? 0.5 : 1) * size * (cosh * Math.cos(phase) + bend * sinh * Math.sin(phase));
      magnitude += size * cosh;
      if (size * cosh <= NEGLIGIBLE * Math.abs(total)) break;
    }
    return { total, magnitude };
  };
  // At x = 0 the contour may bend either way, and the one that keeps clear of a pole of high order cancels least.
  const right = integral(BEND);
  const left = x === 0 ? integral(-BEND) : right;
  const { total } = right.magnitude <= left.magnitude ? right : left;
  return Math.min(Math.max(Number(isBelowMean) + (total * STEP) / Math.PI, 0), 1);
}

/** The p-value of a statistic that was divided by a scale with `residualFreedom` degrees of freedom, or a known one. */
export function pValueOf(statistic: number, parts: readonly ChiSquarePart[], residualFreedom: number): number {
  if (!(statistic > 0) || !parts.some(({ weight }) => weight > 0)) return 1;
  if (residualFreedom === Number.POSITIVE_INFINITY) return chiSquareTail(parts, statistic);
  return chiSquareTail([...parts, { weight: -statistic / residualFreedom, df: residualFreedom }], 0);
}
