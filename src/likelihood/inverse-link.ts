import { clamp, type Interval } from "../support/vectors.js";
import { differentiate } from "./algebra/differentiate.js";
import { Kernel } from "./algebra/kernel.js";
import { read } from "./algebra/read.js";
import { newGraph } from "./algebra/simplify.js";
import { LINKS, type LinkName, POSITIVE, REAL } from "./links.js";

export interface InverseLink {
  value(eta: Float64Array): Float64Array;
  slope(eta: Float64Array): Float64Array;
  /** The image of intervals of η, cut to the parameter's range. */
  interval(from: Float64Array, to: Float64Array): { lower: Float64Array; upper: Float64Array };
}

const kernels: Map<string, Kernel<"value">> = new Map();

function evaluator(name: LinkName, isSlope: boolean): InverseLink["value"] {
  const key = `${name} ${isSlope}`;
  if (!kernels.has(key)) {
    const graph = newGraph();
    const value = read(graph, LINKS[name].inverse);
    kernels.set(key, new Kernel(graph, { value: isSlope ? differentiate(graph, value, graph.input("eta")) : value }));
  }
  return (eta) => (kernels.get(key) as Kernel<"value">).column("value", eta.length, { eta });
}

export function inverseLink(name: LinkName, [lowest, highest]: Interval): InverseLink {
  const inverseOf = evaluator(name, false);
  // The inverse link has a pole at 0, which an interval for a positive parameter must not cross.
  const [floor] = name === "inverse" && lowest >= 0 ? POSITIVE : (LINKS[name].domain ?? REAL);
  return {
    value: inverseOf,
    slope: evaluator(name, true),
    interval(from, to) {
      const [a, b] = [from, to].map((ends) => inverseOf(ends.map((eta) => Math.max(eta, floor))));
      return {
        lower: a.map((end, row) => clamp(Math.min(end, b[row]), lowest, highest)),
        upper: a.map((end, row) => clamp(Math.max(end, b[row]), lowest, highest)),
      };
    },
  };
}
