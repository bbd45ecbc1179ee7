import type { Information } from "../../likelihood/likelihood.js";
import type { Cholesky, Pattern } from "../../native/sparse.js";
import type { Matrix } from "../../support/matrix.js";
import type { PriorValue } from "../prior.js";

/** What a fit asks of the penalized Hessian H = I + S. The other methods refer to the H of the last `factorize`. */
export interface Solver {
  readonly pattern: Pattern;
  /** The factorization behind the answers. An iterative solver has none. */
  readonly cholesky?: Cholesky;
  /** Coefficients that stay at zero. */
  readonly held: Int32Array;
  /** The number of the other coefficients. */
  readonly rank: number;
  /** A solver for the same matrices, with these coefficients held instead. The two may share storage. */
  holding(coefficients: Int32Array): Solver;
  /** log|H|, or nothing if H is not positive definite. */
  factorize(information: Information, prior: PriorValue): number | undefined;
  solve(vector: Float64Array): Float64Array;
  solveAll(rightSides: Matrix): Matrix;
  /** The entries of H⁻¹ that lie on the pattern. */
  inverse(): Float64Array;
}
