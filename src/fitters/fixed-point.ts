// The fixed point of the Fellner-Schall update, by Newton-type steps. It is no minimum of the score, so a step is
// judged by the gradient at its end.
import { dot, scaled, sum } from "../support/vectors.js";
import type { Evaluation } from "./criterion.js";
import {
  converged,
  type Estimate,
  fitFailed,
  gains,
  notConverged,
  type Problem,
  positionOf,
  type Start,
} from "./fitter.js";
import { type Move, retreat, secantsAfter } from "./minimize.js";
import { newtonStep, type Secant } from "./outer-step.js";

/** The fixed point is itself an approximation, and further from the optimum than a hundredth of a standard error. */
const TOLERANCE = 1e-4;
/** The gradient may jump by this much gain where the information does. */
const NOISE = 0.01;
const MOST_TRIES = 6;
const TOLERATED_RISE = 2;
/** A step may end on a slope this steep, relative to the one that it came down. */
const STEEPEST_RISE = 0.5;

export type Evaluator = (parameters: Float64Array, coefficients: Float64Array) => Evaluation | undefined;

function advance(
  { prior }: Problem,
  evaluateAt: Evaluator,
  from: Evaluation,
  fullStep: Float64Array,
): Move | undefined {
  // The score may rise a little on the way, the more so the more coefficients there are.
  const ceiling = from.score + TOLERATED_RISE * (1 + from.mode.coefficients.length / 1000) + sum(gains(from, fullStep));
  for (let tries = 0, step = fullStep; tries < MOST_TRIES; tries++) {
    const to = evaluateAt(prior.advance(from.parameters, step), from.mode.coefficients);
    if (to && to.score < ceiling && dot(to.gradient, step) <= -STEEPEST_RISE * dot(from.gradient, step))
      return { to, step };
    step = scaled(step, retreat(from, to, step));
  }
  return undefined;
}

export interface Precision {
  /** The gain in the score that is not worth another step. */
  readonly tolerance?: number;
  /** Whether the gradient is smooth enough for its changes to teach the curvature. */
  readonly usesSecants?: boolean;
}

export function seekFixedPoint(
  problem: Problem,
  start: Start,
  evaluateAt: Evaluator,
  { tolerance = TOLERANCE, usesSecants = false }: Precision = {},
): Estimate {
  const { space } = problem;
  let point = evaluateAt(start.parameters, start.coefficients);
  if (!point) throw fitFailed();
  let secants: Secant[] = [];
  for (let iteration = 0; ; iteration++) {
    const step = newtonStep(space, point, secants);
    const gain = sum(gains(point, step));
    if (gain < tolerance) return converged(point, `a further update would gain less than ${tolerance} in the score`);
    if (iteration >= problem.maxIterations) return notConverged(space, point, step, "limit");
    const move = advance(problem, evaluateAt, point, step);
    if (!move && secants.length > 0) {
      secants = [];
      continue;
    }
    if (!move && gain < NOISE) return converged(point, `the updates have settled to within ${NOISE} in the score`);
    if (!move) return notConverged(space, point, step, "stall");
    if (usesSecants) secants = secantsAfter(secants, point, move);
    point = move.to;
    problem.onIteration(point.score, positionOf(point));
  }
}
