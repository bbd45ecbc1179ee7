// The commands that print curves with bands, and random draws, as CSV.

import type { Command } from "commander";
import {
  CONTRAST_TYPES,
  type DerivativeOptions,
  type DifferenceOptions,
  derivatives,
  differences,
} from "../analysis/contrasts.js";
import { type PosteriorDrawOptions, posteriorDraws, type SimulationOptions, simulate } from "../analysis/draws.js";
import { type EffectOptions, effects } from "../analysis/effects.js";
import type { Table } from "../data/table.js";
import { loadModel, type Model } from "../model/model.js";
import { list, printable } from "../support/wording.js";
import { choice, count, countOrColumn, number, repeated, settings } from "./arguments.js";
import { addModelCommand, withBands, withData, withExclude, withRowWeights, withSeed } from "./commands.js";
import { onModelAndData } from "./data-flags.js";
import { type OutputColumn, printColumns, printCurve, printWarnings } from "./output.js";

async function runEffects(
  model: string,
  term: string,
  { group, ...options }: EffectOptions & { group?: string[] },
): Promise<void> {
  await printCurve(effects(await loadModel(model), term, { ...options, groups: group }));
}

async function runDerivatives(model: string, column: string, options: DerivativeOptions): Promise<void> {
  await printCurve(derivatives(await loadModel(model), column, options));
}

async function runDifferences(
  model: string,
  column: string,
  first: string | undefined,
  second: string | undefined,
  options: DifferenceOptions,
  command: Command,
): Promise<void> {
  if (first !== undefined && second === undefined) command.error("error: give two levels, or none");
  const result = differences(await loadModel(model), column, {
    ...options,
    levels: first === undefined || second === undefined ? undefined : [first, second],
  });
  const { levels, includesMeans, terms } = result;
  const note = `${levels[0]} less ${levels[1]}, ${includesMeans ? "with" : "without"} the groups' means; terms: ${list(terms) || "none"}`;
  process.stderr.write(`${printable(note)}\n`);
  await printCurve(result);
}

/** One column for each draw of each thing. */
function printDraws(byName: Readonly<Record<string, readonly Float64Array[]>>, rowCount: number): Promise<void> {
  const columns = Object.entries(byName).flatMap(([name, draws]) =>
    draws.map((values, k): OutputColumn => [`${name}_${k + 1}`, values]),
  );
  return printColumns(columns, rowCount);
}

async function runDraws(model: Model, table: Table, options: PosteriorDrawOptions): Promise<void> {
  const { parameters, warnings } = posteriorDraws(model, table, options);
  printWarnings(warnings);
  await printDraws(parameters, table.rowCount);
}

async function runSimulate(model: Model, table: Table, options: SimulationOptions): Promise<void> {
  const { responses, warnings } = simulate(model, table, options);
  printWarnings(warnings);
  await printDraws(responses, table.rowCount);
}

function addPosteriorCommand(program: Command, name: string, description: string): Command {
  return withSeed(addModelCommand(program, name, `print ${description} as CSV`)).option(
    "--corrected",
    "allow for the smoothing parameters' uncertainty",
  );
}

function addCurveCommand(program: Command, name: string, description: string): Command {
  return addPosteriorCommand(program, name, `${description}, with pointwise and simultaneous bands,`)
    .option("--confidence <level>", "default: 0.95", number)
    .option("--points <n>", "along each numeric covariate (default for a curve: 100)", count);
}

function addContrastCommand(program: Command, name: string, description: string): Command {
  return addCurveCommand(program, name, description)
    .argument("<column>", "a column of the fitted data")
    .option("--at <column=values>", "such as dose=1,2; may be repeated (default: typical values)", settings)
    .option("--type <type>", "link or response (default: link)", choice(CONTRAST_TYPES))
    .option("--parameter <name>", "default: the first");
}

function addDrawCommand(program: Command, name: string, description: string): Command {
  return withExclude(withData(addPosteriorCommand(program, name, description))).option(
    "--draws <n>",
    "default: 100",
    count,
  );
}

export function addCurveCommands(program: Command): void {
  withBands(addCurveCommand(program, "effects", "a term's effect"))
    .option("--at <covariate=values>", "such as dose=1,2; may be repeated (default: the fitted range)", settings)
    .option("--draws <n>", "for bands from draws (default: 1000)", count)
    .argument("<term>", 'its label in the summary, such as "s(x)"')
    .option("--group <label>", "a level to give; may be repeated (default: all)", repeated)
    .action(runEffects);

  addContrastCommand(program, "derivatives", "the derivative in a column")
    .option("--order <n>", "1 or 2 (default: 1)", count)
    .action(runDerivatives);

  addContrastCommand(program, "differences", "the difference between two levels of a column")
    .argument("[first]", "the result is this level less the second")
    .argument("[second]")
    .option("--along <column>", "the numeric column that the curves run along")
    .option("--no-means", "leave out the terms that only shift a whole group")
    .action(runDifferences);

  addDrawCommand(program, "draws", "posterior draws of the parameters")
    .option("--type <type>", "link or response (default: response)", choice(CONTRAST_TYPES))
    .action(onModelAndData(runDraws));

  withRowWeights(addDrawCommand(program, "simulate", "simulated responses"))
    .option("--uncertainty", "draw the coefficients too")
    .option("--trials <n>", "in a binomial family: a number, or a column (default: as in the fit)", countOrColumn)
    .action(onModelAndData(runSimulate));
}
