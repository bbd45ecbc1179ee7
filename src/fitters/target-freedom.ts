// Smooths whose λ is set by their degrees of freedom. The others' are estimated as usual, in turn with these.
import { clamp } from "../support/vectors.js";
import { type Evaluation, evaluate } from "./criterion.js";
import { fellnerSchallCriterion } from "./efs.js";
import type { Estimate, Fitter, Problem, Start } from "./fitter.js";

const TOLERANCE = 1e-4;
const MOST_ROUNDS = 40;
const LARGEST_STEP = 6;
/** Of the log odds of a term's freedom, in log λ. It is 1 where all the coefficients are alike, and less for a spline. */
const [FIRST_SLOPE, LEAST_SLOPE] = [0.4, 0.05];

/** The freedom as the summary will report it. */
function reported(problem: Problem, { point, approximation, monteCarlo }: Estimate): Evaluation {
  if (problem.likelihood.isQuadratic || approximation || monteCarlo) return point;
  return evaluate(fellnerSchallCriterion(problem), point.parameters, point.mode.coefficients) ?? point;
}

/** The secant method on each term's log odds, which are nearly linear in log λ. */
export function fitToTargets(fit: Fitter, problem: Problem, start: Start): Estimate {
  const targets = problem.space.parameters.flatMap(({ label, freedom }, j) =>
    freedom === undefined ? [] : [{ j, label, freedom }],
  );
  let estimate = fit(problem, start);
  const last = new Map<number, { excess: number; step: number }>();
  for (let round = 0; targets.length > 0; round++) {
    const { freedom, shares, mode } = reported(problem, estimate);
    const missed = targets.find((target) => !(Math.abs(freedom[target.j] - target.freedom) < TOLERANCE));
    if (!missed) break;
    if (round === MOST_ROUNDS) {
      const reason = `the data cannot give ${missed.label} as many degrees of freedom as its df asks; lower it`;
      return { ...estimate, verdict: { converged: false, reason } };
    }
    const parameters = estimate.point.parameters.slice();
    for (const { j, freedom: wanted } of targets) {
      const logOdds = (own: number): number =>
        Math.log(Math.max(own, TOLERANCE / 10) / Math.max(shares[j] - own, TOLERANCE / 10));
      const [excess, before] = [logOdds(freedom[j]) - logOdds(wanted), last.get(j)];
      const slope = before?.step ? clamp((before.excess - excess) / before.step, LEAST_SLOPE, 1) : FIRST_SLOPE;
      // Once a term is all but unpenalized, a smaller λ would only cost accuracy.
      const least = problem.space.origin[j] - 5 * LARGEST_STEP - parameters[j];
      const step = clamp(excess / slope, Math.max(-LARGEST_STEP, least), LARGEST_STEP);
      parameters[j] += step;
      last.set(j, { excess, step });
    }
    estimate = fit(problem, { parameters, coefficients: mode.coefficients });
  }
  return estimate;
}
