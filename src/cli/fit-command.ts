// smoothkit fit: in one process, with a checkpoint, or on the ranks of an MPI job.

import type { Command } from "commander";
import type { Table } from "../data/table.js";
import { fitSync } from "../model/fit.js";
import { givesDraws } from "../model/methods.js";
import type { Model } from "../model/model.js";
import type { FitOptions } from "../model/options.js";
import { buildMpiAddon, MpiTeam } from "../native/mpi.js";
import { fit, fitStream } from "../runtime/operations.js";
import { SmoothkitError } from "../support/errors.js";
import { allowedThreads } from "../support/machine.js";
import { EXIT, number } from "./arguments.js";
import { splitDataFlags } from "./data-flags.js";
import { checkDestination } from "./destination.js";
import { withLearningCriterion } from "./learning-flags.js";
import { addFittingCommand, fittingOf, type ModelFlags, optionsOf } from "./model-flags.js";
import { printError, printResult } from "./output.js";
import { clearBar, progressPrinter } from "./progress.js";

interface FitFlags extends ModelFlags {
  readonly out?: string;
  readonly checkpoint?: string;
  readonly checkpointEvery?: number;
  readonly resume?: boolean;
  readonly mpi?: boolean;
}

const SIGNALS = ["SIGTERM", "SIGINT"] as const;

/** The fit is in a worker, so that this thread can hear a signal. Nothing if one came. */
async function fitUntilSignal(
  formula: readonly string[],
  table: Table,
  options: FitOptions,
): Promise<Model | undefined> {
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  for (const name of SIGNALS) process.once(name, stop);
  try {
    return await fit(formula, table, { ...options, signal: controller.signal });
  } catch (error) {
    if (error === controller.signal.reason) return undefined;
    throw error;
  } finally {
    for (const name of SIGNALS) process.off(name, stop);
  }
}

/** The first rank alone reports, writes checkpoints, and returns the model. Any failure ends the whole job. */
async function fitOnRanks(
  data: string,
  flags: ModelFlags,
  checkpoint: FitOptions["checkpoint"],
  command: Command,
): Promise<Model | undefined> {
  const team = new MpiTeam();
  try {
    const { table, options } = await fittingOf(data, flags, command, team);
    const model = fitSync(flags.formula, table, {
      ...options,
      // Every rank repeats the algebra, and must round it alike.
      threads: Math.min(...team.gather(options.threads ?? allowedThreads())),
      checkpoint,
      onProgress: team.rank === 0 ? progressPrinter() : undefined,
    });
    team.finish();
    return team.rank === 0 ? model : undefined;
  } catch (error) {
    process.stderr.write(`rank ${team.rank} of ${team.size} failed, and counts rows within its own share\n`);
    if (error instanceof SmoothkitError) printError(error);
    else console.error(error);
    team.abort(EXIT.failed);
    throw error;
  }
}

async function runFit(data: string, given: FitFlags, command: Command): Promise<void> {
  const { out, checkpoint: path, checkpointEvery: seconds, resume, mpi, ...flags } = given;
  if (path === undefined && (resume || seconds !== undefined))
    command.error("error: --resume and --checkpoint-every go with --checkpoint");
  if (out !== undefined) checkDestination(out, { data });
  if (path !== undefined) checkDestination(path, { data });
  const checkpoint = path === undefined ? undefined : { path, seconds, resume };
  const fitHere = async (): Promise<Model | undefined> => {
    if (flags.method === "batchwise") {
      const [reading, others] = splitDataFlags<ModelFlags>(flags);
      return fitStream(
        flags.formula,
        data,
        { ...(await optionsOf(others, command)), checkpoint, onProgress: progressPrinter() },
        reading,
      );
    }
    const { table, options } = await fittingOf(data, flags, command);
    const unwatched = givesDraws(options) ? fit : fitSync; // chains run side by side in workers
    return (checkpoint ? fitUntilSignal : unwatched)(flags.formula, table, {
      ...options,
      checkpoint,
      onProgress: progressPrinter(),
    });
  };
  const model = await (mpi ? fitOnRanks(data, flags, checkpoint, command) : fitHere()).finally(clearBar);
  if (!model && !mpi) {
    process.stderr.write("stopped by a signal; add --resume to go on from the checkpoint\n");
    process.exitCode = EXIT.stopped;
  }
  if (!model) return;
  if (out !== undefined) await model.save(out);
  printResult(model.summary(), flags.json);
  if (!model.converged) process.exitCode = EXIT.notConverged;
}

export function addFitCommand(program: Command): void {
  withLearningCriterion(addFittingCommand(program, "fit", "fit a model and print its summary"))
    .option("--out <model>", "save the model to this file")
    .option("--checkpoint <file>", "keep the fit's position here, at intervals and on SIGTERM")
    .option("--checkpoint-every <seconds>", "default: 60", number)
    .option("--resume", "go on from the checkpoint, if there is one")
    .option("--mpi", "divide the rows among the ranks of an MPI job")
    .action(runFit);

  program
    .command("build-mpi")
    .description("compile the addon for fit --mpi, with this site's mpicxx")
    .option("--headers <folder>", "where node_api.h is (default: beside Node.js)")
    .action(({ headers }: { headers?: string }) => void process.stdout.write(`${buildMpiAddon(headers)}\n`));
}
