import { asColumn, type Matrix, zeros } from "../support/matrix.js";
import { joinIntegers } from "../support/vectors.js";
import { addon } from "./addon.js";
import { Resource } from "./resource.js";
import type { Cost, DiagonalBlock, Entries, Slab, Solver, Triplets, UnitPairs } from "./types.js";
import { unitSizes } from "./units.js";

export const NO_ENTRIES: Entries = { positions: new Float64Array(0), values: new Float64Array(0) };

/** The layout of a symmetric block-sparse matrix. The matrix itself is a Float64Array of `valueCount` values. */
export class Pattern extends Resource {
  readonly slabs: readonly Slab[];
  readonly size: number;
  readonly valueCount: number;

  constructor(slabs: readonly Slab[], blocks: readonly UnitPairs[]) {
    const { handle, size, valueCount } = addon().patternCreate(unitSizes(slabs), {
      first: joinIntegers(blocks.map(({ first }) => first)),
      second: joinIntegers(blocks.map(({ second }) => second)),
    });
    super(handle);
    this.slabs = slabs;
    this.size = size;
    this.valueCount = valueCount;
  }

  newMatrix(): Float64Array {
    return new Float64Array(this.valueCount);
  }

  /** The blocks below the diagonal. */
  pairs(): UnitPairs {
    return addon().patternPairs(this.handle);
  }

  contains(pairs: UnitPairs): boolean {
    return addon().patternContains(this.handle, pairs);
  }

  /** Where entries lie among a matrix's values. */
  positions(rows: Int32Array, columns: Int32Array): Float64Array {
    const out = new Float64Array(rows.length);
    addon().patternPositions(this.handle, rows, columns, out);
    return out;
  }

  /** The diagonal entries of the given coefficients. */
  diagonal(matrix: Float64Array, coefficients: Int32Array): Float64Array {
    const entries = this.positions(coefficients, coefficients);
    for (let k = 0; k < entries.length; k++) entries[k] = matrix[entries[k]];
    return entries;
  }

  multiply(matrix: Float64Array, vector: Float64Array): Float64Array {
    const out = new Float64Array(this.size);
    addon().patternMultiply(this.handle, matrix, vector, out);
    return out;
  }

  /** tr(A B) */
  traceOfProduct(a: Float64Array, b: Float64Array): number {
    return addon().patternTrace(this.handle, a, b);
  }

  /** Adds the entries of L R' that lie on the pattern. */
  addOuterProduct(matrix: Float64Array, left: Matrix, right: Matrix): void {
    addon().patternAddOuterProduct(this.handle, left, right, matrix);
  }

  /** J' A J, for a J that is the identity but for some blocks, in rising order. */
  congruence(matrix: Float64Array, jacobian: readonly DiagonalBlock[]): Float64Array {
    const out = matrix.slice();
    addon().patternCongruence(this.handle, jacobian, out);
    return out;
  }

  /** Some blocks on the diagonal of A B, in rising order. */
  productBlocks(a: Float64Array, b: Float64Array, places: readonly { first: number; size: number }[]): Matrix[] {
    const blocks = places.map(({ first, size }) => ({ first, square: zeros(size, size) }));
    addon().patternProductBlocks(this.handle, a, b, blocks);
    return blocks.map(({ square }) => square);
  }

  /** Where the lower triangle among some rising coefficients lies, column by column. */
  #lowerPositions(coefficients: Int32Array): Float64Array {
    const tails = Array.from(coefficients, (_, j) => coefficients.subarray(j));
    return this.positions(joinIntegers(tails), joinIntegers(tails.map((tail) => tail.map(() => tail[0]))));
  }

  /** The entries among some rising coefficients, all of which must be on the pattern. */
  block(matrix: Float64Array, coefficients: Int32Array): Matrix {
    const [positions, size] = [this.#lowerPositions(coefficients), coefficients.length];
    const block = zeros(size, size);
    for (let j = 0, k = 0; j < size; j++) {
      for (let i = j; i < size; i++, k++)
        block.values[i + j * size] = block.values[j + i * size] = matrix[positions[k]];
    }
    return block;
  }

  /** Adds a symmetric block to those entries. */
  addBlock(matrix: Float64Array, coefficients: Int32Array, { values, rows: size }: Matrix): void {
    const positions = this.#lowerPositions(coefficients);
    for (let j = 0, k = 0; j < size; j++) {
      for (let i = j; i < size; i++, k++) matrix[positions[k]] += values[i + j * size];
    }
  }

  /** The same matrix, in a pattern that has more blocks. */
  embed(matrix: Float64Array, wider: Pattern): Float64Array {
    const out = wider.newMatrix();
    addon().patternEmbed(this.handle, matrix, wider.handle, out);
    return out;
  }
}

/** A sparse Cholesky factorization: analysed once, then factored for any number of matrices on the pattern. */
export class Cholesky extends Resource {
  readonly pattern: Pattern;
  readonly cost: Cost;
  /** How many leading units are eliminated one by one, and the first coefficient after them. */
  readonly leaves: number;
  readonly coreStart: number;
  /** Whether the rest is factored as a dense matrix, so that its whole inverse is known. */
  readonly hasDenseCore: boolean;

  constructor(pattern: Pattern, threads: number, solver: Solver = "automatic") {
    const plan = addon().choleskyCreate(pattern.handle, solver, threads);
    super(plan.handle);
    this.pattern = pattern;
    this.cost = { bytes: plan.bytes, operations: plan.operations };
    this.leaves = plan.leaves;
    this.coreStart = plan.coreStart;
    this.hasDenseCore = plan.hasDenseCore;
  }

  /**
   * Factors matrix + additions, as if the `held` coefficients were not there: they solve to zero and have no
   * variance. Returns the log-determinant, or nothing if the matrix is not positive definite.
   */
  factorize(matrix: Float64Array, additions: Entries, held: Int32Array): number | undefined {
    return addon().choleskyFactorize(this.handle, matrix, additions, held);
  }

  solve(vector: Float64Array): Float64Array {
    return this.solveInPlace(asColumn(vector.slice())).values;
  }

  solveInPlace(rightSides: Matrix): Matrix {
    addon().choleskySolve(this.handle, rightSides);
    return rightSides;
  }

  /** Gives columns of standard normal numbers the inverse for their covariance. */
  correlateInPlace(normals: Matrix): Matrix {
    addon().choleskySolveRoot(this.handle, normals, false);
    return normals;
  }

  /** The transpose of that map, which takes a gradient to the coordinates of those normal numbers. */
  whitenInPlace(gradients: Matrix): Matrix {
    addon().choleskySolveRoot(this.handle, gradients, true);
    return gradients;
  }

  /** The selected inverse: the entries of the inverse that lie on the pattern. */
  invert(out: Float64Array = this.pattern.newMatrix()): Float64Array {
    addon().choleskyInvert(this.handle, out);
    return out;
  }

  /** tr(A⁻¹ S_j A⁻¹ S_k), after `invert`, for matrices that lie within a dense core. */
  traceProducts(matrices: readonly Triplets[]): Matrix {
    const out = zeros(matrices.length, matrices.length);
    addon().choleskyTraceProducts(this.handle, matrices, out);
    return out;
  }
}
