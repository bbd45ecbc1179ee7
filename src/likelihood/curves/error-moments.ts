// The mean and standard deviation of the variable u for which h(u) follows the reference. With G(u) = F(h(u)),
//
//     E u = last − ∫ G,    E u² = last² − ∫ 2u G,
//
// over all that has any probability. At fixed nodes, h is linear in its B-spline coefficients.

import { applyTo, applyTransposedTo } from "../../native/dense.js";
import { at, type Matrix, matrixOf } from "../../support/matrix.js";
import { panelRule } from "../../support/quadrature.js";
import { clamp, evenlySpaced, extent, join, plus } from "../../support/vectors.js";
import { splinesAt } from "../../terms/bases/b-splines.js";
import type { SplineBasis } from "../../terms/basis.js";
import { breaksOf } from "../../terms/curves/pieces.js";
import { Kernel } from "../algebra/kernel.js";
import { read } from "../algebra/read.js";
import { newGraph } from "../algebra/simplify.js";
import { TRANSITION } from "../families/learned-errors.js";
import { type ReferenceName, standardReference } from "../families/references.js";

const NODES_PER_PANEL = 5;
const WIDEST_PANEL = 0.7;
/** The edges of the panels beyond the transition. The heaviest reference has e^(−1.28 u) there. */
const TAIL_EDGES = [0.5, 1, 2, 3, 5, 8, 12, 20];

/** Each with its gradient in the B-spline coefficients. */
export interface Moments {
  readonly values: readonly [mean: number, sd: number];
  readonly gradients: readonly Float64Array[];
}

function subdivided(edges: readonly number[]): number[] {
  const pieces = edges
    .slice(1)
    .map((end, k) => evenlySpaced(edges[k], end, Math.ceil((end - edges[k]) / WIDEST_PANEL) + 1).subarray(1));
  return [edges[0], ...join(pieces)];
}

export class ErrorMoments {
  readonly #nodes: Float64Array;
  readonly #weights: Float64Array;
  readonly #last: number;
  /** h = offsets + rows × coefficients */
  readonly #rows: Matrix;
  readonly #offsets: Float64Array;
  readonly #kernel: Kernel<"cdf" | "density">;

  constructor(basis: SplineBasis, reference: ReferenceName) {
    const breaks = breaksOf(basis);
    const [from, to] = extent(breaks);
    const transition = TRANSITION * (to - from);
    const bent = subdivided([from - transition, ...breaks, to + transition]);
    const edges = [
      ...TAIL_EDGES.map((edge) => from - transition - edge).reverse(),
      ...bent,
      ...TAIL_EDGES.map((edge) => to + transition + edge),
    ];
    ({ nodes: this.#nodes, weights: this.#weights } = panelRule(edges, NODES_PER_PANEL));
    this.#last = edges[edges.length - 1];

    const nearest = this.#nodes.map((u) => clamp(u, from, to));
    const bending = this.#nodes.map((u, k) => clamp(u - nearest[k], -transition, transition));
    const leverage = bending.map((own) => own * (1 - Math.abs(own) / transition / 2));
    const [values, slopes] = [splinesAt(basis, nearest), splinesAt(basis, nearest, 1)];
    this.#rows = matrixOf(values.rows, values.columns, (k, j) => at(values, k, j) + leverage[k] * at(slopes, k, j));
    this.#offsets = this.#nodes.map((u, k) => u - nearest[k] - leverage[k]);

    const [graph, { logCdf, logDensity }] = [newGraph(), standardReference(reference)];
    this.#kernel = new Kernel(graph, {
      cdf: read(graph, `exp(${logCdf("h")})`),
      density: read(graph, `exp(${logDensity("h")})`),
    });
  }

  at(coefficients: Float64Array): Moments {
    const [nodes, weights, last] = [this.#nodes, this.#weights, this.#last];
    const h = plus(this.#offsets, applyTo(this.#rows, coefficients));
    const [cdf, density] = [new Float64Array(h.length), new Float64Array(h.length)];
    this.#kernel.sums(h.length, { h }, 1, { cdf, density });
    let [mean, square] = [last, last ** 2];
    for (let k = 0; k < h.length; k++) {
      mean -= weights[k] * cdf[k];
      square -= 2 * nodes[k] * weights[k] * cdf[k];
    }
    const sd = Math.sqrt(square - mean ** 2);
    const ofMean = density.map((own, k) => -weights[k] * own);
    const ofSd = ofMean.map((own, k) => (own * (nodes[k] - mean)) / sd);
    return { values: [mean, sd], gradients: [ofMean, ofSd].map((own) => applyTransposedTo(this.#rows, own)) };
  }
}
