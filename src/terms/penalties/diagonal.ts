import { diagonalMatrix, matrixOf, zeros } from "../../support/matrix.js";
import { addTo, dot, gather, indicesWhere, scaled, scatter, sum } from "../../support/vectors.js";
import type { Penalty, PenaltyValue } from "./penalty.js";

/**
 * S = Σ λ_j diag(weights_j). Nearly every term can be rotated into this form. Then log|S|₊ is exact whatever the
 * λ_j, and a huge λ_j only rescales rows of the Hessian, which does a Cholesky factorization no harm.
 */
export function diagonalPenalty(weights: readonly Float64Array[]): Penalty {
  const size = weights[0].length;
  const isPenalized = (coefficient: number): boolean => weights.some((own) => own[coefficient] > 0);
  const penalized = indicesWhere(size, isPenalized);
  const entries = weights.map((own) => gather(own, penalized));

  const spread = (onPenalized: Float64Array): Float64Array => scatter(onPenalized, penalized, size);

  function at(parameters: readonly number[]): PenaltyValue {
    const slopes = entries.map((own, j) => scaled(own, Math.exp(parameters[j])));
    const values = new Float64Array(penalized.length);
    for (const slope of slopes) addTo(values, slope);
    const shares = slopes.map((slope) => slope.map((value, k) => value / values[k]));
    return {
      values,
      slopes,
      logDeterminant: sum(values.map(Math.log)),
      logDeterminantSlopes: shares.map(sum),
      traceProducts: () => matrixOf(shares.length, shares.length, (j, k) => dot(shares[j], shares[k])),
      relativeSlope(parameter, coefficients) {
        const share = spread(shares[parameter]);
        const result = zeros(size, coefficients.columns);
        for (let first = 0; first < result.values.length; first += size) {
          for (let i = 0; i < size; i++) result.values[first + i] = share[i] * coefficients.values[first + i];
        }
        return result;
      },
      covariance: () => diagonalMatrix(spread(values.map((value) => 1 / value))),
    };
  }

  const unpenalized = [...indicesWhere(size, (coefficient) => !isPenalized(coefficient))];
  return {
    recipe: { kind: "diagonal", weights },
    size,
    rank: penalized.length,
    kinds: weights.map(() => "precision"),
    rows: penalized,
    columns: penalized,
    unpenalized,
    at,
  };
}
