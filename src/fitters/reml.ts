// method: "reml". The exact optimum of the Laplace approximation, as mgcv finds it.
import { clamp } from "../support/vectors.js";
import type { Estimate, Problem, Start } from "./fitter.js";
import { minimize, TOLERANCE } from "./minimize.js";
import { workingPass } from "./working-iteration.js";

const MOST_WARM_UP_PASSES = 12;
const MOST_STEPS_PER_PASS = 4;
const WARM_UP_TOLERANCE = 0.01;
/** Newton's method converges quadratically, so after a pass that gains this little the next would gain nothing. */
const WARM_ENOUGH = 10;

/** Working models bring the coefficients and the smoothing parameters close together, at one pass over the rows each. */
function warmUp(problem: Problem, start: Start): Start {
  const steps = clamp(Math.round(problem.rowPassCost), 1, MOST_STEPS_PER_PASS);
  let current = start;
  for (let passes = 0; passes < MOST_WARM_UP_PASSES; passes++) {
    const pass = workingPass(problem, current, steps, WARM_UP_TOLERANCE);
    current = pass;
    problem.onIteration(pass.point.score);
    if (pass.gain < WARM_ENOUGH) break;
  }
  return current;
}

export function fitReml(problem: Problem, start: Start): Estimate {
  const needsWarmUp = !problem.likelihood.isQuadratic && problem.space.parameters.length > 0;
  const warm = needsWarmUp ? warmUp(problem, start) : start;
  return minimize({ ...problem, information: "observed" }, warm, { ...problem, tolerance: TOLERANCE });
}
