// The outer iteration: Newton-type steps on the REML score, with a line search.
import { largestMagnitude, plus, sum } from "../support/vectors.js";
import { type Criterion, type Evaluation, evaluate } from "./criterion.js";
import { converged, type Estimate, evaluateStart, gains, notConverged, type Problem, type Start } from "./fitter.js";
import { newtonStep, type Secant } from "./outer-step.js";

export interface Effort extends Pick<Problem, "space" | "maxIterations" | "onIteration"> {
  /** Stop when a step would gain less than this. The parameters are then within √tolerance standard errors. */
  readonly tolerance: number;
}

export const TOLERANCE = 1e-6;
const MOST_HALVINGS = 12;
/** A gain this small may be lost in the score's rounding, and is of no statistical consequence. */
const NEGLIGIBLE_GAIN = 1e-3;
/** Only steps this short say something about the local curvature. */
const LONGEST_SECANT = 1;
const SECANTS_KEPT = 2;

function scoreRounding({ score, rounding }: Evaluation): number {
  return 100 * (Number.EPSILON * Math.abs(score) + sum(rounding)) + TOLERANCE / 100;
}

function lineSearch(criterion: Criterion, from: Evaluation, step: Float64Array): Evaluation | undefined {
  const gain = sum(gains(from, step));
  for (let halvings = 0; halvings < (gain < NEGLIGIBLE_GAIN ? 3 : MOST_HALVINGS); halvings++) {
    const trial = evaluate(criterion, plus(from.parameters, step, 2 ** -halvings), from.mode.coefficients);
    if (trial && trial.score <= from.score + scoreRounding(from)) return trial;
  }
  return undefined;
}

/** Where a term has all but vanished the score is flat, so a small gain does not show that it should stay there. */
function isReviving({ shares, gradient, freedom }: Evaluation, step: Float64Array): boolean {
  const clearShare = 0.01;
  const grows = (j: number): boolean =>
    shares[j] > 0.5 ? step[j] < -LONGEST_SECANT : shares[j] > 0 && step[j] > LONGEST_SECANT;
  return step.some((_, j) => freedom[j] > 0 && grows(j) && Math.abs(gradient[j]) > clearShare * freedom[j]);
}

/** Long moves of parameters that no longer matter are left out. Any other long move makes the secant useless. */
function secantBetween(from: Evaluation, to: Evaluation): Secant | undefined {
  const step = plus(to.parameters, from.parameters, -1);
  const change = plus(to.gradient, from.gradient, -1);
  const moved = gains(from, step);
  for (let j = 0; j < step.length; j++) {
    if (Math.abs(step[j]) > LONGEST_SECANT && moved[j] < sum(moved) / 100) [step[j], change[j]] = [0, 0];
  }
  return largestMagnitude(step) <= LONGEST_SECANT ? { step, change } : undefined;
}

export function minimize(criterion: Criterion, start: Start, effort: Effort): Estimate {
  const { space, tolerance } = effort;
  let point = evaluateStart(criterion, start);
  if (space.parameters.length === 0)
    return converged(point, "the coefficients are stationary, and there is no smoothing parameter to estimate");
  let secants: Secant[] = [];
  for (let iteration = 0; ; iteration++) {
    const step = newtonStep(space, point, secants);
    const gain = sum(gains(point, step));
    if (gain < tolerance && !isReviving(point, step))
      return converged(point, `a further step would gain less than ${tolerance} in the score`);
    if (iteration >= effort.maxIterations) return notConverged(space, point, step, "limit");

    const next = lineSearch(criterion, point, step);
    if (!next && secants.length > 0) {
      secants = [];
      continue;
    }
    if (!next) {
      return gain < NEGLIGIBLE_GAIN
        ? converged(point, "the score cannot be improved beyond its rounding error")
        : notConverged(space, point, step, "stall");
    }
    const secant = next.hasExactTraces && criterion.likelihood.isQuadratic ? undefined : secantBetween(point, next);
    secants = secant ? [...secants, secant].slice(-SECANTS_KEPT) : [];
    point = next;
    effort.onIteration(point.score);
  }
}
