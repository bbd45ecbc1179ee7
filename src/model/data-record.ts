// What a model remembers of its data: enough to draw its effects, and to recognize the same responses again.
import { createHash } from "node:crypto";
import { type Column, takeRows } from "../data/column.js";
import { sortedLevels } from "../data/convert.js";
import type { Table } from "../data/table.js";
import { printName } from "../formula/print.js";
import { columnsOf, type Variable } from "../formula/variable.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { isCoupled } from "../likelihood/families/family.js";
import type { Observations } from "../likelihood/observations.js";
import { extent, gather } from "../support/vectors.js";
import type { Frame } from "../terms/frame.js";

/** `typical` is the median of a sample of the rows, or its commonest level. */
export type ColumnRecord =
  | { readonly name: string; readonly typical: number; readonly lowest: number; readonly highest: number }
  | { readonly name: string; readonly typical: string; readonly levels?: readonly string[] };

/** It is odd, so that the median is a value that occurs. */
const SAMPLE = 255;
const MOST_LEVELS = 100;

function commonest(codes: Int32Array): number {
  const counts = new Map<number, number>();
  for (const code of codes) counts.set(code, (counts.get(code) ?? 0) + 1);
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
}

function recordOf(name: string, column: Column, frame: Frame): ColumnRecord[] {
  if (column.kind === "matrix") return [];
  const size = Math.min(SAMPLE, frame.rows);
  const spaced = Int32Array.from({ length: size }, (_, k) => Math.floor((k * frame.rows) / size));
  const sample = takeRows(
    column,
    spaced.map((row) => frame.sourceRows?.[row] ?? row),
  ) as typeof column;
  if (sample.kind === "categorical") {
    const fitted = frame.sourceRows ? takeRows(column, frame.sourceRows) : column;
    const levels = sample.levels.length <= MOST_LEVELS ? sortedLevels(fitted as typeof sample) : undefined;
    return [{ name, typical: sample.levels[commonest(sample.codes)], levels }];
  }
  const { values } = column as typeof sample;
  const [lowest, highest] = frame.remember(`extent ${printName(name)}`, () =>
    extent(frame.sourceRows ? gather(values, frame.sourceRows) : values),
  );
  return [{ name, typical: sample.values.sort()[size >> 1], lowest, highest }];
}

export function columnRecords(table: Table, variables: readonly Variable[], frame: Frame): ColumnRecord[] {
  const distinct = new Map(variables.map((variable) => [variable.expression, variable]));
  const names = new Set([...distinct.values()].flatMap(columnsOf));
  return [...names].flatMap((name) => recordOf(name, table.column(name), frame));
}

/** Models that share it have likelihoods of the same things. A weight that only scales a variance is part of the model. */
export function fingerprintOf({ data: { y, trials, weight, more }, linked: { family } }: Observations): string {
  const frequency = !isCoupled(family) && family.hasDispersion ? 1 : weight;
  const first = !isCoupled(family) && family.levels ? family.support.lowest : 0;
  const hash = createHash("sha256");
  for (const [name, values] of Object.entries<Values>({
    y: first ? y.map((own) => own - first) : y,
    trials,
    frequency,
    ...more,
  })) {
    if (typeof values === "number" || values.every((value) => value === 1)) continue;
    hash.update(name).update(new Float32Array(values)); // so that rounding does not matter
  }
  return hash.digest("base64");
}
