// bs = "rw": a random walk of order 1 or 2, at any spacing (Lindgren and Rue 2008), joined by straight lines.

import { congruence } from "../../native/dense.js";
import { at, diagonalMatrix, type Matrix, matrixOf } from "../../support/matrix.js";
import { clamp, evenlySpaced, join } from "../../support/vectors.js";
import { DistinctPoints } from "./distinct-points.js";
import type { BasisRequest, Marginal } from "./marginal.js";

/** The term is a dense block, so by default a walk through more values than this takes evenly spaced steps. */
const MOST_USUAL_NODES = 500;

function nodesOf(request: BasisRequest, order: number): Float64Array {
  const given = request.sortedKnots();
  const { frame, variable } = request;
  const points = new DistinctPoints([given ?? frame.numbers(variable)], frame.team);
  const usual = given ? given.length : Math.min(points.count, MOST_USUAL_NODES);
  const size = request.size({ usual, smallest: order + 1, distinct: () => points.count });
  if (size === points.count) return points.own[0];
  if (given) throw request.error(`there are ${given.length} knots but k is ${size}; give one or the other`);
  if (request.margin.k[0] === undefined && size === MOST_USUAL_NODES) {
    request.warn(
      "BASIS_REDUCED",
      `${request.label}: the walk has ${size} evenly spaced nodes for ${points.count} distinct values; set k to change that`,
    );
  }
  return evenlySpaced(...frame.extent(variable), size);
}

/** A step's variance grows with its length. In a walk of order 2, the steps are changes of slope. */
function walkPenalty(nodes: Float64Array, order: number): Matrix {
  const gaps = nodes.subarray(1).map((node, i) => node - nodes[i]);
  const slopes = matrixOf(gaps.length, nodes.length, (i, j) => (Number(j === i + 1) - Number(j === i)) / gaps[i]);
  if (order === 1) return congruence(diagonalMatrix(gaps), slopes);
  const bends = matrixOf(gaps.length - 1, nodes.length, (i, j) => at(slopes, i + 1, j) - at(slopes, i, j));
  return congruence(diagonalMatrix(gaps.subarray(1).map((gap, i) => 2 / (gap + gaps[i]))), bends);
}

export function randomWalk(request: BasisRequest): Marginal {
  request.allowExtras();
  const order = request.order(0, 1, 1, 2);
  const nodes = nodesOf(request, order);
  const size = nodes.length;
  // A walk of order 1 is expected to stay level beyond its ends: one more node at each end repeats the last value.
  const span = nodes[size - 1] - nodes[0];
  const outer = order === 1 ? [2, 1] : [1];
  const knots = join([
    Float64Array.from(outer, (k) => nodes[0] - k * span),
    nodes,
    Float64Array.from(outer.toReversed(), (k) => nodes[size - 1] + k * span),
  ]);
  return {
    basis: { kind: "spline", variable: request.variable, knots, degree: 1, isCyclic: false },
    lift: order === 1 ? matrixOf(size + 2, size, (i, j) => Number(clamp(i - 1, 0, size - 1) === j)) : undefined,
    penalties: [walkPenalty(nodes, order)],
    nullity: order,
    isInterpolating: true,
  };
}
