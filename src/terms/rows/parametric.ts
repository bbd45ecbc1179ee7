import { type CategoricalColumn, MISSING, recode } from "../../data/column.js";
import { matchLevels } from "../../data/matching.js";
import type { Variable } from "../../formula/variable.js";
import type { Margin } from "../../native/types.js";
import { SmoothkitError } from "../../support/errors.js";
import { matrixOf } from "../../support/matrix.js";
import { count, quote, suggest } from "../../support/wording.js";
import { type FactorBasis, type LinearBasis, type PolynomialBasis, sizeOf } from "../basis.js";
import type { Frame } from "../frame.js";
import type { Term } from "../term.js";

export function unknownLevel(variable: Variable, frame: Frame, row: number, known: readonly string[]): SmoothkitError {
  const { codes, levels }: CategoricalColumn = frame.categories(variable);
  const found = `${variable.label} is ${quote(levels[codes[row]])} in ${frame.rowName(row)}`;
  return new SmoothkitError(
    "UNKNOWN_LEVEL",
    `${found}, a level that the model was not fitted to; ${suggest(levels[codes[row]], known)}`,
  );
}

/** One stored row for each level, and a last one, of zeros, for levels that are new. */
export function factorRows(basis: FactorBasis, frame: Frame): Margin {
  const { variable, levels, dropsFirst, isRandom } = basis;
  const column = frame.categories(variable);
  const index = recode(column.codes, matchLevels(column, levels));
  for (let row = index.indexOf(MISSING); row >= 0; row = index.indexOf(MISSING, row)) {
    if (!isRandom) throw unknownLevel(variable, frame, row, levels);
    index[row] = levels.length;
  }
  const starts = new Int32Array(levels.length + 1);
  const values = new Float64Array(levels.length + 1);
  for (let level = Number(dropsFirst); level < levels.length; level++) {
    starts[level] = level - Number(dropsFirst);
    values[level] = 1;
  }
  return { size: sizeOf(basis), width: 1, index, starts, values };
}

export function linearRows({ variable, columns }: LinearBasis, frame: Frame): Margin {
  if (columns === 1) return { size: 1, width: 1, values: frame.numbers(variable) };
  const column = frame.column(variable);
  if (column.kind !== "matrix" || column.columns.length !== columns) {
    throw new SmoothkitError(
      "INVALID_DATA",
      `${variable.label} must have ${count(columns, "number")} in each row, as in the fit`,
    );
  }
  const { values } = matrixOf(columns, frame.rows, (j, row) => column.columns[j][row]);
  return { size: columns, width: columns, values };
}

export function polynomialRows({ constant, shifts, couplings, norms }: PolynomialBasis, x: Float64Array): Margin {
  const size = norms.length;
  const values = new Float64Array(x.length * size);
  for (let row = 0; row < x.length; row++) {
    let previous = 0;
    let current = constant;
    for (let j = 0; j < size; j++) {
      const next = ((x[row] - shifts[j]) * current - couplings[j] * previous) / norms[j];
      previous = current;
      current = next;
      values[row * size + j] = next;
    }
  }
  return { size, width: size, values };
}

export function multiplierOf({ multiplier }: Term, frame: Frame): Float64Array | undefined {
  if (!multiplier) return undefined;
  if (multiplier.level === undefined) return frame.numbers(multiplier.variable);
  const column = frame.categories(multiplier.variable);
  return Float64Array.from(recode(column.codes, matchLevels(column, [multiplier.level])), (position) =>
    Number(position === 0),
  );
}
