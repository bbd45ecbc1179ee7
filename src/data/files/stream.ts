// Passes a file on in pieces, for the fits that never hold all the rows.

import { SmoothkitError, type Warning } from "../../support/errors.js";
import { gently } from "../../support/gently.js";
import { ALONE } from "../../support/team.js";
import { quote } from "../../support/wording.js";
import type { Column } from "../column.js";
import { someDistinct } from "../distinct.js";
import { firstClash, spelledLabels } from "../spellings.js";
import { Table } from "../table.js";
import type { Columns } from "./columns.js";
import type { ReadOptions } from "./options.js";
import {
  checkNamed,
  type DataFile,
  hasTypedColumns,
  loaderOf,
  readText,
  readTyped,
  warningsOf,
  withDataFile,
} from "./readers.js";
import { notationOf } from "./settle.js";
import { allSettled, type Collected } from "./text-table.js";
import type { TypedColumns } from "./typed-columns.js";

const ROWS_AT_ONCE: number = 1 << 16;
/** A column with more distinct numbers than this is taken for a measurement. */
const MOST_LABELS = 50_000;

/** A column of numbers cannot become text once some of it has been passed on, nor change its notation. */
function checkUnchanged({ columns, builders }: Collected, notations: Map<string, unknown>): void {
  const all = [...builders.values()].map(({ findings }) => findings);
  for (const [name, { findings }] of builders) {
    const { stray, twofold } = findings;
    if (stray)
      throw new SmoothkitError(
        "INVALID_DATA",
        `${columns.place(stray.line)}: ${name} is ${quote(stray.text)}; correct it, or give the option missing or text`,
      );
    const notation = twofold && notationOf(findings, all, columns.delimiter);
    if (twofold && (notations.get(name) ?? notation) !== notation)
      throw new SmoothkitError(
        "INVALID_DATA",
        `${columns.place(twofold.line)}: ${name} is ${quote(twofold.text)}, which later rows read otherwise; give the option decimal or dates`,
      );
    notations.set(name, notation);
  }
}

/** Finds two spellings of one number that lie in different pieces. */
class ClashFinder {
  /** For each column, the spelling of each number so far; or null once it has too many. */
  readonly #seen: Map<string, Map<number, string> | null> = new Map();

  marked(name: string, column: Column): Column {
    if (column.kind !== "numeric" || column.isDate || this.#seen.get(name) === null) return column;
    const { values, spellings } = column;
    const seen = this.#seen.get(name) ?? new Map<number, string>();
    const different = someDistinct(values.filter(Number.isFinite), MOST_LABELS);
    const labels = spellings ? spelledLabels(values, spellings).levels : Array.from(different, String);
    const clash = column.clash ?? firstClash(labels, seen);
    this.#seen.set(name, seen.size < MOST_LABELS ? seen : null);
    return { ...column, clash };
  }
}

type Take = (table: Table) => Promise<void>;

async function streamText(file: DataFile, isWanted: (name: string) => boolean, take: Take): Promise<Columns> {
  const { options } = file;
  const notations = new Map<string, unknown>();
  const clashes = new ClashFinder();
  let taken = 0;
  const passOn = async (columns: Columns): Promise<void> => {
    const builders = columns.wanted();
    const findings = new Map([...builders].map(([name, builder]) => [name, builder.findings]));
    const collected = { columns, builders, findings };
    checkUnchanged(collected, notations);
    const load = loaderOf(await gently(allSettled(collected)));
    const table = new Table(columns.rowCount - taken, columns.names, (name) => clashes.marked(name, load(name)));
    for (const builder of builders.values()) builder.restart();
    taken = columns.rowCount;
    await take(table);
  };
  const columns = await readText(file, {
    options,
    team: ALONE,
    isWanted,
    isText: (name) => options.text?.includes(name) ?? false,
    onPause: async (soFar) => (soFar.rowCount - taken >= ROWS_AT_ONCE ? passOn(soFar) : undefined),
  });
  checkNamed(options, columns.names);
  await passOn(columns);
  return columns;
}

function streamTyped(file: DataFile, isWanted: (name: string) => boolean, take: Take): Promise<TypedColumns> {
  const { options } = file;
  const onPiece = async (piece: TypedColumns): Promise<void> => {
    checkNamed(options, piece.names);
    await take(new Table(piece.rowCount, piece.names, loaderOf(await gently(piece.settled()))));
  };
  return readTyped(file, { options, isWanted, onPiece });
}

/** Delimited text, JSON Lines and Parquet are never held whole. Returns the file's warnings. */
export async function streamColumns(
  path: string,
  options: ReadOptions,
  isWanted: (name: string) => boolean,
  take: Take,
): Promise<Warning[]> {
  return withDataFile("storeRows", path, options, async (file) =>
    warningsOf(file.source, await (hasTypedColumns(file) ? streamTyped : streamText)(file, isWanted, take)),
  );
}
