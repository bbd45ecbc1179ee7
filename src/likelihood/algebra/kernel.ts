import { addon } from "../../native/addon.js";
import type { Code } from "../../native/types.js";
import { SmoothkitError } from "../../support/errors.js";
import { foldGraph, type Graph, type Node } from "./graph.js";

/** A number holds for every row. */
export type Inputs = Readonly<Record<string, Float64Array | number>>;

/** Writes the logistic functions in terms of e^−|x|, which cannot overflow and is the same for x and −x. */
function lower(graph: Graph, root: Node): Node {
  return graph.rebuild(root, ({ operation }, [x]) => {
    if (operation !== "plogis" && operation !== "logPlogis") return undefined;
    const small = graph.apply("exp", graph.negate(graph.apply("abs", x)));
    const isNegative = graph.apply("less", x, 0);
    if (operation === "logPlogis")
      return graph.subtract(graph.apply("ifelse", isNegative, x, 0), graph.apply("log1p", small));
    return graph.multiply(graph.apply("ifelse", isNegative, small, 1), graph.divide(1, graph.add(1, small)));
  });
}

/** Some nodes of a graph, compiled to run natively over rows. */
export class Kernel<Output extends string> {
  readonly #outputs: readonly Output[];
  readonly #leaves: readonly Node[];
  readonly #code: Code;

  constructor(graph: Graph, outputs: Readonly<Record<Output, Node>>) {
    this.#outputs = Object.keys(outputs) as Output[];
    const roots = this.#outputs.map((name) => lower(graph, outputs[name]));
    const visited = new Map<Node, undefined>();
    for (const root of roots) foldGraph(root, () => undefined, visited);
    const nodes = [...visited.keys()]; // operands before their uses
    this.#leaves = nodes.filter(({ operands }) => operands.length === 0);
    const steps = nodes.filter(({ operands }) => operands.length > 0);
    const numbers = new Map([...this.#leaves, ...steps].map((node, number) => [node, number]));
    const numbered = (list: readonly Node[]): Int32Array =>
      Int32Array.from(list, (node) => numbers.get(node) as number);
    this.#code = {
      operations: steps.map(({ operation }) => operation),
      operands: numbered(steps.flatMap(({ operands }) => operands)),
      outputs: numbered(roots),
    };
  }

  /** Returns each output's sum over the rows, and stores those that have a target. */
  run(
    rows: number,
    inputs: Inputs,
    threads: number,
    targets: Partial<Record<Output, Float64Array>> = {},
  ): Record<Output, number> {
    const values = this.#leaves.map(({ name = "", value }) => {
      const given = value ?? inputs[name];
      if (given === undefined) throw new SmoothkitError("INTERNAL", `a kernel lacks its input ${name}`);
      return typeof given === "number" ? Float64Array.of(given) : given;
    });
    const sums = addon().kernelRun(
      this.#code,
      rows,
      values,
      this.#outputs.map((name) => targets[name]),
      threads,
    );
    return Object.fromEntries(this.#outputs.map((name, k) => [name, sums[k]])) as Record<Output, number>;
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
