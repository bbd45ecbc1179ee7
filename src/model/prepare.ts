// From what the user gave to checked observations and terms.
import { type Data, toTable } from "../data/input.js";
import type { Table } from "../data/table.js";
import type { Variable, VariableBinder } from "../formula/variable.js";
import { ExponentialObservations } from "../likelihood/exponential-observations.js";
import { type LinkedFamily, resolveFamily } from "../likelihood/families/registry.js";
import { GeneralObservations } from "../likelihood/general-observations.js";
import type { Correlation } from "../likelihood/model-likelihood.js";
import { describeResponse, isInformative } from "../likelihood/response.js";
import { orderSeries } from "../likelihood/series.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { allowedThreads, availableMemory } from "../support/machine.js";
import { indicesWhere } from "../support/vectors.js";
import { count, list } from "../support/wording.js";
import { buildTerms } from "../terms/build.js";
import type { Frame } from "../terms/frame.js";
import type { TermDraft } from "../terms/term.js";
import { bindFormulas, columnsIn, type Formula, parseFormulas } from "./formulas.js";
import { METHODS, type Method } from "./methods.js";
import { type Ar1Options, ar1Of, type FitOptions } from "./options.js";
import { type Outcome, readRows, WEIGHTS_COLUMN, withWeights } from "./outcome.js";
import { usableRows } from "./usable-rows.js";

export interface Prepared {
  readonly formulas: readonly string[];
  readonly method: Method;
  readonly outcome: Outcome;
  /** The rows that are fitted. */
  readonly frame: Frame;
  readonly observations: ExponentialObservations | GeneralObservations;
  readonly correlation?: Correlation;
  readonly drafts: readonly TermDraft[];
  /** The bytes that the fit may use. */
  readonly memory: number;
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
  { series = {}, predictors }: Outcome,
  { family, links: [link] }: LinkedFamily,
  frame: Frame,
  warn: Warn,
): Correlation {
  if (family.name !== "gaussian" || link !== "identity") {
    const found = `ar1 needs the gaussian family with the identity link, not ${family.name} with ${link}`;
    throw new SmoothkitError("INVALID_OPTION", `${found}; use a random smooth of time instead`);
  }
  if (predictors.length > 1)
    throw new SmoothkitError("INVALID_OPTION", "ar1 needs a constant sigma; remove its formula");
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
  const formulas = parseFormulas(formula);
  const given = toTable(data);
  if (given.names.length === 0) throw new SmoothkitError("TOO_FEW_ROWS", "the data have no rows and no columns");
  const table = withWeights(given, options.weights);
  const reserved = columnsIn(given, [options.weights, options.offset]);
  const { binder, response, predictors } = bindFormulas(
    formulas,
    linked.family,
    table,
    given.names.filter((name) => !reserved.includes(name)),
  );
  const isExponential = linked.family.canonicalLink !== undefined && predictors.length === 1;
  if (!isExponential && METHODS[method].needsExponentialFamily) {
    const found = `method "${method}" needs an exponential family with one formula`;
    throw new SmoothkitError("INVALID_OPTION", `${found}; use method "reml"`);
  }

  const bind = (text: string | undefined): Variable | undefined =>
    text === undefined ? undefined : binder.bindOption(text);
  const weights = bind(typeof options.weights === "object" ? WEIGHTS_COLUMN : options.weights);
  const offset = bind(options.offset);
  const ar1 = ar1Of(options);
  const series = ar1 && { series: bind(ar1.series), time: bind(ar1.time) };
  const complete = completeRows(table, binder, warn);
  const outcome = {
    response: describeResponse(response, linked.family, complete),
    weights,
    predictors: predictors.map(({ parameter, offsets }, k) => ({
      parameter,
      offsets: k === 0 && offset ? [...offsets, offset] : offsets,
    })),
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
  const rows = frame === complete ? all : readRows(outcome, linked.family, frame);
  const observations = isExponential
    ? new ExponentialObservations(rows, linked, threads)
    : new GeneralObservations(
        rows,
        linked,
        predictors.map(({ parameter }) => parameter),
        threads,
      );
  const correlation = ar1 && correlationOf(ar1, outcome, linked, frame, warn);
  const keepsColumns = METHODS[method].maximizesFixedEffects ?? false;
  const drafts = buildTerms(predictors, { frame: complete, warn, knots, neighbours, memory, keepsColumns });
  return {
    formulas: formulas.map(({ source }) => source.text),
    method,
    outcome,
    frame,
    observations,
    correlation,
    drafts,
    memory,
  };
}
