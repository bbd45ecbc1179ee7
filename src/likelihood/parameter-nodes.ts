// A family's parameters in a graph, as functions of the inputs `linear`, `offset` and `constant`.

import type { Graph, Node, Operand } from "./algebra/graph.js";
import { read } from "./algebra/read.js";
import { type LinkedFamily, type Parameter, readInFamily } from "./families/family.js";
import { LINKS } from "./links.js";
import { type Linked, whereAllowed } from "./row-kernels.js";

export interface ParameterNode extends Parameter, Linked {
  readonly input: Node;
  /** Its value once a row's weight has divided it, if it is a dispersion. */
  readonly inRow: Node;
  /** The input that gives its start. */
  readonly first: Node;
}

export interface ParameterNodes {
  readonly predictors: readonly ParameterNode[];
  readonly constants: readonly ParameterNode[];
  readonly inRows: Readonly<Record<string, Node>>;
  /** How often a row counts, and one of the family's expressions times that. */
  readonly frequency: Operand;
  weighted(text: string, bindings?: Record<string, Operand>): Node;
  /** NaN where a parameter is out of its range. */
  whereValid(node: Node): Node;
}

export function parameterNodes(
  graph: Graph,
  { family, links }: LinkedFamily,
  modelled: readonly string[],
): ParameterNodes {
  const others = family.parameters.map(({ name }) => name).filter((name) => !modelled.includes(name));
  const parameters = family.parameters.map((parameter, j) => {
    const k = modelled.indexOf(parameter.name);
    const input = k >= 0 ? graph.input("linear", k) : graph.input("constant", others.indexOf(parameter.name));
    const offset = k >= 0 ? graph.input("offset", k) : 0;
    const eta = graph.add(input, offset);
    const fitted = read(graph, LINKS[links[j]].inverse, { eta });
    const first = read(graph, LINKS[links[j]].link, { mu: read(graph, parameter.start ?? "NA") });
    const isDivided = family.hasDispersion && parameter.name === "sigma";
    const inRow = isDivided ? read(graph, "fitted / sqrt(weight)", { fitted }) : fitted;
    return { ...parameter, link: links[j], input, eta, fitted, inRow, first: graph.subtract(first, offset) };
  });
  const [predictors, constants] = [modelled, others].map((names) =>
    names.flatMap((name) => parameters.filter((parameter) => parameter.name === name)),
  );

  const inRows = Object.fromEntries(parameters.map(({ name, inRow }) => [name, inRow]));
  const frequency = family.hasDispersion ? 1 : graph.input("weight");
  const weighted = (text: string, bindings: Record<string, Operand> = {}): Node =>
    graph.multiply(frequency, readInFamily(graph, family, text, { ...inRows, ...bindings }));
  const whereValid = (node: Node): Node =>
    parameters.reduce((inner, parameter) => whereAllowed(graph, inner, parameter), node);
  return { predictors, constants, inRows, frequency, weighted, whereValid };
}
