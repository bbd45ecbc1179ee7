// Evaluates any basis on a frame. The caller says how to multiply matrices, so that this needs no addon.
import { combinations, type Distinct, distinctWithin, mayRepeat } from "../../data/distinct.js";
import type { Variable } from "../../formula/variable.js";
import type { Margin } from "../../native/types.js";
import { type Matrix, zeros } from "../../support/matrix.js";
import { gather, product, sum } from "../../support/vectors.js";
import { type Basis, type SummedBasis, sizeOf, variablesOfBasis } from "../basis.js";
import type { Frame } from "../frame.js";
import { factorRows, linearRows, polynomialRows } from "./parametric.js";
import { type CrossProduct, radialRows } from "./radial.js";
import { readStoredRow, splineRows } from "./spline.js";
import { matrixWidth, stackedFrame } from "./stacked.js";

/** Beyond this many, a table of distinct rows no longer stays in the cache, and finding them costs more than it saves. */
const MOST_STORED_ROWS = 1 << 15;

function repeatedValues(variable: Variable, frame: Frame): Distinct | undefined {
  const limit = Math.min(frame.rows / 2, MOST_STORED_ROWS);
  const values = frame.numbers(variable);
  return frame.remember(`repeats ${variable.expression}`, () =>
    mayRepeat(values, limit) ? distinctWithin(values, limit) : undefined,
  );
}

/** Evaluates each distinct row only once, when the covariates repeat. Nothing is rounded to make them. */
function onDistinctRows(
  variables: readonly Variable[],
  frame: Frame,
  evaluate: (covariates: Float64Array[]) => Margin,
): Margin {
  const covariates = variables.map((variable) => frame.numbers(variable));
  const repeats = variables.map((variable) => repeatedValues(variable, frame));
  if (!repeats.every((found) => found !== undefined)) return evaluate(covariates);
  if (repeats.length === 1) return { ...evaluate([repeats[0].values]), index: repeats[0].index };
  const { index, firstRows } = combinations(repeats.map((found) => found.index));
  return { ...evaluate(covariates.map((values) => gather(values, firstRows))), index };
}

function summedRows(basis: SummedBasis, frame: Frame, crossProduct: CrossProduct): Margin {
  const stacked = stackedFrame(frame, matrixWidth(variablesOfBasis(basis), frame));
  const margins = basis.bases.map((own) => evaluateBasis(own, stacked, crossProduct));
  const weights = basis.weights && stacked.numbers(basis.weights);
  const size = sizeOf(basis);
  const values = new Float64Array(frame.rows * size);
  forEachNonZero(margins, stacked.rows, (row, position, value) => {
    values[(row % frame.rows) * size + position] += (weights?.[row] ?? 1) * value;
  });
  return { size, width: size, values };
}

function evaluate(basis: Basis, frame: Frame, crossProduct: CrossProduct): Margin {
  switch (basis.kind) {
    case "spline":
      return onDistinctRows([basis.variable], frame, ([x]) => splineRows(basis, x, x.length === frame.rows));
    case "radial":
      return onDistinctRows(basis.variables, frame, (covariates) => radialRows(basis, covariates, crossProduct));
    case "polynomial":
      return onDistinctRows([basis.variable], frame, ([x]) => polynomialRows(basis, x));
    case "factor":
      return factorRows(basis, frame);
    case "linear":
      return linearRows(basis, frame);
    case "integrated":
      return linearRows({ kind: "linear", variable: basis.variable, columns: sizeOf(basis) }, frame);
    case "summed":
      return summedRows(basis, frame, crossProduct);
    case "combined": {
      const { rows, values } = crossProduct(basis.projection, evaluateDensely(basis.products, frame, crossProduct));
      return { size: rows, width: rows, values };
    }
  }
}

export function evaluateBasis(basis: Basis, frame: Frame, crossProduct: CrossProduct): Margin {
  return frame.remember(basis, () => evaluate(basis, frame, crossProduct));
}

/** Calls `visit` with each non-zero of the margins' row-wise Kronecker product. */
export function forEachNonZero(
  margins: readonly Margin[],
  rows: number,
  visit: (row: number, position: number, value: number) => void,
): void {
  const buffers = margins.map(({ width }) => new Float64Array(width));
  const descend = (row: number, depth: number, position: number, value: number): void => {
    if (depth === margins.length) {
      visit(row, position, value);
      return;
    }
    const { size, width, index, starts } = margins[depth];
    const stored = index ? index[row] : row;
    const first = position * size + (starts ? starts[stored] : 0);
    readStoredRow(margins[depth], stored, buffers[depth]);
    for (let k = 0; k < width; k++) descend(row, depth + 1, first + k, value * buffers[depth][k]);
  };
  for (let row = 0; row < rows; row++) descend(row, 0, 0, 1);
}

/** Products of bases side by side, written out in full with one column for each row of the frame. */
export function evaluateDensely(
  products: readonly (readonly Basis[])[],
  frame: Frame,
  crossProduct: CrossProduct,
): Matrix {
  const sizes = products.map((bases) => product(bases.map(sizeOf)));
  const dense = zeros(sum(sizes), frame.rows);
  products.forEach((bases, k) => {
    const margins = bases.map((basis) => evaluateBasis(basis, frame, crossProduct));
    const first = sum(sizes.slice(0, k));
    forEachNonZero(margins, frame.rows, (row, position, value) => {
      dense.values[row * dense.rows + first + position] = value;
    });
  });
  return dense;
}
