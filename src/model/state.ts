import type { Variable } from "../formula/variable.js";
import type { Baseline } from "../inference/baseline.js";
import type { ConstantEstimate } from "../inference/constants.js";
import type { GaussianPosteriorData } from "../inference/posterior.js";
import type { Matrix } from "../support/matrix.js";
import type { Layout } from "../terms/layout.js";
import type { Spread } from "../terms/term.js";
import type { Outcome } from "./outcome.js";
import type { SummaryData } from "./summary.js";

/** The values of a covariate that the model has seen. */
export interface CovariateRange {
  readonly variable: Variable;
  readonly lowest: number;
  readonly highest: number;
}

/** What is kept of a term, besides its place in the layout. */
export interface TermRecord {
  readonly ranges: readonly CovariateRange[];
  /** For a random term: the covariance of a new level's coefficients. */
  readonly covariance?: Matrix;
  /** For a random intercept or slope: how to read each effect from a level's coefficients. */
  readonly effects?: readonly Spread[];
}

/**
 * A fitted model as plain data. It crosses from the worker and is what a model file holds, so a change to it, or to
 * any type within it, needs a new format version and a migration (docs/model-file.md).
 */
export interface ModelState {
  readonly summary: SummaryData;
  readonly outcome: Outcome;
  readonly layout: Layout;
  /** One for each of the layout's terms. */
  readonly records: readonly TermRecord[];
  readonly coefficients: Float64Array;
  readonly constants: readonly ConstantEstimate[];
  readonly posterior: GaussianPosteriorData;
  /** For a Cox model. */
  readonly baseline?: Baseline;
  /** The score after each outer iteration. */
  readonly history: readonly number[];
}
