// method: "reml". The exact optimum of the Laplace approximation, as mgcv finds it.
import { clamp } from "../support/vectors.js";
import type { Estimate, Problem, Start } from "./fitter.js";
import { minimize, TOLERANCE } from "./minimize.js";
import { workingPass } from "./working-iteration.js";

const MOST_WARM_UP_PASSES = 12;
const MOST_STEPS_PER_PASS = 10;
const WARM_UP_TOLERANCE = 0.01;
/** Newton's method converges quadratically, so after a pass that gains this little the next would gain nothing. */
const WARM_ENOUGH = 10;

/** In multiply-adds. A cheaper pass over the rows is not worth saving. */
const COSTLY_PASS = 1e7;

/** Working models bring the coefficients and the smoothing parameters close together, at one pass over the rows each. */
function warmUp(problem: Problem, start: Start): Start {
  const affordable = clamp(
    Math.round(problem.rowOperations / problem.hessian.cholesky.cost.operations),
    1,
    MOST_STEPS_PER_PASS,
  );
  let current = start;
  for (let passes = 0, steps = 0; passes < MOST_WARM_UP_PASSES; passes++) {
    const pass = workingPass(problem, current, steps, WARM_UP_TOLERANCE);
    current = pass;
    problem.onIteration(pass.point.score);
    if (steps > 0 && pass.gain < WARM_ENOUGH) break;
    if (pass.isTrustworthy) steps = affordable;
  }
  return current;
}

export function fitReml(problem: Problem, start: Start): Estimate {
  const needsWarmUp =
    !problem.likelihood.isQuadratic && problem.space.parameters.length > 0 && problem.rowOperations > COSTLY_PASS;
  const warm = needsWarmUp ? warmUp(problem, start) : start;
  return minimize({ ...problem, information: "observed" }, warm, { ...problem, tolerance: TOLERANCE });
}
