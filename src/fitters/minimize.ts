// The outer iteration: Newton-type steps on the REML score, with a line search.

import { clamp, dot, largestMagnitude, plus, scaled, sum } from "../support/vectors.js";
import { type Criterion, type Evaluation, evaluate } from "./criterion.js";
import {
  converged,
  type Estimate,
  evaluateStart,
  gains,
  notConverged,
  type Problem,
  positionOf,
  type Start,
} from "./fitter.js";
import { mayRevive } from "./limits.js";
import { MODE_TOLERANCE } from "./newton.js";
import { newtonStep, type Secant } from "./outer-step.js";

export interface Effort extends Pick<Problem, "space" | "maxIterations" | "onIteration"> {
  /** Stop when a step would gain less than this. The parameters are then within √tolerance standard errors. */
  readonly tolerance: number;
  readonly firstModeTolerance?: number;
}

export const TOLERANCE = 1e-6;
const MOST_TRIES = 12;
const MOST_TRIES_FOR_LITTLE = 3;
const SHARPEST_RETREAT = 0.1;
/** A gain this small may be lost in the score's rounding, and is of no statistical consequence. */
const NEGLIGIBLE_GAIN = 1e-3;
/** Only steps this short say something about the local curvature. */
const LONGEST_SECANT = 1;
const SECANTS_KEPT = 2;
const IRRELEVANT_SHARE = 1e-4;
/** Steps that gain nothing are allowed for this long while a vanished term may be on its way back. */
const MOST_IDLE_STEPS = 8;

const LOOSEST_MODE_TOLERANCE = 0.01;
/** With given λs, this leaves the deviance of non-linear predictors good to eight digits, as well as the penalized one. */
const BENT_MODE_TOLERANCE = 1e-12;
/** A rough start may be near a fold, and is given this many steps to leave it. */
const FIRST_STEPS = 3;

/** From rounding, and from the coefficients not being exactly at their mode. */
function scoreError({ score, rounding, mode }: Evaluation): number {
  return (
    100 * (Number.EPSILON * Math.abs(score) + sum(rounding)) + (mode.hasConverged ? mode.distance : 0) + TOLERANCE / 100
  );
}

/**
 * While the outer iteration has much to gain, passes over the rows are wasted on finding each mode exactly. But the
 * Hessian of non-linear predictors can change much within a fraction of a standard error.
 */
function modeToleranceAt({ likelihood }: Criterion, gain: number): number {
  return likelihood.isQuadratic || likelihood.nonlinear
    ? MODE_TOLERANCE
    : clamp(gain ** 2 * LOOSEST_MODE_TOLERANCE, MODE_TOLERANCE, LOOSEST_MODE_TOLERANCE);
}

export interface Move {
  readonly to: Evaluation;
  readonly step: Float64Array;
}

/** The share of a failed step to try next: where the score's slope along it would be zero, within bounds. */
export function retreat(from: Evaluation, to: Evaluation | undefined, step: Float64Array): number {
  const [before, after] = [dot(from.gradient, step), to ? dot(to.gradient, step) : 0];
  return after > 0 ? clamp(before / (before - after), SHARPEST_RETREAT, 0.5) : 0.5;
}

function lineSearch(criterion: Criterion, from: Evaluation, fullStep: Float64Array): Move | undefined {
  const gain = sum(gains(from, fullStep));
  const tolerance = modeToleranceAt(criterion, gain);
  let step = fullStep;
  for (let tries = gain < NEGLIGIBLE_GAIN ? MOST_TRIES_FOR_LITTLE : MOST_TRIES; tries > 0; tries--) {
    const to = evaluate(criterion, criterion.prior.advance(from.parameters, step), from.mode.coefficients, tolerance);
    // Between the modes of non-linear predictors, a score means nothing.
    const isSound = !criterion.likelihood.nonlinear || (to?.mode.hasConverged && !to.mode.isDamped);
    if (to && isSound && to.score <= from.score + scoreError(from) + scoreError(to)) return { to, step };
    step = scaled(step, retreat(from, to, step));
  }
  return undefined;
}

/** Long moves of parameters that no longer matter are left out. Any other long move makes the secant useless. */
function secantOf(from: Evaluation, move: Move): Secant | undefined {
  const step = move.step.slice();
  const change = plus(move.to.gradient, from.gradient, -1);
  const moved = gains(from, step);
  for (let j = 0; j < step.length; j++) {
    if (moved[j] < sum(moved) * IRRELEVANT_SHARE && Math.abs(step[j]) > LONGEST_SECANT / 10)
      [step[j], change[j]] = [0, 0];
  }
  return largestMagnitude(step) <= LONGEST_SECANT ? { step, change } : undefined;
}

/** The last few secants, for as long as each step gives one. */
export function secantsAfter(secants: readonly Secant[], from: Evaluation, move: Move): Secant[] {
  const secant = secantOf(from, move);
  return secant ? [...secants, secant].slice(-SECANTS_KEPT) : [];
}

export function minimize(criterion: Criterion, start: Start, effort: Effort): Estimate {
  const { space, tolerance } = effort;
  if (space.parameters.length === 0) {
    const only = evaluateStart(criterion, start, criterion.likelihood.nonlinear ? BENT_MODE_TOLERANCE : MODE_TOLERANCE);
    return converged(only, "the coefficients are stationary, and there is no smoothing parameter to estimate");
  }
  let point = evaluateStart(criterion, start, effort.firstModeTolerance ?? modeToleranceAt(criterion, 1));
  let secants: Secant[] = [];
  let iteration = 0;
  let idleSteps = 0;
  let isRefined = false;
  let hasFailed = false;
  while (true) {
    const step = newtonStep(space, point, secants);
    const gain = sum(gains(point, step));
    // A verdict is believed only at a mode that is more accurate than the gain.
    const isLoose = !isRefined && point.mode.distance > Math.max(gain * LOOSEST_MODE_TOLERANCE, MODE_TOLERANCE);
    if (isLoose && (gain < tolerance || hasFailed)) {
      point = evaluateStart(criterion, positionOf(point));
      isRefined = true;
      continue;
    }
    idleSteps = gain < tolerance ? idleSteps + 1 : 0;
    const isPatient = tolerance <= NEGLIGIBLE_GAIN && mayRevive(space, point, step);
    if (idleSteps > (isPatient ? MOST_IDLE_STEPS : 0)) {
      return converged(point, `a further step would gain less than ${tolerance} in the score`);
    }
    if (iteration >= effort.maxIterations) return notConverged(space, point, step, "limit");

    if (point.isFolding && iteration >= FIRST_STEPS) return notConverged(space, point, step, "stall");
    const move = lineSearch(criterion, point, step);
    hasFailed = !move;
    if (hasFailed && isLoose) continue;
    if (hasFailed && secants.length === 0) {
      if (gain >= NEGLIGIBLE_GAIN) return notConverged(space, point, step, "stall");
      return converged(point, "the score cannot be improved beyond its rounding error");
    }
    const isExact = point.hasExactTraces && criterion.likelihood.isQuadratic;
    secants = move && !isExact ? secantsAfter(secants, point, move) : [];
    point = move?.to ?? point;
    iteration++;
    isRefined = false;
    effort.onIteration(point.score, positionOf(point));
  }
}
