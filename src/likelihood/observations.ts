import type { Inputs, Values } from "./algebra/kernel.js";
import type { ParameterName } from "./families/family.js";
import type { LinkedFamily } from "./families/registry.js";
import type { Dispersion } from "./likelihood.js";
import type { RowKernels } from "./row-kernels.js";

/** What is known of each row besides its covariates. */
export interface RowData {
  readonly y: Float64Array;
  readonly trials: Values;
  readonly weight: Values;
  /** One for each predictor. */
  readonly offset: readonly Values[];
}

export function valueAt(values: Values, row: number): number {
  return typeof values === "number" ? values : values[row];
}

/** The mean of some function of y, for each trial. */
export function weightedMean({ y, trials, weight }: RowData, of: (y: number) => number = (value) => value): number {
  let total = 0;
  let size = 0;
  for (let row = 0; row < y.length; row++) {
    total += valueAt(weight, row) * of(y[row]);
    size += valueAt(weight, row) * valueAt(trials, row);
  }
  return total / size;
}

/** A parameter that has no predictor, and is estimated along with the smoothing parameters. */
export interface Constant {
  readonly name: ParameterName;
  /** On the scale of its link. */
  readonly start: number;
}

/** The responses and their family: all that can be said of them without a design. */
export interface Observations {
  readonly rows: number;
  readonly threads: number;
  readonly data: RowData;
  readonly linked: LinkedFamily;
  readonly kernels: RowKernels;
  readonly isQuadratic: boolean;
  readonly constants: readonly Constant[];
  readonly dispersion: Dispersion;
  /** A dispersion this small means that the model reproduces the responses. */
  readonly smallestDispersion: number;
  /** The `value` of the newton kernel for a perfect fit. Where that has no bound, the deviance is −2 l. */
  readonly bestValue: number | undefined;
  inputs(more?: Inputs): Inputs;
  /** Each fills in the predictors' Xβ: with values that follow the responses, or with safe constants. */
  start(linear: Float64Array): void;
  flat(linear: Float64Array): void;
}
