// From nodes of a graph to straight-line code (native/kernels/program.h).
import type { Code } from "../../native/types.js";
import { CODE_BASE, SERIES } from "./functions.js";
import { foldGraph, type Graph, type Node, nodesOf } from "./graph.js";

/** Writes the logistic functions in terms of e^−|x|, which cannot overflow and is the same for x and −x. */
function lower(graph: Graph, roots: readonly Node[]): Node[] {
  const lowered = new Map<Node, Node>();
  const visit = (node: Node, operands: Node[]): Node => {
    const { operation } = node;
    if (operation === "change") return graph.node(0);
    if (operation !== "plogis" && operation !== "logPlogis") {
      return operands.every((operand, k) => operand === node.operands[k]) ? node : graph.apply(operation, ...operands);
    }
    const [x] = operands;
    const small = graph.apply("exp", graph.negate(graph.apply("abs", x)));
    const isNegative = graph.apply("less", x, 0);
    if (operation === "logPlogis")
      return graph.subtract(graph.apply("ifelse", isNegative, x, 0), graph.apply("log1p", small));
    return graph.multiply(graph.apply("ifelse", isNegative, small, 1), graph.divide(1, graph.add(1, small)));
  };
  return roots.map((root) => foldGraph(root, visit, lowered));
}

function degreeOf(code: number): number {
  return code === 0 ? 0 : (code % CODE_BASE) + degreeOf(Math.floor(code / CODE_BASE));
}

/** A series gives its derivatives in order of their codes. */
function positionOf(code: number, order: number): number {
  return Array.from({ length: code }, (_, smaller) => degreeOf(smaller)).filter((degree) => degree <= order).length;
}

/** All the derivatives of a series at the same operands come from one instruction. */
function instructionOf(node: Node): { key: string; operands: readonly Node[]; code?: number } {
  if (!Object.hasOwn(SERIES, node.operation)) return { key: String(node.id), operands: node.operands };
  const operands = node.operands.slice(0, -1);
  return { key: [node.operation, ...operands.map(({ id }) => id)].join(), operands, code: node.operands.at(-1)?.value };
}

/** The `leaves` are the code's inputs. */
export function compile(graph: Graph, outputs: readonly Node[]): { code: Code; leaves: Node[] } {
  const roots = lower(graph, outputs);
  const nodes = nodesOf(roots);
  const leaves = nodes.filter(({ operands }) => operands.length === 0);
  const inner = nodes.filter(({ operands }) => operands.length > 0).map((node) => ({ node, ...instructionOf(node) }));

  // There is no native series of order 1.
  const orders = new Map<string, number>();
  for (const { key, code } of inner) if (code) orders.set(key, Math.max(orders.get(key) ?? 2, degreeOf(code)));

  const numbers = new Map(leaves.map((leaf, number) => [leaf, number]));
  const firstResults = new Map<string, number>();
  const operations: Code["operations"][number][] = [];
  const [steps, used]: number[][] = [[], []];
  let next = leaves.length;
  for (const { node, key, operands, code = 0 } of inner) {
    const order = orders.get(key) ?? 0;
    if (!firstResults.has(key)) {
      const known = operations.findIndex((own) => own.name === node.operation && own.order === order);
      steps.push(known >= 0 ? known : operations.push({ name: node.operation, order }) - 1);
      used.push(...operands.map((operand) => numbers.get(operand) as number));
      firstResults.set(key, next);
      next += order === 0 ? 1 : positionOf(CODE_BASE ** operands.length, order);
    }
    numbers.set(node, (firstResults.get(key) as number) + positionOf(code, order));
  }
  const results = Int32Array.from(roots, (root) => numbers.get(root) as number);
  return {
    leaves,
    code: { operations, steps: Int32Array.from(steps), operands: Int32Array.from(used), outputs: results },
  };
}
