// The degrees of freedom of a Gaussian model's smoothing parameters: their share of Σ ∂ŷ_i/∂y_i (Säfken 2015, ch. 3-4).
import type { Criterion, Evaluation } from "../fitters/criterion.js";
import { outerProduct } from "../native/dense.js";
import { column } from "../support/matrix.js";
import { dot, plus, scaled } from "../support/vectors.js";
import type { Laplace } from "./laplace.js";
import { centralDifference, evaluateNear, type SmoothingUncertainty } from "./smoothing-uncertainty.js";

const STEP = 0.005;

/**
 * With the score's Hessian B and its mixed derivative G in ρ and y, parameter j has −(B⁻¹ G X J_j)_j, where
 * J_j = dβ/dρ_j. Moving y along X J_j needs no rows. cAIC4 has only half of the part of G that comes by way of the
 * estimated scale; `likeCaic4` does the same.
 */
export function parameterFreedom(
  laplace: Laplace,
  criterion: Criterion,
  point: Evaluation,
  { active, root }: SmoothingUncertainty,
  likeCaic4: boolean,
): Float64Array | undefined {
  const covariance = outerProduct(root);
  const pull = laplace.penalty.multiply(point.mode.coefficients);
  const freedom = new Float64Array(point.parameters.length);
  for (const j of active) {
    const move = scaled(column(point.responses, j), -1);
    const mixed = centralDifference(
      STEP,
      (step) => evaluateNear({ ...criterion, likelihood: laplace.likelihood(scaled(move, step)) }, point)?.gradient,
    );
    if (!mixed) return undefined;
    const omitted = likeCaic4 ? dot(pull, move) / (2 * point.mode.penalizedDeviance) : 0;
    freedom[j] = -dot(column(covariance, j), plus(mixed, point.roughness, omitted));
  }
  return freedom;
}
