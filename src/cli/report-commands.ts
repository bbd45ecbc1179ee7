// The commands that draw a saved model.
import { extname } from "node:path";
import type { Command } from "commander";
import type { CheckOptions } from "../analysis/check.js";
import { readTable } from "../data/csv.js";
import { loadModel } from "../model/model.js";
import { report } from "../report/page.js";
import { plots } from "../report/plots.js";
import { toSvg } from "../report/svg.js";
import { writeAtomically } from "../support/atomic-write.js";
import { SmoothkitError } from "../support/errors.js";
import { printable, quote, suggest } from "../support/wording.js";
import { addSeriesFlags } from "./check-commands.js";
import { addModelCommand } from "./commands.js";
import { checkDestination } from "./destination.js";

async function runReport(
  model: string,
  data: string | undefined,
  { out, ...options }: CheckOptions & { out: string },
): Promise<void> {
  checkDestination(out, { model, data });
  const page = await report(await loadModel(model), data === undefined ? undefined : await readTable(data), options);
  await writeAtomically(out, [Buffer.from(page)]);
}

async function runPlot(
  model: string,
  data: string | undefined,
  { out, plot: wanted, ...options }: CheckOptions & { out?: string; plot?: string },
  command: Command,
): Promise<void> {
  if ((out === undefined) !== (wanted === undefined))
    command.error("error: give both --plot and --out, or neither to list the plots");
  if (out !== undefined) checkDestination(out, { model, data });
  const all = plots(await loadModel(model), data === undefined ? undefined : await readTable(data), options);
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
    addSeriesFlags(addModelCommand(program, name, description)).argument(
      "[data]",
      "the file that was fitted, for rugs and checks",
    );

  addCommand("report", "write one HTML page with the summary, plots and checks")
    .requiredOption("--out <file>", "such as report.html")
    .action(runReport);

  addCommand("plot", "write one plot, or list them")
    .option("--plot <title>", 'its title or kind, such as "s(x)" or qq')
    .option("--out <file>", "an SVG image, or with .json its Vega-Lite specification")
    .action(runPlot);
}
