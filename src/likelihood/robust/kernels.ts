// The robust log-likelihood of a row, ρ(l) − ∫ ρ*(l(y)) dy, with ρ*(z) = ∫ eˢ ρ′(s) ds up to z (Aeberhard et al. 2021, §3.1).
// The integral makes its score's mean zero under the model.

import { SmoothkitError } from "../../support/errors.js";
import { panelRule } from "../../support/quadrature.js";
import { quote } from "../../support/wording.js";
import { differentiate } from "../algebra/differentiate.js";
import { type Graph, type Node, nodesOf } from "../algebra/graph.js";
import { Kernel } from "../algebra/kernel.js";
import { read } from "../algebra/read.js";
import { newGraph } from "../algebra/simplify.js";
import { type LinkedFamily, readInFamily } from "../families/family.js";
import { parameterNodes } from "../parameter-nodes.js";

/** The probability that a node stands for, and its square. */
export type Probability = "mass" | "square";

/** They all have the input `tuning`, which is the constant c. None counts a row's frequency. */
export interface RobustKernels {
  /** ρ(l) and its derivatives. */
  readonly observed: Kernel<"value" | "score" | "observed">;
  /** ρ′(l) */
  readonly weight: Kernel<"weight">;
  /** ρ*(l) times the input `width`, and its derivatives. */
  readonly atNodes: Kernel<"value" | "score" | "observed" | Probability>;
  /** f ρ′(l) l_k l_l and f ρ′(l), times the width. */
  readonly expected: Kernel<"expected" | Probability>;
  readonly retained: Kernel<"retained" | Probability>;
  /** Each of the family's, in its own units. */
  readonly parameters: Kernel<"parameter">;
}

const USUAL_RHO = "log1pexp(z + c) - log1pexp(c)";
/** The paper prints e^c for e^−c. */
const USUAL_INTEGRAL = "exp(z) - exp(-c)*log1pexp(z + c)";
/** Of the distance below z, for the ρ* of a user's ρ. */
const INNER_EDGES = [0, 1, 2, 3.5, 5, 7, 10, 14, 20];
const INNER_NODES = 3;
/** A node whose log-density is beyond these, or is NaN, is outside the support for all that doubles can tell. */
const [LOWEST_LOG, HIGHEST_LOG] = [-200, 600];

/** ρ, ρ′ and ρ*, in the input `z`. */
export function rhoFunctions(graph: Graph, text: string | undefined): Record<"rho" | "weight" | "integral", Node> {
  const [z, c] = [graph.input("z"), graph.input("tuning")];
  const rho = read(graph, text ?? USUAL_RHO, { c });
  const names = nodesOf([rho]).flatMap(({ name }) => name ?? []);
  if (names.toSorted().join() !== "tuning,z")
    throw new SmoothkitError(
      "INVALID_OPTION",
      `robust: rho is ${quote(text)}; it must use z and c, and nothing else, as in "${USUAL_RHO}"`,
    );
  const weight = differentiate(graph, rho, z);
  if (text === undefined) return { rho, weight, integral: read(graph, USUAL_INTEGRAL, { c }) };
  const { nodes, weights } = panelRule(INNER_EDGES, INNER_NODES);
  const parts = Array.from(nodes, (below, k) =>
    graph.multiply(weights[k] * Math.exp(-below), graph.substitute(weight, { z: graph.subtract(z, below) })),
  );
  return {
    rho,
    weight,
    integral: graph.multiply(
      graph.apply("exp", z),
      parts.reduce((total, next) => graph.add(total, next)),
    ),
  };
}

export function robustKernels(linked: LinkedFamily, rhoText: string | undefined): RobustKernels {
  const [graph, { family }] = [newGraph(), linked];
  const names = family.parameters.map(({ name }) => name);
  const { predictors, inRows, whereValid } = parameterNodes(graph, linked, names);
  const l = readInFamily(graph, family, family.logDensity, inRows);
  const [rho, weight, integral] = Object.values(rhoFunctions(graph, rhoText)).map((node) =>
    graph.substitute(node, { z: l }),
  );

  const scoresOf = (value: Node): Node[] => predictors.map(({ input }) => differentiate(graph, value, input));
  const inPairs = (entry: (k: number, j: number) => Node): Node[] =>
    predictors.flatMap((_, k) => Array.from({ length: k + 1 }, (_, j) => entry(k, j)));
  const derivatives = (value: Node): { score: Node[]; observed: Node[] } => {
    const score = scoresOf(value);
    return { score, observed: inPairs((k, j) => graph.negate(differentiate(graph, score[k], predictors[j].input))) };
  };
  const atNode = (value: Node): Node =>
    read(graph, `ifelse((l > ${LOWEST_LOG}) & (l < ${HIGHEST_LOG}), width*value, 0)`, { l, value });
  const [density, scores] = [graph.apply("exp", l), scoresOf(l)];
  const [mass, kept] = [atNode(density), graph.multiply(density, weight)];
  const probability = { mass, square: graph.multiply(mass, mass) };
  return {
    observed: new Kernel(graph, { value: whereValid(rho), ...derivatives(rho) }),
    weight: new Kernel(graph, { weight }),
    atNodes: new Kernel(graph, { value: atNode(integral), ...derivatives(atNode(integral)), ...probability }),
    expected: new Kernel(graph, {
      expected: inPairs((k, j) => atNode(graph.multiply(kept, graph.multiply(scores[k], scores[j])))),
      ...probability,
    }),
    retained: new Kernel(graph, { retained: atNode(kept), ...probability }),
    parameters: new Kernel(graph, { parameter: names.map((name) => inRows[name]) }),
  };
}
