import type { Data } from "../data/input.js";
import { withResources } from "../native/resource.js";
import { collectWarnings } from "../support/errors.js";
import { conclude } from "./conclude.js";
import { buildEngine } from "./engine.js";
import { estimate } from "./estimate.js";
import type { Formula } from "./formulas.js";
import { Model } from "./model.js";
import { checkFitOptions, type FitOptions } from "./options.js";
import { prepare } from "./prepare.js";
import type { ModelState } from "./state.js";

export function fitState(formula: Formula, data: Data, options: FitOptions): ModelState {
  checkFitOptions(options);
  options.signal?.throwIfAborted();
  const startedAt = performance.now();
  const notes = collectWarnings();
  const prepared = prepare(formula, data, options, notes.warn);
  return withResources((own) => {
    const engine = buildEngine(prepared, own);
    const run = estimate(engine, prepared, options, startedAt, notes.warn);
    return conclude(prepared, engine, run, notes);
  });
}

/** Fits a model on the calling thread. `fit` does the same without blocking it. */
export function fitSync(formula: Formula, data: Data, options: FitOptions = {}): Model {
  return new Model(fitState(formula, data, options), options.threads);
}
