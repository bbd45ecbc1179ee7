// The one door by which a file becomes a Table.
import { SmoothkitError, type Warning } from "../../support/errors.js";
import { atOnce, gently, type Pausing } from "../../support/gently.js";
import { checkPath, isRecord } from "../../support/options.js";
import { ALONE, type Team } from "../../support/team.js";
import { quote } from "../../support/wording.js";
import { type Column, numeric } from "../column.js";
import { Table, unknownColumn } from "../table.js";
import { readArrow, readParquet, readWorkbook } from "./binary.js";
import { bytesOf, type FileSource, formatError, headOf, textBytesOf, withSource } from "./bytes.js";
import type { ColumnBuilder, Findings } from "./column-builder.js";
import { Columns } from "./columns.js";
import { readDelimited } from "./delimited.js";
import { readJson, readJsonLines } from "./json.js";
import { checkReadOptions, type FormatName, type ReadOptions } from "./options.js";
import { caseDoubt, type Doubt, merged, notationOf, toLevels } from "./settle.js";

const READERS: Readonly<Record<FormatName, (source: FileSource, columns: Columns) => Promise<void>>> = {
  csv: readDelimited,
  json: readJson,
  jsonl: readJsonLines,
  parquet: readParquet,
  arrow: readArrow,
  xlsx: readWorkbook,
};

const SIGNATURES: readonly (readonly [string, FormatName])[] = [
  ["PAR1", "parquet"],
  ["ARROW1", "arrow"],
  ["\xff\xff\xff\xff", "arrow"],
  ["PK\x03\x04", "xlsx"],
];
const OLD_WORKBOOK = "\xd0\xcf\x11\xe0";
const HEAD_BYTES: number = 1 << 16;

function isRowOfJson(line: string): boolean {
  try {
    const row: unknown = JSON.parse(line);
    return isRecord(row) && !Object.values(row).some(Array.isArray);
  } catch {
    return false;
  }
}

async function formatOf(source: FileSource, { encoding }: ReadOptions): Promise<FormatName> {
  const start = (await headOf(bytesOf(source), 8)).toString("latin1", 0, 8);
  const known = SIGNATURES.find(([signature]) => start.startsWith(signature));
  if (known) return known[1];
  if (start.startsWith(OLD_WORKBOOK))
    throw formatError(source, "is an old or encrypted workbook; save it as xlsx or CSV");
  const text = (await headOf(textBytesOf(source, encoding), HEAD_BYTES)).toString().trimStart();
  if (/^\{[^\r\n]*\}\s*[\r\n]\s*\{/.test(text) || isRowOfJson(text.slice(0, HEAD_BYTES))) return "jsonl";
  return /^(?:\[\s*[[\]{]|\{\s*["}])/.test(text) ? "json" : "csv";
}

interface Settling {
  readonly columns: Columns;
  readonly builder: ColumnBuilder;
  readonly own: Findings;
  readonly all: readonly Findings[];
  readonly isVerbatim: boolean;
}

function* settled({ columns, builder, own, all, isVerbatim }: Settling): Pausing<Column | Doubt> {
  const { options, decoder, team, delimiter } = columns;
  const fault = own.fault ?? builder.findings.fault;
  if (fault)
    return own.stray
      ? {
          problem: `is ${quote(own.stray.text)}; correct it, or list it under the option missing`,
          line: own.stray.line,
        }
      : fault;
  if (!builder.labels) {
    const notation = notationOf(own, all, delimiter);
    if (typeof notation === "object") return notation;
    return numeric(yield* (notation === 1 ? (builder.second ?? builder.values) : builder.values).finish());
  }
  const column = yield* toLevels(builder.labels, decoder, options, isVerbatim);
  if (options.case !== undefined || isVerbatim) return column;
  const levels = team.size > 1 ? team.gather(column.levels).flat() : column.levels;
  return (yield* caseDoubt({ levels, lines: column.lines })) ?? column;
}

/** Other columns than those wanted keep their names, for suggestions. A member of a `team` gets its share of the rows. */
export function readColumns(
  path: string,
  options: ReadOptions,
  isWanted: (name: string) => boolean,
  team: Team = ALONE,
): Promise<Table> {
  checkReadOptions(options);
  return withSource(checkPath("readTable", path), async (source) => {
    const format = options.format ?? (await formatOf(source, options));
    if (team.size > 1 && format !== "csv")
      throw formatError(source, "cannot be divided among ranks; give a CSV or TSV file");
    const isVerbatim = (name: string): boolean => options.text?.includes(name) ?? false;
    const pass = async (wanted: typeof isWanted, isText: typeof isWanted): Promise<Columns> => {
      const columns = new Columns(source, { options, team, isWanted: wanted, isText });
      await READERS[format](source, columns);
      return columns;
    };
    const first = await pass(isWanted, isVerbatim);
    const names = [...first.builders.keys()];
    const stray = [...(options.columns ?? []), ...(options.text ?? [])].find((name) => !first.builders.has(name));
    if (stray !== undefined) throw unknownColumn(stray, names);

    const builders = new Map(
      [...first.builders].filter((entry): entry is [string, ColumnBuilder] => entry[1] !== undefined),
    );
    const shares = team.gather([...builders.values()].map(({ findings }) => findings));
    const all = shares[0].map((_, j) => merged(shares.map((share) => share[j])));
    const toReread = new Set(
      [...builders]
        .filter(([, { labels }], j) => all[j].kind === "text" && !all[j].fault && !labels)
        .map(([name]) => name),
    );
    const again =
      toReread.size > 0
        ? await pass(
            (name) => toReread.has(name),
            () => true,
          )
        : undefined;

    const results = new Map<string, Column | Doubt>();
    for (const [j, [name, builder]] of [...builders].entries()) {
      const work = settled({
        columns: first,
        builder: again?.builders.get(name) ?? builder,
        own: all[j],
        all,
        isVerbatim: isVerbatim(name),
      });
      results.set(name, team.size > 1 ? atOnce(work) : await gently(work));
    }
    const doubts = new Map(
      [...results].flatMap(([name, own]) =>
        "problem" in own ? [[name, `${first.place(own.line)}: ${name} ${own.problem}`]] : [],
      ),
    );
    return finished(first.rowCount, options.columns ?? names, results, doubts, {
      team,
      warnings: warningsOf(source, first),
    });
  });
}

function warningsOf({ name }: FileSource, { decoder: { guessed } }: Columns): Warning[] {
  if (guessed === undefined) return [];
  const message = `${name} is not UTF-8, and was read as Windows-1252; if ${quote(guessed)} is wrong, give the option encoding`;
  return [{ code: "ENCODING_GUESSED", message }];
}

/** It is apart, so that the table keeps nothing of the builders alive. */
function finished(
  rowCount: number,
  names: readonly string[],
  results: ReadonlyMap<string, Column | Doubt>,
  doubts: ReadonlyMap<string, string>,
  extras: Pick<Table, "team" | "warnings">,
): Table {
  const load = (name: string): Column => {
    const column = results.get(name);
    if (column && "kind" in column) return column;
    throw new SmoothkitError(
      column ? "INVALID_DATA" : "INTERNAL",
      doubts.get(name) ?? `the column ${name} was not read`,
    );
  };
  return new Table(rowCount, names, load, extras);
}

/** Reads CSV, TSV, JSON, JSON Lines, Parquet, Arrow or xlsx, gzipped or not. The path "-" is standard input. */
export async function readTable(path: string, options: ReadOptions = {}): Promise<Table> {
  return readColumns(path, options, (name) => options.columns?.includes(name) ?? true);
}
