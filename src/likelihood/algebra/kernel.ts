import { addon } from "../../native/addon.js";
import type { Code } from "../../native/types.js";
import { SmoothkitError } from "../../support/errors.js";
import { ALONE, type Team } from "../../support/team.js";
import { sum } from "../../support/vectors.js";
import { compile } from "./compile.js";
import type { Graph, Node } from "./graph.js";

/** A number holds for every row. */
export type Values = Float64Array | number;

/** An input with several columns is a list of them, or one array that holds one after another. */
export type Inputs = Readonly<Record<string, Values | readonly Values[]>>;

/** The rows that this process has of all that are fitted, and what it works on them with. */
export interface Share {
  readonly rows: number;
  readonly totalRows: number;
  readonly threads: number;
  readonly team: Team;
}

export function shareOf({ rows, totalRows, team }: Omit<Share, "threads">, threads: number): Share {
  return { rows, totalRows, threads, team };
}

function columnOf(values: Float64Array, column: number, rows: number): Float64Array {
  return values.length === rows && column === 0 ? values : values.subarray(column * rows, (column + 1) * rows);
}

function valuesOf({ name = "", column = 0, value }: Node, inputs: Inputs, rows: number): Float64Array {
  const given = value ?? inputs[name];
  if (given instanceof Float64Array) return columnOf(given, column, rows);
  const own = typeof given === "object" ? given[column] : given;
  if (own === undefined) throw new SmoothkitError("INTERNAL", `a kernel lacks its input ${name}`);
  return typeof own === "number" ? Float64Array.of(own) : own;
}

/** Some nodes of a graph, compiled to run natively over rows. An output may have several columns. */
export class Kernel<Output extends string> {
  readonly #outputs: readonly { readonly name: Output; readonly columns: readonly Node[] }[];
  readonly #leaves: readonly Node[];
  readonly #code: Code;

  constructor(graph: Graph, outputs: Readonly<Record<Output, Node | readonly Node[]>>) {
    this.#outputs = (Object.keys(outputs) as Output[]).map((name) => ({
      name,
      columns: [outputs[name]].flat() as Node[],
    }));
    const { code, leaves } = compile(
      graph,
      this.#outputs.flatMap(({ columns }) => columns),
    );
    this.#code = code;
    this.#leaves = leaves;
  }

  /** Returns the sum over the rows of each column of each output, and stores the outputs that have a target. */
  sums(
    rows: number,
    inputs: Inputs,
    threads: number,
    targets: Partial<Record<Output, Float64Array>> = {},
    team: Team = ALONE,
  ): Record<Output, Float64Array> {
    const values = this.#leaves.map((leaf) => valuesOf(leaf, inputs, rows));
    const stores = this.#outputs.flatMap(({ name, columns }) =>
      columns.map((_, column) => targets[name] && columnOf(targets[name], column, rows)),
    );
    const all = team.sum(addon().kernelRun(this.#code, rows, values, stores, threads));
    const sums = {} as Record<Output, Float64Array>;
    let first = 0;
    for (const { name, columns } of this.#outputs) {
      sums[name] = all.subarray(first, first + columns.length);
      first += columns.length;
    }
    return sums;
  }

  /** The same, with each output's columns added up. */
  run(
    rows: number,
    inputs: Inputs,
    threads: number,
    targets: Partial<Record<Output, Float64Array>> = {},
    team: Team = ALONE,
  ): Record<Output, number> {
    const sums = this.sums(rows, inputs, threads, targets, team);
    return Object.fromEntries(this.#outputs.map(({ name }) => [name, sum(sums[name])])) as Record<Output, number>;
  }

  /** The same, over all the rows of a fit. */
  over(
    { rows, threads, team }: Share,
    inputs: Inputs,
    targets?: Partial<Record<Output, Float64Array>>,
  ): Record<Output, number> {
    return this.run(rows, inputs, threads, targets, team);
  }

  /** One output, for every row. */
  column(output: Output, rows: number, inputs: Inputs, threads: number = 1): Float64Array {
    const target = new Float64Array(rows);
    const targets: Partial<Record<Output, Float64Array>> = {};
    targets[output] = target;
    this.run(rows, inputs, threads, targets);
    return target;
  }
}
