// A likelihood in the coefficients θ, from one in the column weights m(θ) (Pya and Wood 2015, §3).

import { applyTo, applyTransposedTo, congruence, outerProduct, solve, squareRoot } from "../../native/dense.js";
import type { Pattern } from "../../native/sparse.js";
import { addAt, diagonalOf, type Matrix, transpose } from "../../support/matrix.js";
import { addProducts, addTo, clamp, dot, gather, largestMagnitude, plus, scaled, sum } from "../../support/vectors.js";
import { type LinearizedMap, MapJacobian } from "../../terms/map-derivatives.js";
import { coefficientsFor, columnWeights, type PlacedMap } from "../../terms/maps.js";
import type { Information, InformationKind, Likelihood, OuterDerivatives, OuterPart } from "../likelihood.js";
import { type Barrier, barrierDerivative } from "./barrier.js";
import { Wrapper } from "./wrapper.js";

interface Point {
  readonly weights: Float64Array;
  readonly jacobian: MapJacobian;
}

/** In one step. Where a weight is all but zero, the likelihood is flat in its logarithm. */
const LARGEST_MOVE = 3;

const SHORT_MOVE = 0.01;
/** Of its distance from a limit, a weight keeps at least this share. */
const LEAST_KEPT = 0.1;

function movedWeights({ kind, weights }: LinearizedMap, change: Float64Array): Float64Array {
  const highest = (weight: number): number =>
    kind === "unit" ? 1 - LEAST_KEPT * (1 - weight) : Number.POSITIVE_INFINITY;
  const moved = weights.map((weight, j) => clamp(weight + change[j], LEAST_KEPT * weight, highest(weight)));
  return kind === "shares" ? scaled(moved, Math.min((1 - LEAST_KEPT * (1 - sum(weights))) / sum(moved), 1)) : moved;
}

function positivePart(matrix: Matrix): Matrix {
  return outerProduct(squareRoot(matrix));
}

/** With the weights' gradient g and information I, the gradient is J' g, and the information J' I J − Σ g_k ∇²m_k. */
export class MappedLikelihood extends Wrapper<Point> {
  readonly #maps: readonly PlacedMap[];
  readonly #barriers: readonly Barrier[];

  /** One barrier for each map. */
  constructor(inner: Likelihood, pattern: Pattern, maps: readonly PlacedMap[], barriers: readonly Barrier[]) {
    super(inner, pattern, 0);
    this.#maps = maps;
    this.#barriers = barriers;
  }

  protected pointAt(coefficients: Float64Array): Point {
    return { weights: columnWeights(this.#maps, coefficients), jacobian: new MapJacobian(this.#maps, coefficients) };
  }

  #barrier(k: number, order: number): Float64Array {
    return barrierDerivative(this.#barriers[k], this.point.jacobian.maps[k].u, order);
  }

  protected deviance({ weights }: Point): number {
    if (!Number.isFinite(sum(weights))) return Number.NaN;
    return this.inner.moveTo(weights) + 2 * sum(this.#maps.map((_, k) => sum(this.#barrier(k, 0))));
  }

  /** Adds a gradient in each map's u to one in the coefficients. */
  #plusEach(gradient: Float64Array, ofMap: (map: LinearizedMap, k: number) => Float64Array): Float64Array {
    for (const [k, map] of this.point.jacobian.maps.entries())
      addTo(
        gradient.subarray(map.coefficients[0]).subarray(0, map.u.length),
        applyTransposedTo(map.axes, ofMap(map, k)),
      );
    return gradient;
  }

  safeShare(step: Float64Array): number {
    let share = this.inner.safeShare?.(this.point.jacobian.times(step)) ?? 1;
    for (const { kind, axes, coefficients } of this.#maps) {
      if (kind !== "linear")
        share = Math.min(share, LARGEST_MOVE / largestMagnitude(applyTo(axes, gather(step, coefficients))));
    }
    return share;
  }

  /** Weights trade against each other along lines, which are curves in θ. So a long step also tries moving them straight. */
  advance(from: Float64Array, step: Float64Array): Float64Array[] {
    const [straight, curved] = [plus(from, step), plus(from, step)];
    let longest = 0;
    for (const map of new MapJacobian(this.#maps, from).maps.filter(({ kind }) => kind !== "linear")) {
      const move = applyTo(map.axes, gather(step, map.coefficients));
      longest = Math.max(longest, largestMagnitude(move));
      curved.set(coefficientsFor(map, movedWeights(map, applyTo(map.slope, move))), map.coefficients[0]);
    }
    return longest > SHORT_MOVE ? [straight, curved] : [straight];
  }

  gradient(): Float64Array {
    const ofData = this.point.jacobian.transposedTimes(this.inner.gradient());
    return this.#plusEach(ofData, (_, k) => scaled(this.#barrier(k, 1), -1));
  }

  /** What is never to be indefinite keeps only the positive part of the map's curvature. */
  protected transform(inner: Information, kind: InformationKind): Information {
    const { pattern, point } = this;
    const values = this.linearize(inner.values);
    const curvature = inner.curvature ? this.linearize(inner.curvature) : pattern.newMatrix();
    const pull = scaled(this.inner.gradient(), -1);
    for (const [k, { coefficients, axes, along }] of point.jacobian.maps.entries()) {
      const ofData = along(gather(pull, coefficients));
      const bending = kind === "observed" ? ofData : positivePart(ofData);
      for (const [j, own] of this.#barrier(k, 2).entries()) addAt(bending, j, j, own);
      const block = congruence(bending, axes);
      for (const matrix of [values, curvature]) pattern.addBlock(matrix, coefficients, block);
    }
    return { values, curvature };
  }

  protected linearize(information: Float64Array): Float64Array {
    return this.point.jacobian.information(this.pattern, information);
  }

  /** The blocks of a matrix in the coefficients, as ones in each map's u. */
  #inArguments(matrix: Float64Array): Matrix[] {
    return this.#maps.map(({ coefficients, axes }) =>
      congruence(this.pattern.block(matrix, coefficients), transpose(axes)),
    );
  }

  /** tr(V ∇²m_k) for each weight k. */
  #traces(blocks: readonly Matrix[]): Float64Array {
    const traces = new Float64Array(this.pattern.size);
    for (const [k, map] of this.point.jacobian.maps.entries()) traces.set(map.traced(blocks[k]), map.coefficients[0]);
    return traces;
  }

  #inWeights(inverse: Float64Array, ofCurvature: Float64Array): [Float64Array, Float64Array] {
    const whole = this.point.jacobian.covariance(this.pattern, inverse);
    return [whole, ofCurvature === inverse ? whole : this.point.jacobian.covariance(this.pattern, ofCurvature)];
  }

  informationSlope(inverse: Float64Array, ofCurvature: Float64Array = inverse): Float64Array {
    const { inner, pattern, point } = this;
    const [whole, curved] = this.#inWeights(inverse, ofCurvature);
    const { values, curvature } = inner.information("observed");
    const places = this.#maps.map(({ coefficients }) => ({ first: coefficients[0], size: coefficients.length }));
    const products = pattern.productBlocks(whole, values, places);
    if (curvature && curved !== whole) {
      const corrections = pattern.productBlocks(plus(curved, whole, -1), curvature, places);
      for (const [k, own] of corrections.entries()) addTo(products[k].values, own.values);
    }
    const [blocks, gradient] = [this.#inArguments(ofCurvature), inner.gradient()];
    // The weights move I, and through I they move g.
    const ofWeights = pattern.multiply(values, this.#traces(blocks));
    const ofRows = inner.informationSlope(whole, curved);
    if (ofRows) addTo(ofWeights, ofRows);
    return this.#plusEach(point.jacobian.transposedTimes(ofWeights), (map, k) => {
      const slope = scaled(map.tracedSlope(gather(gradient, map.coefficients), blocks[k]), -1);
      addProducts(slope, this.#barrier(k, 3), diagonalOf(blocks[k]));
      const relative = solve(map.slope, products[k]);
      return relative ? plus(slope, map.traced(relative), 2) : slope;
    });
  }

  protected outerDerivatives(
    outer: OuterPart,
    coefficients: Float64Array,
    inverse: Float64Array,
    ofCurvature: Float64Array,
  ): OuterDerivatives[] {
    const traces = this.#traces(this.#inArguments(ofCurvature));
    return outer
      .derivatives(columnWeights(this.#maps, coefficients), ...this.#inWeights(inverse, ofCurvature))
      .map((own) => ({
        ...own,
        informationTrace: own.informationTrace + dot(traces, own.pull),
        pull: this.point.jacobian.transposedTimes(own.pull),
      }));
  }
}
