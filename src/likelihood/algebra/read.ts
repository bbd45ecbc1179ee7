// Reads an expression of the formula language into a graph.
import { parse } from "../../formula/parse.js";
import { print } from "../../formula/print.js";
import { Source } from "../../formula/source.js";
import type { Expression } from "../../formula/syntax.js";
import { lookUp } from "../../support/options.js";
import type { Graph, Node, Operand } from "./graph.js";

type Builder = (graph: Graph, ...operands: Node[]) => Node;

/** Operators, and functions that are not primitives. */
const COMPOSITES: Readonly<Record<string, Builder>> = {
  "+": (g, a, b) => g.add(a, b),
  "-": (g, a, b) => g.subtract(a, b),
  "*": (g, a, b) => g.multiply(a, b),
  "/": (g, a, b) => g.divide(a, b),
  "^": (g, a, b) => g.apply("power", a, b),
  "<": (g, a, b) => g.apply("less", a, b),
  ">": (g, a, b) => g.apply("less", b, a),
  "==": (g, a, b) => g.apply("equal", a, b),
  /** x log y, which is 0 when x is. */
  xlogy: (g, x, y) => g.apply("weigh", x, g.apply("log", y)),
};

/** A name is one of `bindings`, pi, or else an input. */
export function read(graph: Graph, text: string, bindings: Readonly<Record<string, Operand>> = {}): Node {
  const source = new Source(text);
  const call = (name: string, args: readonly Expression[]): Node => {
    const operands = args.map(visit);
    return lookUp(COMPOSITES, name)?.(graph, ...operands) ?? graph.apply(name, ...operands);
  };
  function visit(expression: Expression): Node {
    switch (expression.kind) {
      case "number":
        return graph.node(expression.value);
      case "name":
        return graph.node(lookUp({ pi: Math.PI, ...bindings }, expression.name) ?? graph.input(expression.name));
      case "group":
        return visit(expression.inner);
      case "binary":
        return call(expression.operator, [expression.left, expression.right]);
      case "call":
        return call(
          expression.callee,
          expression.args.map(({ value }) => value),
        );
      case "unary":
        if (expression.operator === "-") return graph.negate(visit(expression.operand));
    }
    throw source.invalid(expression, `${print(expression)} cannot be part of a density`);
  }
  return visit(parse(source));
}
