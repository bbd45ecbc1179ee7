// From what the user gave to checked observations and terms.

import { type Data, toTable } from "../data/input.js";
import type { Table } from "../data/table.js";
import type { Variable, VariableBinder } from "../formula/variable.js";
import { isCustomLikelihood, outlineOf } from "../likelihood/coupled/custom.js";
import { ExponentialObservations } from "../likelihood/exponential-observations.js";
import { GENERALIZED_PARETO } from "../likelihood/families/extremes.js";
import { type AnyFamily, curveOf, isCoupled, type LinkedFamily } from "../likelihood/families/family.js";
import { familyFrom, resolveFamily } from "../likelihood/families/registry.js";
import type { Correlation } from "../likelihood/model-likelihood.js";
import type { RowData } from "../likelihood/observations.js";
import { describeResponse } from "../likelihood/response.js";
import { orderSeries } from "../likelihood/series.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { allowedThreads, availableMemory } from "../support/machine.js";
import { total } from "../support/team.js";
import { count, list } from "../support/wording.js";
import { buildTerms } from "../terms/build.js";
import type { Frame } from "../terms/frame.js";
import { randomGrouping } from "../terms/grouping.js";
import { variablesOfTerm } from "../terms/layout.js";
import { startingFamily } from "./curves/error-curve.js";
import { describeAlong, frameAlong, withCurveTerms } from "./curves/response-curve.js";
import { type BoundFormulas, bindFormulas, columnsIn, customColumns, type Formula, parseFormulas } from "./formulas.js";
import { checkLearned, withFewKnots } from "./learning/setup.js";
import { givesDraws, isLearned, METHODS } from "./methods.js";
import { checkNonlinear } from "./nonlinear-limits.js";
import { observe } from "./observe.js";
import { type Ar1Options, ar1Of, type FitOptions, settingsOf } from "./options.js";
import { countingRows, type Outcome, WEIGHTS_COLUMN, withWeights } from "./outcome.js";
import { warnOfAbsurdOffset } from "./pitfalls/offsets.js";
import { warnOfResponseAsCovariate } from "./pitfalls/response-as-covariate.js";
import { warnOfTotals } from "./pitfalls/totals.js";
import { planPredictors } from "./predictors.js";
import type { Prepared } from "./prepared.js";
import { checkRobust } from "./robust/fit.js";
import { robustOf } from "./robust/options.js";
import { withCoefficientPriors } from "./sampling/priors.js";
import { checkSampled } from "./sampling/target.js";
import { excesses, type Threshold } from "./threshold.js";
import { usableRows } from "./usable-rows.js";

function completeRows(table: Table, binder: VariableBinder, warn: Warn): Frame {
  const { frame, incomplete, firstInvalid, gaps } = usableRows(table, [...binder.variables.values()], (variable) =>
    binder.valueOf(variable),
  );
  if (firstInvalid)
    throw new SmoothkitError("INVALID_DATA", `${firstInvalid}; correct or remove the row, or change the expression`);
  for (const gap of gaps) warn("HISTORY_GAP", gap);
  if (frame.rows === 0) {
    const why =
      table.rowCount === 0
        ? "the data have no rows"
        : `every row lacks one of ${list(incomplete)}; ${gaps[0] ?? "leave out the column that is empty"}`;
    throw new SmoothkitError("TOO_FEW_ROWS", why);
  }
  const dropped = total(table.team, table.rowCount - frame.rows);
  if (dropped > 0)
    warn(
      "ROWS_DROPPED",
      `left out ${count(dropped, "row")} with no value for ${list([...new Set(table.team.gather(incomplete).flat())])}`,
    );
  return frame;
}

function correlationOf(
  { rho = "estimate" }: Ar1Options,
  { series = {} }: Outcome,
  { family, links: [link] }: LinkedFamily<AnyFamily>,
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

/** The variables that the options name. They count among those that a row must have. */
function bindOptions(
  { binder }: BoundFormulas,
  options: FitOptions,
): Pick<Outcome, "weights" | "series"> & { offset?: Variable; columns: Record<string, Variable> } {
  const bind = (text: string | undefined): Variable | undefined =>
    text === undefined ? undefined : binder.bindOption(text);
  const ar1 = ar1Of(options);
  return {
    weights: bind(typeof options.weights === "object" ? WEIGHTS_COLUMN : options.weights),
    offset: bind(options.offset),
    series: ar1 && { series: bind(ar1.series), time: bind(ar1.time) },
    columns: Object.fromEntries(customColumns(options).map((name) => [name, binder.bindOption(name)])),
  };
}

/** As in mgcv, rows of weight zero help to place the knots, and then take no further part. */
function informativeRows(outcome: Outcome, family: AnyFamily, complete: Frame): { frame: Frame; data: RowData } {
  const rows = countingRows(outcome, family, complete);
  if (rows.frame.totalRows > 0) return rows;
  throw new SmoothkitError("TOO_FEW_ROWS", "every row has a weight of 0, or no trials; there is nothing to fit");
}

/** What a threshold reads counts among what a row must have. One that is a quantile is nothing until it has its `curve`. */
function bindThreshold(
  { binder }: BoundFormulas,
  { threshold }: FitOptions,
  family: AnyFamily,
  curve: Threshold["curve"],
): Omit<Threshold, "rate"> | undefined {
  if (threshold === undefined) return undefined;
  if (family.name !== GENERALIZED_PARETO)
    throw new SmoothkitError(
      "INVALID_OPTION",
      `threshold goes with the ${GENERALIZED_PARETO} family, not ${family.name}; name that`,
    );
  if (typeof threshold !== "object") return { variables: [binder.bindOption(String(threshold))] };
  if (!curve) return undefined;
  const variables = [...curve.layout.terms.flatMap((term) => variablesOfTerm(curve.layout, term)), ...curve.offsets];
  for (const variable of variables) binder.adopt(variable);
  return { variables, curve };
}

/**
 * Samplers, learners and robust fits give every parameter an intercept. A sigma that can have no formula stays a constant,
 * so that a refusal is about the method, and not about a formula that the user never wrote.
 */
function promotesConstants(family: AnyFamily, options: FitOptions): boolean {
  if (curveOf(family)) return true;
  const isQuasi = !isCoupled(family) && family.isQuasi;
  if (isQuasi || options.scale !== undefined || options.ar1 !== undefined) return false;
  return givesDraws(options) || isLearned(options) || robustOf(options) !== undefined;
}

/** `curve` is a threshold that has been fitted. */
export function prepare(
  formula: Formula,
  input: Data,
  options: FitOptions,
  warn: Warn,
  curve?: Threshold["curve"],
): Prepared {
  const [isSampled, isRobust] = [givesDraws(options), robustOf(options) !== undefined];
  const method = (isSampled ? options.sampling?.start : options.method) ?? "reml";
  const { family: given = "gaussian", threads = allowedThreads(), maxMemory: memory = availableMemory() } = options;
  const recipe = isCustomLikelihood(given) ? outlineOf(given) : given;
  const { family: kind } = familyFrom(recipe);
  const formulas = parseFormulas(formula);
  const plain = toTable(input);
  if (plain.names.length === 0) throw new SmoothkitError("TOO_FEW_ROWS", "the data have no rows and no columns");
  if (plain.team.size > 1 && !isCoupled(kind) && (curveOf(kind) || kind.stages))
    throw new SmoothkitError(
      "CLUSTER",
      `the rows of a ${kind.name} model cannot be divided among ranks; fit it in one process`,
    );
  if (plain.team.size > 1 && (isCoupled(kind) || options.ar1 !== undefined))
    throw new SmoothkitError(
      "CLUSTER",
      `${isCoupled(kind) ? `the ${kind.name} likelihood` : "ar1"} links rows, so they cannot be divided among ranks; fit it in one process`,
    );
  const table = withWeights(plain, options.weights);
  const reserved = columnsIn(plain, [
    options.weights,
    options.offset,
    options.threshold,
    options.boosting?.heldOut,
    ...customColumns(options),
  ]);

  const bound = bindFormulas(
    formulas,
    kind,
    table,
    plain.names.filter((name) => !reserved.includes(name)),
  );
  const { weights, offset, series, columns } = bindOptions(bound, options);
  const limit = bindThreshold(bound, options, kind, curve);
  const all = completeRows(table, bound.binder, warn);
  const { frame: kept, threshold } = limit ? excesses(limit, bound.responses[0], all, warn) : { frame: all };

  const response = describeAlong(describeResponse(bound.responses, kind, kept), kind, bound.formulas[0].terms, kept);
  const { family, links: asked } = resolveFamily(recipe, options.link, response);
  const complete = frameAlong(kept, response, family);
  const { modelled, plans, promoted } = planPredictors(bound.formulas, family, promotesConstants(family, options));
  // A constant's estimate does not depend on its link, and the default one suits the search for it.
  const links = family.parameters.map(({ name, links: [usual] }, j) => (modelled.includes(name) ? asked[j] : usual));
  const predictors = modelled.map((parameter, k) => {
    const offsets = plans.flatMap((plan) => (plan.parameters.includes(parameter) ? plan.offsets : []));
    return { parameter, offsets: k === 0 && offset ? [...offsets, offset] : offsets };
  });
  const strata = plans[0].strata.length > 0 ? randomGrouping(plans[0].strata, complete) : undefined;
  const outcome = { family: recipe, response, weights, predictors, series, strata, threshold };

  const [linked, ar1] = [{ family: startingFamily(family), links }, ar1Of(options)];
  const { frame, data } = informativeRows(outcome, family, complete);
  const custom = isCustomLikelihood(given) ? { likelihood: given, columns } : undefined;
  const observations = observe({ outcome, linked, frame, data, threads, custom, scale: options.scale });
  if (METHODS[method].needsExponentialFamily && !(observations instanceof ExponentialObservations))
    throw new SmoothkitError(
      "INVALID_OPTION",
      `method "${method}" needs an exponential family with one formula; use method "reml"`,
    );
  if (ar1 && family.name === "gaussian" && modelled.length - promoted.length > 1)
    throw new SmoothkitError("INVALID_OPTION", "ar1 needs a constant sigma; remove its formula");
  const correlation = ar1 && correlationOf(ar1, outcome, linked, frame, warn);

  const { knots, neighbours, qefs, select = false } = options;
  const { maximizesFixedEffects = false, centresAfterwards: keepsColumns = false, predictionError } = METHODS[method];
  if (predictionError && correlation?.rho === "estimate")
    throw new SmoothkitError(
      "INVALID_OPTION",
      `method "${method}" cannot estimate ar1's rho; give it, or use method "reml"`,
    );
  const separatesNullSpace = select || (maximizesFixedEffects && !keepsColumns);
  const context = {
    frame: complete,
    warn,
    knots,
    neighbours,
    memory,
    keepsColumns: keepsColumns && !select,
    separatesNullSpace,
    select,
    response: links[0] === "identity" && frame.team.size === 1 ? { y: data.y, weight: data.weight, frame } : undefined,
  };
  const drafts = withCurveTerms(
    method === "batchwise" ? plans.map(withFewKnots) : plans,
    response,
    family,
    complete,
    (own) => buildTerms(own, context),
  );
  for (const { code, message } of [...bound.binder.notes.warnings, ...complete.notes.warnings]) warn(code, message);
  const texts = formulas.map(({ source }) => source.text);
  const prepared = {
    formulas: texts,
    method,
    settings: settingsOf(options),
    outcome,
    table,
    frame,
    observations,
    correlation,
    drafts: isSampled ? withCoefficientPriors(drafts, linked, promoted, options.priors) : drafts,
    promoted,
    lacksErrorCurve: curveOf(family) === "error",
    memory,
    flexibleLinks: plans.flatMap((plan, k) => (plan.link ? [{ plan, link: plan.link, isFirst: k === 0 }] : [])),
    pairs: qefs?.pairs,
  };
  if (isLearned(options)) checkLearned(prepared);
  checkNonlinear(prepared);
  if (isSampled) checkSampled(prepared);
  if (isRobust) checkRobust(prepared);
  warnOfResponseAsCovariate(prepared, warn);
  warnOfAbsurdOffset(prepared, warn);
  warnOfTotals(prepared, warn);
  return prepared;
}
