// Summaries of a basis over the rows of a frame.
import { Design } from "../../native/design.js";
import { withResources } from "../../native/resource.js";
import { Pattern } from "../../native/sparse.js";
import type { Margin, Transform } from "../../native/types.js";
import { type Matrix, matrixOf } from "../../support/matrix.js";
import { largestMagnitude, scaled } from "../../support/vectors.js";
import type { Frame } from "../frame.js";
import { transformedSize } from "../term.js";
import { readStoredRow, storedRowCount } from "./spline.js";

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

function onesOf(frame: Frame): Float64Array {
  return frame.remember("ones", () => new Float64Array(frame.rows).fill(1));
}

export function columnMeans(frame: Frame, margins: readonly Margin[], transform: Transform): Float64Array {
  const { rows } = frame;
  if (margins.length === 1 && margins[0].index) {
    const { stored, shares } = weightedStoredRows(rows, margins[0]);
    return withResources((own) => own(soleDesign(shares.length, [stored], transform)).multiplyTransposed(shares));
  }
  const ones = onesOf(frame);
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
  const counts = new Float64Array(storedRowCount(margin));
  for (let row = 0; row < rows; row++) counts[index[row]]++;
  return { stored, shares: scaled(counts, 1 / rows) };
}

/** The sum of magnitudes in each stored row of margin × lift. */
function storedRowNorms(margin: Margin, lift: Matrix | undefined): Float64Array {
  const { width, starts } = margin;
  const norms = new Float64Array(storedRowCount(margin));
  const own = new Float64Array(width);
  for (let row = 0; row < norms.length; row++) {
    readStoredRow(margin, row, own);
    let norm = 0;
    if (lift && width === 4) {
      // A cubic spline's case is written out, since it runs for every row.
      const { values, rows, columns } = lift;
      for (let j = 0, at = starts ? starts[row] : 0; j < columns; j++, at += rows)
        norm += Math.abs(
          own[0] * values[at] + own[1] * values[at + 1] + own[2] * values[at + 2] + own[3] * values[at + 3],
        );
    } else if (lift) {
      for (let j = 0, entry = starts ? starts[row] : 0; j < lift.columns; j++, entry += lift.rows) {
        let value = 0;
        for (let k = 0; k < width; k++) value += own[k] * lift.values[entry + k];
        norm += Math.abs(value);
      }
    } else {
      for (let k = 0; k < width; k++) norm += Math.abs(own[k]);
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
  // Within their range, B-splines are positive and add up to 1.
  const varying = margins.flatMap((margin, k) =>
    margin.cubics && !lifts[k] ? [] : [{ index: margin.index, norms: storedRowNorms(margin, lifts[k]) }],
  );
  if (varying.length === 0) return 1;
  if (varying.length === 1) return largestMagnitude(varying[0].norms);
  const products = new Float64Array(rows).fill(1);
  for (const { index, norms } of varying) {
    for (let row = 0; row < rows; row++) products[row] *= norms[index ? index[row] : row];
  }
  return largestMagnitude(products);
}
