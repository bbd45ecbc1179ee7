// bs = "mrf" as a dense basis: for a reduced rank, a tensor margin or a factor `by`. See ../markov-field.ts.
import { congruence, symmetricEigen } from "../../native/dense.js";
import { addAt, at, columnRange, diagonalMatrix, type Matrix, matrixOf, zeros } from "../../support/matrix.js";
import { laplacian, type RegionGraph, regionGraph } from "../region-graph.js";
import type { BasisRequest, Marginal } from "./marginal.js";

function denseLaplacian(graph: RegionGraph): Matrix {
  const { rows, columns, values } = laplacian(graph);
  const dense = zeros(graph.regions.length, graph.regions.length);
  for (const [k, value] of values.entries()) {
    addAt(dense, rows[k], columns[k], value);
    if (rows[k] !== columns[k]) addAt(dense, columns[k], rows[k], value);
  }
  return dense;
}

/** A dense eigendecomposition of more regions would take minutes. */
const MOST_REGIONS = 5000;

export function markovFieldMargin(request: BasisRequest): Marginal {
  request.allowExtras("nb");
  const { variable } = request;
  const graph = regionGraph(request.label, variable, request.frame, request.neighbours);
  const count = graph.regions.length;
  if (count > MOST_REGIONS) {
    throw request.error(
      `with ${count} regions the field must stay sparse: use s() with no k and no factor by, in a model with an intercept`,
      "BASIS_TOO_LARGE",
    );
  }
  const nullity = graph.components.length;
  const size = request.size({ usual: count, smallest: nullity + 1, distinct: () => count });
  const basis = { kind: "factor", variable, levels: graph.regions, dropsFirst: false, isRandom: false } as const;
  const penalty = denseLaplacian(graph);
  if (size === count) return { basis, penalties: [penalty], nullity, isInterpolating: true };

  // The smoothest of the patterns that are orthogonal over the rows. A region without data counts as one row.
  const scales = graph.counts.map((rows) => 1 / Math.sqrt(Math.max(rows, 1)));
  const { values, vectors } = symmetricEigen(congruence(penalty, diagonalMatrix(scales)));
  const kept = columnRange(vectors, 0, size);
  return {
    basis,
    lift: matrixOf(count, size, (i, j) => scales[i] * at(kept, i, j)),
    penalties: [diagonalMatrix(values.subarray(0, size).map((value, j) => (j < nullity ? 0 : value)))],
    nullity,
    isInterpolating: true,
  };
}
