import { join, scaled } from "./vectors.js";

export interface Quadrature {
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
}

const NEWTON_STEPS = 8;

/** Gauss and Legendre's rule on (0, 1), by Newton's method on the polynomials' recurrence. */
export function gaussLegendre(count: number): Quadrature {
  const [nodes, weights] = [new Float64Array(count), new Float64Array(count)];
  for (let k = 0; k < count; k++) {
    let [x, slope] = [Math.cos((Math.PI * (k + 0.75)) / (count + 0.5)), 0];
    for (let step = 0; step < NEWTON_STEPS; step++) {
      let [before, value] = [1, x];
      for (let n = 2; n <= count; n++) [before, value] = [value, ((2 * n - 1) * x * value - (n - 1) * before) / n];
      slope = (count * (x * value - before)) / (x * x - 1);
      x -= value / slope;
    }
    nodes[k] = (1 - x) / 2;
    weights[k] = 1 / ((1 - x * x) * slope ** 2);
  }
  return { nodes, weights };
}

/** Gauss and Legendre's rule on each stretch between some rising edges. */
export function panelRule(edges: readonly number[], count: number): Quadrature {
  const { nodes, weights } = gaussLegendre(count);
  const panels = edges.slice(1).map((end, k) => ({ start: edges[k], width: end - edges[k] }));
  return {
    nodes: join(panels.map(({ start, width }) => nodes.map((node) => start + width * node))),
    weights: join(panels.map(({ width }) => scaled(weights, width))),
  };
}
