// Sums of a kernel over each row's nodes. Placing those takes quantiles, which are slow. So a row keeps its nodes for as
// long as they give its density the same integral as when they were placed, and it has not gathered on fewer of them.

import { column, zeros } from "../../support/matrix.js";
import { gather, indicesWhere, sequence } from "../../support/vectors.js";
import type { Inputs, Kernel, Share, Values } from "../algebra/kernel.js";
import { RowDistributions } from "../distribution/distribution.js";
import type { Family } from "../families/family.js";
import type { Probability } from "./kernels.js";
import { type NodeRule, nodeRule } from "./nodes.js";

const [LARGEST_DRIFT, LARGEST_GATHERING] = [1e-7, 1.2];
/** Beyond this error in a row's total probability, it has no integrals. */
const LARGEST_ERROR = 0.02;
const NODES_AT_ONCE = 1 << 14;

type Totals<Output extends string> = Record<Output | Probability, Float64Array>;

function inputsAt(inputs: Inputs, rows: Int32Array, rowCount: number): Inputs {
  const taken = (values: Values): Values => (typeof values === "number" ? values : gather(values, rows));
  const entries = Object.entries(inputs).map(([name, own]) => {
    if (!(own instanceof Float64Array)) return [name, typeof own === "number" ? own : own.map(taken)];
    return [
      name,
      Array.from({ length: own.length / rowCount }, (_, k) => taken(own.subarray(k * rowCount, (k + 1) * rowCount))),
    ];
  });
  return Object.fromEntries(entries);
}

export class RowIntegrals {
  readonly #family: Family;
  readonly #share: Share;
  readonly #parameters: Kernel<"parameter">;
  readonly #rule: NodeRule;
  readonly #places: readonly Float64Array[];
  /** Each row's sum of its nodes' probabilities, and of their squares, when those were placed. */
  readonly #masses: Float64Array;
  readonly #squares: Float64Array;

  constructor(family: Family, share: Share, parameters: Kernel<"parameter">) {
    this.#family = family;
    this.#share = share;
    this.#parameters = parameters;
    this.#rule = nodeRule(family.support);
    this.#places = [0, 1].map(() => new Float64Array(share.rows).fill(Number.NaN));
    this.#masses = new Float64Array(share.rows).fill(Number.NaN);
    this.#squares = new Float64Array(share.rows);
  }

  #place(rows: Int32Array, inputs: Inputs): void {
    const { parameters } = this.#family;
    const [some, values] = [inputsAt(inputs, rows, this.#share.rows), zeros(rows.length, parameters.length)];
    this.#parameters.sums(rows.length, some, 1, { parameter: values.values });
    const named = Object.fromEntries(parameters.map(({ name }, j) => [name, column(values, j)]));
    const own = new RowDistributions(this.#family, rows.length, {
      ...named,
      trials: [some.trials].flat()[0] as Values,
    });
    for (const [k, places] of this.#rule.place(own).entries())
      for (const [j, row] of rows.entries()) this.#places[k][row] = places[j];
  }

  #add<Output extends string>(
    kernel: Kernel<Output | Probability>,
    inputs: Inputs,
    nodes: number[][],
    totals: Totals<Output>,
  ): void {
    const { rows, threads } = this.#share;
    const [owners, y, width] = [Int32Array.from(nodes[0]), Float64Array.from(nodes[1]), Float64Array.from(nodes[2])];
    const names = Object.keys(totals) as Output[];
    const targets = Object.fromEntries(
      names.map((name) => [name, new Float64Array((owners.length * totals[name].length) / rows)]),
    ) as Totals<Output>;
    kernel.sums(owners.length, { ...inputsAt(inputs, owners, rows), y, width }, threads, targets);
    for (const name of names) {
      const [from, to] = [targets[name], totals[name]];
      for (let first = 0, entry = 0; first < to.length; first += rows) {
        for (let node = 0; node < owners.length; node++) to[first + owners[node]] += from[entry++];
      }
    }
  }

  #sum<Output extends string>(
    kernel: Kernel<Output | Probability>,
    inputs: Inputs,
    rows: Int32Array,
    totals: Totals<Output>,
  ): void {
    let nodes: number[][] = [[], [], []];
    for (const [k, row] of rows.entries()) {
      const [owners, points, widths] = nodes;
      this.#rule.forEachNode(this.#places[0][row], this.#places[1][row], (y, width) => {
        owners.push(row);
        points.push(y);
        widths.push(width);
      });
      if (owners.length < (k < rows.length - 1 ? NODES_AT_ONCE : 1)) continue;
      this.#add(kernel, inputs, nodes, totals);
      nodes = [[], [], []];
    }
  }

  /** `columns` says how many each output has. All are NaN in a row whose distribution cannot be integrated. */
  of<Output extends string>(
    kernel: Kernel<Output | Probability>,
    { y: _, ...inputs }: Inputs,
    columns: Record<Output, number>,
  ): Totals<Output> {
    const { rows } = this.#share;
    const sizes = Object.entries<number>({ ...columns, mass: 1, square: 1 });
    const totals = Object.fromEntries(
      sizes.map(([name, count]) => [name, new Float64Array(count * rows)]),
    ) as Totals<Output>;
    const fill = (some: Int32Array, value: number): void => {
      for (const own of Object.values<Float64Array>(totals))
        for (const row of some) for (let entry = row; entry < own.length; entry += rows) own[entry] = value;
    };
    this.#sum(kernel, inputs, sequence(rows), totals);
    const isSuited = (row: number): boolean =>
      Math.abs(totals.mass[row] - this.#masses[row]) < LARGEST_DRIFT &&
      totals.square[row] < LARGEST_GATHERING * this.#squares[row];
    const stale = indicesWhere(rows, (row) => !isSuited(row));
    if (stale.length === 0) return totals;
    this.#place(stale, inputs);
    fill(stale, 0);
    this.#sum(kernel, inputs, stale, totals);
    fill(
      stale.filter((row) => !(Math.abs(totals.mass[row] - 1) < LARGEST_ERROR)),
      Number.NaN,
    );
    for (const row of stale) [this.#masses[row], this.#squares[row]] = [totals.mass[row], totals.square[row]];
    return totals;
  }
}
