// The commands that read a saved model.

import type { Command } from "commander";
import type { Table } from "../data/table.js";
import { loadModel, type Model } from "../model/model.js";
import { NEW_GROUP_RULES, PREDICTION_TYPES, type Prediction, type PredictOptions } from "../model/prediction.js";
import { RESIDUAL_TYPES, type ResidualOptions } from "../model/residuals.js";
import type { SurvivalOptions } from "../model/survival.js";
import { join } from "../support/vectors.js";
import { choice, count, countOrColumn, integer, number, numbers } from "./arguments.js";
import { addModelCommand, withData, withExclude, withRowWeights } from "./commands.js";
import { onModelAndData } from "./data-flags.js";
import { estimateColumns, type OutputColumn, printColumns, printResult, printWarnings } from "./output.js";

function responseColumns(
  { mean, quantiles = [], interval, probabilities = {} }: Prediction,
  options: PredictOptions,
): OutputColumn[] {
  return [
    ...quantiles.map((values, k): OutputColumn => [`q${options.quantiles?.[k]}`, values]),
    ...Object.entries({ ...(mean && { mean }), ...interval }),
    ...Object.entries(probabilities).map(([level, values]): OutputColumn => [`p_${level}`, values]),
  ];
}

async function predict(model: Model, data: Table, options: PredictOptions): Promise<void> {
  const prediction = model.predict(data, options);
  const [parts, more] =
    "terms" in prediction ? [prediction.terms, []] : [prediction.parameters, responseColumns(prediction, options)];
  printWarnings(prediction.warnings);
  await printColumns(
    [...Object.entries(parts).flatMap(([name, estimates]) => estimateColumns(name, estimates)), ...more],
    data.rowCount,
  );
}

async function printSurvival(model: Model, data: Table, options: SurvivalOptions): Promise<void> {
  const { survival, warnings } = model.survival(data, options);
  printWarnings(warnings);
  await printColumns(
    survival.flatMap((estimates, k) => estimateColumns(`s${options.times[k]}`, estimates)),
    data.rowCount,
  );
}

async function printBaseline(modelPath: string): Promise<void> {
  const parts = (await loadModel(modelPath)).baselineHazard();
  const strata = parts.flatMap(({ stratum, times }) => (stratum === undefined ? [] : Array.from(times, () => stratum)));
  const [times, cumulative] = [parts.map((part) => part.times), parts.map((part) => part.cumulative)].map(join);
  await printColumns(
    [...(strata.length > 0 ? [["stratum", strata] as const] : []), ["time", times], ["cumulative", cumulative]],
    times.length,
  );
}

/** A command that gives something for each row of the data, with or without its errors. */
function addRowCommand(program: Command, name: string, description: string): Command {
  return withExclude(
    withData(addModelCommand(program, name, `print ${description} as CSV, one line for each row of the data`)),
  )
    .option("--se", "add standard errors")
    .option("--confidence <level>", "add intervals for the estimates, such as 0.95", number)
    .option(
      "--new-groups <rule>",
      '"random" widens the errors of unseen groups (default: average)',
      choice(NEW_GROUP_RULES),
    )
    .option("--threads <n>", "default: as many as the process is allowed", count);
}

async function printResiduals(model: Model, data: Table, options: ResidualOptions): Promise<void> {
  await printColumns([["residual", model.residuals(data, options)]], data.rowCount);
}

async function summarize(modelPath: string, { json = false }: { json?: boolean }): Promise<void> {
  printResult((await loadModel(modelPath)).summary(), json);
}

export function addModelCommands(program: Command): void {
  withRowWeights(addRowCommand(program, "predict", "predictions"))
    .option("--type <type>", `${PREDICTION_TYPES.join(", ")} (default: response)`, choice(PREDICTION_TYPES))
    .option("--split", "with --type terms: split each tensor product into its parts")
    .option("--quantiles <list>", "add quantiles of the response, such as 0.1,0.9", numbers)
    .option("--corrected", "let errors and intervals allow for the smoothing parameters' uncertainty")
    .option("--mean", "add the mean of the response")
    .option("--interval <level>", "add intervals that hold a new response, such as 0.95", number)
    .option("--trials <n>", "for those three in a binomial family: a number, or a column (default: 1)", countOrColumn)
    .action(onModelAndData(predict));

  addRowCommand(program, "survival", "survival probabilities")
    .requiredOption("--times <list>", "such as 30,90,365", numbers)
    .action(onModelAndData(printSurvival));

  addModelCommand(program, "baseline", "print a Cox model's cumulative baseline hazard as CSV").action(printBaseline);

  withData(
    addModelCommand(program, "residuals", "print residuals as CSV, one line for each row of the data"),
    "a file that has the response",
  )
    .option(
      "--type <type>",
      `${RESIDUAL_TYPES.join(", ")} (default: response, or for a Cox model martingale)`,
      choice(RESIDUAL_TYPES),
    )
    .option("--seed <n>", "for the quantile residuals of a discrete or censored response (default: 1)", integer)
    .action(onModelAndData(printResiduals));

  addModelCommand(program, "summary", "print the summary of a saved model")
    .option("--json", "print it as JSON")
    .action(summarize);
}
