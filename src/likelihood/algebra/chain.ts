// First and second derivatives by the chain rule, through a few nodes that many inputs pass through. Differentiating the
// whole would repeat all that lies above those nodes for every pair of inputs.

import { differentiate } from "./differentiate.js";
import { dependsOn, type Graph, type Node } from "./graph.js";

export interface Derivatives {
  readonly first: readonly Node[];
  second(k: number, l: number): Node;
}

const STAGE = "(stage)";

export function plainDerivatives(graph: Graph, value: Node, inputs: readonly Node[]): Derivatives {
  const first = inputs.map((input) => differentiate(graph, value, input));
  return { first, second: (k, l) => differentiate(graph, first[k], inputs[l]) };
}

export function chainedDerivatives(
  graph: Graph,
  value: Node,
  inputs: readonly Node[],
  through: readonly Node[],
): Derivatives {
  const stages = [...new Set(through)].filter(({ operands }) => operands.length > 0);
  const standIns = stages.map((_, k) => graph.input(STAGE, k));
  const outer = graph.rebuild(value, (node) => standIns[stages.indexOf(node)]);
  const restored = (node: Node): Node =>
    graph.rebuild(node, ({ name, column = 0 }) => (name === STAGE ? stages[column] : undefined));

  const direct = inputs.filter((input) => dependsOn(outer, input));
  const above = plainDerivatives(graph, outer, [...standIns, ...direct]);
  const below = [...stages, ...direct].map((node) => plainDerivatives(graph, node, inputs));
  const slopes = above.first.map(restored);
  const triangle = slopes.map((_, a) => Array.from({ length: a + 1 }, (_, b) => restored(above.second(a, b))));

  // A stage that a row does not depend on may have any derivative there.
  const combined = (weights: readonly Node[], partOf: (stage: Derivatives) => Node): Node =>
    below
      .map((stage, a) => graph.apply("weigh", weights[a], partOf(stage)))
      .reduce((total, next) => graph.add(total, next));
  const curvatures = slopes.map((_, a) => slopes.map((_, b) => triangle[Math.max(a, b)][Math.min(a, b)]));
  const slopesOfSlopes = inputs.map((_, k) => curvatures.map((row) => combined(row, ({ first }) => first[k])));
  return {
    first: inputs.map((_, k) => combined(slopes, ({ first }) => first[k])),
    second: (k, l) =>
      graph.add(
        combined(slopesOfSlopes[k], ({ first }) => first[l]),
        combined(slopes, ({ second }) => second(k, l)),
      ),
  };
}
