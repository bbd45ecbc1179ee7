// Checks a response against its family, and says which row is at fault.
import { parseLogical, parseNumber } from "../data/cells.js";
import { sortedLevels, withLevels } from "../data/convert.js";
import type { Variable } from "../formula/variable.js";
import { SmoothkitError } from "../support/errors.js";
import { plus } from "../support/vectors.js";
import { list, quote } from "../support/wording.js";
import type { Frame } from "../terms/frame.js";
import type { Family } from "./families/family.js";
import { type RowData, valueAt } from "./observations.js";

export interface Response {
  readonly variable: Variable;
  /** For a binary response in words: the failure, then the success. */
  readonly levels?: readonly string[];
}

type Counts = Omit<RowData, "offset">;

function invalid(message: string): SmoothkitError {
  return new SmoothkitError("INVALID_RESPONSE", message);
}

export function describeResponse(variable: Variable, family: Family, frame: Frame): Response {
  if (!family.hasTrials || !frame.isCategorical(variable)) return { variable };
  const levels = sortedLevels(frame.categories(variable));
  if (levels.some((level) => (parseNumber(level) ?? parseLogical(level)) !== undefined)) return { variable };
  if (levels.length === 2) return { variable, levels };
  const wayOut = `say which is a success, as in I(${variable.label} == ${quote(levels.at(-1))})`;
  throw invalid(
    `a ${family.name} response needs two levels, but ${variable.label} has ${list(levels.map(quote))}; ${wayOut}`,
  );
}

function checkSupport(values: Float64Array, name: string, family: Family, frame: Frame): void {
  for (let row = 0; row < values.length; row++) {
    if (family.support.contains(values[row])) continue;
    const found = `${name} is ${values[row]} in ${frame.rowName(row)}`;
    throw invalid(
      `${found}, but the ${family.name} family takes ${family.support.description}; correct it, or choose another family`,
    );
  }
}

/** As in R, a response of one column is a proportion, and its weight is the number of trials. */
function readProportions({ variable, levels }: Response, frame: Frame, weight: Float64Array | number): Counts {
  const proportions = levels
    ? Float64Array.from(withLevels(frame.categories(variable), levels).codes)
    : frame.numbers(variable);
  const isWeighted = typeof weight !== "number";
  for (let row = 0; row < proportions.length; row++) {
    const proportion = proportions[row];
    if (proportion === 0 || proportion === 1 || (isWeighted && proportion > 0 && proportion < 1)) continue;
    throw invalid(
      `${variable.label} is ${proportion} in ${frame.rowName(row)}, but the binomial family takes 0 or 1; for counts write ` +
        "cbind(successes, failures), and for proportions give the numbers of trials as weights",
    );
  }
  return {
    y: isWeighted ? proportions.map((proportion, row) => proportion * weight[row]) : proportions,
    trials: weight,
    weight: 1,
  };
}

export function readResponse(response: Response, family: Family, frame: Frame, weight: Float64Array | number): Counts {
  const { variable } = response;
  const column = frame.column(variable);
  if (column.kind !== "matrix") {
    if (family.hasTrials) return readProportions(response, frame, weight);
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
