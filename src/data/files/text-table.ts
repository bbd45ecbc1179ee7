// From the cells of CSV, JSON or xlsx to columns.

import { SmoothkitError } from "../../support/errors.js";
import type { Pausing } from "../../support/gently.js";
import { quote } from "../../support/wording.js";
import { type CategoricalColumn, type Column, type NumericColumn, numeric } from "../column.js";
import { areMeasurements } from "../convert.js";
import { inDeclaredOrder } from "../factors.js";
import { firstClash, type Spellings, spelledLabels } from "../spellings.js";
import { hasNaAmongCodes, meaningOfText, withoutMissingWords } from "../text.js";
import type { ColumnBuilder, Findings } from "./column-builder.js";
import type { Columns, Pass } from "./columns.js";
import type { Labels } from "./labels.js";
import { caseDoubt, type Doubt, merged, notationOf, toLevels } from "./settle.js";
import { mayClash, mergedPadding } from "./spelling-recorder.js";

/** The columns' builders, and what all the members have found of each. */
export interface Collected {
  readonly columns: Columns;
  readonly builders: ReadonlyMap<string, ColumnBuilder>;
  readonly findings: ReadonlyMap<string, Findings>;
}

/** A column that turns out to be text after numbers is read a second time, for its spellings. */
export async function collect(read: (pass: Pass) => Promise<Columns>, pass: Pass): Promise<Collected> {
  const columns = await read(pass);
  const builders = columns.wanted();
  const shares = pass.team.gather([...builders.values()].map(({ findings }) => findings));
  const findings = new Map([...builders.keys()].map((name, j) => [name, merged(shares.map((share) => share[j]))]));
  const lacksSpellings = (name: string): boolean => {
    const found = findings.get(name);
    return found?.kind === "text" && !found.fault && !builders.get(name)?.labels;
  };
  if (![...builders.keys()].some(lacksSpellings)) return { columns, builders, findings };
  const again = await read({ ...pass, isWanted: lacksSpellings, isText: () => true });
  return { columns, builders: new Map([...builders, ...again.wanted()]), findings };
}

/** Numerals that JSON or a workbook gives as strings are labels, as they are in memory, unless they look like measurements. */
function fromStrings(values: Float64Array, spellings: Spellings, name: string): NumericColumn | CategoricalColumn {
  const { codes, levels } = spelledLabels(values, spellings);
  if (firstClash(levels) || !areMeasurements(levels)) return { kind: "categorical", codes, levels, isOrdered: false };
  const doubt = `${name} has numbers that are given as text, such as ${quote(levels[0])}; write factor(${name}) if they are labels`;
  return { ...numeric(values), spellings, doubt };
}

/** The numbers, with their spellings wherever those may matter. */
function withSpellings(
  values: Float64Array,
  builder: ColumnBuilder,
  columns: Columns,
  name: string,
): NumericColumn | CategoricalColumn {
  const { team, hasTypedNumbers } = columns;
  const recorder = builder.spellings;
  const areStrings = hasTypedNumbers && !builder.hasTrueNumbers && builder.findings.kind === "number";
  if (areStrings) return fromStrings(values, { ...recorder.finish(values.length), areLabels: true }, name);
  const isInDoubt = mayClash(mergedPadding(team.gather(recorder.padding)));
  if (!isInDoubt && !recorder.hasStyles) return numeric(values);
  const styles = recorder.finish(values.length);
  const clash = isInDoubt ? firstClash(team.gather(spelledLabels(values, styles).levels).flat()) : undefined;
  return { ...numeric(values), spellings: { ...styles, areLabels: clash !== undefined }, clash };
}

function* numberColumn(
  { columns, builders, findings }: Collected,
  name: string,
): Pausing<NumericColumn | CategoricalColumn | Doubt> {
  const builder = builders.get(name) as ColumnBuilder;
  const found = findings.get(name) as Findings;
  const notation = notationOf(found, findings.values(), columns.delimiter);
  if (typeof notation === "object") return notation;
  const values = yield* (notation === 1 && builder.second ? builder.second : builder.values).finish();
  if (builder.timeOrigin !== undefined) return { ...numeric(values), format1: { plus: builder.timeOrigin } };
  if (found.hasDates) return { ...numeric(values), isDate: true };
  // With decimal commas, a point divides thousands and the spellings noted are not those of decimals.
  return notation === 1 && found.twofold ? numeric(values) : withSpellings(values, builder, columns, name);
}

function* labelColumn(labels: Labels, columns: Columns, name: string): Pausing<CategoricalColumn | Doubt> {
  const { options, decoder, team, hasTypedNumbers, factors } = columns;
  const isVerbatim = options.text?.includes(name) ?? false;
  const asWritten = yield* toLevels(labels, decoder, options, isVerbatim);
  if (isVerbatim || factors.has(name)) return asWritten;
  if (hasTypedNumbers && hasNaAmongCodes(asWritten)) return meaningOfText(asWritten, name, false) as CategoricalColumn;
  const present = withoutMissingWords(asWritten);
  const column = present === asWritten ? present : { ...present, asWritten };
  if (options.case !== undefined) return column;
  const levels = team.size > 1 ? team.gather(column.levels).flat() : column.levels;
  return (yield* caseDoubt({ levels, lines: column.lines })) ?? column;
}

function* settled(collected: Collected, name: string): Pausing<Column | Doubt> {
  const { columns, builders, findings } = collected;
  const builder = builders.get(name) as ColumnBuilder;
  const { fault, stray } = findings.get(name) as Findings;
  if (fault) return fault;
  // Too many spellings for a second reading mean that the stray cell is a mistake among measurements.
  if (builder.findings.fault && stray)
    return { problem: `is ${quote(stray.text)}; correct it, or list it under the option missing`, line: stray.line };
  if (builder.findings.fault) return builder.findings.fault;
  if (builder.lists) return yield* builder.lists.finish();
  const column = builder.labels
    ? yield* labelColumn(builder.labels, columns, name)
    : yield* numberColumn(collected, name);
  const factor = columns.factors.get(name);
  return factor && "kind" in column ? (inDeclaredOrder(column, factor) ?? column) : column;
}

/** Each column, or the message for whoever tries to use it. */
export function* allSettled(collected: Collected): Pausing<Map<string, Column | string>> {
  const results = new Map<string, Column | string>();
  for (const name of collected.builders.keys()) {
    try {
      const result = yield* settled(collected, name);
      results.set(
        name,
        "problem" in result ? `${collected.columns.place(result.line)}: ${name} ${result.problem}` : result,
      );
    } catch (error) {
      if (!(error instanceof SmoothkitError && error.code === "INVALID_DATA")) throw error;
      results.set(name, error.message);
    }
    yield;
  }
  return results;
}
