// The commands that draw a saved model.
import { extname } from "node:path";
import type { Command } from "commander";
import type { CheckOptions } from "../analysis/check.js";
import type { Table } from "../data/table.js";
import type { Model } from "../model/model.js";
import { report } from "../report/page.js";
import { plots } from "../report/plots.js";
import { toSvg } from "../report/svg.js";
import { writeAtomically } from "../support/atomic-write.js";
import { SmoothkitError } from "../support/errors.js";
import { printable, quote, suggest } from "../support/wording.js";
import { addSeriesFlags } from "./check-commands.js";
import { addModelCommand, withData } from "./commands.js";
import { onModelAndData } from "./data-flags.js";
import { checkDestination } from "./destination.js";

async function runReport(
  model: Model,
  data: Table | undefined,
  { out, ...options }: CheckOptions & { out: string },
  command: Command,
): Promise<void> {
  checkDestination(out, { model: command.args[0], data: command.args[1] });
  const page = await report(model, data, options);
  await writeAtomically(out, [Buffer.from(page)]);
}

async function runPlot(
  model: Model,
  data: Table | undefined,
  { out, plot: wanted, ...options }: CheckOptions & { out?: string; plot?: string },
  command: Command,
): Promise<void> {
  if ((out === undefined) !== (wanted === undefined))
    command.error("error: give both --plot and --out, or neither to list the plots");
  if (out !== undefined) checkDestination(out, { model: command.args[0], data: command.args[1] });
  const all = plots(model, data, options);
  const titles = all.map(({ title }) => title);
  if (out === undefined || wanted === undefined) {
    process.stdout.write(titles.map((title) => `${printable(title)}\n`).join(""));
    return;
  }
  const plot = all.find(({ title }) => title === wanted) ?? all.find(({ kind }) => kind === wanted);
  if (!plot) throw new SmoothkitError("UNKNOWN_TERM", `there is no plot ${quote(wanted)}; ${suggest(wanted, titles)}`);
  await writeAtomically(out, [Buffer.from(extname(out) === ".json" ? JSON.stringify(plot.spec) : await toSvg(plot))]);
}

export function addReportCommands(program: Command): void {
  const addCommand = (name: string, description: string): Command =>
    withData(
      addSeriesFlags(addModelCommand(program, name, description)),
      "the file that was fitted, for rugs and checks",
      "[data]",
    );

  addCommand("report", "write one HTML page with the summary, plots and checks")
    .requiredOption("--out <file>", "such as report.html")
    .action(onModelAndData(runReport));

  addCommand("plot", "write one plot, or list them")
    .option("--plot <title>", 'its title or kind, such as "s(x)" or qq')
    .option("--out <file>", "an SVG image, or with .json its Vega-Lite specification")
    .action(onModelAndData(runPlot));
}
