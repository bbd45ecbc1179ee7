// The commands of copula models and of treatments.

import type { Command } from "commander";
import {
  type DependenceOptions,
  dependence,
  type JointProbabilityOptions,
  jointProbability,
} from "../analysis/dependence.js";
import { eventScores } from "../analysis/event-scores.js";
import {
  EFFECT_PLACES,
  heldPlaces,
  type TreatmentEffectOptions,
  treatmentEffects,
} from "../analysis/treatment-effects.js";
import type { Table } from "../data/table.js";
import { loadModel, type Model } from "../model/model.js";
import { choice, count, number, numberOr, numberOrText, numbers, range } from "./arguments.js";
import {
  addModelCommand,
  type JsonFlag,
  withData,
  withExclude,
  withJson,
  withRowWeights,
  withSeed,
} from "./commands.js";
import { onModelAndData } from "./data-flags.js";
import { checkDestination } from "./destination.js";
import { estimateColumns, printColumns, printNotes, printResult, printWarnings } from "./output.js";

function runDependence(model: Model, table: Table, options: DependenceOptions): Promise<void> {
  const { tau, spearman, lowerTail, upperTail, crossRatio, warnings } = dependence(model, table, options);
  const others = {
    spearman,
    lower_tail: lowerTail,
    upper_tail: upperTail,
    ...(crossRatio && { cross_ratio: crossRatio }),
  };
  printWarnings(warnings);
  return printColumns([...estimateColumns("tau", tau), ...Object.entries(others)], table.rowCount);
}

function runJointProbability(model: Model, table: Table, options: JointProbabilityOptions): Promise<void> {
  const result = jointProbability(model, table, options);
  printWarnings(result.warnings);
  return printColumns(estimateColumns("probability", result), table.rowCount);
}

function runTreatmentEffects(model: Model, table: Table, options: TreatmentEffectOptions): Promise<void> {
  const { groups, held, warnings, ...effects } = treatmentEffects(model, table, options);
  printNotes(heldPlaces(held, groups));
  printWarnings(warnings);
  return printColumns(
    [...(groups ? [["group", groups] as const] : []), ...Object.entries(effects)],
    effects.estimate.length,
  );
}

async function runPart(path: string, part: string, { out }: { out: string }): Promise<void> {
  checkDestination(out, { model: path });
  const model = await loadModel(path);
  const hasMargins = model.summary().dependence !== undefined && /^\d+$/.test(part);
  await (hasMargins ? model.margin(Number(part) as 1 | 2) : model.firstStage(part)).save(out);
}

function addDrawnCommand(program: Command, name: string, description: string, usualLevel: string): Command {
  return withExclude(withSeed(withData(addModelCommand(program, name, `print ${description} as CSV`))))
    .option("--confidence <level>", `of the intervals (default: ${usualLevel})`, number)
    .option("--draws <n>", "behind those (default: 1000)", count);
}

export function addJointCommands(program: Command): void {
  addDrawnCommand(program, "dependence", "the dependence in each row of a copula model", "none")
    .option("--at <first,second>", "add the cross-ratio at these responses", numbers)
    .action(onModelAndData(runDependence));

  addDrawnCommand(program, "joint-probability", "the chance that both of a copula's responses lie in ranges", "none")
    .option("--first <above,at-most>", 'leave out an end that is open, as in "5,"', range)
    .option("--second <above,at-most>", "likewise", range)
    .action(onModelAndData(runJointProbability));

  withRowWeights(addDrawnCommand(program, "treatment-effects", "the effect of a treatment", "0.95"))
    .option("--treatment <column>", "default: the first stage's")
    .option("--from <value>", "with --to (default: 0, for a binary treatment)", numberOrText)
    .option("--to <value>", "default: 1", numberOrText)
    .option("--change <step|sd>", "in their place, what to add to each row's own value", numberOr(["sd"]))
    .option("--of <expression>", 'such as sd, gini or "quantile(0.9)" (default: mean)')
    .option("--at <place>", `${EFFECT_PLACES.join(", ")} (default: average)`, choice(EFFECT_PLACES))
    .option("--by <column>", "give each of its groups an effect")
    .action(onModelAndData(runTreatmentEffects));

  withExclude(
    withJson(
      withData(
        addModelCommand(program, "event-scores", "the AUC, or the concordance and the errors of survival curves"),
      ),
    ),
  ).action(
    onModelAndData((model, table, { json, ...options }: JsonFlag & { exclude?: string[] }) =>
      printResult(eventScores(model, table, options), json),
    ),
  );

  addModelCommand(program, "part", "save a copula's margin, or a treatment's first stage, as a model of its own")
    .argument("<part>", "1 or 2, or the treatment")
    .requiredOption("--out <model>", "the file to write")
    .action(runPart);
}
