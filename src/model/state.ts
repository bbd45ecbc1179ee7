import type { Path } from "../fitters/learning/path.js";
import type { Memory } from "../fitters/online/memory.js";
import type { Variable } from "../formula/variable.js";
import type { Baseline } from "../inference/baseline.js";
import type { ConstantEstimate } from "../inference/constants.js";
import type { Draws } from "../inference/drawn-posterior.js";
import type { LaplaceData, StoredPenalty } from "../inference/laplace.js";
import type { SmoothingUncertainty } from "../inference/smoothing-uncertainty.js";
import { SmoothkitError } from "../support/errors.js";
import type { Matrix } from "../support/matrix.js";
import type { Layout } from "../terms/layout.js";
import { columnWeights, mapsOf } from "../terms/maps.js";
import type { TermDraft } from "../terms/term.js";
import type { ColumnRecord } from "./data-record.js";
import type { Undetermined } from "./estimable.js";
import type { Settings } from "./options.js";
import type { Outcome } from "./outcome.js";
import type { FitSummary, InferredSummary } from "./summary.js";

/** The values of a covariate that the model has seen. */
export interface CovariateRange {
  readonly variable: Variable;
  readonly lowest: number;
  readonly highest: number;
}

/** What a model keeps of a term with a peak or a valley. */
export interface PeakRecord {
  /** 1 for a peak, and −1 for a valley. */
  readonly sign: number;
  readonly isAveraged: boolean;
  /** That each B-spline coefficient is the extreme one. */
  readonly probabilities: Float64Array;
  /** The covariate's values, if they are few. */
  readonly doses?: Float64Array;
}

/** What is kept of a term, besides its place in the layout. */
export interface TermRecord extends Pick<TermDraft, "coefficientNames" | "levelLabels" | "spreads" | "exposure"> {
  readonly ranges: readonly CovariateRange[];
  /** For a random term: the covariance of a new level's coefficients. */
  readonly covariance?: Matrix;
  /** For a random term: whether other variances would fit the data equally well. */
  readonly isUnidentified?: boolean;
  readonly peak?: PeakRecord;
}

export interface Inference {
  readonly summary: InferredSummary;
  readonly uncertainty: SmoothingUncertainty;
  /** The label of each outer parameter that is an estimated log λ short of its limit, and null for any other. */
  readonly labels: readonly (string | null)[];
  /** The most that a correction may add to the edf. */
  readonly mostAdded: number;
}

export interface OnlineState {
  /** One for each predictor. */
  readonly memories: readonly Memory[];
  readonly penalties: readonly StoredPenalty[];
}

/** What a method without a covariance has found, and how. */
export interface Learned {
  readonly weights: Float64Array;
  readonly path?: Path;
  readonly online?: OnlineState;
}

/** The fitted model of a treatment. */
export interface FirstStage {
  readonly treatment: string;
  readonly state: CompleteState;
  readonly residual: "response" | "generalized";
  /** The standard deviation of those residuals. */
  readonly spread: number;
  /** Its weights in each refit of the second stage, whose draws are in the same order. */
  readonly drawn?: Matrix;
}

/**
 * A fitted model as plain data. It crosses from the worker and is what a model file holds, so a change to it, or to
 * any type within it, needs a new format version and a migration (docs/model-file.md).
 */
export interface ModelState {
  readonly summary: FitSummary;
  /** It can cost more than the fit, and so waits until it is wanted. A model file always has it. */
  readonly inference?: Inference;
  readonly settings: Settings;
  /** A hash of the responses, and the columns that the terms read. */
  readonly fingerprint: string;
  readonly columns: readonly ColumnRecord[];
  readonly outcome: Outcome;
  readonly layout: Layout;
  /** One for each of the layout's terms. */
  readonly records: readonly TermRecord[];
  /** Those that were dropped as collinear. */
  readonly aliased: Int32Array;
  /** What those leave open. A file of format 1 lacks it. */
  readonly undetermined?: Undetermined;
  readonly constants: readonly ConstantEstimate[];
  /** A model has one of these two. */
  readonly laplace?: LaplaceData;
  readonly learned?: Learned;
  /** If present, they are the posterior. */
  readonly draws?: Draws;
  readonly firstStages?: readonly FirstStage[];
  /** For a Cox model. */
  readonly baseline?: Baseline;
  /** The score after each outer iteration. */
  readonly history: readonly number[];
}

export interface CompleteState extends ModelState {
  readonly inference: Inference;
}

export interface FittedState extends ModelState {
  readonly laplace: LaplaceData;
}

export function lacksErrors({ summary }: ModelState, wanted: string): SmoothkitError {
  const wayOut = 'refit the terms that it chose by method "reml", if need be on a sample of the rows';
  return new SmoothkitError(
    "NO_STANDARD_ERRORS",
    `method "${summary.method}" gives no valid standard errors, and so no ${wanted}; ${wayOut}`,
  );
}

export function laplaceOf(state: ModelState, wanted: string): LaplaceData {
  if (state.laplace) return state.laplace;
  throw lacksErrors(state, wanted);
}

/** The degrees of freedom of t in tests and intervals. They are infinite where the scale is known, or is among the draws. */
export function residualFreedomOf({ laplace, draws, summary }: ModelState): number {
  if (!laplace || draws) return Number.POSITIVE_INFINITY;
  if (laplace.dispersion) return Math.max(summary.n - summary.edf, 1);
  return laplace.residualDf ?? Number.POSITIVE_INFINITY;
}

/** The weights of the model's columns. */
export function estimatesOf({ draws, learned, laplace, layout }: ModelState): Float64Array {
  return draws?.estimates ?? learned?.weights ?? columnWeights(mapsOf(layout), (laplace as LaplaceData).coefficients);
}

/** The column that holds what a treatment's first stage leaves unexplained. */
export function controlName(treatment: string): string {
  return `${treatment}_residual`;
}
