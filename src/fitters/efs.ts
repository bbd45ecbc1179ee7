// method: "efs". Extended Fellner-Schall updates with step control (MSSM paper, Alg. 1 and 2).
import { dot, sum } from "../support/vectors.js";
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
import type { ParameterSpace } from "./limits.js";
import { TOLERANCE } from "./minimize.js";
import { fellnerSchallStep } from "./outer-step.js";

const MOST_HALVINGS = 20;

/** Halves the change in λ until the gradient at its end shows that it has not gone past the optimum. */
function controlledUpdate(
  criterion: Criterion,
  space: ParameterSpace,
  from: Evaluation,
  step: Float64Array,
): Evaluation | undefined {
  const isLogarithm = (j: number): boolean => space.parameters[j].kind === "precision";
  for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
    const share = 2 ** -halvings;
    const taken = step.map((change, j) => (isLogarithm(j) ? Math.log1p(share * Math.expm1(change)) : share * change));
    const trial = evaluate(criterion, criterion.prior.advance(from.parameters, taken), from.mode.coefficients);
    // The gradient in λ times Δλ is the gradient in log λ times Δλ / λ.
    const direction = taken.map((change, j) => (isLogarithm(j) ? -Math.expm1(-change) : change));
    if (trial && dot(trial.gradient, direction) <= 0) return trial;
  }
  return undefined;
}

export function fellnerSchallCriterion(problem: Problem): Criterion {
  return {
    ...problem,
    information: problem.likelihood.usualInformation ?? "expected",
    holdsInformation: true,
    rescore: undefined,
  };
}

export function fitEfs(problem: Problem, start: Start): Estimate {
  const { space, tolerance = TOLERANCE } = problem;
  const criterion = fellnerSchallCriterion(problem);
  let point = evaluateStart(criterion, start);
  for (let iteration = 0; ; iteration++) {
    const step = fellnerSchallStep(space, point);
    if (sum(gains(point, step)) < tolerance)
      return converged(point, `a further update would gain less than ${tolerance} in the score`);
    if (iteration >= problem.maxIterations) return notConverged(space, point, step, "limit");
    const next = controlledUpdate(criterion, space, point, step);
    if (!next) return notConverged(space, point, step, "stall");
    point = next;
    problem.onIteration(point.score, positionOf(point));
  }
}
