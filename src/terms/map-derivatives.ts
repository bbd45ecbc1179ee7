// The derivatives of coefficient maps.

import { applyTo, applyTransposedTo, multiply, solve } from "../native/dense.js";
import type { Pattern } from "../native/sparse.js";
import { asColumn, at, diagonalMatrix, type Matrix, matrixOf, transpose } from "../support/matrix.js";
import { dot, gather, plus } from "../support/vectors.js";
import { argumentOf, type MapKind, type PlacedMap, weightsAt } from "./maps.js";

/** A map m at some u. Each is the gradient of a function of u, so its derivatives are symmetric in all their indices. */
export interface Bend {
  /** ∂m/∂u */
  readonly slope: Matrix;
  /** Σ_k g_k ∇²m_k */
  along(g: Float64Array): Matrix;
  /** tr(M ∇²m_k) for each k. */
  traced(matrix: Matrix): Float64Array;
  /** The gradient of Σ_k g_k tr(V ∇²m_k), for a symmetric V. */
  tracedSlope(g: Float64Array, matrix: Matrix): Float64Array;
}

/** The first three derivatives, from the weight itself. */
const ELEMENTWISE: Readonly<Record<Exclude<MapKind, "shares">, (weight: number) => readonly number[]>> = {
  linear: () => [1, 0, 0],
  positive: (m) => [m, m, m],
  unit: (m) => [1, 1 - 2 * m, 1 - 6 * m * (1 - m)].map((factor) => m * (1 - m) * factor),
};

function elementwiseBend(kind: keyof typeof ELEMENTWISE, weights: Float64Array): Bend {
  const [first, second, third] = [0, 1, 2].map((order) => weights.map((weight) => ELEMENTWISE[kind](weight)[order]));
  return {
    slope: diagonalMatrix(first),
    along: (g) => diagonalMatrix(second.map((own, k) => own * g[k])),
    traced: (matrix) => second.map((own, k) => own * at(matrix, k, k)),
    tracedSlope: (g, matrix) => third.map((own, k) => own * g[k] * at(matrix, k, k)),
  };
}

/** The derivatives of shares p are the cumulants of one multinomial trial. */
function sharesBend(p: Float64Array): Bend {
  const size = p.length;
  const slope = matrixOf(size, size, (i, j) => p[i] * (Number(i === j) - p[j]));
  /** (e_k − p)' M (e_k − p) less p' M p, which it is for the remaining category. */
  const spreads = (matrix: Matrix): Float64Array => {
    const [right, left] = [applyTo(matrix, p), applyTransposedTo(matrix, p)];
    return p.map((_, k) => at(matrix, k, k) - right[k] - left[k]);
  };
  return {
    slope,
    along(g) {
      const moved = applyTo(slope, g);
      return matrixOf(size, size, (i, j) => Number(i === j) * moved[i] - moved[i] * p[j] - p[i] * moved[j]);
    },
    traced: (matrix) => applyTo(slope, spreads(matrix)),
    tracedSlope(g, matrix) {
      const [own, moved] = [spreads(matrix), applyTo(slope, g)];
      const [meanOfG, meanSpread] = [dot(p, g), dot(p, own)];
      const products = own.map((spread, k) => (g[k] - meanOfG) * spread - g[k] * meanSpread);
      return applyTo(slope, plus(products, applyTo(matrix, moved), -2));
    },
  };
}

export interface LinearizedMap extends PlacedMap, Bend {
  readonly u: Float64Array;
  readonly weights: Float64Array;
  /** ∂m/∂θ */
  readonly jacobian: Matrix;
}

/** The Jacobian J of a model's column weights, at some coefficients. */
export class MapJacobian {
  readonly maps: readonly LinearizedMap[];

  constructor(maps: readonly PlacedMap[], coefficients: Float64Array) {
    this.maps = maps.map((map) => {
      const u = argumentOf(map, gather(coefficients, map.coefficients));
      const weights = weightsAt(map.kind, u);
      const bend = map.kind === "shares" ? sharesBend(weights) : elementwiseBend(map.kind, weights);
      return { ...map, ...bend, u, weights, jacobian: multiply(bend.slope, map.axes) };
    });
  }

  #replacing(vector: Float64Array, image: (jacobian: Matrix, own: Float64Array) => Float64Array): Float64Array {
    if (this.maps.length === 0) return vector;
    const result = vector.slice();
    for (const { jacobian, coefficients } of this.maps)
      result.set(image(jacobian, gather(vector, coefficients)), coefficients[0]);
    return result;
  }

  times(vector: Float64Array): Float64Array {
    return this.#replacing(vector, applyTo);
  }

  transposedTimes(vector: Float64Array): Float64Array {
    return this.#replacing(vector, applyTransposedTo);
  }

  /** The coefficients that would give these weights, if the map were linear. */
  solve(weights: Float64Array): Float64Array {
    return this.#replacing(weights, (jacobian, own) => solve(jacobian, asColumn(own))?.values ?? own.fill(0));
  }

  #congruence(pattern: Pattern, matrix: Float64Array, side: (jacobian: Matrix) => Matrix): Float64Array {
    if (this.maps.length === 0) return matrix;
    return pattern.congruence(
      matrix,
      this.maps.map(({ coefficients, jacobian }) => ({ first: coefficients[0], square: side(jacobian) })),
    );
  }

  /** J' I J, from the information of the weights. */
  information(pattern: Pattern, ofWeights: Float64Array): Float64Array {
    return this.#congruence(pattern, ofWeights, (jacobian) => jacobian);
  }

  /** J V J', from the covariance of the coefficients. */
  covariance(pattern: Pattern, ofCoefficients: Float64Array): Float64Array {
    return this.#congruence(pattern, ofCoefficients, transpose);
  }
}
