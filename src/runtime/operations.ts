// The long operations, in worker threads. Each has a twin that ends in Sync, and runs on the calling thread.

import { type ConditionalAic, type ConditionalAicOptions, conditionalAicWork } from "../analysis/conditional-aic.js";
import { type CrossValidation, type CrossValidationOptions, crossValidationWork } from "../analysis/cross-validate.js";
import { type Profile, type ProfileOptions, profileWork } from "../analysis/profile.js";
import { type Stepwise, type StepwiseOptions, stepwiseWork } from "../analysis/stepwise.js";
import { fitWork } from "../analysis/work.js";
import { type Data, tabulated } from "../data/input.js";
import { CheckpointWriter } from "../model/checkpoint.js";
import type { Formula } from "../model/formulas.js";
import { Model } from "../model/model.js";
import { checkFitOptions, type FitOptions } from "../model/options.js";
import { gently } from "../support/gently.js";
import { runInParallel } from "./parallel.js";

/** Fits a model in a worker thread, leaving the event loop free. */
export async function fit(formula: Formula, data: Data, options: FitOptions = {}): Promise<Model> {
  checkFitOptions(options);
  const table = await gently(tabulated(data), options.signal);
  const writer = new CheckpointWriter(options, table.team);
  try {
    return new Model(
      await runInParallel(fitWork({ formula, table, options, onIteration: (_, position) => writer.note(position) })),
    );
  } finally {
    writer.flush();
  }
}

/** The conditional AIC by any of its corrections, or the prediction error under another loss. */
export function conditionalAic(model: Model, options: ConditionalAicOptions = {}): Promise<ConditionalAic> {
  return runInParallel(conditionalAicWork(model, options));
}

/** Scores each row by a model that was fitted without its fold. */
export function crossValidate(
  formula: Formula,
  data: Data,
  options: CrossValidationOptions = {},
): Promise<CrossValidation> {
  return runInParallel(crossValidationWork(formula, data, options));
}

/** Drops and adds the formula's terms one at a time, while a criterion improves. */
export function stepwise(formula: Formula, data: Data, options: StepwiseOptions = {}): Promise<Stepwise> {
  return runInParallel(stepwiseWork(formula, data, options));
}

/** Profile likelihood intervals. `data` are those that were fitted. */
export function profile(model: Model, data: Data, options: ProfileOptions = {}): Promise<Profile> {
  return runInParallel(profileWork(model, data, options));
}
