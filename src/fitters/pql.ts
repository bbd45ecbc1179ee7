// methods "pql" and "pql-ml". Penalized quasi-likelihood: the variances are those of the converged working model.
// Its fixed point is that of the SAP algorithm (Rodríguez-Álvarez et al. 2015), reached here by Newton-type steps.
import { converged, type Estimate, type Problem, type Start } from "./fitter.js";
import { minimize, TOLERANCE } from "./minimize.js";
import { workingPass } from "./working-iteration.js";

export function fitPql(problem: Problem, start: Start): Estimate {
  if (problem.likelihood.isQuadratic)
    return minimize({ ...problem, information: "expected" }, start, { ...problem, tolerance: TOLERANCE });
  let pass = workingPass(problem, start, 0, TOLERANCE);
  for (let passes = 1; ; passes++) {
    const steps = pass.isTrustworthy ? problem.maxIterations : 0;
    pass = workingPass(problem, pass, steps, TOLERANCE);
    problem.onIteration(pass.point.score);
    const point = { ...pass.point, mode: { ...pass.point.mode, coefficients: pass.coefficients } };
    if (steps > 0 && pass.gain < TOLERANCE / 100) {
      return pass.verdict.converged
        ? converged(point, "linearizing again leaves the working model as it is")
        : { point, verdict: pass.verdict };
    }
    if (passes >= problem.maxIterations) {
      const reason =
        'the iteration limit was reached while the working model was still changing; raise maxIterations, or use method "reml"';
      return { point, verdict: { converged: false, reason } };
    }
  }
}
