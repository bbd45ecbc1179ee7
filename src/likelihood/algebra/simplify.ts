// Identities that save work, and those that save accuracy: log(1 − plogis(η)) must not be computed as it is written.
import { Graph, type Node, type Rewrite } from "./graph.js";

/** The operand of `node`, if it is the given operation. */
function inside(node: Node, operation: string): Node | undefined {
  return node.operation === operation ? node.operands[0] : undefined;
}

function fold(a: Node, b: Node, apply: (x: number, y: number) => number): number | undefined {
  return a.value === undefined || b.value === undefined ? undefined : apply(a.value, b.value);
}

/** 1 − p, for the inverse links. */
function complement(graph: Graph, p: Node): Node | undefined {
  if (p.operation === "plogis" || p.operation === "pnorm") return graph.apply(p.operation, graph.negate(p.operands[0]));
  if (p.operation === "exp") return graph.negate(graph.apply("expm1", p.operands[0]));
  const exponent = inside(inside(p, "negate") ?? graph.node(0), "expm1");
  return exponent && graph.apply("exp", exponent);
}

const LOGARITHMS: Readonly<Record<string, string>> = { plogis: "logPlogis", pnorm: "logPnorm" };

const SIMPLIFICATIONS: Readonly<Record<string, Rewrite>> = {
  add(graph, a, b) {
    if (a.value === 0) return b;
    if (b.operation === "negate") return graph.subtract(a, b.operands[0]);
    return a.operation === "negate" ? graph.subtract(b, a.operands[0]) : fold(a, b, (x, y) => x + y);
  },
  subtract(graph, a, b) {
    if (a === b) return 0;
    if (b.value === 0) return a;
    if (a.value === 0) return graph.negate(b);
    const simpler = a.value === 1 ? complement(graph, b) : undefined;
    return simpler ?? (b.operation === "negate" ? graph.add(a, b.operands[0]) : fold(a, b, (x, y) => x - y));
  },
  multiply(graph, a, b) {
    if (a.value === 0) return 0;
    if (a.value === 1) return b;
    if (a.value === -1) return graph.negate(b);
    if (a.operation === "negate") return graph.negate(graph.multiply(a.operands[0], b));
    if (b.operation === "negate") return graph.negate(graph.multiply(a, b.operands[0]));
    const [inner, rest] = b.operation === "multiply" ? b.operands : [];
    if (a.value !== undefined && inner?.value !== undefined) return graph.multiply(a.value * inner.value, rest);
    return fold(a, b, (x, y) => x * y);
  },
  divide(graph, a, b) {
    if (a.value === 0) return 0;
    if (a === b) return 1;
    if (b.value !== undefined) return graph.multiply(1 / b.value, a);
    if (b.operation === "divide") return graph.divide(graph.multiply(a, b.operands[1]), b.operands[0]);
    return undefined;
  },
  negate: (_, a) => (a.value === undefined ? inside(a, "negate") : 0 - a.value),
  abs: (graph, a) => (a.operation === "negate" ? graph.apply("abs", a.operands[0]) : undefined),
  power(graph, base, { value }) {
    if (value === 0) return 1;
    if (value === 1) return base;
    if (value === 2) return graph.multiply(base, base);
    if (value === 3) return graph.multiply(base, graph.multiply(base, base));
    return value === -1 ? graph.divide(1, base) : undefined;
  },
  weigh: (graph, weight, x) =>
    weight.value !== undefined || x.value !== undefined ? graph.multiply(weight, x) : undefined,
  less: (_, a, b) => fold(a, b, (x, y) => Number(x < y)),
  equal: (_, a, b) => fold(a, b, (x, y) => Number(x === y)),
  ifelse(_, condition, yes, no) {
    if (condition.value !== undefined) return condition.value === 0 ? no : yes;
    return yes === no ? yes : undefined;
  },
  log(graph, a) {
    if (a.value !== undefined) return Math.log(a.value);
    return Object.hasOwn(LOGARITHMS, a.operation)
      ? graph.apply(LOGARITHMS[a.operation], a.operands[0])
      : inside(a, "exp");
  },
};

export function newGraph(): Graph {
  return new Graph(SIMPLIFICATIONS);
}
