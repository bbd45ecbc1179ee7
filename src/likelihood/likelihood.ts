import type { CompactForm } from "../native/types.js";
import { plus } from "../support/vectors.js";

/** A matrix on the model's pattern. A new object means new values, even where the array is reused. */
export interface Information {
  readonly values: Float64Array;
  /** A part of low rank, which reaches beyond the pattern. */
  readonly correction?: CompactForm;
  /** The part of the values that comes from constraints, and from the predictors' not being linear. */
  readonly curvature?: Float64Array;
}

/** Without its curvature. Degrees of freedom count this part (Pya and Wood 2015, eq. 16). */
export function ofData({ values, curvature }: Information): Float64Array {
  return curvature ? plus(values, curvature, -1) : values;
}

/**
 * The "observed" information is minus the Hessian. The others are never indefinite: the "expected" one, or a sparse
 * stand-in for it, with nothing between different predictors; and the sum of the outer products of the rows' "scores".
 */
export type InformationKind = "observed" | "expected" | "scores";

/**
 * A log-likelihood in the coefficients, as the fitters see it:
 *
 *     l(β, φ) = −deviance(β) / 2φ + saturated(φ).
 *
 * Derivatives are those of −deviance / 2, at the point last moved to.
 */
export interface Likelihood {
  /** If so, the information is the same everywhere. */
  readonly isQuadratic: boolean;
  /** If so, the deviance is −2 l: its size says nothing of the fit, and it may be negative. */
  readonly lacksSaturation?: boolean;
  /** What covariances and Fellner-Schall updates use. By default, the expected information. */
  readonly usualInformation?: InformationKind;
  /** If so, the observed information has no slope to go by: it jumps, or its slope would cost too much. */
  readonly isRough?: boolean;
  /** How many passes over the rows the observed information takes, if more than one. */
  readonly passesForInformation?: number;
  readonly dispersion: Dispersion;
  readonly outer?: OuterPart;
  readonly nonlinear?: Nonlinearity;
  /** Returns the deviance, which is not finite at an impossible point. The coefficients must not change afterwards. */
  moveTo(coefficients: Float64Array): number;
  /** The share of a step that is safe to try, if a long one could gain a little and end where no digits are left. */
  safeShare?(step: Float64Array): number;
  /** Where some curves end that set out along a step, if those are better to follow than a straight line. */
  advance?(from: Float64Array, step: Float64Array): Float64Array[];
  gradient(): Float64Array;
  information(kind: InformationKind): Information;
  /** The observed information times a vector, if there is a better way than the difference of two gradients. */
  timesInformation?(vector: Float64Array): Float64Array;
  /**
   * The gradient in β of tr(V I(β)) for the observed information I, given V on the pattern. Nothing if it is zero.
   * The information's curvature may be given another V.
   */
  informationSlope(inverse: Float64Array, ofCurvature?: Float64Array): Float64Array | undefined;
  /** The weighted least-squares model of the linearized response, which holds until the next move. */
  workingModel?(): Likelihood;
}

/** What a likelihood has if its predictors are not linear in the coefficients. */
export interface Nonlinearity {
  /** How many directions of the coefficients it holds still. */
  readonly constraints: number;
  /** The information if the predictors and constraints were their tangents, which is what covariances use. */
  linearized(kind: InformationKind): Float64Array;
}

/** Parameters θ of the likelihood that are estimated along with the smoothing parameters. They start at zero. */
export interface OuterPart {
  /** Each with how far from zero it may go. */
  readonly parameters: readonly { readonly label: string; readonly farthest: number }[];
  set(parameters: Float64Array): void;
  /** For each parameter, given V = H⁻¹ on the pattern. */
  derivatives(coefficients: Float64Array, inverse: Float64Array, ofCurvature?: Float64Array): OuterDerivatives[];
}

export interface OuterDerivatives {
  /** The derivatives in θ of the deviance, of the saturated log-likelihood and of tr(V I). */
  readonly devianceSlope: number;
  readonly saturatedSlope: number;
  readonly informationTrace: number;
  /** The derivative of minus the gradient. For weights W(θ) and residuals r it is −X' W_θ r. */
  readonly pull: Float64Array;
  /** Either r' W_θ W⁻¹ W_θ r, for the average information, or the exact −∂²l/∂θ∂θ' for each parameter θ'. */
  readonly pullProduct?: number;
  readonly curvature?: Float64Array;
}

/** What a likelihood knows of its dispersion φ. */
export interface Dispersion {
  readonly isEstimated: boolean;
  /** A quick estimate, good enough to scale a tolerance. */
  roughly(penalizedDeviance: number): number;
  /** The φ that maximizes the likelihood when `integrated` unpenalized coefficients are integrated out. */
  estimate(penalizedDeviance: number, integrated: number): number;
  saturated(dispersion: number): number;
}
