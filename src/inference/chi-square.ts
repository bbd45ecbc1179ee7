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

/** The c in (0, end) where a rising function crosses zero. */
function rootBelow(end: number, rising: (c: number) => number): number {
  let [low, high] = [0, end];
  for (let k = 0; k < BISECTIONS; k++) {
    const middle = (low + high) / 2;
    [low, high] = rising(middle) > 0 ? [low, middle] : [middle, high];
  }
  return (low + high) / 2;
}

/**
 * P(sum > x) for x ≥ 0, as (1 / 2πi) ∫ M(s) exp(−s x) / s ds, where M is the moment generating function. The contour
 * is a hyperbola through the saddle point (after Helstrom 1983).
 */
export function chiSquareTail(given: readonly ChiSquarePart[], x: number): number {
  const largest = Math.max(...given.map(({ weight }) => weight));
  if (!(largest > 0)) return 0;
  // In these units M has its first pole at s = 1.
  const parts = given.map(({ weight, df }) => ({ w: weight / largest, half: df / 2 }));
  const limit = x / (2 * largest);
  const moment = (c: number, order: number): number =>
    parts.reduce((total, { w, half }) => total + half * (w / (1 - w * c)) ** order, 0);
  const saddle = rootBelow(1, (c) => moment(c, 1) - limit - 1 / c);
  const width = Math.min(1 / Math.sqrt(moment(saddle, 2) + 1 / saddle ** 2), 1 - saddle);

  let total = 0;
  for (let k = 0; k < MOST_POINTS; k++) {
    const [sinh, cosh] = [Math.sinh(k * STEP), Math.cosh(k * STEP)];
    const [real, imaginary] = [saddle + width * BEND * (cosh - 1), width * sinh];
    let logSize = -limit * real - Math.log(Math.hypot(real, imaginary));
    let phase = -limit * imaginary - Math.atan2(imaginary, real);
    for (const { w, half } of parts) {
      logSize -= half * Math.log(Math.hypot(1 - w * real, w * imaginary));
      phase += half * Math.atan2(w * imaginary, 1 - w * real);
    }
    const size = width * Math.exp(logSize);
    total += (k === 0 ? 0.5 : 1) * size * (cosh * Math.cos(phase) + BEND * sinh * Math.sin(phase));
    if (size * cosh <= NEGLIGIBLE * Math.abs(total)) break;
  }
  return Math.min(Math.max((total * STEP) / Math.PI, 0), 1);
}

/** The p-value of a statistic that was divided by a scale with `residualFreedom` degrees of freedom, or a known one. */
export function pValueOf(statistic: number, parts: readonly ChiSquarePart[], residualFreedom: number): number {
  if (!(statistic > 0) || !parts.some(({ weight }) => weight > 0)) return 1;
  if (residualFreedom === Number.POSITIVE_INFINITY) return chiSquareTail(parts, statistic);
  return chiSquareTail([...parts, { weight: -statistic / residualFreedom, df: residualFreedom }], 0);
}
