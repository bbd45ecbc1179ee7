// How far the randomness of the probes may have moved the estimates of the outer parameters.
import { applyTo, inverseRoot, outerProduct } from "../../native/dense.js";
import { diagonalOf, submatrix } from "../../support/matrix.js";
import { gather, indicesWhere, scaled } from "../../support/vectors.js";
import type { Evaluation } from "../criterion.js";
import type { Problem } from "../fitter.js";
import { priorDerivatives } from "../prior-derivatives.js";
import type { IterativeSolver } from "../solvers/iterative.js";

/** A term with fewer degrees of freedom than this has all but vanished, and its λ no longer moves the fit. */
export const NEARLY_VANISHED = 0.02;
/** Of the score's Hessian, after scaling to a unit diagonal. */
const LEAST_EIGENVALUE = 1e-6;

export interface ParameterError {
  readonly label: string;
  /** The Monte Carlo standard error of log sd = −½ log λ. An angle or a constant is scaled in the same way. */
  readonly relative: number;
  /** The same, as a share of the estimate's standard error. */
  readonly shareOfSe: number;
}

/** What a change in H⁻¹ does to the score's gradient, ½ (roughness − freedom). */
export function gradientChange(
  { likelihood }: Pick<Problem, "likelihood">,
  { prior, parameters, mode }: Evaluation,
  change: Float64Array,
): Float64Array {
  const derivatives = priorDerivatives(prior, parameters.length, mode.coefficients, change);
  const ofConstants = likelihood.outer?.derivatives(mode.coefficients, change) ?? [];
  const { traces } = derivatives;
  traces.set(
    ofConstants.map(({ informationTrace }) => informationTrace),
    traces.length - ofConstants.length,
  );
  return scaled(traces, 0.5);
}

/** An error δ in the gradient moves the parameters by −C⁻¹δ, where the curvature C also gives their standard errors. */
export function parameterErrors(problem: Problem, point: Evaluation, solver: IterativeSolver): ParameterError[] {
  const { parameters } = problem.space;
  const active = indicesWhere(
    parameters.length,
    (j) =>
      parameters[j].freedom === undefined && (parameters[j].kind !== "precision" || point.freedom[j] > NEARLY_VANISHED),
  );
  if (active.length === 0) return [];
  const covariance = outerProduct(inverseRoot(submatrix(point.curvature, active, active), LEAST_EIGENVALUE));
  const errors = solver.errorsOf(
    (change) => applyTo(covariance, gather(gradientChange(problem, point, change), active)),
    active.length,
  );
  const variances = diagonalOf(covariance);
  return Array.from(active, (j, k) => ({
    label: parameters[j].label,
    relative: errors[k] / 2,
    shareOfSe: errors[k] > 0 ? errors[k] / Math.sqrt(variances[k]) : 0,
  }));
}
