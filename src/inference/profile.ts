// Profile likelihood intervals: how far a quantity can go before the best score with it fixed has risen by a limit.

import { type Criterion, type Evaluation, evaluate } from "../fitters/criterion.js";
import type { Problem } from "../fitters/fitter.js";
import { Hessian } from "../fitters/hessian.js";
import { allowances, type ParameterSpace } from "../fitters/limits.js";
import { Patience } from "../fitters/newton.js";
import { withSecants } from "../fitters/outer-step.js";
import type { PriorValue } from "../fitters/prior.js";
import { fitReml } from "../fitters/reml.js";
import { solve } from "../native/dense.js";
import type { Cholesky } from "../native/sparse.js";
import { attempt, SmoothkitError } from "../support/errors.js";
import { asColumn, at, type Matrix, matrixOf, submatrix } from "../support/matrix.js";
import {
  clamp,
  dot,
  gather,
  indicesWhere,
  joinIntegers,
  largestMagnitude,
  plus,
  scaled,
  scatter,
  sequence,
} from "../support/vectors.js";

/** A value of the quantity, and how far the best score there is above the optimum. */
export interface ProfilePoint {
  readonly value: number;
  readonly rise: number;
}

/** The point of the profile at, or very near, a value. Nothing if it cannot be computed. */
export type ProfileCurve = (value: number) => ProfilePoint | undefined;

const MOST_PROBES = 40;
/** Of the signed root of twice the rise, which is on the scale of a standard normal. */
const ROOT_TOLERANCE = 1e-4;
/** The signed root cannot rise by JUMP within this share of the first step. */
const CLOSED_BRACKET = 0.01;
const JUMP = 0.3;

/**
 * Goes out from the estimate by `step`, and then by secants of the signed root, which is nearly linear. Infinite if
 * the root is still short of `quantile` at a distance of `reach`; and NaN if the curve fails.
 */
export function profileLimit(
  curve: ProfileCurve,
  estimate: number,
  step: number,
  quantile: number,
  reach: number,
): number {
  let inside = { distance: 0, root: 0 };
  let outside: typeof inside | undefined;
  let distance = Math.abs(step);
  if (reach <= 0) return Math.sign(step) * Number.POSITIVE_INFINITY;
  for (let probes = 0; probes < MOST_PROBES; probes++) {
    const point = curve(estimate + Math.sign(step) * distance);
    const found = {
      distance: point ? Math.abs(point.value - estimate) : distance,
      root: point ? Math.sqrt(2 * Math.max(point.rise, 0)) : Number.POSITIVE_INFINITY,
    };
    if (point && Math.abs(found.root - quantile) < ROOT_TOLERANCE) return point.value;
    const before = inside;
    if (found.root < quantile) inside = found;
    else outside = found;
    // A search that ended early overstates the rise. That shows as a bracket that closes on a jump.
    const isJump =
      outside &&
      outside.distance - inside.distance < CLOSED_BRACKET * Math.abs(step) &&
      outside.root - inside.root > JUMP;
    if (isJump && Number.isFinite(outside?.root)) outside = undefined;
    if (!outside && distance >= reach) return Math.sign(step) * Number.POSITIVE_INFINITY;
    const [near, far] = outside ? [inside, outside] : [before, inside];
    const secant = near.distance + ((quantile - near.root) / (far.root - near.root)) * (far.distance - near.distance);
    // A curve may stop short of the value that it was asked for, where a variance has vanished on the way.
    const isSound = outside
      ? secant > inside.distance && secant < outside.distance
      : secant > inside.distance && secant < 2 * inside.distance && inside.distance > distance / 2;
    // Every third probe within a bracket halves it, in case the secants creep.
    const fallback = outside ? (inside.distance + outside.distance) / 2 : 2 * distance;
    distance = Math.min(isSound && !(outside && probes % 3 === 2) ? secant : fallback, reach);
  }
  return Number.NaN;
}

/** A penalty that leaves less freedom than this has made its variance vanish. */
const VANISHED_FREEDOM = 0.01;
/** Reviving it multiplies a standard deviation that had vanished with it by more than the exponential of this. */
const VANISHED_LOG_RATIO = 5;

/**
 * The parameters with every vanished variance back at the size that it started from, or nothing if none has vanished.
 * The score is flat in such a variance's logarithm, so a search from there cannot feel that it should return.
 */
function revived({ parameters, origin }: ParameterSpace, point: Evaluation): Float64Array | undefined {
  const hasVanished = (j: number): boolean =>
    parameters[j].kind === "precision" &&
    parameters[j].freedom === undefined &&
    point.freedom[j] < VANISHED_FREEDOM &&
    point.parameters[j] > origin[j];
  if (!parameters.some((_, j) => hasVanished(j))) return undefined;
  return point.parameters.map((value, j) => (hasVanished(j) ? origin[j] : value));
}

/** The best score of a problem, from a start and from the same with its vanished variances revived. */
function bestScore(problem: Problem, from: Evaluation, coefficients: Float64Array): Evaluation | undefined {
  const starts = [from.parameters, revived(problem.space, from)].filter((parameters) => parameters !== undefined);
  const ends = starts.flatMap((parameters) => {
    const end = attempt(() => fitReml({ ...problem, patience: new Patience() }, { parameters, coefficients }));
    const isSound = !(end instanceof SmoothkitError) && end.point.mode.hasConverged && !end.isFallback;
    return isSound ? [end.point] : [];
  });
  return ends.sort((a, b) => a.score - b.score)[0];
}

/**
 * The profile of the marginal likelihood in one coefficient. As in lme4, the other unpenalized coefficients are
 * maximized over and not integrated out, and the variances and constants are estimated again at each value. `spare` is
 * a second factorization on the problem's pattern. Nothing if the maximum cannot be found.
 */
export function coefficientProfile(
  problem: Problem,
  point: Evaluation,
  coefficient: number,
  spare: Cholesky,
): { estimate: number; curve: () => ProfileCurve } | undefined {
  const { hessian, prior } = problem;
  const holding = (held: Int32Array): Problem => ({
    ...problem,
    blocks: held.length > 0 ? undefined : problem.blocks,
    hessian: hessian.holding(joinIntegers([hessian.held, held])),
    integrated: new Hessian(spare, Int32Array.from(new Set([...prior.unpenalized(), ...hessian.held, ...held]))),
  });
  const free = bestScore(holding(new Int32Array(0)), point, point.mode.coefficients);
  const fixed = holding(Int32Array.of(coefficient));
  const optimum = free && bestScore(fixed, free, free.mode.coefficients);
  if (!optimum) return undefined;
  const curve = (): ProfileCurve => {
    let latest = optimum;
    return (value) => {
      const end = bestScore(fixed, latest, latest.mode.coefficients.with(coefficient, value));
      latest = end ?? latest;
      return end && { value, rise: end.score - optimum.score };
    };
  };
  return { estimate: optimum.mode.coefficients[coefficient], curve };
}

/** A function of the outer parameters, the prior there, and the dispersion. */
export type Quantity = (parameters: Float64Array, prior: PriorValue, dispersion: number) => number;

/** The free outer parameters, and then the log dispersion, are its coordinates. */
interface Place {
  readonly point: Evaluation;
  readonly gradient: Float64Array;
  readonly value: number;
}

/** A spring of some stiffness that draws the quantity towards a target. */
interface Spring {
  readonly spring: number;
  readonly target: number;
}

function meritOf({ point, value }: Place, { spring, target }: Spring): number {
  return point.score + (spring * (value - target) ** 2) / 2;
}

const DIFFERENCE = 1e-6;
const MOST_STEPS = 100;
const MOST_HALVINGS = 20;
const LONGEST_STEP = 2;
const LEAST_GAIN = 1e-9;
/** It is added to the curvature, which vanishes for a parameter at its limit. */
const RIDGE = 1e-3;
/** The quantity is held by a spring that is this many times stiffer than the score. */
const STIFFNESS = 30;

/**
 * The Laplace score's profile in any quantity. Wherever a spring on the quantity comes to rest is a point of the
 * profile. The spring's curvature is known, and the score's is learnt by BFGS updates.
 */
export class OuterProfile {
  readonly #criterion: Criterion;
  readonly #quantity: Quantity;
  readonly #free: Int32Array;
  readonly #optimum: Place;
  readonly #space: ParameterSpace;
  readonly #firstCurvature: Matrix;

  constructor(criterion: Criterion, space: ParameterSpace, point: Evaluation, quantity: Quantity) {
    this.#criterion = criterion;
    this.#quantity = quantity;
    this.#space = space;
    this.#free = indicesWhere(space.parameters.length, (j) => space.parameters[j].freedom === undefined);
    this.#optimum = this.#placeOf(point);
    this.#firstCurvature = this.#curvatureAt(point);
  }

  #curvatureAt(point: Evaluation): Matrix {
    const free = this.#free;
    const { isEstimated } = this.#criterion.likelihood.dispersion;
    // Profiling the dispersion out took this much from the curvature.
    const ofDispersion = isEstimated ? point.mode.penalizedDeviance / (2 * point.dispersion) : 1;
    const coupling = [...gather(point.roughness, free).map((slope) => (isEstimated ? -slope / 2 : 0)), ofDispersion];
    return matrixOf(free.length + 1, free.length + 1, (j, k) => {
      const profiled = Math.max(j, k) < free.length ? at(point.curvature, free[j], free[k]) : 0;
      return (j === k ? Math.abs(profiled) + RIDGE : profiled) + (coupling[j] * coupling[k]) / ofDispersion;
    });
  }

  get estimate(): number {
    return this.#optimum.value;
  }

  /** Whether the quantity, a log standard deviation, is that of a variance that has vanished. */
  get hasVanished(): boolean {
    const { point, value } = this.#optimum;
    const parameters = revived(this.#space, point);
    const prior = parameters && this.#criterion.prior.at(parameters);
    return prior ? this.#quantity(parameters, prior, point.dispersion) > value + VANISHED_LOG_RATIO : false;
  }

  /** From the normal approximation. */
  get standardError(): number {
    const slopes = this.#slopes(this.#optimum);
    return Math.sqrt(Math.abs(dot(slopes, solve(this.#firstCurvature, asColumn(slopes))?.values ?? slopes)));
  }

  #placeOf(point: Evaluation): Place {
    const {
      likelihood: { dispersion },
      integrated,
      prior,
    } = this.#criterion;
    const [above, below] = [DIFFERENCE, -DIFFERENCE].map((step) =>
      dispersion.saturated(point.dispersion * Math.exp(step)),
    );
    const inDispersion =
      -point.mode.penalizedDeviance / (2 * point.dispersion) -
      (above - below) / (2 * DIFFERENCE) -
      (integrated.rank - prior.rank) / 2;
    const gradient = Float64Array.from([
      ...gather(point.gradient, this.#free),
      dispersion.isEstimated ? inDispersion : 0,
    ]);
    return { point, gradient, value: this.#quantity(point.parameters, point.prior, point.dispersion) };
  }

  #moved({ point }: Place, step: Float64Array): { parameters: Float64Array; dispersion: number } {
    const { prior, likelihood } = this.#criterion;
    return {
      parameters: prior.advance(point.parameters, scatter(step, this.#free, point.parameters.length)),
      dispersion: point.dispersion * Math.exp(likelihood.dispersion.isEstimated ? step[this.#free.length] : 0),
    };
  }

  #slopes(place: Place): Float64Array {
    return place.gradient.map((_, j) => {
      const { parameters, dispersion } = this.#moved(place, scatter([DIFFERENCE], [j], place.gradient.length));
      const prior = this.#criterion.prior.at(parameters);
      return prior ? (this.#quantity(parameters, prior, dispersion) - place.value) / DIFFERENCE : 0;
    });
  }

  /** `error` is about the quantity's standard error. Each search starts where the one before ended. */
  curve(error: number): ProfileCurve {
    const spring = STIFFNESS / error ** 2;
    let place = this.#optimum;
    let stretch = 0;
    return (wanted) => {
      // The spring is anchored beyond the wanted value, by as much as it was last stretched.
      const target = wanted + stretch;
      const pull = { spring, target };
      const ends = [this.#settle(place, this.#firstCurvature, pull), this.#settleRevived(place, pull)];
      const [best] = ends.filter((end) => end !== undefined).sort((a, b) => meritOf(a, pull) - meritOf(b, pull));
      if (!best) return undefined;
      place = best;
      stretch = clamp(target - place.value, -error, error);
      return { value: place.value, rise: place.point.score - this.#optimum.point.score };
    };
  }

  #settleRevived({ point }: Place, pull: Spring): Place | undefined {
    const parameters = revived(this.#space, point);
    const criterion = { ...this.#criterion, dispersion: point.dispersion, patience: undefined };
    const start = parameters && evaluate(criterion, parameters, point.mode.coefficients);
    return start && this.#settle(this.#placeOf(start), this.#curvatureAt(start), pull);
  }

  /** Newton's step, in which a variance that has vanished goes no further, since beyond there the score is all rounding. */
  #stepWithinLimits({ point }: Place, curvature: Matrix, force: Float64Array): Float64Array | undefined {
    const limits = allowances(this.#space, point);
    const isBlocked = (k: number, direction: number): boolean =>
      k < this.#free.length && limits[this.#free[k]][direction > 0 ? "up" : "down"] === 0;
    let moving = sequence(force.length);
    while (true) {
      const newton = solve(submatrix(curvature, moving, moving), asColumn(gather(force, moving)))?.values;
      if (!newton) return undefined;
      const full = scatter(newton, moving, force.length);
      const step = dot(full, force) < 0 ? scaled(full, -1) : full;
      const unblocked = moving.filter((k) => !isBlocked(k, step[k]));
      if (unblocked.length === moving.length) return step;
      moving = unblocked;
    }
  }

  /** Where the spring comes to rest. */
  #settle(start: Place, firstCurvature: Matrix, pull: Spring): Place | undefined {
    const { spring, target } = pull;
    let place = start;
    let curvature = firstCurvature;
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      const slopes = this.#slopes(place);
      const force = plus(scaled(place.gradient, -1), slopes, spring * (target - place.value));
      const stiff = matrixOf(
        force.length,
        force.length,
        (j, k) => at(curvature, j, k) + spring * slopes[j] * slopes[k],
      );
      const step = this.#stepWithinLimits(place, stiff, force);
      if (!step) return undefined;
      const move = dot(step, force) > LEAST_GAIN ? this.#descend(place, step, pull) : undefined;
      if (!move) break;
      curvature = withSecants(curvature, [{ step: move.step, change: plus(move.to.gradient, place.gradient, -1) }]);
      place = move.to;
    }
    return place;
  }

  #descend(from: Place, fullStep: Float64Array, pull: Spring): { to: Place; step: Float64Array } | undefined {
    let step = scaled(fullStep, Math.min(LONGEST_STEP / largestMagnitude(fullStep), 1));
    for (let halvings = 0; halvings < MOST_HALVINGS; halvings++, step = scaled(step, 0.5)) {
      const { parameters, dispersion } = this.#moved(from, step);
      const point = evaluate(
        { ...this.#criterion, dispersion, patience: undefined },
        parameters,
        from.point.mode.coefficients,
      );
      const to = point && this.#placeOf(point);
      if (to && meritOf(to, pull) < meritOf(from, pull)) return { to, step };
    }
    return undefined;
  }
}
