// The flags of a fit in two stages. Each but --refits belongs to the --first-stage before it.

import { type Command, InvalidArgumentError } from "commander";
import { CONTROL_FORMS, CONTROL_RESIDUALS, type FirstStageOptions } from "../model/two-stage/options.js";
import { choice, integer } from "./arguments.js";

export function addStageFlags(command: Command): Command {
  const ofLatest =
    (change: (stage: FirstStageOptions, text: string) => Partial<FirstStageOptions>) =>
    (text: string): undefined => {
      const stages: FirstStageOptions[] | undefined = command.getOptionValue("firstStage");
      if (!stages) throw new InvalidArgumentError("It must come after the --first-stage that it is for.");
      const latest = stages[stages.length - 1];
      command.setOptionValue("firstStage", stages.with(-1, { ...latest, ...change(latest, text) }));
    };
  return command
    .optionsGroup(
      "For instrumental variables, where the four in the middle follow the --first-stage that they are for:",
    )
    .option(
      "--first-stage <formula>",
      'such as "d ~ z + x"; repeat it for further treatments',
      (formula: string, earlier: FirstStageOptions[] = []) => [...earlier, { formula }],
    )
    .option(
      "--stage-formula <formula>",
      'for a further parameter, as in "sigma ~ z"',
      ofLatest(({ formula }, text) => ({ formula: [formula, text].flat() })),
    )
    .option(
      "--stage-family <name>",
      'such as "binomial(probit)" (default: gaussian)',
      ofLatest((_, family) => ({ family })),
    )
    .option(
      "--stage-control <form>",
      "smooth or linear (default: smooth)",
      ofLatest((_, text) => ({ control: choice(CONTROL_FORMS)(text) })),
    )
    .option(
      "--stage-residual <kind>",
      "response or generalized (default: response)",
      ofLatest((_, text) => ({ residual: choice(CONTROL_RESIDUALS)(text) })),
    )
    .option("--refits <n>", "that carry the first stage's uncertainty (default: 100)", integer)
    .optionsGroup("Options:");
}

/** Those flags have done their work on --first-stage. */
export function withoutStageFlags<Flags extends object>(flags: Flags): Flags {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => !/^stage[A-Z]/.test(name))) as Flags;
}
