// methods "pql" and "pql-ml". Penalized quasi-likelihood: the variances are those of the converged working model.
// Its fixed point is that of the SAP algorithm (Rodríguez-Álvarez et al. 2015), reached here by Newton-type steps.
import { converged, type Estimate, evaluateStart, type Problem, type Start } from "./fitter.js";
import { minimize, TOLERANCE } from "./minimize.js";
import { workingPass } from "./working-iteration.js";

export function fitPql(problem: Problem, start: Start): Estimate {
  if (problem.likelihood.isQuadratic)
    return minimize({ ...problem, information: "expected" }, start, { ...problem, tolerance: TOLERANCE });
  let current = start;
  for (let passes = 1; ; passes++) {
    const pass = workingPass(problem, current, problem.maxIterations, TOLERANCE);
    current = pass;
    const hasSettled = pass.estimate !== undefined && pass.gain < TOLERANCE / 100;
    if (!hasSettled && passes < problem.maxIterations) continue;

    const working = pass.estimate?.point ?? evaluateStart({ ...problem, information: "expected" }, pass);
    const point = { ...working, mode: { ...working.mode, coefficients: pass.coefficients } };
    if (hasSettled)
      return pass.estimate.verdict.converged
        ? converged(point, "linearizing again leaves the working model as it is")
        : { ...pass.estimate, point };
    const reason =
      'the iteration limit was reached while the working model was still changing; raise maxIterations, or use method "reml"';
    return { point, verdict: { converged: false, reason } };
  }
}
