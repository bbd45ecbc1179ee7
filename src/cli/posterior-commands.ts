// The commands that sum up a posterior.

import type { Command } from "commander";
import { type ChainDrawOptions, chainDraws } from "../analysis/chain-draws.js";
import {
  type DrawSummary,
  type PosteriorSummaryOptions,
  posteriorSummary,
  type ReturnLevelOptions,
  returnLevels,
} from "../analysis/posterior-summary.js";
import { type WaicOptions, waic } from "../analysis/waic.js";
import { type WassersteinOptions, wasserstein } from "../analysis/wasserstein.js";
import { toNumbers } from "../data/convert.js";
import { readTable } from "../data/files/read.js";
import type { Table } from "../data/table.js";
import { INTERVAL_KINDS } from "../inference/intervals.js";
import { loadModel, type Model } from "../model/model.js";
import { choice, count, countOrColumn, number, repeated } from "./arguments.js";
import {
  addModelCommand,
  type JsonFlag,
  withData,
  withExclude,
  withJson,
  withRowWeights,
  withSeed,
} from "./commands.js";
import { ANY_DATA, type DataFlags, onModelAndData, readData, splitDataFlags } from "./data-flags.js";
import { printColumns, printResult, printWarnings } from "./output.js";

function printSummary({ warnings, ...columns }: DrawSummary): Promise<void> {
  printWarnings(warnings);
  return printColumns(Object.entries(columns), columns.mean.length);
}

async function runPosterior(
  path: string,
  data: string | undefined,
  { of: expression, ...flags }: PosteriorSummaryOptions & DataFlags & { of: string },
): Promise<void> {
  const [dataFlags, options] = splitDataFlags(flags);
  const [model, table] = [
    await loadModel(path),
    data === undefined ? undefined : await readData(data, dataFlags, () => true),
  ];
  await printSummary(posteriorSummary(model, expression, { ...options, data: table }));
}

async function runChainDraws(path: string, options: ChainDrawOptions): Promise<void> {
  const columns = chainDraws(await loadModel(path), options);
  await printColumns(Object.entries(columns), columns.chain.length);
}

function runReturnLevels(model: Model, table: Table, options: ReturnLevelOptions): Promise<void> {
  return printSummary(returnLevels(model, table, options));
}

function runWaic(model: Model, table: Table, { json, ...options }: WaicOptions & JsonFlag): void {
  printResult(waic(model, table, options), json);
}

async function runWasserstein(
  first: string,
  second: string,
  { column: chosen, ...options }: WassersteinOptions & { column?: string[] },
): Promise<void> {
  const tables = await Promise.all([first, second].map((path) => readTable(path)));
  const names = chosen ?? tables[0].names.filter((name) => !["chain", "draw", "logLikelihood"].includes(name));
  const [a, b] = tables.map((table) => names.map((name) => toNumbers(table.column(name), name)));
  process.stdout.write(`${wasserstein(a, b, options)}\n`);
}

function withIntervals(command: Command): Command {
  return withExclude(withSeed(command))
    .option("--confidence <level>", "default: 0.95", number)
    .option("--limits <kind>", `${INTERVAL_KINDS.join(" or ")} (default: equal-tailed)`, choice(INTERVAL_KINDS))
    .option("--draws <n>", "default: all of a sampler's, or 1000", count)
    .option("--corrected", "allow for the smoothing parameters' uncertainty");
}

export function addPosteriorCommands(program: Command): void {
  withRowWeights(
    withIntervals(
      withData(
        addModelCommand(program, "posterior", "print the posterior of an expression as CSV"),
        ANY_DATA,
        "[data]",
      ),
    ),
  )
    .requiredOption(
      "--of <expression>",
      'such as "quantile(0.9)" or "sigma / mu"; without data, in the columns of chain-draws',
    )
    .option("--trials <n|column>", "for a binomial family (default: 1)", countOrColumn)
    .action(runPosterior);

  addModelCommand(program, "chain-draws", "print a sampler's draws as CSV")
    .option("--all", "add the weights of smooth and random terms")
    .action(runChainDraws);

  withIntervals(withData(addModelCommand(program, "return-levels", "print a high quantile of each row as CSV")))
    .requiredOption("--probability <p>", "that a response stays below the level", number)
    .action(onModelAndData(runReturnLevels));

  withJson(withSeed(withData(addModelCommand(program, "waic", "the WAIC, by rows or by groups"))))
    .option("--group <column>", "its groups are the units")
    .option("--marginal", "integrate out that column's random intercept")
    .option("--draws <n>", "default: all of a sampler's, or 1000", count)
    .action(onModelAndData(runWaic));

  program
    .command("wasserstein")
    .description("the distance between two files of draws")
    .argument("<first>", "as from chain-draws")
    .argument("<second>")
    .option("--column <name>", "may be repeated (default: all the quantities)", repeated)
    .option("--order <p>", "default: 2", number)
    .option("--epsilon <share>", "for several columns: the weight of the entropy (default: 0.01)", number)
    .action(runWasserstein);
}
