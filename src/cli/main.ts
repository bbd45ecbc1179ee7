#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { addon } from "../native/addon.js";
import { SmoothkitError } from "../support/errors.js";
import { allowedThreads } from "../support/machine.js";
import { EXIT } from "./arguments.js";
import { addBatchCommand } from "./batch-command.js";
import { addCheckCommands } from "./check-commands.js";
import { addCurveCommands } from "./curve-commands.js";
import { addDoseCommands } from "./dose-commands.js";
import { addFitCommand } from "./fit-command.js";
import { addJointCommands } from "./joint-commands.js";
import { addLearningCommands } from "./learning-commands.js";
import { addModelCommands } from "./model-commands.js";
import { printError } from "./output.js";
import { addPosteriorCommands } from "./posterior-commands.js";
import { addReportCommands } from "./report-commands.js";
import { addSearchCommands } from "./search-commands.js";

const { version, description }: { version: string; description: string } = createRequire(import.meta.url)(
  "../../package.json",
);

// A reader that has seen enough, as `head` has, is no error.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") process.stderr.write(`error: cannot write the output: ${error.message}\n`);
  process.exit(error.code === "EPIPE" ? EXIT.done : EXIT.failed);
});

const program = new Command("smoothkit").description(description).version(version).exitOverride();
program.addHelpText(
  "after",
  "\nExit status: 0 done, 1 bad input or a failed fit, 2 bad usage, 3 not converged, 4 stopped at a checkpoint.",
);
addFitCommand(program);
addBatchCommand(program);
addSearchCommands(program);
addModelCommands(program);
addCheckCommands(program);
addCurveCommands(program);
addDoseCommands(program);
addPosteriorCommands(program);
addLearningCommands(program);
addJointCommands(program);
addReportCommands(program);
program
  .command("info")
  .description("print what smoothkit runs on here")
  .action(() => {
    const platform = `${process.platform}-${process.arch}, Node.js ${process.versions.node}`;
    process.stdout.write(
      `smoothkit ${version} on ${platform}\n${addon().blas}\nthreads allowed: ${allowedThreads()}\n`,
    );
  });

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.usage; // it has printed its own message
  } else if (error instanceof SmoothkitError) {
    printError(error);
    process.exitCode = EXIT.failed;
  } else {
    throw error;
  }
}
