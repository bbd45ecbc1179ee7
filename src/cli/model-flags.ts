// The flags that describe a model.

import type { Command } from "commander";
import { readTable } from "../data/files/read.js";
import type { Table } from "../data/table.js";
import type { QuasiNewtonOptions } from "../fitters/qefs/options.js";
import { readsColumn } from "../model/formulas.js";
import type { LearningOptions } from "../model/learning/options.js";
import { METHODS } from "../model/methods.js";
import { type FitOptions, QUASI_NEWTON_UPDATES } from "../model/options.js";
import type { PosteriorOptions } from "../model/sampling/options.js";
import { SmoothkitError } from "../support/errors.js";
import type { Team } from "../support/team.js";
import { list } from "../support/wording.js";
import {
  bytes,
  choice,
  correlation,
  count,
  integer,
  knots,
  links,
  neighbourFiles,
  number,
  repeated,
} from "./arguments.js";
import { withData } from "./commands.js";
import { type DataFlags, readData, splitDataFlags } from "./data-flags.js";
import { familyFromFlag, importLikelihood } from "./family-file.js";
import { addLearningFlags, type LearningFlags, splitLearningFlags } from "./learning-flags.js";
import { addSamplingFlags, type SamplingFlags, splitSamplingFlags } from "./sampling-flags.js";
import { addStageFlags, withoutStageFlags } from "./stage-flags.js";

export interface ModelFlags
  extends Omit<
      FitOptions,
      | "ar1"
      | "neighbours"
      | "family"
      | "qefs"
      | "cv"
      | "checkpoint"
      | "threshold"
      | "robust"
      | keyof PosteriorOptions
      | keyof LearningOptions
    >,
    LearningFlags,
    SamplingFlags,
    QuasiNewtonOptions,
    DataFlags {
  readonly family?: string;
  readonly likelihood?: string;
  readonly ar1?: number | "estimate";
  readonly series?: string;
  readonly time?: string;
  readonly neighbours?: Readonly<Record<string, string>>;
  readonly formula: readonly string[];
  readonly cvFolds?: number;
  readonly json?: boolean;
}

/** A region with no neighbours has a row whose second cell is empty. */
async function readNeighbours(path: string): Promise<Record<string, string[]>> {
  const table = await readTable(path);
  if (table.names.length !== 2) {
    throw new SmoothkitError(
      "FILE_FORMAT",
      `${path} has the columns ${list(table.names)}; it needs two, a region and its neighbour`,
    );
  }
  const [regions, others] = table.names.map((name) => table.values(name));
  const lists = new Map<string, string[]>();
  for (const [row, region] of regions.entries()) {
    if (region === null)
      throw new SmoothkitError("FILE_FORMAT", `${path} has no region in row ${row + 1}; fill it in, or remove the row`);
    lists.set(String(region), [
      ...(lists.get(String(region)) ?? []),
      ...(others[row] === null ? [] : [String(others[row])]),
    ]);
  }
  return Object.fromEntries(lists);
}

/** The options of `fit`, with any other flags as they are. */
export async function optionsOf<Flags extends ModelFlags>(
  flags: Flags,
  command: Command,
): Promise<FitOptions & Omit<Flags, keyof ModelFlags>> {
  const [ofLearning, remaining] = splitLearningFlags(withoutStageFlags(flags), command);
  const [ofSampling, others] = splitSamplingFlags(remaining, command);
  const {
    formula,
    json,
    cvFolds,
    ar1: rho,
    series,
    time,
    neighbours: files = {},
    family,
    likelihood,
    pairs,
    probes,
    update,
    ...options
  } = others as Flags;
  if (family !== undefined && likelihood !== undefined) command.error("error: give --family or --likelihood, not both");
  if (rho === undefined && (series ?? time) !== undefined)
    command.error('error: --series and --time go with --ar1; add "--ar1 estimate"');
  const lists = await Promise.all(
    Object.entries(files).map(async ([name, path]) => [name, await readNeighbours(path)]),
  );
  return {
    ...(options as Omit<Flags, keyof ModelFlags>),
    ...ofSampling,
    ...ofLearning,
    family: likelihood === undefined ? await familyFromFlag(family) : await importLikelihood(likelihood),
    qefs: (pairs ?? update ?? probes) === undefined ? undefined : { pairs, update, probes },
    cv: cvFolds === undefined ? undefined : { folds: cvFolds },
    neighbours: Object.fromEntries(lists),
    ar1: rho === undefined ? undefined : { rho, series, time },
  };
}

/** Those options, and the columns that the fit reads. */
export async function fittingOf<Flags extends ModelFlags>(
  data: string,
  all: Flags,
  command: Command,
  team?: Team,
): Promise<{ table: Table; options: FitOptions & Omit<Flags, keyof ModelFlags> }> {
  const [dataFlags, flags] = splitDataFlags<Flags>(all);
  const options = await optionsOf(flags, command);
  const more = "group" in flags ? [flags.group] : [];
  return { table: await readData(data, dataFlags, readsColumn(flags.formula, options, more), team), options };
}

/** A command that fits a formula to a file. */
export function addFittingCommand(program: Command, name: string, description: string): Command {
  const command = withData(program.command(name).description(description))
    .requiredOption(
      "--formula <formula>",
      'such as "y ~ s(x) + (1 | subject)"; repeat it for other parameters, as in "sigma ~ s(x)"',
      repeated,
    )
    .option(
      "--family <name>",
      'such as gamma, cox or "zero-inflated(poisson)", or a .json file with your own (default: gaussian)',
    )
    .option("--likelihood <module>", "a JavaScript module whose default export is your own likelihood")
    .option(
      "--link <name>",
      "such as probit, or sigma=identity; may be repeated (default: the family's usual ones)",
      links,
    )
    .option("--weights <column>", "prior weights")
    .option("--offset <column>", "the same as offset() in the formula")
    .option("--knots <name=values>", "knots for a covariate, such as month=0.5,12.5; may be repeated", knots)
    .option("--method <name>", `${Object.keys(METHODS).join(", ")} (default: reml)`, choice(Object.keys(METHODS)))
    .option("--select", "let whole smooths shrink away")
    .option("--gamma <factor>", "with --method gcv: how many times each degree of freedom counts (default: 1)", number)
    .option("--penalty <price>", "with --method gaic: the price of a degree of freedom (default: 2)", number)
    .option("--cv-folds <n>", "with --method cv (default: 5)", count)
    .option("--scale <variance>", "the dispersion, if it is known", number)
    .option("--pairs <n>", "with --method qefs: the pairs of vectors to keep (default: 30)", count)
    .option("--probes <n>", "with --method qefs: the random probes; 0 for none (default: as needed)", integer)
    .option("--update <name>", "with --method qefs: sr1 or bfgs (default: sr1)", choice(QUASI_NEWTON_UPDATES))
    .option(
      "--neighbours <name=file>",
      'for bs="mrf": a CSV file with one pair of neighbours in each row',
      neighbourFiles,
    )
    .option("--ar1 <rho>", 'AR(1) residuals with this correlation, or "estimate"', correlation)
    .option("--series <column>", "with --ar1: tells the series apart (default: one series)")
    .option("--time <column>", "with --ar1: orders the rows of a series (default: the file's order)")
    .option("--max-memory <size>", "refuse a model that needs more, such as 8G (default: what is free)", bytes)
    .option("--max-iterations <n>", "the most outer iterations", count)
    .option("--threads <n>", "default: as many as the process is allowed", count)
    .option("--seed <n>", "for whatever is random (default: 1)", integer)
    .option("--json", "print the result as JSON");
  return addStageFlags(addLearningFlags(addSamplingFlags(command)));
}
