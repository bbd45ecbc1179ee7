// The one door by which a file becomes a Table.
import { SmoothkitError, type Warning } from "../../support/errors.js";
import { gently, type Pausing } from "../../support/gently.js";
import { checkPath, isRecord } from "../../support/options.js";
import { ALONE, type Team } from "../../support/team.js";
import { quote } from "../../support/wording.js";
import { type Column, numeric } from "../column.js";
import { Table, unknownColumn } from "../table.js";
import { readArrow, readParquet, readWorkbook } from "./binary.js";
import { bytesOf, type FileSource, formatError, headOf, textBytesOf, withSource } from "./bytes.js";
import type { ColumnBuilder, Findings } from "./column-builder.js";
import { Columns, type Pass } from "./columns.js";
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

/** The columns' builders, and what all the members have found of each. */
interface Collected {
  readonly columns: Columns;
  readonly builders: ReadonlyMap<string, ColumnBuilder>;
  readonly findings: ReadonlyMap<string, Findings>;
}

/** A column that turns out to be text after numbers is read a second time, for its spellings. */
async function collect(source: FileSource, format: FormatName, pass: Pass): Promise<Collected> {
  const columns = new Columns(source, pass);
  await READERS[format](source, columns);
  const builders = columns.wanted();
  const shares = pass.team.gather([...builders.values()].map(({ findings }) => findings));
  const findings = new Map([...builders.keys()].map((name, j) => [name, merged(shares.map((share) => share[j]))]));
  const lacksSpellings = (name: string): boolean => {
    const own = findings.get(name);
    return own?.kind === "text" && !own.fault && !builders.get(name)?.labels;
  };
  if (![...builders.keys()].some(lacksSpellings)) return { columns, builders, findings };
  const again = new Columns(source, { ...pass, isWanted: lacksSpellings, isText: () => true });
  await READERS[format](source, again);
  return { columns, builders: new Map([...builders, ...again.wanted()]), findings };
}

function* settled({ columns, builders, findings }: Collected, name: string): Pausing<Column | Doubt> {
  const { options, decoder, team, delimiter } = columns;
  const [builder, own] = [builders.get(name) as ColumnBuilder, findings.get(name) as Findings];
  if (own.fault) return own.fault;
  // Too many spellings for a second reading mean that the stray cell is a mistake among measurements.
  if (builder.findings.fault && own.stray)
    return {
      problem: `is ${quote(own.stray.text)}; correct it, or list it under the option missing`,
      line: own.stray.line,
    };
  if (builder.findings.fault) return builder.findings.fault;
  if (!builder.labels) {
    const notation = notationOf(own, findings.values(), delimiter);
    if (typeof notation === "object") return notation;
    const values = notation === 1 && builder.second ? builder.second : builder.values;
    return numeric(yield* values.finish());
  }
  const isVerbatim = options.text?.includes(name) ?? false;
  const column = yield* toLevels(builder.labels, decoder, options, isVerbatim);
  if (options.case !== undefined || isVerbatim) return column;
  const levels = team.size > 1 ? team.gather(column.levels).flat() : column.levels;
  return (yield* caseDoubt({ levels, lines: column.lines })) ?? column;
}

/** Each column, or the message for whoever tries to use it. */
function* allSettled(collected: Collected): Pausing<Map<string, Column | string>> {
  const results = new Map<string, Column | string>();
  for (const name of collected.builders.keys()) {
    const own = yield* settled(collected, name);
    results.set(name, "problem" in own ? `${collected.columns.place(own.line)}: ${name} ${own.problem}` : own);
    yield;
  }
  return results;
}

/** Other columns than those wanted keep their names, for suggestions. A member of a `team` gets its share of the rows. */
export async function readColumns(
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
    const isText = (name: string): boolean => options.text?.includes(name) ?? false;
    const collected = await collect(source, format, { options, team, isWanted, isText });
    const { columns } = collected;
    const names = [...columns.builders.keys()];
    checkNamed(options, names);
    const load = loaderOf(await gently(allSettled(collected)));
    return new Table(columns.rowCount, options.columns ?? names, load, { team, warnings: warningsOf(source, columns) });
  });
}

function checkNamed({ columns = [], text = [] }: ReadOptions, names: readonly string[]): void {
  const stray = [...columns, ...text].find((name) => !names.includes(name));
  if (stray !== undefined) throw unknownColumn(stray, names);
}

function warningsOf({ name }: FileSource, { decoder: { guessed } }: Columns): Warning[] {
  if (guessed === undefined) return [];
  const message = `${name} is not UTF-8, and was read as Windows-1252; if ${quote(guessed)} is wrong, give the option encoding`;
  return [{ code: "ENCODING_GUESSED", message }];
}

/** It is apart, so that the table keeps nothing of the builders alive. */
function loaderOf(results: ReadonlyMap<string, Column | string>): (name: string) => Column {
  return (name) => {
    const column = results.get(name);
    if (column === undefined) throw new SmoothkitError("INTERNAL", `the column ${name} was not read`);
    if (typeof column === "string") throw new SmoothkitError("INVALID_DATA", column);
    return column;
  };
}

/** Reads CSV, TSV, JSON, JSON Lines, Parquet, Arrow or xlsx, gzipped or not. The path "-" is standard input. */
export async function readTable(path: string, options: ReadOptions = {}): Promise<Table> {
  return readColumns(path, options, (name) => options.columns?.includes(name) ?? true);
}

const ROWS_AT_ONCE = 1 << 16;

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

/** Passes a file on in pieces. Delimited text, JSON Lines and Parquet are never held whole. Returns its warnings. */
export async function streamColumns(
  path: string,
  options: ReadOptions,
  isWanted: (name: string) => boolean,
  take: (table: Table) => Promise<void>,
): Promise<Warning[]> {
  checkReadOptions(options);
  const notations = new Map<string, unknown>();
  let taken = 0;
  const passOn = async (columns: Columns): Promise<void> => {
    const builders = columns.wanted();
    const collected = {
      columns,
      builders,
      findings: new Map([...builders].map(([name, { findings }]) => [name, findings])),
    };
    checkUnchanged(collected, notations);
    const table = new Table(
      columns.rowCount - taken,
      [...columns.builders.keys()],
      loaderOf(await gently(allSettled(collected))),
    );
    for (const builder of builders.values()) builder.restart();
    taken = columns.rowCount;
    await take(table);
  };
  return withSource(checkPath("storeRows", path), async (source) => {
    const columns = new Columns(source, {
      options,
      team: ALONE,
      isWanted,
      isText: (name) => options.text?.includes(name) ?? false,
      onPause: async (own) => (own.rowCount - taken >= ROWS_AT_ONCE ? passOn(own) : undefined),
    });
    await READERS[options.format ?? (await formatOf(source, options))](source, columns);
    checkNamed(options, [...columns.builders.keys()]);
    await passOn(columns);
    return warningsOf(source, columns);
  });
}
