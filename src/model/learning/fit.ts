// The door to the methods that have no covariance.

import { withStore } from "../../data/files/store.js";
import { sourceOf } from "../../data/row-source.js";
import type { Table } from "../../data/table.js";
import { collectWarnings } from "../../support/errors.js";
import type { IterationListener } from "../checkpoint.js";
import type { Formula } from "../formulas.js";
import { type FitOptions, settingsOf } from "../options.js";
import { WEIGHTS_COLUMN, withWeights } from "../outcome.js";
import { prepare } from "../prepare.js";
import type { Reporter } from "../sampling/chains.js";
import type { ModelState } from "../state.js";
import { fitBatchwise } from "./batchwise.js";
import { fitBoosted } from "./boosting.js";
import { fitOnline } from "./online.js";

/** Who follows a fit. */
export interface Follower {
  readonly report: Reporter;
  readonly signal?: AbortSignal;
}

/** In milliseconds. These methods take thousands of short iterations. */
const TIME_BETWEEN_REPORTS = 50;

function followerOf({ onProgress, signal }: FitOptions, onIteration: IterationListener | undefined): Follower {
  const startedAt = performance.now();
  let reportedAt = Number.NEGATIVE_INFINITY;
  const report: Reporter = (iteration, score, share) => {
    signal?.throwIfAborted();
    const now = performance.now();
    if (now - reportedAt < TIME_BETWEEN_REPORTS) return;
    reportedAt = now;
    const progress = { iteration, score, share, seconds: (now - startedAt) / 1000 };
    onIteration?.(progress);
    onProgress?.(progress);
  };
  return { report, signal };
}

export function learnedState(
  formula: Formula,
  table: Table,
  options: FitOptions,
  onIteration?: IterationListener,
): ModelState {
  const [follower, notes] = [followerOf(options, onIteration), collectWarnings()];
  if (options.method !== "batchwise")
    return (options.method === "boosting" ? fitBoosted : fitOnline)(
      prepare(formula, table, options, notes.warn),
      follower,
      notes,
    );
  const named = typeof options.weights === "object" ? { ...options, weights: WEIGHTS_COLUMN } : options;
  const state = fitBatchwise(formula, sourceOf(withWeights(table, options.weights)), named, follower, notes);
  return { ...state, settings: settingsOf(options) };
}

/** Method "batchwise", on a store of rows. */
export function stateFromStore(
  formula: Formula,
  path: string,
  options: FitOptions,
  onIteration?: IterationListener,
): ModelState {
  return withStore(path, (source) =>
    fitBatchwise(formula, source, options, followerOf(options, onIteration), collectWarnings()),
  );
}
