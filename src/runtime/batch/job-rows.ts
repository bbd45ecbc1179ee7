// The rows of one job: those of its level, and then a bootstrap sample of them.
import { type CategoricalColumn, MISSING } from "../../data/column.js";
import { toCategories } from "../../data/convert.js";
import { rowsOf, Table } from "../../data/table.js";
import { seededUniform } from "../../support/random.js";
import { indicesWhere } from "../../support/vectors.js";
import type { BatchJob } from "./job-file.js";

/** A group that is drawn twice becomes two groups. */
function resampled(table: Table, { group, seed, number }: NonNullable<BatchJob["sample"]>): Table {
  const uniform = seededUniform(seed, number);
  const draw = (count: number): Int32Array => new Int32Array(count).map(() => Math.floor(count * uniform()));
  if (group === undefined) return rowsOf(table, draw(table.rowCount));
  const members = new Map<number, number[]>();
  for (const [row, code] of toCategories(table.column(group), group).codes.entries()) {
    if (code !== MISSING && !members.get(code)?.push(row)) members.set(code, [row]);
  }
  const groups = [...members.values()];
  const drawn = Array.from(draw(groups.length), (k) => groups[k]);
  const sample = rowsOf(table, Int32Array.from(drawn.flat()));
  const renamed: CategoricalColumn = {
    kind: "categorical",
    codes: Int32Array.from(drawn.flatMap((rows, k) => rows.map(() => k))),
    levels: drawn.map((_, k) => String(k + 1)),
    isOrdered: true,
  };
  return new Table(sample.rowCount, sample.names, (name) => (name === group ? renamed : sample.column(name)));
}

export function rowsOfJob(whole: Table, { subset, sample }: BatchJob): Table {
  let table = whole;
  if (subset) {
    const { codes, levels } = toCategories(whole.column(subset.column), subset.column);
    const code = levels.indexOf(subset.level);
    table = rowsOf(
      whole,
      indicesWhere(codes.length, (row) => codes[row] === code),
    );
  }
  return sample ? resampled(table, sample) : table;
}
