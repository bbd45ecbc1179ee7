// The arguments and flags that several commands have.
import type { Command } from "commander";
import { count, integer } from "./arguments.js";

export function addModelCommand(program: Command, name: string, description: string): Command {
  return program.command(name).description(description).argument("<model>", "a file written by fit --out");
}

export function withSeed(command: Command): Command {
  return command.option("--seed <n>", "for whatever is random (default: 1)", integer);
}

export function withThreads(command: Command): Command {
  return command.option("--threads <n>", "default: as many as the process is allowed", count);
}

export function withJson(command: Command): Command {
  return command.option("--json", "print the result as JSON");
}

export interface JsonFlag {
  readonly json?: boolean;
}
