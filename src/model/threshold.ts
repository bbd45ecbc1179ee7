// Peaks over a threshold: a generalized Pareto model of the rows whose response is above it (Gaweda, ch. 3).

import type { Variable } from "../formula/variable.js";
import { withResources } from "../native/resource.js";
import { SmoothkitError, type Warn } from "../support/errors.js";
import { addTo, indicesWhere, plus } from "../support/vectors.js";
import { count } from "../support/wording.js";
import { predictorsOn } from "../terms/design.js";
import type { Frame } from "../terms/frame.js";
import type { Layout } from "../terms/layout.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import type { Method } from "./methods.js";

/** A threshold that is itself a quantile regression. */
export interface FittedThreshold {
  readonly quantile: number;
  /** By default, the first formula of the model. */
  readonly formula?: string | readonly string[];
  /** The default is "reml". */
  readonly method?: Method;
}

export interface Threshold {
  /** The share of the rows that were above it. */
  readonly rate: number;
  /** All that it reads. Unless it is a `curve`, it is the one of these. */
  readonly variables: readonly Variable[];
  readonly curve?: { readonly layout: Layout; readonly weights: Float64Array; readonly offsets: readonly Variable[] };
}

/** Below the first there is no fit, and below the second a warning. */
const [FEWEST_EXCEEDANCES, ENOUGH_EXCEEDANCES] = [10, 50];

export function thresholdsIn({ variables, curve }: Omit<Threshold, "rate">, frame: Frame): Float64Array {
  if (!curve) return frame.numbers(variables[0]);
  const { layout, weights, offsets } = curve;
  const [first] = predictorsOn(frame, layout);
  const values = withResources((own) => new PredictorFunction(layout, [first], 1, own).at(weights).values);
  for (const offset of offsets) addTo(values, frame.numbers(offset));
  return values;
}

/** The rows whose response is above the threshold. */
export function exceeding(threshold: Omit<Threshold, "rate">, response: Variable, frame: Frame): Frame {
  const [y, limits] = [frame.numbers(response), thresholdsIn(threshold, frame)];
  return frame.keep(indicesWhere(frame.rows, (row) => y[row] > limits[row]));
}

/** The same, with their excesses for the response. */
export function excesses(
  given: Omit<Threshold, "rate">,
  response: Variable,
  all: Frame,
  warn: Warn,
): { frame: Frame; threshold: Threshold } {
  const frame = exceeding(given, response, all);
  const found = `only ${frame.totalRows} of ${count(all.totalRows, "row")} of ${response.label} lie above the threshold`;
  if (frame.totalRows < FEWEST_EXCEEDANCES)
    throw new SmoothkitError("TOO_FEW_ROWS", `${found}, and a tail needs at least ${FEWEST_EXCEEDANCES}; lower it`);
  if (frame.totalRows < ENOUGH_EXCEEDANCES)
    warn("FEW_EXCEEDANCES", `${found}, which says little of the tail's shape; lower it`);
  return {
    frame: frame.with(response, plus(frame.numbers(response), thresholdsIn(given, frame), -1)),
    threshold: { ...given, rate: frame.totalRows / all.totalRows },
  };
}
