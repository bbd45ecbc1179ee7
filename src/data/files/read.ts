// The one door by which a file becomes a Table.
import { gently } from "../../support/gently.js";
import { ALONE, type Team } from "../../support/team.js";
import { Table } from "../table.js";
import type { ReadOptions } from "./options.js";
import { checkNamed, hasTypedColumns, loaderOf, readText, readTyped, warningsOf, withDataFile } from "./readers.js";
import { formatError } from "./refusals.js";
import { allSettled, collect } from "./text-table.js";

/** Other columns than those wanted keep their names, for suggestions. A member of a `team` gets its share of the rows. */
export async function readColumns(
  path: string,
  given: ReadOptions,
  isWanted: (name: string) => boolean,
  team: Team = ALONE,
): Promise<Table> {
  return withDataFile("readTable", path, given, async (file) => {
    const { source, format, options } = file;
    if (team.size > 1 && format !== "csv")
      throw formatError(source, "cannot be divided among ranks; give a CSV or TSV file");
    const isText = (name: string): boolean => options.text?.includes(name) ?? false;
    const read = hasTypedColumns(file)
      ? await readTyped(file, { options, isWanted }).then((columns) => ({ columns, settling: columns.settled() }))
      : await collect((pass) => readText(file, pass), { options, team, isWanted, isText }).then((collected) => ({
          columns: collected.columns,
          settling: allSettled(collected),
        }));
    const { rowCount, names } = read.columns;
    checkNamed(options, names);
    const load = loaderOf(await gently(read.settling));
    return new Table(rowCount, options.columns ?? names, load, { team, warnings: warningsOf(source, read.columns) });
  });
}

/**
 * Reads delimited text, JSON, JSON Lines, xlsx, Parquet, Arrow, R data, SPSS, Stata or SAS transport, compressed or not. The
 * path "-" is standard input.
 */
export async function readTable(path: string, options: ReadOptions = {}): Promise<Table> {
  return readColumns(path, options, (name) => options.columns?.includes(name) ?? true);
}
