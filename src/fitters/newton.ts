// The inner iteration: the coefficients that maximize the penalized likelihood at a given prior.
import type { InformationKind, Likelihood } from "../likelihood/likelihood.js";
import { dot, plus } from "../support/vectors.js";
import type { Hessian } from "./hessian.js";
import type { PriorValue } from "./prior.js";

export interface NewtonSetting {
  readonly likelihood: Likelihood;
  readonly hessian: Hessian;
  readonly information: InformationKind;
  /** Told of a step that gains little and is not converging quadratically, as when the mode is at infinity. */
  readonly onCreeping?: (step: Float64Array, standardErrors: number) => void;
}

export interface Mode {
  /** Where the likelihood and the Hessian now are. */
  readonly coefficients: Float64Array;
  /** The Newton step that was too small to take. */
  readonly remainingStep: Float64Array;
  /** The Newton decrement in units of the dispersion: the squared distance to the mode, in standard errors. */
  readonly distance: number;
  /** deviance + β'Sβ, after that step. */
  readonly penalizedDeviance: number;
  readonly logDeterminant: number;
  readonly hasConverged: boolean;
}

const MOST_STEPS = 200;
const MOST_HALVINGS = 40;
export const MODE_TOLERANCE = 1e-8;
/** Below this decrement, rounding in a large deviance can hide the gain. The step is then taken on trust. */
const NEARLY_THERE = 1e-4;

export function penalizedDeviance(likelihood: Likelihood, prior: PriorValue, coefficients: Float64Array): number {
  return likelihood.moveTo(coefficients) + dot(coefficients, prior.multiply(coefficients));
}

/** Halves a step until the penalized deviance is at most `ceiling`. */
export function halveUntilBelow(
  ceiling: number,
  likelihood: Likelihood,
  prior: PriorValue,
  from: Float64Array,
  step: Float64Array,
): { coefficients: Float64Array; value: number } | undefined {
  for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
    const coefficients = plus(from, step, 2 ** -halvings);
    const value = penalizedDeviance(likelihood, prior, coefficients);
    if (Number.isFinite(value) && value <= ceiling) return { coefficients, value };
  }
  return undefined;
}

/**
 * Newton's method with step halving (MSSM paper, Alg. 2). Where the observed information makes H indefinite, the
 * expected one stands in. Nothing if the start is impossible or H is singular.
 */
export function findMode(
  setting: NewtonSetting,
  prior: PriorValue,
  start: Float64Array,
  tolerance: number = MODE_TOLERANCE,
): Mode | undefined {
  const { likelihood, hessian, information: kind } = setting;
  let coefficients = start;
  let value = penalizedDeviance(likelihood, prior, start);
  if (!Number.isFinite(value)) return undefined;
  for (let steps = 0, lastDistance = Number.POSITIVE_INFINITY; ; steps++) {
    const logDeterminant =
      hessian.factorize(likelihood.information(kind), prior) ??
      hessian.factorize(likelihood.information("expected"), prior);
    if (logDeterminant === undefined) return undefined;
    const gradient = plus(likelihood.gradient(), prior.multiply(coefficients), -1);
    const remainingStep = hessian.cholesky.solve(gradient);
    const decrement = dot(gradient, remainingStep);
    const distance = decrement / likelihood.dispersion.roughly(value);
    const mode = { coefficients, remainingStep, distance, logDeterminant };
    if (distance < NEARLY_THERE && distance > lastDistance / 10)
      setting.onCreeping?.(remainingStep, Math.sqrt(distance));

    // A quadratic needs one step; more of them only refine away rounding, while they can.
    const hasStalled = likelihood.isQuadratic ? steps > 2 : distance < NEARLY_THERE && distance >= lastDistance;
    if (distance < tolerance || hasStalled) {
      const least = likelihood.lacksSaturation ? Number.NEGATIVE_INFINITY : 0;
      return { ...mode, penalizedDeviance: Math.max(value - decrement, least), hasConverged: true };
    }

    const ceiling = likelihood.isQuadratic || distance < NEARLY_THERE ? Number.POSITIVE_INFINITY : value;
    const next =
      steps < MOST_STEPS ? halveUntilBelow(ceiling, likelihood, prior, coefficients, remainingStep) : undefined;
    if (!next) {
      likelihood.moveTo(coefficients);
      return { ...mode, penalizedDeviance: value, hasConverged: false };
    }
    ({ coefficients, value } = next);
    lastDistance = distance;
  }
}
