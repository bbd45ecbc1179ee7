// The commands that fit one formula many times.

import type { Command } from "commander";
import type { CrossValidationOptions } from "../analysis/cross-validate.js";
import { RANKING_CRITERIA, type RankingOptions } from "../analysis/rank-families.js";
import { CRITERIA, DIRECTIONS, type StepwiseOptions } from "../analysis/stepwise.js";
import type { FitOptions } from "../model/options.js";
import { crossValidate, rankFamilies, stepwise } from "../runtime/operations.js";
import { choice, count, EXIT, numberOr, repeated } from "./arguments.js";
import { addScoreFlags } from "./check-commands.js";
import { checkDestination } from "./destination.js";
import { withLearningCriterion } from "./learning-flags.js";
import { addFittingCommand, fittingOf, type ModelFlags } from "./model-flags.js";
import { printResult } from "./output.js";

async function runCrossValidation(
  data: string,
  flags: ModelFlags & Omit<CrossValidationOptions, keyof FitOptions>,
  command: Command,
): Promise<void> {
  const { table, options } = await fittingOf(data, flags, command);
  const result = await crossValidate(flags.formula, table, options);
  const { rows, fold, ...totals } = result;
  printResult(result, flags.json, totals);
}

async function runStepwise(
  data: string,
  {
    out,
    criterion,
    ...flags
  }: Omit<ModelFlags, "criterion"> & { out?: string } & Omit<StepwiseOptions, keyof FitOptions>,
  command: Command,
): Promise<void> {
  if (out !== undefined) checkDestination(out, { data });
  const { table, options } = await fittingOf(data, flags, command);
  const result = await stepwise(flags.formula, table, { ...options, criterion });
  const { model, ...search } = result;
  if (out !== undefined) await model.save(out);
  printResult(result, flags.json, { ...search, summary: model.summary() });
  if (!model.converged) process.exitCode = EXIT.notConverged;
}

interface RankingFlags extends Omit<ModelFlags, "criterion">, Pick<RankingOptions, "criterion"> {
  readonly out?: string;
  readonly candidate?: readonly string[];
  readonly test?: string;
}

async function runRanking(
  data: string,
  { out, candidate: candidates, criterion, test: testData, ...flags }: RankingFlags,
  command: Command,
): Promise<void> {
  if (out !== undefined) checkDestination(out, { data, test: testData });
  const { table, options } = await fittingOf(data, flags, command);
  const test = testData === undefined ? undefined : (await fittingOf(testData, flags, command)).table;
  const result = await rankFamilies(flags.formula, table, { ...options, candidates, criterion, test });
  if (out !== undefined) await result.families[0].model.save(out);
  printResult(result, flags.json, { ...result, families: result.families.map(({ model, ...row }) => row) });
}

export function addSearchCommands(program: Command): void {
  const crossValidation = addFittingCommand(
    program,
    "cross-validate",
    "score each row by a model fitted without its fold",
  );
  addScoreFlags(withLearningCriterion(crossValidation))
    .option("--folds <n>", "default: 10", count)
    .option("--group <column>", "keep each of its groups within one fold")
    .action(runCrossValidation);

  addFittingCommand(program, "stepwise", "drop and add the formula's terms while a criterion improves")
    .option("--direction <name>", `${DIRECTIONS.join(", ")} (default: both)`, choice(DIRECTIONS))
    .option(
      "--criterion <name>",
      "caic, bic, dic, waic, or the price of a degree of freedom (default: caic)",
      numberOr(CRITERIA),
    )
    .option("--keep <term>", "a term that stays; may be repeated", repeated)
    .option("--out <model>", "save the chosen model to this file")
    .action(runStepwise);

  addFittingCommand(program, "rank-families", "fit the formulas in several families, and rank those")
    .option("--candidate <family>", "may be repeated (default: every copula, with the margins of --family)", repeated)
    .option("--criterion <name>", "caic or bic (default: caic)", choice(RANKING_CRITERIA))
    .option("--test <data>", "rank by the log score of this file's rows")
    .option("--out <model>", "save the best model to this file")
    .action(runRanking);
}
