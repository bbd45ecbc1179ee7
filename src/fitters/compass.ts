// A search of the log smoothing parameters that uses no derivatives.

import type { SmoothkitError } from "../support/errors.js";
import { clamp, indicesWhere } from "../support/vectors.js";
import type { Evaluation } from "./criterion.js";
import type { Problem, Verdict } from "./fitter.js";

const STEPS = [2, 1, 0.5, 0.25];
/** From where a penalty balances the data. Further down fits chase noise; further up the score is flat, and gives no lead. */
const [FARTHEST_DOWN, FARTHEST_UP] = [3, 12];
/** In units of the dispersion. */
const WORTHWHILE_GAIN = 0.01;

export interface Trial {
  readonly parameters: Float64Array;
  /** On the scale of a deviance. */
  readonly score: number;
  /** The coefficients of each of the fits that it took. */
  readonly modes: readonly Float64Array[];
}

export interface Search {
  /** What the score is called. */
  readonly name: string;
  /** Each trial starts from the `modes` of the best so far, if there is one. */
  tryAt(parameters: Float64Array, modes?: readonly Float64Array[]): Trial | undefined;
  failure(): SmoothkitError;
}

/** From the `first` estimate. Correlations and a family's constants stay as they are there. */
export function compassSearch(
  problem: Problem,
  first: Evaluation,
  { name, tryAt, failure }: Search,
): { best: Trial; verdict: Verdict } {
  const { space } = problem;
  const searched = indicesWhere(
    first.parameters.length,
    (j) => space.parameters[j].kind === "precision" && space.parameters[j].freedom === undefined,
  );
  const within = (value: number, j: number): number =>
    clamp(value, Math.min(space.origin[j] - FARTHEST_DOWN, first.parameters[j]), space.origin[j] + FARTHEST_UP);
  let best = tryAt(first.parameters.map((value, j) => (searched.includes(j) ? within(value, j) : value)));
  if (!best) throw failure();

  let level = 0;
  for (let sweeps = 0; level < STEPS.length && sweeps < problem.maxIterations; sweeps++) {
    const before: Trial = best;
    for (const j of searched) {
      for (const sign of [1, -1]) {
        const value = within(best.parameters[j] + sign * STEPS[level], j);
        const next: Trial | undefined =
          value === best.parameters[j] ? undefined : tryAt(best.parameters.with(j, value), best.modes);
        if (!next || next.score > best.score - WORTHWHILE_GAIN * first.dispersion) continue;
        best = next;
        break;
      }
    }
    if (best === before) level++;
    problem.onIteration(best.score, { parameters: best.parameters, coefficients: first.mode.coefficients });
  }
  const reason =
    level === STEPS.length
      ? `no change of ${STEPS[level - 1]} in a log λ lowers the ${name}`
      : "the iteration limit was reached during the search; raise maxIterations";
  return { best, verdict: { converged: level === STEPS.length, reason } };
}
