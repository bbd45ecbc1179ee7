// The arguments and flags that several commands have.

import type { Command } from "commander";
import { BAND_KINDS } from "../analysis/term-bands.js";
import { choice, count, integer, numberOrText, repeated } from "./arguments.js";
import { ANY_DATA, addDataFlags } from "./data-flags.js";

export function addModelCommand(program: Command, name: string, description: string): Command {
  return program.command(name).description(description).argument("<model>", "a file written by fit --out");
}

/** `data` is "<data>", or "[data]" if they are optional. */
export function withData(command: Command, description: string = ANY_DATA, data: string = "<data>"): Command {
  return addDataFlags(command.argument(data, description));
}

export function withSeed(command: Command): Command {
  return command.option("--seed <n>", "for whatever is random (default: 1)", integer);
}

export function withThreads(command: Command): Command {
  return command.option("--threads <n>", "default: as many as the process is allowed", count);
}

export function withRowWeights(command: Command): Command {
  const description = "what divides a row's variance: a number, or a column (default: as in the fit)";
  return command.option("--weights <w>", description, numberOrText);
}

export function withJson(command: Command): Command {
  return command.option("--json", "print the result as JSON");
}

export interface JsonFlag {
  readonly json?: boolean;
}

export function withBands(command: Command): Command {
  return command.option(
    "--bands <kind>",
    "delta or draws (default: draws for an exposure or an averaged peak)",
    choice(BAND_KINDS),
  );
}

export function withExclude(command: Command): Command {
  return command.option(
    "--exclude <term>",
    'leave out a term, or with "random" all random terms; may be repeated',
    repeated,
  );
}
