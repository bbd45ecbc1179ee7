// The Laplace REML score and its derivatives (Wood 2011; Wood, Pya and Säfken 2016), from sparse algebra alone.

import type { Information, OuterDerivatives } from "../likelihood/likelihood.js";
import { applyTransposedTo, crossProduct } from "../native/dense.js";
import { addAt, at, type Matrix, matrixOf } from "../support/matrix.js";
import { addTo, dot, plus, scaled, sum } from "../support/vectors.js";
import { factorizeSafely, findMode, type Mode, type NewtonSetting } from "./newton.js";
import type { Prior, PriorValue } from "./prior.js";
import { addOuterDerivatives, type PriorDerivatives, priorDerivatives, traceCurvature } from "./prior-derivatives.js";
import type { Solver } from "./solvers/solver.js";

/** The "observed" information gives the exact Laplace approximation, and its exact gradient. */
export interface Criterion extends NewtonSetting {
  /** Whether the information is treated as if it did not move with the coefficients, as Fellner-Schall updates do. */
  readonly holdsInformation?: boolean;
  readonly prior: Prior;
  /** The Hessian of the coefficients that are integrated out: all of them for REML, the penalized ones for ML. */
  readonly integrated: Solver;
  /** The dispersion, if it is not to be profiled out. */
  readonly dispersion?: number;
  /** Puts another score, with its derivatives, in the place of the Laplace approximation. */
  readonly rescore?: Rescore;
}

export type Rescore = (criterion: Criterion, point: Evaluation) => Evaluation | undefined;

/** The criterion at one setting of the outer parameters. */
export interface Evaluation extends Pick<PriorDerivatives, "shares" | "freedom" | "rounding"> {
  readonly parameters: Float64Array;
  readonly prior: PriorValue;
  readonly mode: Mode;
  readonly dispersion: number;
  /** Minus the log restricted likelihood, with the dispersion profiled out. Lower is better. */
  readonly score: number;
  readonly gradient: Float64Array;
  /** Column j is −dβ/dρ_j. */
  readonly responses: Matrix;
  /** β' S_j β / φ. At the optimum of a Gaussian model it equals the freedom. */
  readonly roughness: Float64Array;
  /** β' S_j S⁻ S_j β / β' S_j β, which is 1 unless other penalties act on the same coefficients. */
  readonly dominance: Float64Array;
  /** The Hessian of the score as it would be at a stationary point, and whether its traces are all exact. */
  readonly curvature: Matrix;
  readonly hasExactTraces: boolean;
  /** Whether the mode is about to vanish into a saddle, where the Laplace score falls without limit. */
  readonly isFolding: boolean;
}

/** A ratio of roughness to freedom beyond this says only that one of them is nothing. */
export const LARGEST_LOG_RATIO = 12;

/**
 * With B_jk = (S_j β)' H⁻¹ (S_k β) / φ, the Hessian of a Gaussian model's score is
 *
 *     δ_jk gradient_j − B_jk + ½ [tr(S⁻ S_j S⁻ S_k) − tr(H⁻¹ S_j H⁻¹ S_k)].
 *
 * The first term is left out, and the traces are scaled by roughness / freedom as if the gradient were zero. Where
 * the traces are out of reach, the average information ½ [β' S_j S⁻ S_k β / φ − B_jk] stands in (Gilmour, Thompson
 * and Cullis 1995). It is accurate for terms with many levels, and those are the ones that are out of reach.
 */
function curvatureOf(
  { likelihood, integrated }: Criterion,
  point: Omit<Evaluation, "curvature" | "hasExactTraces">,
  { pulls, pullProducts }: PriorDerivatives,
  outer: readonly OuterDerivatives[],
): Pick<Evaluation, "curvature" | "hasExactTraces"> {
  const { roughness, freedom, dispersion, prior, mode, responses } = point;
  const count = roughness.length;
  const { isKnown, traces } = traceCurvature(prior, count, integrated.cholesky);
  const b = crossProduct(pulls, responses);
  const ratio = (j: number): number =>
    freedom[j] > 0 ? Math.min(roughness[j] / freedom[j], Math.exp(LARGEST_LOG_RATIO)) : 1;
  // Profiling out φ takes away the curvature that moving φ can absorb.
  const absorbed =
    likelihood.dispersion.isEstimated && mode.penalizedDeviance > 0 ? dispersion / (2 * mode.penalizedDeviance) : 0;
  const firstOuter = count - outer.length;
  const curvature = matrixOf(count, count, (j, k) => {
    const exact = outer[j - firstOuter]?.curvature?.[k - firstOuter];
    if (exact !== undefined) return (exact - at(b, j, k)) / dispersion;
    const own =
      isKnown[j] && isKnown[k]
        ? (at(traces, j, k) * Math.sqrt(Math.abs(ratio(j) * ratio(k)))) / 2 - at(b, j, k) / dispersion
        : (at(pullProducts, j, k) - at(b, j, k)) / (2 * dispersion);
    return own - absorbed * roughness[j] * roughness[k];
  });
  for (const { links, value } of prior.blocks) {
    const bending = value.bending?.(links.map((link) => point.gradient[link])) ?? [];
    for (const [j, added] of bending.entries()) addAt(curvature, links[j], links[j], added);
  }
  return { curvature, hasExactTraces: isKnown.every(Boolean) };
}

/** Curvature that gives this many degrees of freedom has taken most of some direction's information away. */
const MOST_FREEDOM_OF_CURVATURE = 5;

function freedomOfCurvature(
  { likelihood, hessian }: Criterion,
  { curvature }: Information,
  inverse: Float64Array,
): number {
  if (!curvature) return 0;
  return (likelihood.nonlinear?.constraints ?? 0) - hessian.pattern.traceOfProduct(inverse, curvature);
}

/** The prior at some outer parameters, with the likelihood set to its own among them. */
export function setParameters(
  { prior, likelihood }: Pick<Criterion, "prior" | "likelihood">,
  parameters: Float64Array,
): PriorValue | undefined {
  likelihood.outer?.set(parameters.subarray(prior.parameters.length));
  return prior.at(parameters);
}

/** Nothing if the parameters are too extreme to compute with. */
export function evaluate(
  criterion: Criterion,
  parameters: Float64Array,
  start: Float64Array,
  modeTolerance?: number,
): Evaluation | undefined {
  const { isRough, nonlinear } = criterion.likelihood;
  // Scoring steps would creep, so Newton's find the mode whichever information is wanted there.
  const isApart = isRough || (nonlinear && criterion.information !== "observed");
  const prior = setParameters(criterion, parameters);
  const mode =
    prior && findMode(isApart ? { ...criterion, information: "observed" } : criterion, prior, start, modeTolerance);
  if (!prior || !mode) return undefined;
  const factored = isApart ? factorizeSafely(criterion, prior) : mode;
  return factored && evaluateAtMode(criterion, parameters, prior, { ...mode, ...factored });
}

/** The likelihood must be at the mode. */
export function evaluateAtMode(
  criterion: Criterion,
  parameters: Float64Array,
  prior: PriorValue,
  mode: Mode,
): Evaluation | undefined {
  const { likelihood, hessian, integrated, information, holdsInformation } = criterion;
  const [whole, atMode] = [hessian, integrated].map((own) => own.factorize(mode.information, prior));
  if (whole === undefined || atMode === undefined) return undefined;
  const inverse = integrated.inverse();
  const slope = information === "observed" && !holdsInformation ? likelihood.informationSlope(inverse) : undefined;

  const unpenalized = integrated.rank - criterion.prior.rank - (likelihood.nonlinear?.constraints ?? 0);
  const dispersion = criterion.dispersion ?? likelihood.dispersion.estimate(mode.penalizedDeviance, unpenalized);
  // log|H| is carried over the last, untaken Newton step to first order, as the deviance is to second.
  const logDeterminant = atMode + (slope && mode.hasConverged ? dot(slope, mode.remainingStep) : 0);
  // Each is minus a log prior density, and twice the slope of that in −log λ.
  const ofHyperpriors = parameters.map(
    (own, j) => Math.exp(-own / 2) / (criterion.prior.parameters[j]?.meanSd ?? Number.POSITIVE_INFINITY) || 0,
  );
  const score =
    sum(ofHyperpriors) +
    mode.penalizedDeviance / (2 * dispersion) -
    likelihood.dispersion.saturated(dispersion) +
    (logDeterminant - prior.logDeterminant - unpenalized * Math.log(2 * Math.PI * dispersion)) / 2;

  const coefficients = mode.hasConverged ? plus(mode.coefficients, mode.remainingStep) : mode.coefficients;
  const derivatives = priorDerivatives(prior, parameters.length, coefficients, inverse);
  const outer = likelihood.outer?.derivatives(coefficients, inverse) ?? [];
  addOuterDerivatives(derivatives, outer);
  const { pulls, devianceSlopes, shares, freedom, rounding } = derivatives;
  const responses = hessian.solveAll(pulls);
  const roughness = scaled(devianceSlopes, 1 / dispersion);
  const gradient = scaled(plus(roughness, plus(freedom, ofHyperpriors), -1), 0.5);
  // The term that Fellner-Schall updates neglect: how log|H| moves with the weights.
  if (slope) addTo(gradient, applyTransposedTo(responses, slope), -0.5);
  if (!Number.isFinite(score + dot(gradient, gradient))) return undefined;
  const dominance = devianceSlopes.map((own, j) => (own > 0 ? at(derivatives.pullProducts, j, j) / own : 1));
  const point = {
    parameters,
    prior,
    mode,
    dispersion,
    score,
    gradient,
    responses,
    roughness,
    dominance,
    shares,
    freedom,
    rounding,
    isFolding:
      !criterion.rescore && freedomOfCurvature(criterion, mode.information, inverse) > MOST_FREEDOM_OF_CURVATURE,
  };
  const evaluation = { ...point, ...curvatureOf(criterion, point, derivatives, outer) };
  return criterion.rescore ? criterion.rescore(criterion, evaluation) : evaluation;
}
