import { withResources } from "../../native/resource.js";
import { Cholesky, Pattern } from "../../native/sparse.js";
import type { Triplets } from "../../native/types.js";
import { diagonalMatrix } from "../../support/matrix.js";
import { scaled, sum } from "../../support/vectors.js";
import type { Penalty } from "./penalty.js";

/**
 * S = λ L for a graph Laplacian L, whose null space holds the constant on each of the `floating` sets of
 * coefficients. By Kirchhoff's theorem, |L|₊ is the determinant without one member of each set, times their sizes.
 */
export function laplacianPenalty(
  size: number,
  { rows, columns, values }: Triplets,
  floating: readonly (readonly number[])[],
): Penalty {
  const rank = size - floating.length;
  const reduced = withResources((own) => {
    const pattern = own(new Pattern([{ levels: size, width: 1 }], [{ first: rows, second: columns }]));
    const entries = { positions: pattern.positions(rows, columns), values };
    return own(new Cholesky(pattern, 1)).factorize(
      pattern.newMatrix(),
      entries,
      Int32Array.from(floating, ([first]) => first),
    ) as number;
  });
  const logDeterminant = reduced + sum(floating.map(({ length }) => Math.log(length)));
  return {
    recipe: { kind: "laplacian", size, entries: { rows, columns, values }, floating },
    size,
    rank,
    kinds: ["precision"],
    rows,
    columns,
    unpenalized: floating.filter(({ length }) => length === 1).flat(),
    at([logLambda]) {
      const entries = scaled(values, Math.exp(logLambda));
      return {
        values: entries,
        slopes: [entries],
        logDeterminant: logDeterminant + rank * logLambda,
        logDeterminantSlopes: [rank],
        traceProducts: () => diagonalMatrix([rank]),
        relativeSlope: (_, coefficients) => coefficients, // up to the null space, which S β never sees
      };
    },
  };
}
