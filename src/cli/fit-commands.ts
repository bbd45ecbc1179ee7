// The commands that fit models.
import type { Command } from "commander";
import type { CrossValidationOptions } from "../analysis/cross-validate.js";
import { DIRECTIONS, type StepwiseOptions } from "../analysis/stepwise.js";
import { readTable } from "../data/csv.js";
import { fitSync } from "../model/fit.js";
import type { FitOptions } from "../model/options.js";
import { crossValidate, stepwise } from "../runtime/operations.js";
import { choice, count, EXIT, numberOr, repeated } from "./arguments.js";
import { addScoreFlags } from "./check-commands.js";
import { checkDestination } from "./destination.js";
import { addFittingCommand, type ModelFlags, optionsOf } from "./model-flags.js";
import { printResult, progressPrinter } from "./output.js";

interface SavingFlags extends ModelFlags {
  readonly out?: string;
}

async function runFit(data: string, { out, ...flags }: SavingFlags, command: Command): Promise<void> {
  const options = await optionsOf(flags, command);
  if (out !== undefined) checkDestination(out, { data });
  const model = fitSync(flags.formula, await readTable(data), { ...options, onProgress: progressPrinter() });
  if (out !== undefined) await model.save(out);
  printResult(model.summary(), flags.json);
  if (!model.converged) process.exitCode = EXIT.notConverged;
}

async function runCrossValidation(
  data: string,
  flags: ModelFlags & Omit<CrossValidationOptions, keyof FitOptions>,
  command: Command,
): Promise<void> {
  const options = { ...(await optionsOf(flags, command)), seed: flags.seed };
  const result = await crossValidate(flags.formula, await readTable(data), options);
  const { rows, fold, ...totals } = result;
  printResult(result, flags.json, totals);
}

async function runStepwise(
  data: string,
  { out, ...flags }: SavingFlags & Omit<StepwiseOptions, keyof FitOptions>,
  command: Command,
): Promise<void> {
  const options = await optionsOf(flags, command);
  if (out !== undefined) checkDestination(out, { data });
  const result = await stepwise(flags.formula, await readTable(data), options);
  const { model, ...search } = result;
  if (out !== undefined) await model.save(out);
  printResult(result, flags.json, { ...search, summary: model.summary() });
  if (!model.converged) process.exitCode = EXIT.notConverged;
}

export function addFitCommands(program: Command): void {
  addFittingCommand(program, "fit", "fit a model and print its summary")
    .option("--out <model>", "save the model to this file")
    .action(runFit);

  addScoreFlags(addFittingCommand(program, "cross-validate", "score each row by a model fitted without its fold"))
    .option("--folds <n>", "default: 10", count)
    .option("--group <column>", "keep each of its groups within one fold")
    .action(runCrossValidation);

  addFittingCommand(program, "stepwise", "drop and add the formula's terms while a criterion improves")
    .option("--direction <name>", `${DIRECTIONS.join(", ")} (default: both)`, choice(DIRECTIONS))
    .option(
      "--criterion <name>",
      "caic, bic, or the price of a degree of freedom (default: caic)",
      numberOr(["caic", "bic"]),
    )
    .option("--keep <term>", "a term that stays; may be repeated", repeated)
    .option("--out <model>", "save the chosen model to this file")
    .action(runStepwise);
}
