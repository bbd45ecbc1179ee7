// The commands that judge saved models.

import type { Command } from "commander";
import { type CheckOptions, check } from "../analysis/check.js";
import { type CompareOptions, compare } from "../analysis/compare.js";
import { CORRECTIONS, type ConditionalAicOptions } from "../analysis/conditional-aic.js";
import { LOSSES } from "../analysis/loss.js";
import type { ProfileOptions } from "../analysis/profile.js";
import { SCORING_RULES, type ScoreOptions, score } from "../analysis/scores.js";
import type { Table } from "../data/table.js";
import { loadModel, type Model } from "../model/model.js";
import { conditionalAic, profile } from "../runtime/operations.js";
import { choice, choices, count, number, numbers, repeated } from "./arguments.js";
import { addModelCommand, type JsonFlag, withData, withExclude, withJson, withSeed, withThreads } from "./commands.js";
import { onModelAndData } from "./data-flags.js";
import { importLikelihood } from "./family-file.js";
import { printColumns, printResult, printWarnings } from "./output.js";

type RefitFlags<Options> = JsonFlag & Omit<Options, "likelihood"> & { readonly likelihood?: string };

const FITTED_DATA = "the file that was fitted";

async function runCompare(paths: readonly string[], { json, ...options }: JsonFlag & CompareOptions): Promise<void> {
  const models = await Promise.all(paths.map(async (path) => [path, await loadModel(path)] as const));
  printResult(compare(Object.fromEntries(models), options), json);
}

async function runCaic(
  model: Model,
  data: Table | undefined,
  { json, likelihood, ...options }: RefitFlags<ConditionalAicOptions>,
): Promise<void> {
  const given = {
    data,
    likelihood: likelihood === undefined ? undefined : await importLikelihood(likelihood),
  };
  printResult(await conditionalAic(model, { ...options, ...given }), json);
}

async function runProfile(
  model: Model,
  data: Table,
  { json, likelihood, label, ...options }: RefitFlags<ProfileOptions> & { label?: string[] },
): Promise<void> {
  const given = {
    labels: label,
    likelihood: likelihood === undefined ? undefined : await importLikelihood(likelihood),
  };
  printResult(await profile(model, data, { ...options, ...given }), json);
}

function runCheck(model: Model, data: Table, { json, ...options }: JsonFlag & CheckOptions): void {
  printResult(check(model, data, options), json);
}

async function runScore(
  model: Model,
  data: Table,
  { json, rows: byRow, ...options }: JsonFlag & ScoreOptions & { rows?: boolean },
): Promise<void> {
  const result = score(model, data, options);
  const { rows, ...totals } = result;
  if (!byRow) return printResult(result, json, totals);
  printWarnings(result.warnings);
  await printColumns(Object.entries(rows), data.rowCount);
}

export function addScoreFlags(command: Command): Command {
  return command
    .option("--rules <list>", `any of ${SCORING_RULES.join(",")} (default: log,crps)`, choices(SCORING_RULES))
    .option("--quantiles <list>", "for the pinball loss (default: 0.5)", numbers)
    .option("--interval <level>", "for the interval score (default: 0.95)", number);
}

export function addSeriesFlags(command: Command): Command {
  return withSeed(command)
    .option("--series <column>", "tells series apart, for the residuals' autocorrelation")
    .option("--time <column>", "orders the rows of a series (default: the file's order)")
    .option("--lags <n>", "default: 20", count);
}

function addRefitFlags(command: Command): Command {
  return withJson(withThreads(command)).option("--likelihood <module>", "the module that the fit was given, if any");
}

export function addCheckCommands(program: Command): void {
  withJson(program.command("compare"))
    .description("rank saved models by their corrected cAIC")
    .argument("<models...>", "files written by fit --out")
    .option("--penalty <price>", "add a GAIC with this price for a degree of freedom", number)
    .action(runCompare);

  withData(
    addRefitFlags(withSeed(addModelCommand(program, "caic", "print the conditional AIC by a chosen correction"))),
    `${FITTED_DATA}, for the methods that need it`,
    "[data]",
  )
    .option("--method <name>", `${CORRECTIONS.join(", ")} (default: the summary's)`, choice(CORRECTIONS))
    .option("--loss <name>", `for methods that refit: ${LOSSES.join(", ")} (default: deviance)`, choice(LOSSES))
    .option("--draws <n>", "for methods that draw", count)
    .option("--caic4", "with --method analytic: give the figures of R's cAIC4")
    .option("--fast", "with --method stein and the exponential family: one refit for each row")
    .action(onModelAndData(runCaic));

  withData(addRefitFlags(addModelCommand(program, "profile", "print profile likelihood intervals")), FITTED_DATA)
    .option("--confidence <level>", "default: 0.95", number)
    .option("--label <label>", "a quantity to profile; may be repeated (default: all)", repeated)
    .action(onModelAndData(runProfile));

  withData(
    withJson(addSeriesFlags(addModelCommand(program, "check", "check basis sizes, concurvity and autocorrelation"))),
    FITTED_DATA,
  ).action(onModelAndData(runCheck));

  withData(
    withJson(
      withExclude(
        withSeed(addScoreFlags(addModelCommand(program, "score", "score a model's predictions of a file's responses"))),
      ),
    ),
    "a file that has the response",
  )
    .option("--rows", "print each row's scores as CSV")
    .action(onModelAndData(runScore));
}
