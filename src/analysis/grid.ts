// Every combination of some covariates' values.
import { type Column, LevelCoder, numeric } from "../data/column.js";
import { SmoothkitError } from "../support/errors.js";
import { gather, product } from "../support/vectors.js";
import { count } from "../support/wording.js";

export type GridValues = Float64Array | readonly string[];

/** Covariates that vary together, each with as many values as the others. */
export type Axis = Readonly<Record<string, GridValues>>;

const MOST_ROWS = 5e6;

/** The first axis varies fastest. */
export function crossed(axes: readonly Axis[]): { rows: number; values: Record<string, GridValues> } {
  const lengths = axes.map((axis) => Object.values(axis)[0].length);
  const rows = product(lengths);
  if (rows > MOST_ROWS)
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `the table would have ${count(rows, "row")}; ask for fewer points or groups`,
    );
  const entries = axes.flatMap((axis, k) => {
    const faster = product(lengths.slice(0, k));
    const place = (_: unknown, row: number): number => Math.floor(row / faster) % lengths[k];
    const places = Int32Array.from({ length: rows }, place);
    return Object.entries(axis).map(([name, own]) => [
      name,
      own instanceof Float64Array ? gather(own, places) : Array.from(places, (j) => own[j]),
    ]);
  });
  return { rows, values: Object.fromEntries(entries) };
}

export function toColumn(values: GridValues): Column {
  if (values instanceof Float64Array) return numeric(values);
  const coder = new LevelCoder();
  const codes = Int32Array.from(values, (label) => coder.code(label));
  return { kind: "categorical", codes, levels: coder.levels, isOrdered: false };
}
