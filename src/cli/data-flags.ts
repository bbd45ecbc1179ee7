// Reading a command's data: the flags that settle an ambiguous file, and only the columns that are needed.
import type { Command } from "commander";
import { CASE_RULES, DATE_ORDERS, DECIMAL_MARKS, FORMATS, type ReadOptions } from "../data/files/options.js";
import { readColumns } from "../data/files/read.js";
import type { Table } from "../data/table.js";
import { readsColumn } from "../model/formulas.js";
import { loadModel, Model } from "../model/model.js";
import type { Team } from "../support/team.js";
import { choice, integer, repeated } from "./arguments.js";
import { printWarnings } from "./output.js";

export type DataFlags = Omit<ReadOptions, "columns">;

export const ANY_DATA =
  'a file of text, JSON, xlsx, Parquet, Arrow, R, SPSS, Stata or SAS transport, or "-" for standard input';

export function addDataFlags(command: Command): Command {
  return command
    .optionsGroup("Where the data file is ambiguous:")
    .option("--format <name>", FORMATS.join(", "), choice(FORMATS))
    .option("--delimiter <character>", 'such as ";", or tab', (text: string) =>
      ["tab", "\\t"].includes(text) ? "\t" : text,
    )
    .option("--skip <lines>", "before the names of the columns", integer)
    .option("--encoding <name>", "such as windows-1250")
    .option("--decimal <mark>", '"." or ","', choice(DECIMAL_MARKS))
    .option("--dates <order>", DATE_ORDERS.join(" or "), choice(DATE_ORDERS))
    .option("--case <rule>", "keep or fold levels that differ only in case", choice(CASE_RULES))
    .option("--missing <cell>", "such as -999; may be repeated", repeated)
    .option("--text <column>", "take its cells as labels; may be repeated", repeated)
    .option("--sheet <name>", "which table, if the file has several")
    .optionsGroup("Options:");
}

export function splitDataFlags<Flags extends object>(flags: Flags & DataFlags): [DataFlags, Flags] {
  const { format, delimiter, skip, encoding, decimal, dates, case: caseRule, missing, text, sheet, ...others } = flags;
  return [{ format, delimiter, skip, encoding, decimal, dates, case: caseRule, missing, text, sheet }, others as Flags];
}

export async function readData(
  path: string,
  flags: DataFlags,
  isWanted: (name: string) => boolean,
  team?: Team,
): Promise<Table> {
  const table = await readColumns(path, flags, isWanted, team);
  printWarnings(table.warnings);
  return table;
}

/** The action of a command that takes a model and data. Any of its flags may name a column. */
export function onModelAndData<Flags extends object, Data extends Table | undefined = Table>(
  run: (model: Model, data: Data, flags: Flags, command: Command) => void | Promise<void>,
): (modelPath: string, dataPath: string | undefined, flags: Flags & DataFlags, command: Command) => Promise<void> {
  return async (modelPath, dataPath, all, command) => {
    const [dataFlags, flags] = splitDataFlags<Flags>(all);
    const model = await loadModel(modelPath);
    const { summary, settings } = Model.internals("smoothkit", model).state;
    const isWanted = "likelihood" in flags ? () => true : readsColumn(summary.formulas, settings, Object.values(flags));
    await run(
      model,
      (dataPath === undefined ? undefined : await readData(dataPath, dataFlags, isWanted)) as Data,
      flags,
      command,
    );
  };
}
