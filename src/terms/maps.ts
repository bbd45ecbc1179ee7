// Coefficient maps. A term's columns are multiplied by weights m(θ), while its penalty is quadratic in θ.
// Nothing here needs the addon.

import { column, type Matrix } from "../support/matrix.js";
import { addTo, dot, gather, scaled, sum } from "../support/vectors.js";
import { coefficientsOf, type Layout } from "./layout.js";

/**
 * With u = origin + axes θ, the weights are: u itself; exp(u), which is "positive"; plogis(u), which lies in the "unit"
 * interval; or exp(u) / (1 + Σ exp(u)), which are "shares" of less than 1.
 */
export type MapKind = "linear" | "positive" | "unit" | "shares";

/** It acts on the first coefficients of each level of a term. The others are their own weights. */
export interface CoefficientMap {
  readonly kind: MapKind;
  /** Orthonormal. They make the penalty diagonal. */
  readonly axes: Matrix;
  readonly origin?: Float64Array;
}

/** A map at one level of its term. */
export interface PlacedMap extends CoefficientMap {
  readonly coefficients: Int32Array;
}

/** In rising order. */
export function mapsOf(layout: Layout): PlacedMap[] {
  const placed = layout.terms.flatMap((term) => {
    const { map, slab } = term;
    if (!map) return [];
    return Array.from({ length: layout.slabs[slab].levels }, (_, level) => ({
      ...map,
      coefficients: coefficientsOf(layout, term, level).subarray(0, map.axes.rows),
    }));
  });
  return placed.sort((a, b) => a.coefficients[0] - b.coefficients[0]);
}

/** u */
export function argumentOf({ axes, origin }: CoefficientMap, own: Float64Array): Float64Array {
  const u = origin?.slice() ?? new Float64Array(axes.rows);
  for (let j = 0; j < axes.columns; j++) addTo(u, column(axes, j), own[j]);
  return u;
}

export const logistic = (u: number): number => 1 / (1 + Math.exp(-u));

export function weightsAt(kind: MapKind, u: Float64Array): Float64Array {
  if (kind === "linear") return u;
  if (kind === "unit") return u.map(logistic);
  const powers = u.map(Math.exp);
  return kind === "positive" ? powers : scaled(powers, 1 / (1 + sum(powers)));
}

/** The θ that gives some weights, which must be possible ones. */
export function coefficientsFor({ kind, axes, origin }: CoefficientMap, weights: Float64Array): Float64Array {
  const remainder = 1 - sum(weights);
  const u = weights.map((weight, j) => {
    if (kind === "linear") return weight - (origin?.[j] ?? 0);
    return Math.log(weight / { positive: 1, unit: 1 - weight, shares: remainder }[kind]);
  });
  return u.map((_, j) => dot(column(axes, j), u));
}

/** What each of a model's columns is multiplied by. */
export function columnWeights(maps: readonly PlacedMap[], coefficients: Float64Array): Float64Array {
  if (maps.length === 0) return coefficients;
  const weights = coefficients.slice();
  for (const map of maps)
    weights.set(weightsAt(map.kind, argumentOf(map, gather(coefficients, map.coefficients))), map.coefficients[0]);
  return weights;
}

/** Turns a gradient in the weights into one in the coefficients, in place. */
export function throughMaps(maps: readonly PlacedMap[], weights: Float64Array, gradient: Float64Array): Float64Array {
  for (const { kind, axes, coefficients } of maps) {
    const [own, slopes] = [gather(weights, coefficients), gather(gradient, coefficients)];
    const shared = kind === "shares" ? dot(own, slopes) : 0;
    const inArgument =
      kind === "linear"
        ? slopes
        : own.map((weight, j) => weight * (kind === "unit" ? 1 - weight : 1) * (slopes[j] - shared));
    for (const [j, coefficient] of coefficients.entries()) gradient[coefficient] = dot(column(axes, j), inArgument);
  }
  return gradient;
}
