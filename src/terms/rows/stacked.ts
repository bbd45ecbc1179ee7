import { type Column, numeric, takeRows } from "../../data/column.js";
import type { Variable } from "../../formula/variable.js";
import { SmoothkitError } from "../../support/errors.js";
import { gatherIntegers, join, sequence } from "../../support/vectors.js";
import { Frame } from "../frame.js";

/** The number of values in each row of the matrix variables among these, or 1 if there is none. */
export function matrixWidth(variables: readonly Variable[], frame: Frame): number {
  const widths = variables.flatMap((variable) => {
    const column = frame.column(variable);
    return column.kind === "matrix" ? [{ label: variable.label, width: column.columns.length }] : [];
  });
  const odd = widths.find(({ width }) => width !== widths[0].width);
  if (!odd) return widths[0]?.width ?? 1;
  const found = `${odd.label} has ${odd.width} values in each row but ${widths[0].label} has ${widths[0].width}`;
  throw new SmoothkitError("INVALID_DATA", `${found}; the matrices of one smooth must be equally wide`);
}

/** The frame once for each column of its matrix variables, which then are plain ones. */
export function stackedFrame(frame: Frame, width: number): Frame {
  return frame.remember(`stacked ${width}`, () => {
    const rows = sequence(width * frame.rows).map((position) => position % frame.rows);
    const stack = (column: Column): Column =>
      column.kind === "matrix" ? numeric(join(column.columns)) : takeRows(column, rows);
    return new Frame(
      rows.length,
      (variable) => stack(frame.column(variable)),
      frame.sourceRows ? gatherIntegers(frame.sourceRows, rows) : rows,
      frame.team,
    );
  });
}
