// The contract of a fitter: from a likelihood and a prior to an estimate, with a verdict.
import type { Information, Likelihood } from "../likelihood/likelihood.js";
import { SmoothkitError, type Warning } from "../support/errors.js";
import { type Criterion, type Evaluation, evaluate } from "./criterion.js";
import type { Hessian } from "./hessian.js";
import type { ParameterSpace } from "./limits.js";
import type { QuasiNewtonOptions } from "./qefs/options.js";

/** The likelihood of all the rows but some. `shifts` make its constants those of all the rows. */
export interface Fold {
  readonly likelihood: Likelihood;
  readonly shifts: Float64Array;
}

export interface Problem extends Omit<Criterion, "information"> {
  readonly hessian: Hessian;
  readonly integrated: Hessian;
  readonly space: ParameterSpace;
  /** The multiply-adds of one pass over the rows. */
  readonly rowOperations: number;
  readonly maxIterations: number;
  /** The gain in the score that is not worth another step, if a refit needs it to be less than usual. */
  readonly tolerance?: number;
  readonly quasiNewton?: QuasiNewtonOptions;
  /** For whatever the fitter draws at random. */
  readonly seed?: number;
  readonly folds?: readonly Fold[];
  /** Called after each outer iteration. It may throw to end the fit. */
  readonly onIteration: (score: number, position: Start) => void;
}

/** A place to start from, at which the likelihood is finite. */
export interface Start {
  readonly parameters: Float64Array;
  readonly coefficients: Float64Array;
}

export function positionOf({ parameters, mode }: Evaluation): Start {
  return { parameters, coefficients: mode.coefficients };
}

export interface Verdict {
  readonly converged: boolean;
  /** The test that stopped the fit. After a failure: the term at fault, and what to try. */
  readonly reason: string;
}

/** The error that random probes leave in a fit. Each error is a Monte Carlo standard error, as a share of the estimate. */
export interface MonteCarlo {
  /** The probes for each variance. A fit that needed none has no such error. */
  readonly probes: number;
  /** The largest among the standard deviations of the random effects and smooths, 1/√λ. */
  readonly errorOfSd: number;
  /** That of the standard error of a typical random effect. Those of the fixed effects have none. */
  readonly errorOfSe: number;
  /** That of the score, in its units and not as a share. */
  readonly errorOfScore: number;
}

export interface Estimate {
  readonly point: Evaluation;
  readonly verdict: Verdict;
  /** Whether it ended because no step helped; and whether it is then a simpler method's. */
  readonly hasStalled?: boolean;
  readonly isFallback?: boolean;
  /** What standard errors are to come from, if not from the likelihood's information. */
  readonly approximation?: Information;
  readonly monteCarlo?: MonteCarlo;
  readonly warnings?: readonly Warning[];
}

export type Fitter = (problem: Problem, start: Start) => Estimate;

export function fitFailed(): SmoothkitError {
  return new SmoothkitError(
    "FIT_FAILED",
    "no maximum of the likelihood can be reached from the starting values; check for extreme responses and for more coefficients than rows, " +
      "or give a scale or a shape fewer terms",
  );
}

export function evaluateStart(
  criterion: Criterion,
  { parameters, coefficients }: Start,
  modeTolerance?: number,
): Evaluation {
  const point = evaluate(criterion, parameters, coefficients, modeTolerance);
  if (!point) throw fitFailed();
  return point;
}

/** The score that a step would gain for each parameter, to first order. */
export function gains({ gradient }: Evaluation, step: Float64Array): Float64Array {
  return step.map((change, j) => Math.abs(change * gradient[j]));
}

export function converged(point: Evaluation, reason: string): Estimate {
  const { hasConverged, isDamped } = point.mode;
  if (hasConverged && !isDamped) return { point, verdict: { converged: true, reason } };
  if (hasConverged) {
    const trouble =
      "the likelihood is flat or curves upwards at the estimate, so the data do not determine some coefficient";
    return {
      point,
      verdict: { converged: false, reason: `${trouble}; remove terms, or give fewer parameters a formula` },
    };
  }
  const trouble = "the coefficients did not settle, most likely against the edge of a parameter's range";
  return { point, verdict: { converged: false, reason: `${trouble}; give a scale or a shape fewer terms` } };
}

/** Blames the parameter that had the most still to gain from `step`. */
export function notConverged(
  space: ParameterSpace,
  point: Evaluation,
  step: Float64Array,
  how: "limit" | "stall",
): Estimate {
  if (!point.mode.hasConverged) return converged(point, "");
  const remaining = gains(point, step);
  const culprit = space.parameters[remaining.indexOf(Math.max(...remaining))]?.label ?? "the fit";
  const reason =
    how === "limit"
      ? `the iteration limit was reached while ${culprit} was still changing; raise maxIterations, or simplify that term`
      : `no step improved the score, though ${culprit} is not at its optimum; simplify that term, or fix its sp`;
  return { point, verdict: { converged: false, reason }, hasStalled: how === "stall" };
}
