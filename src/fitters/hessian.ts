import type { Information } from "../likelihood/likelihood.js";
import { crossProduct, implicitEigen, multiply } from "../native/dense.js";
import type { Cholesky, Pattern } from "../native/sparse.js";
import type { CompactForm } from "../native/types.js";
import {
  asColumn,
  column,
  copyOf,
  diagonalMatrix,
  type Matrix,
  mapColumns,
  scaleColumns,
  sideBySide,
} from "../support/matrix.js";
import { addTo, dot, join, plus, sum } from "../support/vectors.js";
import type { PriorValue } from "./prior.js";
import type { Solver } from "./solvers/solver.js";

/** vectors · diag(weights) · vectors' */
export interface LowRank {
  readonly vectors: Matrix;
  readonly weights: Float64Array;
}

export function timesLowRank({ vectors, weights }: LowRank, rightSides: Matrix): Matrix {
  const coordinates = crossProduct(vectors, rightSides);
  return multiply(vectors, {
    ...coordinates,
    values: coordinates.values.map((value, k) => value * weights[k % weights.length]),
  });
}

/** A correction leaves each of its directions at least this share of the curvature that it had. */
const LEAST_CURVATURE = 1e-8;

/** Several Hessians may take turns with one factorization. */
const lastUser: WeakMap<Cholesky, Hessian> = new WeakMap();

/**
 * The penalized Hessian H = I + S. It remembers what it last factored and inverted, so that neither is repeated.
 * Where I has a correction of low rank, only the rest is factored, and Woodbury's identity does the remainder.
 */
export class Hessian implements Solver {
  readonly cholesky: Cholesky;
  /** Coefficients that the data cannot identify. They stay at zero. */
  readonly held: Int32Array;
  #factored: { information: Information; prior: PriorValue; logDeterminant: number | undefined } | undefined;
  #lowRank: LowRank | undefined;
  #inverse: Float64Array | undefined;
  #isInverted: boolean = false;

  constructor(cholesky: Cholesky, held: Int32Array) {
    this.cholesky = cholesky;
    this.held = held;
  }

  get pattern(): Pattern {
    return this.cholesky.pattern;
  }

  /** The number of coefficients that are estimated. */
  get rank(): number {
    return this.cholesky.pattern.size - this.held.length;
  }

  /** What H⁻¹ has beyond the inverse of the factored part (MSSM paper, eq. 20). */
  get lowRank(): LowRank | undefined {
    return this.#lowRank;
  }

  holding(coefficients: Int32Array): Hessian {
    return new Hessian(this.cholesky, coefficients);
  }

  /** log|H|, or nothing if H is not positive definite. */
  factorize(information: Information, prior: PriorValue): number | undefined {
    if (
      this.#factored?.information !== information ||
      this.#factored.prior !== prior ||
      lastUser.get(this.cholesky) !== this
    ) {
      lastUser.set(this.cholesky, this);
      let logDeterminant = this.cholesky.factorize(information.values, prior.entries, this.held);
      this.#lowRank = undefined;
      if (logDeterminant !== undefined && information.correction)
        logDeterminant += this.#correct(information.correction, prior);
      this.#factored = { information, prior, logDeterminant };
      this.#isInverted = false;
    }
    return this.#factored.logDeterminant;
  }

  /**
   * Returns what the correction adds to log|H|. Along each of its eigenvectors H keeps at least the penalty's
   * curvature, so that the information there is not negative (eq. 23).
   */
  #correct(correction: CompactForm, prior: PriorValue): number {
    const { values, vectors } = implicitEigen(correction, this.cholesky.solveInPlace(copyOf(correction.basis)));
    const curvatures = values.map((value, k) => {
      const ofPenalty = value < 0 ? dot(column(vectors, k), prior.multiply(column(vectors, k))) : 0;
      return Math.max(1 + value, ofPenalty + LEAST_CURVATURE);
    });
    this.#lowRank = { vectors, weights: curvatures.map((curvature) => 1 / curvature - 1) };
    return sum(curvatures.map(Math.log));
  }

  /** The factored part of H times each column. */
  #timesFactored({ values }: Information, prior: PriorValue, vectors: Matrix): Matrix {
    return mapColumns(vectors, (vector) => plus(this.pattern.multiply(values, vector), prior.multiply(vector)));
  }

  /** The H that was just factored, times each column. */
  multiply(vectors: Matrix, information: Information, prior: PriorValue): Matrix {
    if (!this.#lowRank) return this.#timesFactored(information, prior, vectors);
    const changes = { ...this.#lowRank, weights: this.#lowRank.weights.map((weight) => -weight / (1 + weight)) };
    const added = timesLowRank(changes, this.#timesFactored(information, prior, vectors));
    return this.#timesFactored(information, prior, { ...vectors, values: plus(vectors.values, added.values) });
  }

  /** The information that was just factored, with its correction as it was applied. */
  appliedInformation(information: Information, prior: PriorValue): Information {
    if (!this.#lowRank) return information;
    const { vectors, weights } = this.#lowRank;
    const changes = weights.map((weight) => -weight / (1 + weight));
    const sizes = changes.map((change) => Math.sqrt(Math.abs(change)));
    const basis = scaleColumns(this.#timesFactored(information, prior, vectors), sizes);
    const middle = diagonalMatrix(changes.map((change) => (change < 0 ? -1 : 1)));
    return { values: information.values, correction: { basis, middle } };
  }

  /** Turns standard normal columns into ones whose covariance is H⁻¹, for the H that was just factored. */
  correlate(normals: Matrix, information: Information, prior: PriorValue): Matrix {
    const draws = this.cholesky.correlateInPlace(normals);
    if (!this.#lowRank) return draws;
    const { vectors, weights } = this.#lowRank;
    const stretches = { vectors, weights: weights.map((weight) => Math.sqrt(1 + weight) - 1) };
    addTo(draws.values, timesLowRank(stretches, this.#timesFactored(information, prior, draws)).values);
    return draws;
  }

  /** Adds to H⁻¹, until the next factorization. */
  widen({ vectors, weights }: LowRank): void {
    const own = this.#lowRank;
    this.#lowRank = own
      ? { vectors: sideBySide(own.vectors, vectors), weights: join([own.weights, weights]) }
      : { vectors, weights };
    this.#factored = undefined;
    if (this.#isInverted && this.#inverse)
      this.cholesky.pattern.addOuterProduct(this.#inverse, vectors, scaleColumns(vectors, weights));
  }

  solve(vector: Float64Array): Float64Array {
    return this.solveAll(asColumn(vector)).values;
  }

  solveAll(rightSides: Matrix): Matrix {
    const solved = this.cholesky.solveInPlace(copyOf(rightSides));
    if (this.#lowRank) addTo(solved.values, timesLowRank(this.#lowRank, rightSides).values);
    return solved;
  }

  /** H⁻¹ on the pattern, until the next factorization. Its products with the penalties give the traces of eq. 21. */
  inverse(): Float64Array {
    if (this.#isInverted && this.#inverse) return this.#inverse;
    this.#inverse = this.cholesky.invert(this.#inverse);
    if (this.#lowRank) {
      const { vectors, weights } = this.#lowRank;
      this.cholesky.pattern.addOuterProduct(this.#inverse, vectors, scaleColumns(vectors, weights));
    }
    this.#isInverted = true;
    return this.#inverse;
  }
}
