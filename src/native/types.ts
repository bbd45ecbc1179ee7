// The plain data that crosses into C++. The headers named below say more.

import type { Matrix } from "../support/matrix.js";

declare const opaque: unique symbol;
export interface Handle {
  readonly [opaque]: true;
}

export interface Cost {
  readonly bytes: number;
  /** Multiply-adds. */
  readonly operations: number;
}

/** The blocks of a symmetric block-sparse matrix (native/sparse/block_pattern.h). */
export interface UnitPairs {
  readonly first: Int32Array;
  readonly second: Int32Array;
}

/** Values at positions among those of a block-sparse matrix. */
export interface Entries {
  readonly positions: Float64Array;
  readonly values: Float64Array;
}

/** A square block on a diagonal, within one unit (native/sparse/diagonal_blocks.h). */
export interface DiagonalBlock {
  readonly first: number;
  readonly square: Matrix;
}

/** The lower triangle of a sparse symmetric matrix. */
export interface Triplets {
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
}

/** How to factor (native/sparse/elimination_plan.h). Only tests choose anything but "automatic". */
export type Solver = "automatic" | "dense" | "supernodal" | "leaves-dense" | "leaves-supernodal";

/** The rows of a marginal basis: each stored row has `width` adjacent non-zeros among `size` functions. */
export interface Margin {
  readonly size: number;
  readonly width: number;
  /** The stored row of each data row. By default, its own. */
  readonly index?: Int32Array;
  /** The first function of each stored row. By default, 0. */
  readonly starts?: Int32Array;
  readonly values: Float64Array;
  /**
   * If present, a stored row is just a position t, and its four values are cubics in t. For each start, these are
   * their four constant terms, then their four linear ones, and so on.
   */
  readonly cubics?: Float64Array;
}

/** T = (F₁ ⊗ … ⊗ F_d) Z, from coefficients to the weights of raw basis functions (native/design/transform.h). */
export interface Transform {
  /** A factor without values is the identity. */
  readonly factors: readonly { readonly rows: number; readonly columns: number; readonly values?: Float64Array }[];
  /** Z restores the coefficient `pivot` as a weighted sum of the others. */
  readonly elimination?: { readonly pivot: number; readonly weights: Float64Array };
}

/** The coefficients of all terms with the same grouping: `width` of them for each level. */
export interface Slab {
  readonly levels: number;
  readonly width: number;
}

/** One term's part in one linear predictor (native/design/piece.h). */
export interface Piece {
  readonly predictor: number;
  readonly slab: number;
  readonly offset: number;
  readonly grouping?: number;
  readonly multiplier?: Float64Array;
  readonly margins: readonly Margin[];
  readonly transform: Transform;
}

export interface DesignSpecification {
  readonly rows: number;
  readonly predictors: number;
  readonly slabs: readonly Slab[];
  readonly groupings: readonly { readonly levels: number; readonly levelOfRow: Int32Array }[];
  readonly pieces: readonly Piece[];
  readonly threads: number;
}

/** Positions among the columns that were examined (native/sparse/sparse_qr.h). */
export interface Dependence {
  readonly aliased: Int32Array;
  readonly nearlyAliased: Int32Array;
  readonly combinations: Float64Array;
}

export type QuasiNewtonUpdate = "sr1" | "bfgs";

/** One column for each step s: itself, the change in a gradient, and B₀ s (native/dense/quasi_newton.h). */
export interface Pairs {
  readonly steps: Matrix;
  readonly changes: Matrix;
  readonly baseChanges: Matrix;
}

/** The matrix of low rank basis · middle⁻¹ · basis'. */
export interface CompactForm {
  readonly basis: Matrix;
  readonly middle: Matrix;
}

/** Straight-line code over rows (native/kernels/program.h). */
export interface Code {
  /** Each with the order of the derivatives that it gives, and then the one that each instruction uses. */
  readonly operations: readonly { readonly name: string; readonly order: number }[];
  readonly steps: Int32Array;
  readonly operands: Int32Array;
  readonly outputs: Int32Array;
}

/** See native/dense/elastic_net.h, which says what is overwritten. */
export interface ElasticNet {
  readonly gram: Matrix;
  readonly moments: Float64Array;
  readonly scales: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly mix: number;
  readonly tolerance: number;
  readonly areShares: boolean;
  readonly isWarm: boolean;
  readonly lambdas: Float64Array;
  readonly path: Matrix;
  readonly misfits: Float64Array;
}
