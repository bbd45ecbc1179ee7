// The commands that go with robust fits, boosting, stores of rows and online models.

import type { Command } from "commander";
import { atIteration, type PathOptions, paths } from "../analysis/paths.js";
import { robustWeights } from "../analysis/robust-weights.js";
import { storeRows } from "../data/files/spool.js";
import { sourceOf } from "../data/row-source.js";
import { readsColumn } from "../model/formulas.js";
import { loadModel, Model } from "../model/model.js";
import { join, sequence } from "../support/vectors.js";
import { count, EXIT, integer, repeated } from "./arguments.js";
import { addModelCommand, type JsonFlag, withData, withJson } from "./commands.js";
import { type DataFlags, onModelAndData, readData } from "./data-flags.js";
import { checkDestination } from "./destination.js";
import { type OutputColumn, printColumns, printResult, printWarnings } from "./output.js";

interface UpdateFlags extends DataFlags, JsonFlag {
  readonly out?: string;
  readonly batch?: number;
}

/** The file is written once, after the last row, so it has all of the rows or none. */
async function runUpdate(
  path: string,
  data: string,
  { out = path, batch, json, ...flags }: UpdateFlags,
): Promise<void> {
  checkDestination(out, { data });
  const model = await loadModel(path);
  const { summary, settings } = Model.internals("update", model).state;
  const table = await readData(data, flags, readsColumn(summary.formulas, settings));
  const [source, size] = [sourceOf(table), batch ?? Math.max(table.rowCount, 1)];
  for (let first = 0; first === 0 || first < table.rowCount; first += size)
    model.update(source.take(sequence(Math.min(size, table.rowCount - first)).map((row) => first + row)));
  await model.save(out);
  printResult(model.summary(), json);
  if (!model.converged) process.exitCode = EXIT.notConverged;
}

async function runStore(
  data: string,
  { out, column: columns, ...flags }: DataFlags & { out: string; column?: string[] },
): Promise<void> {
  checkDestination(out, { data });
  printWarnings(await storeRows(data, out, { ...flags, columns }));
}

async function runPaths(path: string, options: PathOptions): Promise<void> {
  const model = await loadModel(path);
  const { coefficients, contributions, risks, heldOutRisks } = paths(model, options);
  const { method, iterations } = model.summary();
  const columns: OutputColumn[] = [
    ["iteration", Float64Array.from(sequence(iterations + 1))],
    ["risk", method === "boosting" ? risks : join([Float64Array.of(Number.NaN), risks])],
    ...Object.entries({ ...(heldOutRisks && { heldOutRisk: heldOutRisks }), ...coefficients }),
    ...Object.entries(contributions).map(([label, gains]): OutputColumn => [`gain of ${label}`, gains]),
  ];
  await printColumns(columns, iterations + 1);
}

async function runAtIteration(path: string, iteration: number, { out }: { out: string }): Promise<void> {
  checkDestination(out, {});
  await atIteration(await loadModel(path), iteration).save(out);
}

export function addLearningCommands(program: Command): void {
  withJson(withData(addModelCommand(program, "update", "take further rows into an online model, and save it")))
    .option("--batch <rows>", "take so many at a time (default: all)", count)
    .option("--out <model>", "default: the model's own file")
    .action(runUpdate);

  withData(
    program.command("store").description("keep a file's rows where --method batchwise can read them without parsing"),
  )
    .requiredOption("--out <store>", "the file to write")
    .option("--column <name>", "may be repeated (default: all)", repeated)
    .action(runStore);

  addModelCommand(program, "paths", "print the paths of boosting or batchwise backfitting as CSV")
    .option("--all", "add the weights of smooth and random terms")
    .action(runPaths);

  addModelCommand(program, "at-iteration", "save such a model as it was after an earlier iteration")
    .argument("<iteration>", "from 0", integer)
    .requiredOption("--out <model>", "the file to write")
    .action(runAtIteration);

  withData(addModelCommand(program, "robust-weights", "print each row's weight in a robust fit as CSV")).action(
    onModelAndData((model, table) => printColumns([["weight", robustWeights(model, table)]], table.rowCount)),
  );
}
