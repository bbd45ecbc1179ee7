// A model that is ready to be fitted.

import type { Table } from "../data/table.js";
import type { LinkSpecification } from "../formula/index-calls.js";
import type { CoupledObservations } from "../likelihood/coupled/observations.js";
import type { Correlation } from "../likelihood/model-likelihood.js";
import type { RowObservations } from "../likelihood/observations.js";
import type { PredictorPlan } from "../terms/build.js";
import type { Frame } from "../terms/frame.js";
import type { TermDraft } from "../terms/term.js";
import type { Method } from "./methods.js";
import type { Settings } from "./options.js";
import type { Outcome } from "./outcome.js";

/** A formula's link(). */
export interface FlexibleLink {
  readonly plan: PredictorPlan;
  readonly link: LinkSpecification;
  readonly isFirst: boolean;
}

/** What the linear model that a fit starts from has found. */
export interface Precursor {
  /** By their labels. */
  readonly parameters: ReadonlyMap<string, number>;
  readonly dispersion: number;
}

export interface Prepared {
  readonly formulas: readonly string[];
  /** For a sampler, that of the fit which it starts from. */
  readonly method: Method;
  readonly settings: Settings;
  readonly outcome: Outcome;
  readonly table: Table;
  /** The rows that are fitted. */
  readonly frame: Frame;
  readonly observations: RowObservations | CoupledObservations;
  readonly correlation?: Correlation;
  readonly drafts: readonly TermDraft[];
  /** The parameters without a formula that have an intercept, so that a fitter can treat all alike. */
  readonly promoted: readonly string[];
  /** Those that have yet to become terms, which takes a fit without them. */
  readonly flexibleLinks: readonly FlexibleLink[];
  /** Likewise for the curve of learned errors. Until it is a term, the family has a straight one. */
  readonly lacksErrorCurve: boolean;
  /** Present once the drafts of a model that is not linear have their starts. */
  readonly precursor?: Precursor;
  /** The bytes that the fit may use. */
  readonly memory: number;
  /** How many pairs a quasi-Newton method keeps. */
  readonly pairs?: number;
}
