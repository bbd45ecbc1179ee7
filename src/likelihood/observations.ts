import { type Predictor, predictorsOn } from "../terms/design.js";
import type { Frame } from "../terms/frame.js";
import type { Layout } from "../terms/layout.js";
import type { Inputs, Share, Values } from "./algebra/kernel.js";
import type { AnyFamily, LinkedFamily } from "./families/family.js";
import type { Dispersion, InformationKind } from "./likelihood.js";
import type { RowKernels } from "./row-kernels.js";

/** What is known of each row besides its covariates. */
export interface RowData {
  readonly y: Float64Array;
  readonly trials: Values;
  readonly weight: Values;
  /** One for each predictor. */
  readonly offset: readonly Values[];
  /** Further responses y1, y2 and so on, or the limits `lower`, `upper` and `entry` of a censored one. */
  readonly more?: Readonly<Record<string, Float64Array>>;
}

export function valueAt(values: Values, row: number): number {
  return typeof values === "number" ? values : values[row];
}

/** A parameter that has no predictor, and is estimated along with the smoothing parameters. */
export interface Constant {
  readonly name: string;
  /** On the scale of its link: where it starts, and how far it may go from there. */
  readonly start: number;
  readonly farthest: number;
}

/** The responses and their family: all that can be said of them without a design. */
export interface Observations {
  readonly share: Share;
  readonly data: RowData;
  readonly linked: LinkedFamily<AnyFamily>;
  readonly isQuadratic: boolean;
  readonly constants: readonly Constant[];
  readonly dispersion: Dispersion;
  /** A dispersion this small means that the model reproduces the responses. */
  readonly smallestDispersion: number;
  /** If the kernels take other predictors than one for each parameter. */
  predictorsOn?(frame: Frame, layout: Layout): Predictor[];
}

/** Those whose log-likelihood is a sum over the rows. */
export interface RowObservations extends Observations {
  readonly linked: LinkedFamily;
  readonly kernels: RowKernels;
  readonly usualInformation: InformationKind;
  /** The predictors of scales and shapes that are on a logarithmic scale, or the like. */
  readonly shapePredictors: readonly number[];
  /** The `value` of the newton kernel for a perfect fit. Where that has no bound, the deviance is −2 l. */
  readonly bestValue: number | undefined;
  inputs(more?: Inputs): Inputs;
  /** Each fills in the predictors' Xβ: with values that follow the responses, or with safe constants. */
  start(linear: Float64Array): void;
  flat(linear: Float64Array): void;
}

export function predictorsFor(observations: Observations, frame: Frame, layout: Layout): Predictor[] {
  return observations.predictorsOn?.(frame, layout) ?? predictorsOn(frame, layout);
}
