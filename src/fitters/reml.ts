// method: "reml", and the other criteria that have an exact gradient. It finds their optimum, as mgcv does.

import { attempt, SmoothkitError } from "../support/errors.js";
import { clamp } from "../support/vectors.js";
import { evaluate } from "./criterion.js";
import { fellnerSchallCriterion } from "./efs.js";
import { converged, type Estimate, type Problem, type Start } from "./fitter.js";
import { seekFixedPoint } from "./fixed-point.js";
import { minimize, TOLERANCE } from "./minimize.js";
import { Patience } from "./newton.js";
import { workingPass } from "./working-iteration.js";

const MOST_WARM_UP_PASSES = 12;
const MOST_STEPS_PER_PASS = 10;
const LOOSEST_TOLERANCE = 0.01;
/** In multiply-adds. A cheaper pass over the rows is not worth saving. */
const COSTLY_PASS = 1e6;
/** In squared standard errors. The first exact step can be chosen from this far off the mode, which saves a pass. */
const WARM_MODE_TOLERANCE = 1;

/** In log λ. With shapes, a prediction error often has several minima. */
const SMOOTHER_STARTS = [3, 9];
/** In units of log-likelihood. */
const SAME_SCORE = 0.01;
/** With non-linear predictors, a search that takes longer is creeping along a jump between two modes. */
const MOST_BENT_ITERATIONS = 40;

/** Working models bring the coefficients and the smoothing parameters close together, at one pass over the rows each. */
function warmUp(problem: Problem, start: Start): Start {
  // The less an outer step costs beside a pass, the more of them are taken, and the further.
  const price = problem.hessian.cholesky.cost.operations / problem.rowOperations;
  const steps = clamp(Math.round(1 / price), 1, MOST_STEPS_PER_PASS);
  const tolerance = clamp(price, TOLERANCE, LOOSEST_TOLERANCE);
  let current = start;
  for (let passes = 0; passes < MOST_WARM_UP_PASSES; passes++) {
    const pass = workingPass(problem, current, steps, tolerance);
    current = pass;
    if (pass.estimate && pass.isLastNeeded) break;
  }
  return current;
}

function fixedPoint(problem: Problem, start: Start): Estimate {
  return seekFixedPoint(problem, start, (parameters, from) =>
    evaluate(fellnerSchallCriterion(problem), parameters, from),
  );
}

function exactOptimum(problem: Problem, start: Start): Estimate {
  const { likelihood, space } = problem;
  const exactPass = problem.rowOperations * (likelihood.passesForInformation ?? 1);
  const needsWarmUp =
    likelihood.workingModel && space.parameters.length > 0 && exactPass > COSTLY_PASS && !problem.rescore;
  const criterion = { ...problem, information: "observed" as const };
  const effort = { tolerance: TOLERANCE, ...problem };
  if (!needsWarmUp) return minimize(criterion, start, effort);
  return minimize(criterion, warmUp(problem, start), { ...effort, firstModeTolerance: WARM_MODE_TOLERANCE });
}

/**
 * The degrees of freedom drop abruptly where a weight reaches zero, so a minimum may be a corner, with no zero gradient.
 * A search that stalls is believed if one from another start ends at the same score.
 */
function acceptingCorner(end: Estimate, all: readonly Estimate[]): Estimate {
  const agrees = (other: Estimate): boolean =>
    other !== end && Math.abs(other.point.score - end.point.score) < SAME_SCORE;
  return end.hasStalled && all.some(agrees)
    ? converged(end.point, "searches from two starts end at the same corner of the score")
    : end;
}

/** The best of the optima from several starts, each smoother than the last. */
function bestOptimum(problem: Problem, start: Start): Estimate {
  const smoother = (shift: number): Estimate | SmoothkitError =>
    attempt(() => {
      const parameters = start.parameters.map(
        (own, j) => own + (problem.space.parameters[j].kind === "precision" ? shift : 0),
      );
      return exactOptimum({ ...problem, patience: new Patience() }, { ...start, parameters });
    });
  const ends = [exactOptimum(problem, start), ...SMOOTHER_STARTS.map(smoother)].filter(
    (end): end is Estimate => !(end instanceof SmoothkitError),
  );
  const [best = ends[0]] = ends
    .map((end) => acceptingCorner(end, ends))
    .filter(({ verdict }) => verdict.converged)
    .sort((a, b) => a.point.score - b.point.score);
  return best;
}

/**
 * A cusp leaves the Laplace approximation without a gradient. And where a likelihood is not concave, its score can
 * fall without limit as the Hessian nears singularity. Fellner-Schall updates feel neither.
 */
export function fitReml(problem: Problem, start: Start): Estimate {
  if (problem.likelihood.isRough) return fixedPoint(problem, start);
  const { nonlinear, lacksSaturation } = problem.likelihood;
  if (problem.rescore) return (nonlinear ? bestOptimum : exactOptimum)(problem, start);
  const maxIterations = nonlinear ? Math.min(problem.maxIterations, MOST_BENT_ITERATIONS) : problem.maxIterations;
  const exact = exactOptimum({ ...problem, maxIterations }, start);
  const hasFailed = nonlinear ? !exact.verdict.converged || exact.point.isFolding : exact.hasStalled && lacksSaturation;
  if (!hasFailed) return exact;
  const fallback = fixedPoint({ ...problem, patience: nonlinear ? new Patience() : problem.patience }, start);
  return fallback.verdict.converged ? { ...fallback, isFallback: true } : exact;
}
