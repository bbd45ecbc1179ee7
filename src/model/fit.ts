import { type Data, toTable } from "../data/input.js";
import { withResources } from "../native/resource.js";
import { collectWarnings } from "../support/errors.js";
import { CheckpointWriter, type IterationListener } from "./checkpoint.js";
import { conclude } from "./conclude.js";
import { buildEngine } from "./engine.js";
import { estimate } from "./estimate.js";
import type { Formula } from "./formulas.js";
import { Model } from "./model.js";
import { checkFitOptions, type FitOptions } from "./options.js";
import { withPeak } from "./peak-fit.js";
import { withStarts } from "./precursor.js";
import { prepare } from "./prepare.js";
import type { ModelState } from "./state.js";

export function fitState(
  formula: Formula,
  data: Data,
  options: FitOptions,
  onIteration?: IterationListener,
): ModelState {
  checkFitOptions(options);
  options.signal?.throwIfAborted();
  const startedAt = performance.now();
  const notes = collectWarnings();
  const prepared = withStarts(prepare(formula, data, options, notes.warn), options.signal);
  return withResources((own) => {
    const engine = buildEngine(prepared, own);
    const run = estimate(engine, prepared, { options, startedAt, onIteration }, notes.warn);
    return conclude(prepared, engine, withPeak(engine, prepared, run), notes);
  });
}

/** Fits a model on the calling thread. `fit` does the same without blocking it. */
export function fitSync(formula: Formula, data: Data, options: FitOptions = {}): Model {
  checkFitOptions(options);
  const table = toTable(data);
  const writer = new CheckpointWriter(options, table.team);
  try {
    return new Model(
      fitState(formula, table, options, (_, position) => writer.note(position)),
      options.threads,
    );
  } finally {
    writer.flush();
  }
}
