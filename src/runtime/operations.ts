// The long operations, in worker threads. Each has a twin that ends in Sync, and runs on the calling thread.

import { type ConditionalAic, type ConditionalAicOptions, conditionalAicWork } from "../analysis/conditional-aic.js";
import { type CrossValidation, type CrossValidationOptions, crossValidationWork } from "../analysis/cross-validate.js";
import { type Profile, type ProfileOptions, profileWork } from "../analysis/profile.js";
import { type Ranking, type RankingOptions, rankingWork } from "../analysis/rank-families.js";
import { type Stepwise, type StepwiseOptions, stepwiseWork } from "../analysis/stepwise.js";
import { FIT_FROM_STORE, fitWork, once } from "../analysis/work.js";
import type { ReadOptions } from "../data/files/options.js";
import { isStream, type RowStream, withSpooled } from "../data/files/spool.js";
import { type Data, tabulated } from "../data/input.js";
import { tableOf } from "../data/table.js";
import { CheckpointWriter } from "../model/checkpoint.js";
import { type Formula, readsColumn } from "../model/formulas.js";
import { Model } from "../model/model.js";
import { checkFitOptions, type FitOptions } from "../model/options.js";
import { SmoothkitError } from "../support/errors.js";
import { gently } from "../support/gently.js";
import { runInParallel } from "./parallel.js";

/** `reading` settles an ambiguous file. */
export async function fitStream(
  formula: Formula,
  stream: RowStream,
  options: FitOptions,
  reading: ReadOptions = {},
): Promise<Model> {
  checkFitOptions(options);
  if (typeof options.weights === "object")
    throw new SmoothkitError("INVALID_OPTION", "the weights of a file or a stream must be a column; name it");
  const spooling = { options: reading, isWanted: readsColumn(formula, options), signal: options.signal };
  return withSpooled(stream, spooling, async (path, warnings) => {
    const state = await runInParallel(once(FIT_FROM_STORE, { formula, table: tableOf(0, new Map()), options }, path));
    return new Model({ ...state, summary: { ...state.summary, warnings: [...warnings, ...state.summary.warnings] } });
  });
}

/** Fits a model in a worker thread, leaving the event loop free. Method "batchwise" also takes a file's path, or a stream. */
export async function fit(formula: Formula, data: Data | RowStream, options: FitOptions = {}): Promise<Model> {
  checkFitOptions(options);
  if (options.method === "batchwise" && isStream(data)) return fitStream(formula, data, options);
  const table = await gently(tabulated(data as Data), options.signal);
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

/** Fits the formulas in each of several families, side by side, and ranks those. */
export function rankFamilies(formula: Formula, data: Data, options: RankingOptions = {}): Promise<Ranking> {
  return runInParallel(rankingWork(formula, data, options));
}
