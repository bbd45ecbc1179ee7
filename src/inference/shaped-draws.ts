// From a normal draw of the coefficients to weights that have the terms' shapes.

import type { Hessian } from "../fitters/hessian.js";
import { multipliers } from "../fitters/inequalities.js";
import { applyTo, applyTransposedTo, crossProduct } from "../native/dense.js";
import { type Matrix, mapColumns, transpose } from "../support/matrix.js";
import { addTo, gather, plus, scatter } from "../support/vectors.js";
import type { LinearizedMap, MapJacobian } from "../terms/map-derivatives.js";
import { weightsAt } from "../terms/maps.js";

/** A drawn weight grows at most this many times as far as its tangent would take it. */
const STEEPEST_GROWTH = 3;
/** In squared standard errors: how far a map may lead a draw from its tangent. */
const FARTHEST_BEND = 4;
/** Of a weight's estimate. */
const LEAST_SHARE = 0.01;

/**
 * What becomes of a draw that an exponential carries far from the data. "projected" suits whole curves. "exponential"
 * leaves it there, which keeps the tail of steep slopes that a one-sided limit rests on.
 */
export type ShapeDrawing = "projected" | "exponential";

/** How the coefficients, and a map's own relative changes, respond to holding each of its weights up. */
interface Supports {
  readonly responses: Matrix;
  readonly gram: Matrix;
}

/**
 * Where a shape is flat, the errors of its weights are large and cancel each other. An exponential breaks that, and gives
 * curves far from the data. Such a draw follows the tangent, to the nearest point with the shape (Lin and Dunson 2014).
 */
export class ShapedDraws {
  readonly #jacobian: MapJacobian;
  readonly #estimate: Float64Array;
  readonly #hessian: Hessian;
  readonly #squaredLength: (move: Float64Array) => number;
  readonly #supports: Map<LinearizedMap, Supports> = new Map();

  constructor(
    jacobian: MapJacobian,
    estimate: Float64Array,
    hessian: Hessian,
    squaredLength: (move: Float64Array) => number,
  ) {
    this.#jacobian = jacobian;
    this.#estimate = estimate;
    this.#hessian = hessian;
    this.#squaredLength = squaredLength;
  }

  /** In the map's argument u. */
  #moves({ axes, coefficients }: LinearizedMap, drawn: Float64Array): Float64Array {
    return applyTo(axes, plus(gather(drawn, coefficients), gather(this.#estimate, coefficients), -1));
  }

  #tamed(map: LinearizedMap, drawn: Float64Array): Float64Array {
    const moves = this.#moves(map, drawn);
    return map.kind === "linear"
      ? moves
      : moves.map((move) => Math.min(move, Math.log1p(STEEPEST_GROWTH * Math.abs(move))));
  }

  #bendsTooFar(map: LinearizedMap, drawn: Float64Array): boolean {
    if (map.kind !== "positive") return false;
    const excess = plus(this.#tamed(map, drawn).map(Math.expm1), this.#moves(map, drawn), -1);
    return (
      this.#squaredLength(scatter(applyTransposedTo(map.axes, excess), map.coefficients, drawn.length)) > FARTHEST_BEND
    );
  }

  #supportsOf(map: LinearizedMap): Supports {
    const known = this.#supports.get(map);
    if (known) return known;
    const { length } = this.#estimate;
    const normals = mapColumns(transpose(map.axes), (own) => scatter(own, map.coefficients, length), length);
    const responses = this.#hessian.solveAll(normals);
    const supports = { responses, gram: crossProduct(normals, responses) };
    this.#supports.set(map, supports);
    return supports;
  }

  weightsAt(drawn: Float64Array, drawing: ShapeDrawing = "projected"): Float64Array {
    const { maps } = this.#jacobian;
    const straightened = drawing === "projected" ? maps.filter((map) => this.#bendsTooFar(map, drawn)) : [];
    const moved = drawn.slice();
    for (const map of straightened) {
      const { responses, gram } = this.#supportsOf(map);
      const slack = this.#moves(map, moved).map((move) => 1 + move - LEAST_SHARE);
      addTo(moved, applyTo(responses, multipliers(gram, slack)));
    }
    for (const map of maps) {
      const moves = straightened.includes(map)
        ? this.#moves(map, moved).map((move) => Math.log(Math.max(1 + move, LEAST_SHARE)))
        : this.#tamed(map, moved);
      moved.set(weightsAt(map.kind, plus(map.u, moves)), map.coefficients[0]);
    }
    return moved;
  }
}
