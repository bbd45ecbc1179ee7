// Profile likelihood intervals: how far a quantity can go before the best score with it fixed has risen by a limit.
import { type Criterion, type Evaluation, evaluate } from "../fitters/criterion.js";
import { findMode } from "../fitters/newton.js";
import { withSecants } from "../fitters/outer-step.js";
import type { OuterParameter, PriorValue } from "../fitters/prior.js";
import { solve } from "../native/dense.js";
import { asColumn, at, type Matrix, matrixOf } from "../support/matrix.js";
import {
  dot,
  gather,
  indicesWhere,
  joinIntegers,
  largestMagnitude,
  plus,
  scaled,
  scatter,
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
    if (!outside && distance >= reach) return Math.sign(step) * Number.POSITIVE_INFINITY;
    const [near, far] = outside ? [inside, outside] : [before, inside];
    const secant = near.distance + ((quantile - near.root) / (far.root - near.root)) * (far.distance - near.distance);
    const isSound = secant > inside.distance && secant < (outside?.distance ?? 2 * distance);
    // Every third probe within a bracket halves it, in case the secants creep.
    const fallback = outside ? (inside.distance + outside.distance) / 2 : 2 * distance;
    distance = Math.min(isSound && !(outside && probes % 3 === 2) ? secant : fallback, reach);
  }
  return Number.NaN;
}

/** The penalized likelihood's profile in one coefficient, at the estimated smoothing parameters. */
export function coefficientCurve(criterion: Criterion, { mode, prior }: Evaluation, coefficient: number): ProfileCurve {
  const { likelihood, hessian } = criterion;
  const setting = {
    ...criterion,
    blocks: undefined,
    hessian: hessian.holding(joinIntegers([hessian.held, Int32Array.of(coefficient)])),
  };
  const scoreOf = (deviance: number): number => {
    const dispersion = likelihood.dispersion.estimate(deviance, 0);
    return deviance / (2 * dispersion) - likelihood.dispersion.saturated(dispersion);
  };
  return (value) => {
    const held = findMode({ ...setting, patience: undefined }, prior, mode.coefficients.with(coefficient, value));
    return held?.hasConverged
      ? { value, rise: scoreOf(held.penalizedDeviance) - scoreOf(mode.penalizedDeviance) }
      : undefined;
  };
}

/** A function of the outer parameters, the prior there, and the dispersion. */
export type Quantity = (parameters: Float64Array, prior: PriorValue, dispersion: number) => number;

/** The free outer parameters, and then the log dispersion, are its coordinates. */
interface Place {
  readonly point: Evaluation;
  readonly gradient: Float64Array;
  readonly value: number;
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
  readonly #firstCurvature: Matrix;

  constructor(criterion: Criterion, parameters: readonly OuterParameter[], point: Evaluation, quantity: Quantity) {
    this.#criterion = criterion;
    this.#quantity = quantity;
    const free = indicesWhere(parameters.length, (j) => parameters[j].freedom === undefined);
    this.#free = free;
    this.#optimum = this.#placeOf(point);
    const { isEstimated } = criterion.likelihood.dispersion;
    // Profiling the dispersion out took this much from the curvature.
    const ofDispersion = isEstimated ? point.mode.penalizedDeviance / (2 * point.dispersion) : 1;
    const coupling = [...gather(point.roughness, free).map((own) => (isEstimated ? -own / 2 : 0)), ofDispersion];
    this.#firstCurvature = matrixOf(free.length + 1, free.length + 1, (j, k) => {
      const profiled = Math.max(j, k) < free.length ? at(point.curvature, free[j], free[k]) : 0;
      return (j === k ? Math.abs(profiled) + RIDGE : profiled) + (coupling[j] * coupling[k]) / ofDispersion;
    });
  }

  get estimate(): number {
    return this.#optimum.value;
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
      let curvature = this.#firstCurvature;
      const meritOf = ({ point, value }: Place): number => point.score + (spring * (value - target) ** 2) / 2;
      for (let steps = 0; steps < MOST_STEPS; steps++) {
        const slopes = this.#slopes(place);
        const force = plus(scaled(place.gradient, -1), slopes, spring * (target - place.value));
        const stiff = matrixOf(
          force.length,
          force.length,
          (j, k) => at(curvature, j, k) + spring * slopes[j] * slopes[k],
        );
        const newton = solve(stiff, asColumn(force))?.values;
        if (!newton) return undefined;
        const step = dot(newton, force) < 0 ? scaled(newton, -1) : newton;
        const move = dot(step, force) > LEAST_GAIN ? this.#descend(place, step, meritOf) : undefined;
        if (!move) break;
        curvature = withSecants(curvature, [{ step: move.step, change: plus(move.to.gradient, place.gradient, -1) }]);
        place = move.to;
      }
      stretch = target - place.value;
      return { value: place.value, rise: place.point.score - this.#optimum.point.score };
    };
  }

  #descend(
    from: Place,
    fullStep: Float64Array,
    meritOf: (place: Place) => number,
  ): { to: Place; step: Float64Array } | undefined {
    let step = scaled(fullStep, Math.min(LONGEST_STEP / largestMagnitude(fullStep), 1));
    for (let halvings = 0; halvings < MOST_HALVINGS; halvings++, step = scaled(step, 0.5)) {
      const { parameters, dispersion } = this.#moved(from, step);
      const point = evaluate(
        { ...this.#criterion, dispersion, patience: undefined },
        parameters,
        from.point.mode.coefficients,
      );
      const to = point && this.#placeOf(point);
      if (to && meritOf(to) < meritOf(from)) return { to, step };
    }
    return undefined;
  }
}
