// From what the user gave to checked observations and terms.
import { type Data, toTable } from "../data/input.js";
import { Table } from "../data/table.js";
import { parse } from "../formula/parse.js";
import { Source } from "../formula/source.js";
import { specify } from "../formula/specification.js";
import { namesIn } from "../formula/syntax.js";
import { type Variable, VariableBinder } from "../formula/variable.js";
import type { Family } from "../likelihood/families/family.js";
import { resolveFamily } from "../likelihood/families/registry.js";
import { Observations, type RowData } from "../likelihood/observations.js";
import { describeResponse, isInformative, type Response, readResponse } from "../likelihood/response.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { indicesWhere, plus } from "../support/vectors.js";
import { count, list, quote } from "../support/wording.js";
import { buildTerms } from "../terms/build.js";
import type { Frame } from "../terms/frame.js";
import type { TermDraft } from "../terms/term.js";
import type { FitOptions } from "./options.js";
import { usableRows } from "./usable-rows.js";

/** One formula, which may be given as an array of one. */
export type Formula = string | readonly string[];

/** How the response, weights and offsets are read from any table. */
export interface Outcome {
  readonly response: Response;
  readonly weights?: Variable;
  readonly offsets: readonly Variable[];
}

export interface Prepared {
  readonly formula: string;
  readonly outcome: Outcome;
  /** The rows that are fitted. */
  readonly frame: Frame;
  readonly observations: Observations;
  readonly drafts: readonly TermDraft[];
}

/** The column under which weights given as an array join the table. */
const WEIGHTS_COLUMN = "(weights)";

export function formulaText(formula: Formula): string {
  const texts: readonly unknown[] = Array.isArray(formula) ? formula : [formula];
  if (texts.length === 1 && typeof texts[0] === "string") return texts[0];
  throw new SmoothkitError(
    "FORMULA_INVALID",
    `the formula is ${quote(formula)}; give one, as a string such as "y ~ s(x)"`,
  );
}

/** Options such as `weights` name a column, or else are an expression. */
function expressionOptions({ weights, offset }: FitOptions): string[] {
  return [weights, offset].filter((option) => typeof option === "string");
}

function columnsInOptions(table: Table, options: FitOptions): string[] {
  return expressionOptions(options).flatMap((text) =>
    table.names.includes(text) ? [text] : namesIn(parse(text)).map(({ name }) => name),
  );
}

/** The columns that a fit will read. */
export function columnsUsed(formula: Formula, table: Table, options: FitOptions): string[] {
  const named = new Set([
    ...namesIn(parse(formulaText(formula))).map(({ name }) => name),
    ...columnsInOptions(table, options),
  ]);
  return table.names.filter((name) => named.has(".") || named.has(name));
}

function withWeights(table: Table, { weights }: FitOptions): Table {
  if (weights === undefined || typeof weights === "string") return table;
  if (weights.length !== table.rowCount) {
    throw new SmoothkitError(
      "INVALID_OPTION",
      `there are ${count(weights.length, "weight")} for ${count(table.rowCount, "row")}; give one for each`,
    );
  }
  const extra = toTable({ [WEIGHTS_COLUMN]: weights });
  return new Table(table.rowCount, [...table.names, WEIGHTS_COLUMN], (name) =>
    (name === WEIGHTS_COLUMN ? extra : table).column(name),
  );
}

export function totalOffset(offsets: readonly Variable[], frame: Frame): Float64Array | number {
  return offsets.length === 0
    ? 0
    : offsets.map((offset) => frame.numbers(offset)).reduce((total, next) => plus(total, next));
}

export function readRows({ response, weights, offsets }: Outcome, family: Family, frame: Frame): RowData {
  const weight = weights ? frame.numbers(weights) : 1;
  const negative = typeof weight === "number" ? -1 : weight.findIndex((value) => value < 0);
  if (negative >= 0) {
    const found = `the weight is ${(weight as Float64Array)[negative]} in ${frame.rowName(negative)}`;
    throw new SmoothkitError("INVALID_DATA", `${found}; weights must be 0 or more`);
  }
  return { ...readResponse(response, family, frame, weight), offset: totalOffset(offsets, frame) };
}

function completeRows(table: Table, binder: VariableBinder, warn: Warn): Frame {
  const { frame, incomplete, firstInvalid } = usableRows(table, [...binder.variables.values()], (variable) =>
    binder.valueOf(variable),
  );
  if (firstInvalid)
    throw new SmoothkitError("INVALID_DATA", `${firstInvalid}; correct or remove the row, or change the expression`);
  if (frame.rows === 0) {
    const why =
      table.rowCount === 0
        ? "the data have no rows"
        : `every row lacks one of ${list(incomplete)}; leave out the column that is empty`;
    throw new SmoothkitError("TOO_FEW_ROWS", why);
  }
  if (frame.rows < table.rowCount)
    warn("ROWS_DROPPED", `left out ${count(table.rowCount - frame.rows, "row")} with no value for ${list(incomplete)}`);
  return frame;
}

export function prepare(formula: Formula, data: Data, options: FitOptions, threads: number, warn: Warn): Prepared {
  const linked = resolveFamily(options.family ?? "gaussian", options.link);
  const source = new Source(formulaText(formula));
  const syntax = parse(source);
  const given = toTable(data);
  if (given.names.length === 0) throw new SmoothkitError("TOO_FEW_ROWS", "the data have no rows and no columns");
  const table = withWeights(given, options);
  const binder = new VariableBinder(table, source);
  const reserved = columnsInOptions(given, options);
  const specification = specify(
    syntax,
    binder,
    given.names.filter((name) => !reserved.includes(name)),
  );
  const weights =
    options.weights === undefined
      ? undefined
      : binder.bindOption(typeof options.weights === "string" ? options.weights : WEIGHTS_COLUMN);
  const offsets = [
    ...specification.offsets,
    ...(options.offset === undefined ? [] : [binder.bindOption(options.offset)]),
  ];

  const complete = completeRows(table, binder, warn);
  const outcome = { response: describeResponse(specification.response, linked.family, complete), weights, offsets };
  const all = readRows(outcome, linked.family, complete);
  // As in mgcv, rows of weight zero help to place the knots, and then take no further part.
  const frame =
    all.weight === 1 && all.trials === 1
      ? complete
      : complete.keep(indicesWhere(complete.rows, (row) => isInformative(all, row)));
  if (frame.rows === 0)
    throw new SmoothkitError("TOO_FEW_ROWS", "every row has a weight of 0, or no trials; there is nothing to fit");
  const observations = new Observations(
    frame === complete ? all : readRows(outcome, linked.family, frame),
    linked,
    threads,
  );
  const drafts = buildTerms(specification, { frame: complete, warn, knots: options.knots });
  return { formula: source.text, outcome, frame, observations, drafts };
}
