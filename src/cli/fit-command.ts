import { accessSync, constants, statSync } from "node:fs";
import { dirname } from "node:path";
import type { Command } from "commander";
import { readTable } from "../data/csv.js";
import { FAMILIES } from "../likelihood/families/registry.js";
import { fitSync } from "../model/fit.js";
import { type FitOptions, METHODS } from "../model/options.js";
import { fileError, SmoothkitError } from "../support/errors.js";
import { choice, count, EXIT, knots, repeated } from "./arguments.js";
import { printSummary, progressPrinter } from "./output.js";

interface Flags extends FitOptions {
  readonly formula: readonly string[];
  readonly out?: string;
  readonly json?: boolean;
}

/** Finding this out after a long fit would lose the fit. */
function checkDestination(path: string, dataPath: string): void {
  try {
    accessSync(dirname(path), constants.W_OK);
  } catch (cause) {
    throw fileError("write", path, cause);
  }
  const [target, data] = [path, dataPath].map((file) => statSync(file, { throwIfNoEntry: false }));
  if (target?.isDirectory()) throw fileError("write", path, { code: "EISDIR" });
  if (target && target.ino === data?.ino && target.dev === data.dev) {
    throw new SmoothkitError("FILE_ACCESS", `${path} is the data file; give --out another name`);
  }
}

async function run(dataPath: string, { formula, out, json = false, ...options }: Flags): Promise<void> {
  if (out !== undefined) checkDestination(out, dataPath);
  const model = fitSync(formula, await readTable(dataPath), { ...options, onProgress: progressPrinter() });
  if (out !== undefined) await model.save(out);
  printSummary(model.summary(), json);
  if (!model.converged) process.exitCode = EXIT.notConverged;
}

export function addFitCommand(program: Command): void {
  program
    .command("fit")
    .description("fit a model and print its summary")
    .argument("<data>", "a CSV or TSV file")
    .requiredOption("--formula <formula>", 'such as "y ~ s(x) + (1 | subject)"', repeated)
    .option("--family <name>", `${FAMILIES.map(({ name }) => name).join(", ")} (default: gaussian)`)
    .option("--link <name>", "such as log, logit or probit (default: the family's usual one)")
    .option("--weights <column>", "prior weights")
    .option("--offset <column>", "the same as offset() in the formula")
    .option("--knots <name=values>", "knots for a covariate, such as month=0.5,12.5; may be repeated", knots)
    .option("--method <name>", `${METHODS.join(", ")} (default: reml)`, choice(METHODS))
    .option("--max-iterations <n>", "the most outer iterations", count)
    .option("--threads <n>", "default: as many as the process is allowed", count)
    .option("--out <model>", "save the model to this file")
    .option("--json", "print the summary as JSON")
    .action(run);
}
