// What a model remembers of its data: enough to draw its effects, and to recognize the same responses again.

import { type CategoricalColumn, type Column, MISSING, takeRows } from "../data/column.js";
import { wholeLevels } from "../data/convert.js";
import type { Table } from "../data/table.js";
import { printName } from "../formula/print.js";
import { columnsOf, type Variable } from "../formula/variable.js";
import type { Share, Values } from "../likelihood/algebra/kernel.js";
import { isCoupled } from "../likelihood/families/family.js";
import type { Observations } from "../likelihood/observations.js";
import { holdsForAll, totalBefore, wholeExtent } from "../support/team.js";
import { gather, join } from "../support/vectors.js";
import type { Frame } from "../terms/frame.js";

/** `typical` is the median of a sample of the rows, or its commonest level. */
export type ColumnRecord =
  | { readonly name: string; readonly typical: number; readonly lowest: number; readonly highest: number }
  | { readonly name: string; readonly typical: string; readonly levels?: readonly string[] };

/** It is odd, so that the median is a value that occurs. */
const SAMPLE = 255;
const MOST_LEVELS = 100;

export function commonest<Label>(labels: readonly Label[]): Label {
  const counts = new Map<Label, number>();
  for (const label of labels) counts.set(label, (counts.get(label) ?? 0) + 1);
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
}

/** Those of this member's rows that are in an even sample of all, as rows of the table. */
function sampledRows({ team, rows, totalRows, sourceRows }: Frame): Int32Array {
  const [size, before] = [Math.min(SAMPLE, totalRows), totalBefore(team, rows)];
  const spaced = Array.from({ length: size }, (_, k) => Math.floor((k * totalRows) / size) - before);
  return Int32Array.from(
    spaced.filter((row) => row >= 0 && row < rows),
    (row) => sourceRows?.[row] ?? row,
  );
}

function recordOf(name: string, column: Column, frame: Frame): ColumnRecord[] {
  if (column.kind === "matrix") return [];
  const { team, sourceRows } = frame;
  const sample = takeRows(column, sampledRows(frame)) as typeof column;
  if (sample.kind === "categorical") {
    const fitted = (): CategoricalColumn => (sourceRows ? takeRows(column, sourceRows) : column) as CategoricalColumn;
    const levels = holdsForAll(team, sample.levels.length <= MOST_LEVELS) ? wholeLevels(team, fitted()) : undefined;
    // An expression such as is.na(f) has a value where its column has none.
    const present = [...sample.codes].filter((code) => code !== MISSING).map((code) => sample.levels[code]);
    const labels = team.gather(present).flat();
    return [{ name, typical: labels.length > 0 ? commonest(labels) : (levels?.[0] ?? ""), levels }];
  }
  const { values } = column as typeof sample;
  const [lowest, highest] = frame.remember(`extent ${printName(name)}`, () =>
    wholeExtent(team, sourceRows ? gather(values, sourceRows) : values),
  );
  const sorted = join(team.gather(sample.values.filter((value) => !Number.isNaN(value)))).sort();
  return [{ name, typical: sorted[sorted.length >> 1] ?? lowest, lowest, highest }];
}

export function columnRecords(table: Table, variables: readonly Variable[], frame: Frame): ColumnRecord[] {
  const distinct = new Map(variables.map((variable) => [variable.expression, variable]));
  const names = new Set([...distinct.values()].flatMap(columnsOf));
  return [...names].flatMap((name) => recordOf(name, table.column(name), frame));
}

/** Odd numbers whose bits look random (from MurmurHash3). */
const [ROW_FACTOR, FIRST_MIXER, SECOND_MIXER] = [0xcc9e2d51, 0x85ebca6b, 0xc2b2ae35];

/** Two sums over the rows of a hash of each value and its place. Being sums, they do not depend on who has which rows. */
function hashOf(values: Float64Array, { team, rows }: Share): string {
  const bits = new Int32Array(new Float32Array(values).buffer); // so that rounding does not matter
  const before = totalBefore(team, rows);
  let [first, second] = [0, 0];
  for (let row = 0; row < rows; row++) {
    const once = Math.imul(bits[row] ^ (bits[row] >>> 16) ^ Math.imul(before + row + 1, ROW_FACTOR), FIRST_MIXER);
    const twice = Math.imul(once ^ (once >>> 13), SECOND_MIXER);
    first = (first + (once ^ (once >>> 16))) | 0;
    second = (second + (twice ^ (twice >>> 16))) | 0;
  }
  return Array.from(team.sum(Float64Array.of(first, second)), (sum) => (sum >>> 0).toString(16)).join(".");
}

/** Models that share it have likelihoods of the same things. A weight that only scales a variance is part of the model. */
export function fingerprintOf({ data: { y, trials, weight, more }, linked: { family }, share }: Observations): string {
  const frequency = !isCoupled(family) && family.hasDispersion ? 1 : weight;
  const first = !isCoupled(family) && family.levels ? family.support.lowest : 0;
  const columns = Object.entries<Values>({ y: first ? y.map((own) => own - first) : y, trials, frequency, ...more });
  const hashes = columns.flatMap(([name, values]) =>
    typeof values === "number" ||
    holdsForAll(
      share.team,
      values.every((value) => value === 1),
    )
      ? []
      : [`${name} ${hashOf(values, share)}`],
  );
  return hashes.join(", ");
}
