import type { Pattern } from "../native/sparse.js";
import type { Triplets } from "../native/types.js";
import { type Matrix, zeros } from "../support/matrix.js";
import { gather } from "../support/vectors.js";
import { coefficientsOf, type Layout } from "../terms/layout.js";
import type { Penalty } from "../terms/penalties/penalty.js";
import type { PenaltyUse, TermDraft } from "../terms/term.js";

/** A penalty, and the coefficients of each of its copies. */
export interface PlacedPenalty extends PenaltyUse {
  /** Its term's position in the layout. */
  readonly term?: number;
  readonly coefficients: Int32Array;
}

/** The algebra of one penalty that is repeated over many levels. `entries` are on the penalty's own pattern. */
export class PriorBlock {
  readonly penalty: Penalty;
  readonly coefficients: Int32Array;
  readonly copies: number;
  /** Where each entry of each copy lies in the model's pattern. */
  readonly positions: Float64Array;
  readonly #rows: Int32Array;
  readonly #columns: Int32Array;

  constructor({ penalty, coefficients }: PlacedPenalty, pattern: Pattern) {
    this.penalty = penalty;
    this.coefficients = coefficients;
    this.copies = coefficients.length / penalty.size;
    this.#rows = this.#inEachCopy(penalty.rows);
    this.#columns = this.#inEachCopy(penalty.columns);
    this.positions = pattern.positions(this.#rows, this.#columns);
  }

  #inEachCopy(local: Int32Array): Int32Array {
    const indices = new Int32Array(this.copies * local.length);
    for (let copy = 0, k = 0; copy < this.copies; copy++) {
      for (let entry = 0; entry < local.length; entry++)
        indices[k++] = this.coefficients[copy * this.penalty.size + local[entry]];
    }
    return indices;
  }

  get rank(): number {
    return this.copies * this.penalty.rank;
  }

  /** The entries again and again, to go with `positions`. */
  repeated(entries: Float64Array, out: Float64Array = new Float64Array(this.positions.length)): Float64Array {
    out.set(entries);
    for (let filled = entries.length; filled < out.length; filled *= 2) out.copyWithin(filled, 0, filled);
    return out;
  }

  triplets(entries: Float64Array): Triplets {
    return { rows: this.#rows, columns: this.#columns, values: this.repeated(entries) };
  }

  /** The block's part of a coefficient vector, with one column for each copy. */
  take(all: Float64Array): Matrix {
    return { rows: this.penalty.size, columns: this.copies, values: gather(all, this.coefficients) };
  }

  addInto(all: Float64Array, { values }: Matrix): void {
    for (let k = 0; k < values.length; k++) all[this.coefficients[k]] += values[k];
  }

  /** The symmetric matrix times each column. */
  multiply(entries: Float64Array, vectors: Matrix): Matrix {
    const { rows, columns, size } = this.penalty;
    const result = zeros(size, this.copies);
    const [x, y] = [vectors.values, result.values];
    for (let first = 0; first < x.length; first += size) {
      for (let k = 0; k < entries.length; k++) {
        y[first + rows[k]] += entries[k] * x[first + columns[k]];
        if (rows[k] !== columns[k]) y[first + columns[k]] += entries[k] * x[first + rows[k]];
      }
    }
    return result;
  }

  /** A model matrix's entries, summed over the copies and doubled off the diagonal: tr(V S) is their dot product with S's. */
  traceWeights(matrix: Float64Array): Float64Array {
    const { rows, columns } = this.penalty;
    const sums = new Float64Array(rows.length);
    for (let first = 0; first < this.positions.length; first += rows.length) {
      for (let k = 0; k < rows.length; k++) sums[k] += matrix[this.positions[first + k]];
    }
    return sums.map((total, k) => (rows[k] === columns[k] ? total : 2 * total));
  }

  /** The same for β β': the block's part of β' S β is their dot product with S's entries. */
  moments(coefficients: Float64Array): Float64Array {
    const { rows, columns } = this.penalty;
    const sums = new Float64Array(rows.length);
    for (let first = 0; first < this.#rows.length; first += rows.length) {
      for (let k = 0; k < rows.length; k++)
        sums[k] += coefficients[this.#rows[first + k]] * coefficients[this.#columns[first + k]];
    }
    return sums.map((total, k) => (rows[k] === columns[k] ? total : 2 * total));
  }

  /** Adds the diagonal of V S to `out`. */
  addDiagonalOfProduct(matrix: Float64Array, entries: Float64Array, out: Float64Array): void {
    for (let k = 0; k < this.positions.length; k++) {
      const term = matrix[this.positions[k]] * entries[k % entries.length];
      out[this.#rows[k]] += term;
      if (this.#rows[k] !== this.#columns[k]) out[this.#columns[k]] += term;
    }
  }
}

export function placedPenalties(layout: Layout, drafts: readonly TermDraft[]): PlacedPenalty[] {
  return drafts.flatMap(({ penalties }, term) =>
    penalties.map((use) => ({ ...use, term, coefficients: coefficientsOf(layout, layout.terms[term], use.level) })),
  );
}
