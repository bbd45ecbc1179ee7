// Summaries of a basis over the rows of a frame.
import { Design } from "../../native/design.js";
import { withResources } from "../../native/resource.js";
import { Pattern } from "../../native/sparse.js";
import type { Margin, Transform } from "../../native/types.js";
import { type Matrix, matrixOf } from "../../support/matrix.js";
import { scaled } from "../../support/vectors.js";
import { transformedSize } from "../term.js";

/** The design of one ungrouped term. */
export function soleDesign(
  rows: number,
  margins: readonly Margin[],
  transform: Transform,
  multiplier?: Float64Array,
): Design {
  const slabs = [{ levels: 1, width: transformedSize(transform) }];
  const pieces = [{ predictor: 0, slab: 0, offset: 0, margins, transform, multiplier }];
  return new Design({ rows, predictors: 1, slabs, groupings: [], pieces, threads: 1 });
}

export function columnMeans(rows: number, margins: readonly Margin[], transform: Transform): Float64Array {
  if (margins.length === 1) {
    const { stored, shares } = weightedStoredRows(rows, margins[0]);
    return withResources((own) => own(soleDesign(shares.length, [stored], transform)).multiplyTransposed(shares));
  }
  const ones = new Float64Array(rows).fill(1);
  return scaled(
    withResources((own) => own(soleDesign(rows, margins, transform)).multiplyTransposed(ones)),
    1 / rows,
  );
}

/** X'X / n for one margin. */
export function meanProducts(rows: number, margin: Margin, transform: Transform): Matrix {
  const size = transformedSize(transform);
  const { stored, shares } = weightedStoredRows(rows, margin);
  const lower = withResources((own) => {
    const pattern = own(new Pattern([{ levels: 1, width: size }], []));
    return own(soleDesign(shares.length, [stored], transform)).crossProduct(shares, pattern);
  });
  return matrixOf(size, size, (i, j) => lower[Math.max(i, j) + Math.min(i, j) * size]);
}

/** The stored rows, and the share of the frame's rows that each stands for. */
function weightedStoredRows(rows: number, margin: Margin): { stored: Margin; shares: Float64Array } {
  const { index, ...stored } = margin;
  if (!index) return { stored, shares: new Float64Array(rows).fill(1 / rows) };
  const counts = new Float64Array(margin.values.length / margin.width);
  for (let row = 0; row < rows; row++) counts[index[row]]++;
  return { stored, shares: scaled(counts, 1 / rows) };
}

/** The sum of magnitudes in each stored row of margin × lift. */
function storedRowNorms({ width, starts, values }: Margin, lift: Matrix | undefined): Float64Array {
  const norms = new Float64Array(values.length / width);
  for (let row = 0; row < norms.length; row++) {
    let norm = 0;
    if (lift) {
      for (let j = 0, entry = starts ? starts[row] : 0; j < lift.columns; j++, entry += lift.rows) {
        let value = 0;
        for (let k = 0; k < width; k++) value += values[row * width + k] * lift.values[entry + k];
        norm += Math.abs(value);
      }
    } else {
      for (let k = 0; k < width; k++) norm += Math.abs(values[row * width + k]);
    }
    norms[row] = norm;
  }
  return norms;
}

/** ‖X‖∞, the largest sum of magnitudes in a row, for the Kronecker product of each margin × its lift. */
export function largestRowNorm(
  rows: number,
  margins: readonly Margin[],
  lifts: readonly (Matrix | undefined)[],
): number {
  const norms = margins.map((margin, k) => storedRowNorms(margin, lifts[k]));
  let largest = 0;
  for (let row = 0; row < rows; row++) {
    let norm = 1;
    for (let k = 0; k < margins.length; k++) norm *= norms[k][margins[k].index?.[row] ?? row];
    if (norm > largest) largest = norm;
  }
  return largest;
}
