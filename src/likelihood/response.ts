// Checks a response against its family, and says which row is at fault.

import { parseLogical, parseNumber } from "../data/cells.js";
import { MISSING } from "../data/column.js";
import { withLevels } from "../data/convert.js";
import { parse } from "../formula/parse.js";
import { print } from "../formula/print.js";
import { type SurvivalColumns, survivalColumns } from "../formula/survival.js";
import { type Call, isCallTo, named } from "../formula/syntax.js";
import type { Variable } from "../formula/variable.js";
import { SmoothkitError } from "../support/errors.js";
import { plus } from "../support/vectors.js";
import { list, quote } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import type { Values } from "./algebra/kernel.js";
import { describeCategories } from "./categories.js";
import { censoredRows, checkOrder, checkRightCensored } from "./censoring.js";
import { type AnyFamily, type Family, isCoupled, isCox, pairIn, type ResponseShape } from "./families/family.js";
import { contains, describeSupport } from "./families/support.js";
import { type RowData, valueAt } from "./observations.js";
import type { Pair } from "./pairs/pair.js";
import { inDiscreteTime, timelineOf } from "./timeline.js";

export interface Response extends Omit<ResponseShape, "hasThreshold"> {
  /** For a copula, the first of its margins'. */
  readonly variable: Variable;
  readonly margins?: readonly Response[];
}

export function variablesOfResponse(response: Response): Variable[] {
  return (response.margins ?? [response]).map(({ variable }) => variable);
}

const MOST_RESPONSES = 8;

type Counts = Omit<RowData, "offset">;

function invalid(message: string): SmoothkitError {
  return new SmoothkitError("INVALID_RESPONSE", message);
}

function columnsOf(variable: Variable, frame: Frame): readonly Float64Array[] {
  const column = frame.column(variable);
  return column.kind === "matrix" ? column.columns : [frame.numbers(variable)];
}

function describeSurvival(variable: Variable, call: Call, family: AnyFamily, frame: Frame): Response {
  const columns = survivalColumns(columnsOf(variable, frame));
  const [type, hazard] = [named(call, "type"), isCoupled(family) ? undefined : family.hazard];
  const survival = {
    hasEntry: columns.entry !== undefined,
    hasIntervals: type !== undefined && print(type).includes("interval"),
  };
  return { variable, survival, timeline: hazard && timelineOf(variable, columns, hazard) };
}

function describePair(variables: readonly Variable[], { margins }: Pair, frame: Frame): Response {
  if (variables.length !== 2)
    throw invalid(
      `a copula takes 2 responses, not ${variables.length}; give a formula for each, as in ["y1 ~ x", "y2 ~ x"]`,
    );
  const described = variables.map((variable, j) => describeResponse([variable], margins[j].family, frame));
  const late = described.find(({ survival }) => survival?.hasEntry);
  if (late) throw invalid(`a copula cannot take the late entry of ${late.variable.label}; write Surv(time, event)`);
  return { variable: variables[0], margins: described };
}

/** `family` need only be of the right kind: its size may depend on what is found here. Only a copula has two `variables`. */
export function describeResponse(variables: readonly Variable[], family: AnyFamily, frame: Frame): Response {
  const pair = pairIn(family);
  if (pair) return describePair(variables, pair, frame);
  const [variable] = variables;
  const syntax = parse(variable.expression);
  if (isCallTo(syntax, "Surv")) return describeSurvival(variable, syntax, family, frame);
  if (isCox(family) || (!isCoupled(family) && (family.logLikelihood || family.hazard)))
    throw invalid(
      `the ${family.name} family needs to know which rows are censored; write Surv(${variable.label}, event) for the response`,
    );
  if (isCoupled(family)) return { variable };
  if (family.levels) return { variable, ...describeCategories(variable, family, frame) };
  if (family.responses) {
    const responses = columnsOf(variable, frame).length;
    if (responses > 1 && responses <= MOST_RESPONSES) return { variable, responses };
    throw invalid(
      `the ${family.name} family takes 2 to ${MOST_RESPONSES} responses, not ${responses}; give a formula for each`,
    );
  }
  if (!family.hasTrials || !frame.isCategorical(variable)) return { variable };
  const levels = frame.levels(variable);
  const isLogical = levels.every((level) => parseLogical(level) !== undefined);
  if (isLogical || levels.some((level) => parseNumber(level) !== undefined)) return { variable };
  if (levels.length === 2) return { variable, levels };
  const wayOut = `say which is a success, as in I(${variable.label} == ${quote(levels.at(-1))})`;
  throw invalid(
    `a ${family.name} response needs two levels, but ${variable.label} has ${list(levels.map(quote))}; ${wayOut}`,
  );
}

function checkSupport(values: Float64Array, name: string, family: Family, frame: Frame): void {
  for (let row = 0; row < values.length; row++) {
    if (contains(family.support, values[row])) continue;
    const found = `${name} is ${values[row]} in ${frame.rowName(row)}`;
    throw invalid(
      `${found}, but the ${family.name} family takes ${describeSupport(family.support)}; correct it, or choose another family`,
    );
  }
}

/** As in R, a response of one column is a proportion, and its weight is the number of trials. */
function readProportions({ variable, levels }: Response, family: Family, frame: Frame, weight: Values): Counts {
  const proportions = levels
    ? Float64Array.from(withLevels(frame.categories(variable), levels).codes)
    : frame.numbers(variable);
  const isWeighted = typeof weight !== "number";
  for (let row = 0; row < proportions.length; row++) {
    const proportion = proportions[row];
    if (proportion === 0 || proportion === 1 || ((isWeighted || family.isQuasi) && proportion > 0 && proportion < 1))
      continue;
    throw invalid(
      `${variable.label} is ${proportion} in ${frame.rowName(row)}, but the ${family.name} family takes 0 or 1; for counts write ` +
        "cbind(successes, failures), and for proportions give the numbers of trials as weights",
    );
  }
  return {
    y: isWeighted ? proportions.map((proportion, row) => proportion * weight[row]) : proportions,
    trials: weight,
    weight: 1,
  };
}

function readCategories({ variable, levels = [] }: Response, { support }: Family, frame: Frame): Float64Array {
  const column = frame.categories(variable);
  const { codes } = withLevels(column, levels);
  const row = codes.indexOf(MISSING);
  if (row < 0) return Float64Array.from(codes, (code) => support.lowest + code);
  throw invalid(
    `${variable.label} is ${quote(column.levels[column.codes[row]])} in ${frame.rowName(row)}; the model knows only ${list(levels.map(quote))}`,
  );
}

export function readSurvival({ variable }: Response, family: AnyFamily, frame: Frame): SurvivalColumns {
  const columns = survivalColumns(columnsOf(variable, frame));
  checkOrder(columns, variable.label, frame);
  if (isCox(family)) checkRightCensored(columns, variable.label, frame);
  return columns;
}

/** A response of several columns is also y1, y2 and so on. */
function readColumns({ variable }: Response, frame: Frame): Pick<RowData, "y" | "more"> {
  const columns = columnsOf(variable, frame);
  const numbered = columns.length > 1 ? columns.map((values, j) => [`y${j + 1}`, values]) : [];
  return { y: columns[0], more: Object.fromEntries(numbered) };
}

/** Each margin's columns get its number. A binomial margin has one trial. */
function readPair(responses: readonly Response[], { margins }: Pair, frame: Frame): Pick<RowData, "y" | "more"> {
  const read = responses.map((response, j) => {
    const { y, trials, more } = readResponse(response, margins[j].family, frame, 1);
    if (trials !== 1)
      throw invalid(`a copula cannot take the trials of ${response.variable.label}; give a 0 or a 1 for each row`);
    return { y, ...more };
  });
  const numbered = read.flatMap((columns, j) =>
    Object.entries(columns).map(([name, values]) => [`${name}${j + 1}`, values]),
  );
  return { y: read[0].y, more: Object.fromEntries(numbered) };
}

function readCensored(response: Response, family: Family, frame: Frame): Pick<RowData, "y" | "more"> {
  const [columns, { timeline, variable }] = [readSurvival(response, family, frame), response];
  const known = timeline && family.hazard?.isDiscrete ? inDiscreteTime(columns, timeline) : columns;
  return censoredRows(known, variable.label, family, frame);
}

export function readResponse(response: Response, family: AnyFamily, frame: Frame, weight: Values): Counts {
  const { variable, margins = [] } = response;
  const pair = pairIn(family);
  if (pair) return { ...readPair(margins, pair, frame), trials: 1, weight };
  if (isCoupled(family) || family.responses) return { ...readColumns(response, frame), trials: 1, weight };
  if (response.survival) return { ...readCensored(response, family, frame), trials: 1, weight };
  if (family.levels) return { y: readCategories(response, family, frame), trials: 1, weight };
  const column = frame.column(variable);
  if (column.kind !== "matrix") {
    if (family.hasTrials) return readProportions(response, family, frame, weight);
    checkSupport(frame.numbers(variable), variable.label, family, frame);
    return { y: frame.numbers(variable), trials: 1, weight };
  }
  if (!family.hasTrials || column.columns.length !== 2) {
    const wayOut = "cbind(successes, failures) goes with the binomial family";
    throw invalid(
      `${variable.label} has ${column.columns.length} columns, too many for the ${family.name} family; ${wayOut}`,
    );
  }
  const [successes, failures] = column.columns;
  checkSupport(successes, `the first column of ${variable.label}`, family, frame);
  checkSupport(failures, `the second column of ${variable.label}`, family, frame);
  return { y: successes, trials: plus(successes, failures), weight };
}

/** Whether a row has any say in the fit. */
export function isInformative({ trials, weight }: Counts, row: number): boolean {
  return valueAt(trials, row) > 0 && valueAt(weight, row) > 0;
}
