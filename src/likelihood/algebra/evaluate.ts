import { type Inputs, Kernel } from "./kernel.js";
import { read } from "./read.js";
import { newGraph } from "./simplify.js";

/** An expression's value in each of `rows` rows. */
export function evaluateRows(expression: string, rows: number, inputs: Inputs): Float64Array {
  const graph = newGraph();
  return new Kernel(graph, { value: read(graph, expression) }).column("value", rows, inputs);
}

export function evaluateNumber(expression: string, inputs: Readonly<Record<string, number>>): number {
  return evaluateRows(expression, 1, inputs)[0];
}
