// Reads an expression of the formula language into a graph.
import { parse } from "../../formula/parse.js";
import { print } from "../../formula/print.js";
import { Source } from "../../formula/source.js";
import { type Call, type Expression, namesIn } from "../../formula/syntax.js";
import { lookUp } from "../../support/options.js";
import { count, quote, suggest } from "../../support/wording.js";
import { COMPOSITES, PRIMITIVES, SERIES } from "./functions.js";
import type { Graph, Node, Operand } from "./graph.js";

const OPERATORS: Readonly<Record<string, string>> = {
  "+": "add",
  "-": "subtract",
  "*": "multiply",
  "/": "divide",
  "^": "power",
  "<": "less",
  "==": "equal",
};
const KEYWORDS: Readonly<Record<string, number>> = { Inf: Number.POSITIVE_INFINITY, NA: Number.NaN, TRUE: 1, FALSE: 0 };
const OPERAND_NAMES = ["x", "y", "z"];

function operandCount(name: string): number | undefined {
  const definition = lookUp(COMPOSITES, name);
  const used = definition && namesIn(parse(definition)).map((own) => own.name);
  if (used) return OPERAND_NAMES.findLastIndex((operand) => used.includes(operand)) + 1;
  const primitive = PRIMITIVES.findIndex((names) => names.includes(name));
  return primitive > 0 ? primitive : lookUp(SERIES, name);
}

class Reader {
  readonly #graph: Graph;
  readonly #source: Source;
  readonly #bindings: Readonly<Record<string, Operand>>;
  readonly #opaque: readonly string[];

  constructor(graph: Graph, source: Source, bindings: Readonly<Record<string, Operand>>, opaque: readonly string[]) {
    this.#opaque = opaque;
    this.#graph = graph;
    this.#source = source;
    this.#bindings = { pi: Math.PI, ...bindings };
  }

  visit(expression: Expression): Node {
    const graph = this.#graph;
    switch (expression.kind) {
      case "number":
        return graph.node(expression.value);
      case "name":
        return graph.node(lookUp(this.#bindings, expression.name) ?? graph.input(expression.name));
      case "group":
        return this.visit(expression.inner);
      case "binary": {
        const { operator, left, right } = expression;
        if (operator === ">") return this.#apply("less", [right, left], expression);
        return this.#apply(lookUp(OPERATORS, operator) ?? operator, [left, right], expression);
      }
      case "call": {
        if (expression.callee === "at") return this.#at(expression);
        const operands = expression.args.map(({ value }) => value);
        if (expression.args.every(({ name }) => name === undefined))
          return this.#apply(expression.callee, operands, expression);
        throw this.#source.invalid(
          expression,
          `${expression.callee}() takes no named arguments here; give them in order`,
        );
      }
      case "unary":
        if (expression.operator === "-") return graph.negate(this.visit(expression.operand));
        break;
      case "keyword":
        if (Object.hasOwn(KEYWORDS, expression.word)) return graph.node(KEYWORDS[expression.word]);
    }
    throw this.#source.invalid(expression, `${print(expression)} cannot be part of a density`);
  }

  /** at(expression, y = 0) is the expression with other values for some of its inputs. */
  #at(call: Call): Node {
    const [first, ...changes] = call.args;
    if (!first) throw this.#source.invalid(call, "write at(expression, y = 0)");
    const inputs = changes.map(({ name = "", value }) => [name, this.visit(value)]);
    return this.#graph.substitute(this.visit(first.value), Object.fromEntries(inputs));
  }

  #apply(name: string, args: readonly Expression[], place: Expression): Node {
    const wanted = this.#opaque.includes(name) ? 1 : operandCount(name);
    if (wanted === undefined) {
      const known = [...PRIMITIVES.flat(), ...Object.keys({ ...SERIES, ...COMPOSITES })].filter((own) =>
        /^\w/.test(own),
      );
      throw this.#source.error(
        "UNKNOWN_FUNCTION",
        place.at,
        `a density has no function ${quote(name)}; ${suggest(name, known)}`,
      );
    }
    if (args.length !== wanted) throw this.#source.invalid(place, `${name}() takes ${count(wanted, "argument")}`);
    const operands = args.map((arg) => this.visit(arg));
    const definition = lookUp(COMPOSITES, name);
    if (definition)
      return read(this.#graph, definition, Object.fromEntries(operands.map((own, k) => [OPERAND_NAMES[k], own])));
    return this.#graph.apply(name, ...operands, ...(Object.hasOwn(SERIES, name) ? [0] : []));
  }
}

/** A name is one of `bindings`, pi, or else an input. The caller must replace calls of the `opaque` functions. */
export function read(
  graph: Graph,
  text: string,
  bindings: Readonly<Record<string, Operand>> = {},
  opaque: readonly string[] = [],
): Node {
  const source = new Source(text);
  return new Reader(graph, source, bindings, opaque).visit(parse(source));
}
