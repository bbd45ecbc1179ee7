// How far each outer parameter may move in one step, and when it has reached its limit.
import { clamp, largestMagnitude } from "../support/vectors.js";
import type { Evaluation } from "./criterion.js";
import type { OuterParameter } from "./prior.js";

export interface Allowance {
  readonly down: number;
  readonly up: number;
}

/** The parameters, and the values that they started from. */
export interface ParameterSpace {
  readonly parameters: readonly OuterParameter[];
  readonly origin: Float64Array;
}

const LARGEST_STEP = 4;
/** Smoothing a term away is approached with more care: beyond a shallow minimum the score may fall again. */
const LARGEST_OUTWARD_STEP = 3;
const LARGEST_TURN = 0.5;
/** A term this close to vanishing can be sent the rest of the way at once, when the others have nearly settled. */
const NEARLY_GONE = 0.02;
const SETTLING_GRADIENT = 0.5;
/** With less freedom than this, a term is as good as gone. */
const NEGLIGIBLE_FREEDOM = 1e-7;
const SAFE_MULTIPLE_OF_ROUNDING = 1e4;
/** λ stays within a factor e^this of its start. */
const FARTHEST = 40;

/**
 * A λ heading for infinity takes its term's freedom to zero like 1/λ. So does a λ heading for zero where another
 * penalty takes over. Either is stopped when the freedom is negligible, but may come back.
 */
export function allowances({ parameters, origin }: ParameterSpace, point: Evaluation): Allowance[] {
  const isSettling = largestMagnitude(point.gradient) < SETTLING_GRADIENT;
  return parameters.map(({ kind, farthest = FARTHEST, freedom: target }, j) => {
    if (target !== undefined) return { down: 0, up: 0 };
    if (kind === "angle") return { down: LARGEST_TURN, up: LARGEST_TURN };
    const travelled = point.parameters[j] - origin[j];
    if (kind === "free") {
      // Its units are unknown, so its steps grow with the way that it has come.
      const reach = Math.max(1, Math.abs(travelled) / 2);
      return { down: clamp(farthest + travelled, 0, reach), up: clamp(farthest - travelled, 0, reach) };
    }
    const negligible = Math.max(NEGLIGIBLE_FREEDOM, SAFE_MULTIPLE_OF_ROUNDING * point.rounding[j]);
    const freedom = Math.max(point.freedom[j], point.roughness[j]);
    const remaining = freedom > negligible ? Math.log(freedom / negligible) + 1 : 0;
    const outward = freedom < NEARLY_GONE && isSettling ? remaining : Math.min(remaining, LARGEST_OUTWARD_STEP);
    const isOvertaken = point.shares[j] < NEARLY_GONE;
    return {
      down: clamp(farthest + travelled, 0, isOvertaken ? outward : LARGEST_STEP),
      up: clamp(farthest - travelled, 0, isOvertaken ? LARGEST_STEP : outward),
    };
  });
}

/** A gradient this small, relative to the freedom, would bring back nothing worth having. */
const CLEAR_SHARE = 1e-3;
const CLEAR_TURN = 0.05;

/**
 * Where a term has all but vanished the score is flat, so a small gain does not show that it should stay there. Its
 * λ may be heading back; or, in a covariance, its axis may be turning to where it would.
 */
export function mayRevive({ parameters }: ParameterSpace, point: Evaluation, step: Float64Array): boolean {
  return parameters.some(({ kind }, j) => {
    const slope = Math.abs(point.gradient[j]);
    if (slope < Math.sqrt(SAFE_MULTIPLE_OF_ROUNDING) * point.rounding[j]) return false;
    if (kind !== "precision") return kind === "angle" && Math.abs(step[j]) > CLEAR_TURN;
    const inward = point.shares[j] < NEARLY_GONE ? step[j] : -step[j];
    return inward > 1 && slope > CLEAR_SHARE * point.freedom[j];
  });
}
