// The step of the outer iteration.
//
// The score's gradient in log λ_j is ½ (roughness_j − freedom_j), which is exponential in log λ on both sides of the
// optimum; plain Newton steps cross such a landscape one unit at a time. So Newton's method is applied to
// log(roughness_j / freedom_j) = 0 instead, which is nearly linear. With an identity Jacobian, that is the
// Fellner-Schall update; near the optimum, it is Newton's method on the score.
import { applyTo, applyTransposedTo, symmetricEigen } from "../native/dense.js";
import { addAt, at, copyOf, type Matrix, matrixOf } from "../support/matrix.js";
import { clamp, dot, gather, indicesWhere, plus } from "../support/vectors.js";
import { type Evaluation, LARGEST_LOG_RATIO } from "./criterion.js";
import { type Allowance, allowances, type ParameterSpace } from "./limits.js";

/** A step, and the change in the gradient that it caused. */
export interface Secant {
  readonly step: Float64Array;
  readonly change: Float64Array;
}

/** Curvatures are scaled to lie between 0 and about 1. This is the least that is believed. */
const LEAST_CURVATURE = 1e-4;

/** One parameter's equation, scaled so that its Newton step is −force / curvature. */
interface Equation {
  readonly force: number;
  readonly scale: number;
  /** The penalty's share of all the penalties on its coefficients, and the curvature after scaling, which is less. */
  readonly dominance: number;
  readonly slope: number;
}

function equationOf(
  j: number,
  isPrecision: boolean,
  { gradient, roughness, curvature, dominance }: Evaluation,
): Equation {
  const own = Math.abs(at(curvature, j, j));
  if (!isPrecision)
    return { force: gradient[j], scale: Math.sqrt(own) + Number.MIN_VALUE ** 0.25, dominance: 1, slope: 1 };
  // The exact gradient's extra term counts as freedom.
  const freedom = roughness[j] - 2 * gradient[j];
  const least = Math.max(roughness[j], freedom, Number.EPSILON) * Math.exp(-LARGEST_LOG_RATIO);
  const weight = Math.max(roughness[j], least) / 2;
  const force = weight * Math.log((2 * weight) / Math.max(freedom, least));
  const slope = clamp(own / weight, LEAST_CURVATURE, 1);
  return { force, scale: Math.sqrt(weight), dominance: clamp(dominance[j], slope, 1), slope };
}

/**
 * If all of a penalty's coefficients were alike, a change Δ in log λ would do what the linearized equation expects
 * of this step. It is bounded where a variance can only fall to zero, and where another penalty takes over.
 */
function linearEquivalent(change: number, { dominance, slope }: Equation): number {
  const growth = Math.expm1(change);
  return (Math.log1p(dominance * growth) - Math.log1p((dominance - slope) * growth)) / slope;
}

/** The inverse of that, where it shortens the step. Where it lengthens it, it would often leap to infinity. */
function actualChange(linear: number, { dominance, slope }: Equation): number {
  const ratio = Math.exp(slope * linear);
  const change = Math.log(
    ((dominance - slope) * ratio - dominance + 1 - ratio) / ((dominance - slope) * ratio - dominance),
  );
  return Math.abs(change) < Math.abs(linear) && change * linear > 0 ? change : linear;
}

/** Solves M x = b for the `free` parameters, with M made positive definite. */
function solveAmong(free: Int32Array, matrix: Matrix, scales: Float64Array, rightSide: Float64Array): Float64Array {
  const own = gather(scales, free);
  const scaled = matrixOf(free.length, free.length, (i, j) => at(matrix, free[i], free[j]) / own[i] / own[j]);
  const { values, vectors } = symmetricEigen(scaled);
  const rotated = applyTransposedTo(
    vectors,
    gather(rightSide, free).map((value, i) => value / own[i]),
  );
  const solved = applyTo(
    vectors,
    rotated.map((value, i) => value / Math.max(Math.abs(values[i]), LEAST_CURVATURE)),
  );
  return solved.map((value, i) => value / own[i]);
}

/** One secant may change the curvature along it by at most this factor. */
const LARGEST_CORRECTION = 10;

/** BFGS updates with Powell's damping, which teach the curvature what its approximations miss. */
export function withSecants(curvature: Matrix, secants: readonly Secant[]): Matrix {
  const corrected = copyOf(curvature);
  for (const { step, change } of secants) {
    const expected = applyTo(corrected, step);
    const [predicted, observed] = [dot(step, expected), dot(step, change)];
    if (!(predicted > 0)) continue;
    const believed = clamp(observed, predicted / LARGEST_CORRECTION, predicted * LARGEST_CORRECTION);
    const trust = believed === observed ? 1 : (believed - predicted) / (observed - predicted);
    const damped = plus(expected, plus(change, expected, -1), trust);
    for (let j = 0; j < step.length; j++) {
      for (let k = 0; k < step.length; k++) {
        addAt(corrected, j, k, (damped[j] * damped[k]) / believed - (expected[j] * expected[k]) / predicted);
      }
    }
  }
  return corrected;
}

/** Stopping one parameter changes the others' steps, so only this share of those that overshoot are stopped at a time. */
const STOPPED_AT_ONCE = 0.25;

/** The parameters that would overshoot their allowance most stop at it, and the others are solved for again. */
function boundedStep(curvature: Matrix, equations: readonly Equation[], allowed: readonly Allowance[]): Float64Array {
  const scales = Float64Array.from(equations, ({ scale }) => scale);
  const step = new Float64Array(equations.length);
  const stopped = new Float64Array(equations.length);
  const isFree = equations.map(({ force }, j) => (force > 0 ? allowed[j].down : allowed[j].up) > 0);
  while (isFree.includes(true)) {
    const free = indicesWhere(isFree.length, (j) => isFree[j]);
    const rightSide = applyTo(curvature, stopped).map((push, j) => -equations[j].force - push);
    const linear = solveAmong(free, curvature, scales, rightSide);
    const overshooting: { j: number; bound: number; excess: number }[] = [];
    for (const [i, j] of free.entries()) {
      const wanted = actualChange(linear[i], equations[j]);
      step[j] = clamp(wanted, -allowed[j].down, allowed[j].up);
      if (!(Math.abs(wanted) > Math.abs(step[j]))) continue;
      const bound = linearEquivalent(step[j], equations[j]);
      overshooting.push({ j, bound, excess: Math.abs(linear[i] / bound) });
    }
    if (overshooting.length === 0) break;
    overshooting.sort((a, b) => b.excess - a.excess);
    for (const { j, bound } of overshooting.slice(0, Math.ceil(STOPPED_AT_ONCE * overshooting.length))) {
      stopped[j] = bound;
      isFree[j] = false;
    }
  }
  return step;
}

/** A step that lowers the score, to first order. */
export function newtonStep(space: ParameterSpace, point: Evaluation, secants: readonly Secant[]): Float64Array {
  const equations = space.parameters.map(({ kind }, j) => equationOf(j, kind === "precision", point));
  const allowed = allowances(space, point);
  const step = boundedStep(withSecants(point.curvature, secants), equations, allowed);
  if (dot(step, point.gradient) < 0) return step;
  const uncoupled = matrixOf(step.length, step.length, (j, k) => (j === k ? at(point.curvature, j, j) : 0));
  return boundedStep(uncoupled, equations, allowed);
}

/** The extended Fellner-Schall update, λ ← λ freedom / roughness (MSSM paper, eq. 9). Angles take a scoring step. */
export function fellnerSchallStep(space: ParameterSpace, point: Evaluation): Float64Array {
  const allowed = allowances(space, point);
  return Float64Array.from(space.parameters, ({ kind }, j) => {
    const { force, scale } = equationOf(j, kind === "precision", point);
    return clamp(-force / scale ** 2, -allowed[j].down, allowed[j].up);
  });
}
