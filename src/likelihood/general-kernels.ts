// Any family, with a predictor for some of its parameters. The others are constants, on the scale of their links.
import { differentiate } from "./algebra/differentiate.js";
import type { Node, Operand } from "./algebra/graph.js";
import { Kernel } from "./algebra/kernel.js";
import { read } from "./algebra/read.js";
import { newGraph } from "./algebra/simplify.js";
import { type ParameterName, readInFamily } from "./families/family.js";
import type { LinkedFamily } from "./families/registry.js";
import { LINKS } from "./links.js";
import { type RowKernels, rowKernels, whereAllowed } from "./row-kernels.js";

/** The inputs are y, trials and weight; `linear` and `offset` for each predictor; and each `constant`. */
export interface GeneralKernels extends RowKernels {
  /** Each predictor's Xβ, and each constant, at the family's starting values. It needs `average` and `spread`. */
  readonly start: Kernel<"linear" | "constant">;
  /** l at the mu that fits each row best, and at the input `average`. Nothing if the first has no closed form. */
  readonly references?: Kernel<"saturated" | "flat">;
}

function derive({ family, links }: LinkedFamily, modelled: readonly ParameterName[]): GeneralKernels {
  const graph = newGraph();
  const others = family.parameters.map(({ name }) => name).filter((name) => !modelled.includes(name));
  const parameters = family.parameters.map((parameter, j) => {
    const k = modelled.indexOf(parameter.name);
    const input = k >= 0 ? graph.input("linear", k) : graph.input("constant", others.indexOf(parameter.name));
    const offset = k >= 0 ? graph.input("offset", k) : 0;
    const eta = graph.add(input, offset);
    const fitted = read(graph, LINKS[links[j]].inverse, { eta });
    const first = read(graph, LINKS[links[j]].link, { mu: readInFamily(graph, family, parameter.start) });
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
  const value = weighted(family.logDensity);
  const derivatives = rowKernels(graph, {
    value,
    valid: parameters.reduce((inner, parameter) => whereAllowed(graph, inner, parameter), value),
    predictors: predictors.map(({ input }) => input),
    constants: constants.map(({ input }) => input),
    isCanonical: false,
    expected(k, score) {
      const { information, inRow, input } = predictors[k];
      if (!information) return graph.divide(graph.multiply(score, score), frequency);
      return graph.multiply(weighted(information), graph.apply("power", differentiate(graph, inRow, input), 2));
    },
  });

  const atMu = (mu: string): Node => weighted(family.logDensity, { mu: read(graph, mu) });
  return {
    ...derivatives,
    start: new Kernel(graph, {
      linear: predictors.map(({ first }) => first),
      constant: constants.map(({ first }) => first),
    }),
    references: family.saturated
      ? new Kernel(graph, { saturated: atMu(family.saturated), flat: atMu("average") })
      : undefined,
  };
}

const derived: Map<string, GeneralKernels> = new Map();

export function generalKernels(linked: LinkedFamily, modelled: readonly ParameterName[]): GeneralKernels {
  const key = JSON.stringify([linked.family.name, linked.links, modelled]);
  if (!derived.has(key)) derived.set(key, derive(linked, modelled));
  return derived.get(key) as GeneralKernels;
}
