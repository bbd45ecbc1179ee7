import { ALONE, type Team, total } from "../support/team.js";
import { joinIntegers, sum } from "../support/vectors.js";
import { addon } from "./addon.js";
import { Resource } from "./resource.js";
import type { Pattern } from "./sparse.js";
import type { Cost, Dependence, DesignSpecification, UnitPairs } from "./types.js";

/** The column of a pair of predictors. */
export function pairOf(k: number, l: number): number {
  return k < l ? pairOf(l, k) : (k * (k + 1)) / 2 + l;
}

export function diagonalPair(k: number): number {
  return pairOf(k, k);
}

/**
 * The model matrices of one or more linear predictors, as operators. It borrows the specification's arrays, which
 * must not change or be transferred while it lives.
 *
 * Row vectors hold one predictor after another. Weights and leverages have a column for each pair of predictors
 * k >= l, at k (k + 1) / 2 + l. Row vectors are this process's own; whatever sums over rows does so over its team's.
 */
export class Design extends Resource {
  readonly rows: number;
  readonly predictors: number;
  readonly pairs: number;
  readonly size: number;
  readonly threads: number;
  readonly team: Team;
  readonly totalRows: number;

  constructor(specification: DesignSpecification, team: Team = ALONE) {
    super(addon().designCreate(specification));
    this.team = team;
    this.totalRows = total(team, specification.rows);
    this.rows = specification.rows;
    this.predictors = specification.predictors;
    this.pairs = diagonalPair(this.predictors - 1) + 1;
    this.threads = specification.threads;
    this.size = sum(specification.slabs.map(({ levels, width }) => levels * width));
  }

  /** Xβ */
  multiply(
    coefficients: Float64Array,
    out: Float64Array = new Float64Array(this.rows * this.predictors),
  ): Float64Array {
    addon().designMultiply(this.handle, coefficients, out);
    return out;
  }

  /** X'v */
  multiplyTransposed(vectors: Float64Array): Float64Array {
    const out = new Float64Array(this.size);
    addon().designMultiplyTransposed(this.handle, vectors, out);
    return this.team.sum(out);
  }

  /** The blocks that X'WX occupies. */
  unitPairs(): UnitPairs {
    const shares = this.team.gather(addon().designUnitPairs(this.handle));
    if (shares.length === 1) return shares[0];
    return {
      first: joinIntegers(shares.map(({ first }) => first)),
      second: joinIntegers(shares.map(({ second }) => second)),
    };
  }

  /** The cost of one `crossProduct`, and the number of terms that it computes by array arithmetic. */
  cost(): Cost & { readonly grids: number } {
    const cost = addon().designCost(this.handle);
    return { ...cost, operations: total(this.team, cost.operations) };
  }

  /** X'WX */
  crossProduct(weights: Float64Array, pattern: Pattern, out: Float64Array = pattern.newMatrix()): Float64Array {
    addon().designCrossProduct(this.handle, weights, pattern.handle, out);
    return this.team.sum(out);
  }

  /** The sum of squares of each of some columns, over all the predictors. */
  columnSquares(pattern: Pattern, coefficients: Int32Array): Float64Array {
    const weights = new Float64Array(this.rows * this.pairs);
    for (let k = 0; k < this.predictors; k++)
      weights.fill(1, diagonalPair(k) * this.rows, (diagonalPair(k) + 1) * this.rows);
    return pattern.diagonal(this.crossProduct(weights, pattern), coefficients);
  }

  /** The diagonal of X V X'. */
  leverages(pattern: Pattern, matrix: Float64Array, out?: Float64Array): Float64Array {
    const leverages = out ?? new Float64Array(this.rows * this.pairs);
    addon().designLeverages(this.handle, pattern.handle, matrix, leverages);
    return leverages;
  }

  /** Which of the given columns depend on earlier ones, by sparse QR. */
  dependence(coefficients: Int32Array): Dependence {
    return addon().designDependence(this.handle, coefficients);
  }
}
