// A sampler's draws, as a table.

import type { Draws } from "../inference/drawn-posterior.js";
import { Model } from "../model/model.js";
import { coefficientDraws, varianceDraws, weightDraws } from "../model/sampling/quantities.js";
import type { ModelState } from "../model/state.js";
import { SmoothkitError } from "../support/errors.js";
import { aBoolean, checkOptions } from "../support/options.js";

export interface ChainDrawOptions {
  /** Whether to add the weights of the columns of smooth and random terms, as in "s(x)[1]". */
  readonly all?: boolean;
}

function requireDraws(owner: string, { draws, summary }: ModelState): Draws {
  if (draws) return draws;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `${owner} needs stored draws, which method "${summary.method}" does not give; fit by "mcmc", "nuts" or "svi", or give data to draw parameters for`,
  );
}

export function labelledDraws(owner: string, state: ModelState, all: boolean): Record<string, Float64Array> {
  const draws = requireDraws(owner, state);
  const { logLikelihoods, chains } = draws;
  const length = logLikelihoods.length / chains;
  const columns = new Map<string, Float64Array>([
    ["chain", logLikelihoods.map((_, k) => Math.floor(k / length) + 1)],
    ["draw", logLikelihoods.map((_, k) => (k % length) + 1)],
    ["logLikelihood", logLikelihoods.slice()],
  ]);
  for (const { label, values } of [
    ...coefficientDraws(state, draws),
    ...varianceDraws(draws),
    ...(all ? weightDraws(state, draws) : []),
  ])
    columns.set(columns.has(label) ? `${label}#2` : label, values);
  return Object.fromEntries(columns);
}

/** The columns are `chain`, `draw`, `logLikelihood`, and the quantities of the summary's `posterior`. */
export function chainDraws(model: Model, options: ChainDrawOptions = {}): Record<string, Float64Array> {
  const { state } = Model.internals("chainDraws", model);
  checkOptions("chainDraws", options, { all: aBoolean });
  return labelledDraws("chainDraws", state, options.all ?? false);
}
