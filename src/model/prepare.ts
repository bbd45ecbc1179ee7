// From what the user gave to checked observations and terms.
import { type Data, toTable } from "../data/input.js";
import type { Table } from "../data/table.js";
import { parse } from "../formula/parse.js";
import { Source } from "../formula/source.js";
import { specify } from "../formula/specification.js";
import { childrenOf, type Expression, isCallTo, namesIn } from "../formula/syntax.js";
import { type Variable, VariableBinder } from "../formula/variable.js";
import { type LinkedFamily, resolveFamily } from "../likelihood/families/registry.js";
import type { Correlation } from "../likelihood/model-likelihood.js";
import { Observations } from "../likelihood/observations.js";
import { describeResponse, isInformative } from "../likelihood/response.js";
import { orderSeries } from "../likelihood/series.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { allowedThreads, availableMemory } from "../support/machine.js";
import { indicesWhere } from "../support/vectors.js";
import { count, list, quote } from "../support/wording.js";
import { buildTerms } from "../terms/build.js";
import type { Frame } from "../terms/frame.js";
import type { TermDraft } from "../terms/term.js";
import { METHODS, type Method } from "./methods.js";
import { type Ar1Options, ar1Of, type FitOptions } from "./options.js";
import { type Outcome, readRows, WEIGHTS_COLUMN, withWeights } from "./outcome.js";
import { usableRows } from "./usable-rows.js";

/** One formula, which may be given as an array of one. */
export type Formula = string | readonly string[];

export interface Prepared {
  readonly formula: string;
  readonly method: Method;
  readonly outcome: Outcome;
  /** The rows that are fitted. */
  readonly frame: Frame;
  readonly observations: Observations;
  readonly correlation?: Correlation;
  readonly drafts: readonly TermDraft[];
  /** The bytes that the fit may use. */
  readonly memory: number;
}

function formulaText(formula: Formula): string {
  const texts: readonly unknown[] = Array.isArray(formula) ? formula : [formula];
  if (texts.length === 1 && typeof texts[0] === "string") return texts[0];
  throw new SmoothkitError(
    "FORMULA_INVALID",
    `the formula is ${quote(formula)}; give one, as a string such as "y ~ s(x)"`,
  );
}

/** Options such as `weights` name a column, or else are an expression. */
function columnsIn(table: Table, options: readonly unknown[]): string[] {
  const texts = options.filter((option) => typeof option === "string");
  return texts.flatMap((text) => (table.names.includes(text) ? [text] : namesIn(parse(text)).map(({ name }) => name)));
}

function selectsColumns(expression: Expression): boolean {
  if (expression.kind === "name") return expression.name === ".";
  return isCallTo(expression, "columns") || childrenOf(expression).some(selectsColumns);
}

/** The columns that a fit may read. */
export function columnsUsed(formula: Formula, table: Table, options: FitOptions): readonly string[] {
  const syntax = parse(formulaText(formula));
  if (selectsColumns(syntax)) return table.names;
  const ar1 = ar1Of(options);
  const inOptions = columnsIn(table, [options.weights, options.offset, ar1?.series, ar1?.time]);
  const named = new Set([...namesIn(syntax).map(({ name }) => name), ...inOptions]);
  return table.names.filter((name) => named.has(name));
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

function correlationOf(
  { rho = "estimate" }: Ar1Options,
  { series = {} }: Outcome,
  { family, link }: LinkedFamily,
  frame: Frame,
  warn: Warn,
): Correlation {
  if (family.name !== "gaussian" || link !== "identity") {
    const found = `ar1 needs the gaussian family with the identity link, not ${family.name} with ${link}`;
    throw new SmoothkitError("INVALID_OPTION", `${found}; use a random smooth of time instead`);
  }
  const ordered = orderSeries(series, frame, warn);
  if (ordered.previous.every((before, row) => before === row)) {
    throw new SmoothkitError(
      "INVALID_OPTION",
      "ar1: every series has only one row; name a column that rows of one series share",
    );
  }
  return { rho, series: ordered };
}

export function prepare(formula: Formula, data: Data, options: FitOptions, warn: Warn): Prepared {
  const {
    method = "reml",
    threads = allowedThreads(),
    maxMemory: memory = availableMemory(),
    knots,
    neighbours,
  } = options;
  const linked = resolveFamily(options.family ?? "gaussian", options.link);
  const source = new Source(formulaText(formula));
  const syntax = parse(source);
  const given = toTable(data);
  if (given.names.length === 0) throw new SmoothkitError("TOO_FEW_ROWS", "the data have no rows and no columns");
  const table = withWeights(given, options.weights);
  const binder = new VariableBinder(table, source);
  const reserved = columnsIn(given, [options.weights, options.offset]);
  const specification = specify(
    syntax,
    binder,
    given.names.filter((name) => !reserved.includes(name)),
  );

  const bind = (text: string | undefined): Variable | undefined =>
    text === undefined ? undefined : binder.bindOption(text);
  const weights = bind(typeof options.weights === "object" ? WEIGHTS_COLUMN : options.weights);
  const offsets = [...specification.offsets, bind(options.offset)].filter((offset) => offset !== undefined);
  const ar1 = ar1Of(options);
  const series = ar1 && { series: bind(ar1.series), time: bind(ar1.time) };
  const complete = completeRows(table, binder, warn);
  const outcome = {
    response: describeResponse(specification.response, linked.family, complete),
    weights,
    offsets,
    series,
  };

  // As in mgcv, rows of weight zero help to place the knots, and then take no further part.
  const all = readRows(outcome, linked.family, complete);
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
  const correlation = ar1 && correlationOf(ar1, outcome, linked, frame, warn);
  const keepsColumns = METHODS[method].maximizesFixedEffects;
  const drafts = buildTerms(specification, { frame: complete, warn, knots, neighbours, memory, keepsColumns });
  return { formula: source.text, method, outcome, frame, observations, correlation, drafts, memory };
}
