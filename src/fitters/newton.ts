// The inner iteration: the coefficients that maximize the penalized likelihood at a given prior.

import type { Information, InformationKind, Likelihood } from "../likelihood/likelihood.js";
import { dot, plus, scaled } from "../support/vectors.js";
import type { PriorValue } from "./prior.js";
import type { Solver } from "./solvers/solver.js";

/** Where a likelihood has no maximum, every search runs to its limit. After a few of those, the limit is lowered. */
export class Patience {
  #failuresLeft: number = 4;

  get steps(): number {
    return this.#failuresLeft > 0 ? 200 : 15;
  }

  lose(): void {
    this.#failuresLeft--;
  }
}

export interface NewtonSetting {
  readonly likelihood: Likelihood;
  readonly hessian: Solver;
  readonly information: InformationKind;
  /** The coefficients of each predictor, if there are several. */
  readonly blocks?: readonly Int32Array[];
  /** Shared by all the searches of one fit. */
  readonly patience?: Patience;
  /** Told of a step that gains little and is not converging quadratically, as when the mode is at infinity. */
  readonly onCreeping?: (step: Float64Array, standardErrors: number) => void;
}

/** What the Hessian has factored. It is `isDamped` if the information that was asked for left it indefinite. */
export interface Factored {
  readonly information: Information;
  readonly logDeterminant: number;
  readonly isDamped?: boolean;
}

export interface Mode extends Factored {
  /** Where the likelihood and the Hessian now are. */
  readonly coefficients: Float64Array;
  /** The Newton step that was too small to take. */
  readonly remainingStep: Float64Array;
  /** The Newton decrement in units of the dispersion: the squared distance to the mode, in standard errors. */
  readonly distance: number;
  /** deviance + β'Sβ, after that step. */
  readonly penalizedDeviance: number;
  readonly hasConverged: boolean;
}

/** Some coefficients, and their penalized deviance. */
export interface Position {
  readonly coefficients: Float64Array;
  readonly value: number;
}

const MOST_HALVINGS = 40;
export const MODE_TOLERANCE = 1e-8;
/** Below this decrement, rounding in a large deviance can hide the gain. The step is then taken on trust. */
export const NEARLY_THERE = 1e-4;
/** A step that gains less than this share of its promise, or of one unit, is up against a wall. */
const LEAST_HEADWAY = 1e-4;
/** A mode on a kink has no zero gradient. It is found when steps gain this little, within so many squared standard errors. */
const [LEAST_GAIN_AT_KINK, NEAR_A_KINK] = [1e-5, 1];
/** The shares of the way from an indefinite information to the expected one that are tried in turn. */
const DAMPINGS = [0.02, 0.15, 0.5];

export function penalizedDeviance(likelihood: Likelihood, prior: PriorValue, coefficients: Float64Array): number {
  return likelihood.moveTo(coefficients) + dot(coefficients, prior.multiply(coefficients));
}

/** The gradient of −penalizedDeviance / 2, with the likelihood already at the coefficients. */
export function penalizedGradient(likelihood: Likelihood, prior: PriorValue, coefficients: Float64Array): Float64Array {
  return plus(likelihood.gradient(), prior.multiply(coefficients), -1);
}

/** Halves a step until the penalized deviance is at most `ceiling`. */
export function halveUntilBelow(
  ceiling: number,
  likelihood: Likelihood,
  prior: PriorValue,
  from: Float64Array,
  step: Float64Array,
): Position | undefined {
  const share = likelihood.safeShare?.(step) ?? 1;
  for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
    const taken = scaled(step, share / 2 ** halvings);
    let best: Position | undefined;
    for (const coefficients of likelihood.advance?.(from, taken) ?? [plus(from, taken)]) {
      const value = penalizedDeviance(likelihood, prior, coefficients);
      if (Number.isFinite(value) && value <= (best?.value ?? ceiling)) best = { coefficients, value };
    }
    if (!best) continue;
    likelihood.moveTo(best.coefficients);
    return best;
  }
  return undefined;
}

/** Factors H, moving the information towards the expected one as far as it takes. Nothing if even that is singular. */
export function factorizeSafely(
  { likelihood, hessian, information: kind }: NewtonSetting,
  prior: PriorValue,
): Factored | undefined {
  const attempt = (information: Information, isDamped: boolean): Factored | undefined => {
    const logDeterminant = hessian.factorize(information, prior);
    return logDeterminant === undefined ? undefined : { information, logDeterminant, isDamped };
  };
  const wanted = likelihood.information(kind);
  const plain = attempt(wanted, false);
  if (plain || kind === "expected") return plain;
  const indefinite = wanted.values.slice(); // the likelihood may reuse its storage
  const expected = likelihood.information("expected");
  if (expected === wanted) return undefined;
  const towards = plus(expected.values, indefinite, -1);
  for (const share of DAMPINGS) {
    const damped = attempt({ values: plus(indefinite, towards, share) }, true);
    if (damped) return damped;
  }
  return attempt(expected, true);
}

/**
 * One cycle of Rigby and Stasinopoulos's (2005, App. B.2) RS algorithm: a scoring step for each predictor in turn,
 * with the others held. It is slow near the mode, but sure far from it.
 */
export function cycleThroughPredictors(
  { likelihood, hessian, blocks = [] }: NewtonSetting,
  prior: PriorValue,
  from: Position,
): Position {
  let position = from;
  for (const block of blocks) {
    const inBlock = (all: Float64Array): Float64Array => {
      const own = new Float64Array(all.length);
      for (const coefficient of block) own[coefficient] = all[coefficient];
      return own;
    };
    const { coefficients, value } = position;
    likelihood.moveTo(coefficients);
    if (hessian.factorize(likelihood.information("expected"), prior) === undefined) break;
    const step = inBlock(hessian.solve(inBlock(penalizedGradient(likelihood, prior, coefficients))));
    position = halveUntilBelow(value, likelihood, prior, coefficients, step) ?? position;
  }
  likelihood.moveTo(position.coefficients);
  return position;
}

/** The mode, from a position whose Newton step is negligible. */
export function modeAt(
  likelihood: Likelihood,
  value: number,
  decrement: number,
): Pick<Mode, "penalizedDeviance" | "hasConverged"> {
  const least = likelihood.lacksSaturation ? Number.NEGATIVE_INFINITY : 0;
  return { penalizedDeviance: Math.max(value - decrement, least), hasConverged: true };
}

/**
 * Newton's method with step halving (MSSM paper, Alg. 2 and 3), and an RS cycle where that makes no headway. Nothing
 * if the start is impossible or H is singular.
 */
export function findMode(
  setting: NewtonSetting,
  prior: PriorValue,
  start: Float64Array,
  tolerance: number = MODE_TOLERANCE,
): Mode | undefined {
  const { likelihood, hessian, patience = new Patience() } = setting;
  let position = { coefficients: start, value: penalizedDeviance(likelihood, prior, start) };
  if (!Number.isFinite(position.value)) return undefined;
  for (
    let steps = 0, lastDistance = Number.POSITIVE_INFINITY, gain = Number.POSITIVE_INFINITY, isStuck = false;
    ;
    steps++
  ) {
    const { coefficients, value } = position;
    const factored = factorizeSafely(setting, prior);
    if (!factored) return undefined;
    const gradient = penalizedGradient(likelihood, prior, coefficients);
    const remainingStep = hessian.solve(gradient);
    const decrement = dot(gradient, remainingStep);
    const distance = decrement / likelihood.dispersion.roughly(value);
    const mode = { ...factored, coefficients, remainingStep, distance };
    if (distance < NEARLY_THERE && distance > lastDistance / 10)
      setting.onCreeping?.(remainingStep, Math.sqrt(distance));

    // A quadratic needs one step; more of them only refine away rounding, while they can.
    const hasStalled = likelihood.isQuadratic ? steps > 2 : distance < NEARLY_THERE && distance >= lastDistance;
    if (distance < tolerance || hasStalled) return { ...mode, ...modeAt(likelihood, value, decrement) };
    if (
      likelihood.isRough &&
      distance < NEAR_A_KINK &&
      (isStuck || (gain < LEAST_GAIN_AT_KINK && distance > NEARLY_THERE))
    )
      return { ...mode, ...modeAt(likelihood, value, 0) };
    if (isStuck || steps >= patience.steps) {
      patience.lose();
      return { ...mode, penalizedDeviance: value, hasConverged: false };
    }

    const isTrusted = likelihood.isQuadratic || (distance < NEARLY_THERE && !factored.isDamped);
    const next = halveUntilBelow(
      isTrusted ? Number.POSITIVE_INFINITY : value,
      likelihood,
      prior,
      coefficients,
      remainingStep,
    );
    const hasHeadway = (to: Position | undefined): boolean =>
      to !== undefined && (isTrusted || value - to.value > LEAST_HEADWAY * Math.min(decrement, decrement / distance));
    position = next && hasHeadway(next) ? next : cycleThroughPredictors(setting, prior, next ?? position);
    isStuck = !hasHeadway(position) || position.coefficients === coefficients;
    gain = value - position.value;
    lastDistance = distance;
  }
}
