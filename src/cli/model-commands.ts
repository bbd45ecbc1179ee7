// The commands that read a saved model.
import type { Command } from "commander";
import { readTable } from "../data/csv.js";
import { loadModel } from "../model/model.js";
import {
  type Estimates,
  NEW_GROUP_RULES,
  PREDICTION_TYPES,
  type Prediction,
  type PredictOptions,
} from "../model/prediction.js";
import { RESIDUAL_TYPES, type ResidualOptions } from "../model/residuals.js";
import { choice, count, number, repeated } from "./arguments.js";
import { printColumns, printSummary, printWarnings } from "./output.js";

function columnsOf(name: string, estimates: Estimates | undefined): [string, Float64Array][] {
  const { estimate, se, lower, upper } = estimates ?? {};
  const all = { [name]: estimate, [`${name}_se`]: se, [`${name}_lower`]: lower, [`${name}_upper`]: upper };
  return Object.entries(all).flatMap(([heading, values]) => (values ? [[heading, values]] : []));
}

function parametersOf({ mu, sigma, nu, tau }: Prediction): Record<string, Estimates | undefined> {
  return { mu, sigma, nu, tau };
}

async function predict(modelPath: string, dataPath: string, options: PredictOptions): Promise<void> {
  const model = await loadModel(modelPath);
  const data = await readTable(dataPath);
  const prediction = model.predict(data, options);
  const parts = "terms" in prediction ? prediction.terms : parametersOf(prediction);
  printWarnings(prediction.warnings);
  await printColumns(
    Object.entries(parts).flatMap(([name, estimates]) => columnsOf(name, estimates)),
    data.rowCount,
  );
}

async function printResiduals(modelPath: string, dataPath: string, options: ResidualOptions): Promise<void> {
  const model = await loadModel(modelPath);
  const data = await readTable(dataPath);
  await printColumns([["residual", model.residuals(data, options)]], data.rowCount);
}

async function summarize(modelPath: string, { json = false }: { json?: boolean }): Promise<void> {
  printSummary((await loadModel(modelPath)).summary(), json);
}

export function addModelCommands(program: Command): void {
  program
    .command("predict")
    .description("print predictions as CSV, one line for each row of the data")
    .argument("<model>", "a file written by fit --out")
    .argument("<data>", "a CSV or TSV file")
    .option("--type <type>", `${PREDICTION_TYPES.join(", ")} (default: response)`, choice(PREDICTION_TYPES))
    .option("--split", "with --type terms: split each tensor product into its parts")
    .option("--se", "add standard errors")
    .option("--confidence <level>", "add intervals for the estimates, such as 0.95", number)
    .option("--exclude <term>", 'leave out a term, or with "random" all random terms; may be repeated', repeated)
    .option(
      "--new-groups <rule>",
      '"random" widens the errors of unseen groups (default: average)',
      choice(NEW_GROUP_RULES),
    )
    .option("--threads <n>", "default: as many as the process is allowed", count)
    .action(predict);

  program
    .command("residuals")
    .description("print residuals as CSV, one line for each row of the data")
    .argument("<model>", "a file written by fit --out")
    .argument("<data>", "a CSV or TSV file that has the response")
    .option("--type <type>", `${RESIDUAL_TYPES.join(", ")} (default: response)`, choice(RESIDUAL_TYPES))
    .action(printResiduals);

  program
    .command("summary")
    .description("print the summary of a saved model")
    .argument("<model>", "a file written by fit --out")
    .option("--json", "print it as JSON")
    .action(summarize);
}
