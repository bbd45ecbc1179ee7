// The response side of a model: how it is read from any table.

import { toTable } from "../data/input.js";
import { type Table, withColumns } from "../data/table.js";
import type { Variable } from "../formula/variable.js";
import type { AnyFamily } from "../likelihood/families/family.js";
import type { FamilyRecipe } from "../likelihood/families/registry.js";
import type { RowData } from "../likelihood/observations.js";
import { isInformative, type Response, readResponse, variablesOfResponse } from "../likelihood/response.js";
import type { SeriesVariables } from "../likelihood/series.js";
import { SmoothkitError } from "../support/errors.js";
import { indicesWhere, plus } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import type { Grouping } from "../terms/grouping.js";
import { type Layout, variablesOfTerm } from "../terms/layout.js";
import type { Threshold } from "./threshold.js";

export interface Outcome {
  readonly family: FamilyRecipe;
  readonly response: Response;
  /** Its number, if the model is one margin of a copula's. */
  readonly margin?: number;
  readonly weights?: Variable;
  readonly predictors: readonly { readonly parameter: string; readonly offsets: readonly Variable[] }[];
  /** Present if the residuals are AR(1). */
  readonly series?: SeriesVariables;
  /** The groups of a Cox model that have baseline hazards of their own. */
  readonly strata?: Grouping;
  /** Present if only the responses above it are modelled. */
  readonly threshold?: Threshold;
}

/** The column under which weights given as an array join the table. */
export const WEIGHTS_COLUMN = "(weights)";

export function withWeights(table: Table, weights: string | ArrayLike<number> | undefined): Table {
  if (weights === undefined || typeof weights === "string") return table;
  if (weights.length !== table.rowCount) {
    const found = `there are ${count(weights.length, "weight")} for ${count(table.rowCount, "row")}`;
    throw new SmoothkitError("INVALID_OPTION", `${found}; give one for each`);
  }
  const extra = toTable({ [WEIGHTS_COLUMN]: weights });
  return withColumns(table, new Map([[WEIGHTS_COLUMN, () => extra.column(WEIGHTS_COLUMN)]]));
}

export function totalOffset(offsets: readonly Variable[], frame: Frame): Float64Array | number {
  return offsets.length === 0
    ? 0
    : offsets.map((offset) => frame.numbers(offset)).reduce((total, next) => plus(total, next));
}

/** What a row's distribution depends on, besides the terms. */
export function variablesOfOutcome({ predictors, threshold }: Outcome): Variable[] {
  return [...predictors.flatMap(({ offsets }) => offsets), ...(threshold?.variables ?? [])];
}

/** All that some terms and an outcome read. */
export function variablesOfModel(layout: Layout, outcome: Outcome): Variable[] {
  const ofOutcome = [
    ...variablesOfResponse(outcome.response),
    ...(outcome.weights ? [outcome.weights] : []),
    ...variablesOfOutcome(outcome),
  ];
  const all = [...layout.terms.flatMap((term) => variablesOfTerm(layout, term)), ...ofOutcome];
  return [...new Map(all.map((own) => [own.expression, own])).values()];
}

export function readRows({ response, weights, predictors }: Outcome, family: AnyFamily, frame: Frame): RowData {
  const weight = weights ? frame.numbers(weights) : 1;
  const negative = typeof weight === "number" ? -1 : weight.findIndex((value) => value < 0);
  if (negative >= 0) {
    const found = `the weight is ${(weight as Float64Array)[negative]} in ${frame.rowName(negative)}`;
    throw new SmoothkitError("INVALID_DATA", `${found}; weights must be 0 or more`);
  }
  return {
    ...readResponse(response, family, frame, weight),
    offset: predictors.map(({ offsets }) => totalOffset(offsets, frame)),
  };
}

/** Those whose weight is above 0, and their responses. */
export function countingRows(outcome: Outcome, family: AnyFamily, complete: Frame): { frame: Frame; data: RowData } {
  const all = readRows(outcome, family, complete);
  if (all.weight === 1 && all.trials === 1) return { frame: complete, data: all };
  const frame = complete.keep(indicesWhere(complete.rows, (row) => isInformative(all, row)));
  return { frame, data: frame === complete ? all : readRows(outcome, family, frame) };
}
