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
  const { stored, counts } =
    margins.length === 1 ? countedRows(frame, margins[0]) : { stored: margins, counts: onesOf(frame) };
  const sums = withResources((own) => own(soleDesign(counts.length, stored, transform)).multiplyTransposed(counts));
  return scaled(frame.team.sum(sums), 1 / frame.totalRows);
}

/** X'X / n for one margin. */
export function meanProducts(frame: Frame, margin: Margin, transform: Transform): Matrix {
  const size = transformedSize(transform);
  const { stored, counts } = countedRows(frame, margin);
  const sums = withResources((own) => {
    const pattern = own(new Pattern([{ levels: 1, width: size }], []));
    return own(soleDesign(counts.length, stored, transform)).crossProduct(counts, pattern);
  });
  const lower = scaled(frame.team.sum(sums), 1 / frame.totalRows);
  return matrixOf(size, size, (i, j) => lower[Math.max(i, j) + Math.min(i, j) * size]);
}

/** The stored rows, and how many of the frame's rows each stands for. */
function countedRows(frame: Frame, margin: Margin): { stored: Margin[]; counts: Float64Array } {
  const { index, ...stored } = margin;
  if (!index) return { stored: [stored], counts: onesOf(frame) };
  const counts = new Float64Array(storedRowCount(margin));
  for (let row = 0; row < frame.rows; row++) counts[index[row]]++;
  return { stored: [stored], counts };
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
