// The model with only a constant and the offset. Fits start from it, and are measured against it.
import { wholeMean } from "../support/team.js";
import { evaluateNumber } from "./algebra/evaluate.js";
import type { ExponentialObservations } from "./exponential-observations.js";
import { LINKS } from "./links.js";

export interface NullModel {
  readonly constant: number;
  readonly deviance: number;
}

const WITHIN_EVERY_RANGE = 0.5;
const MOST_STEPS = 50;
const TOLERANCE = 1e-12;

/** Without an offset, the link of the mean response is the answer. If that is infinite, a finite start is given. */
export function fitNullModel(observations: ExponentialObservations): NullModel {
  const { kernels, share: rows, bestValue, data, average, linked } = observations;
  const linkOf = (mu: number): number => evaluateNumber(LINKS[linked.links[0]].link, { mu });
  const flat = [average, WITHIN_EVERY_RANGE].map(linkOf).find(Number.isFinite) as number;
  const at = (linear: number): Record<"value" | "score" | "observed", number> =>
    kernels.newton.over(rows, observations.inputs({ linear }));
  const [offset] = data.offset;
  const hasOffset = typeof offset !== "number";
  let constant = flat - (hasOffset ? wholeMean(rows.team, offset) : offset);
  let current = at(constant);
  for (let steps = 0, share = 1; hasOffset && flat === linkOf(average) && steps < MOST_STEPS; steps++) {
    const step = (share * current.score) / Math.abs(current.observed);
    if (!(step * current.score > TOLERANCE * (bestValue - current.value))) break;
    const trial = at(constant + step);
    share = trial.value >= current.value ? 1 : share / 2;
    if (share === 1) [constant, current] = [constant + step, trial];
  }
  return { constant, deviance: 2 * (bestValue - current.value) };
}
