import type { MonteCarlo } from "../fitters/fitter.js";
import type { GuardCounts } from "../fitters/sampling/adam.js";
import type { ChainReport } from "../fitters/sampling/chain.js";
import type { Mixing } from "../inference/diagnostics.js";
import type { Warning } from "../support/errors.js";
import { qualified } from "../terms/term.js";

/** A parameter of the response's distribution. */
export interface ParameterRow {
  readonly name: string;
  readonly link: string;
  /** Its value, if it has no formula. */
  readonly constant?: number;
}

/** A row's name, made unique among all of a model's predictors. */
export function rowName({ parameters }: Pick<SummaryData, "parameters">, name: string, parameter: string): string {
  return qualified(name, parameter === parameters[0].name ? undefined : parameter);
}

export interface ParametricRow {
  /** The distribution's parameter that the term is part of. A shared term has several, as in "mu + sigma". */
  readonly parameter: string;
  readonly name: string;
  readonly estimate: number;
  /** These are null for a method that gives no standard errors. */
  readonly se: number | null;
  /** From a t test if the scale is estimated, and otherwise from a z test. */
  readonly pValue: number | null;
}

/** A test that a whole term is zero. */
export interface TermRow {
  readonly parameter: string;
  readonly label: string;
  /** It is on the scale of a chi-squared variable, and is not divided by `df`. */
  readonly statistic: number;
  readonly df: number;
  readonly pValue: number;
}

type Nullable<Fields> = { readonly [Name in keyof Fields]: Fields[Name] | null };
type Test = Pick<TermRow, "statistic" | "df" | "pValue">;

/** Its test is null for a method that gives no standard errors. */
export interface SmoothRow extends Omit<TermRow, keyof Test>, Nullable<Test> {
  /** Effective degrees of freedom, and the most that the term's basis allows. */
  readonly edf: number;
  readonly maxEdf: number;
}

/** A 95% interval from the normal approximation. Both ends are null for an estimate that is given, or at a limit. */
export interface Limits {
  readonly lower: number | null;
  readonly upper: number | null;
}

export interface VarianceComponent extends Limits {
  readonly label: string;
  readonly sd: number;
}

export interface Correlation extends Limits {
  /** The labels of two variance components. */
  readonly first: string;
  readonly second: string;
  readonly correlation: number;
}

export interface SmoothingParameter {
  readonly label: string;
  /** λ, on mgcv's scale: it can be given back as `sp`. */
  readonly value: number;
  /** The effective degrees of freedom that this penalty leaves to the coefficients it acts on: a tensor product's in this direction. */
  readonly edf: number;
  /** Where a term has several penalties, the part of that in coefficients which no other touches. */
  readonly edfWithin?: number;
}

/** With an equal-tailed 95% interval. A chain's also says how well it mixed. */
export interface QuantityRow extends Partial<Mixing> {
  readonly label: string;
  readonly mean: number;
  readonly sd: number;
  readonly lower: number;
  readonly upper: number;
}

/** With its effective number of parameters. */
export interface InformationCriterion {
  readonly value: number;
  readonly edf: number;
}

/** What a method that gives draws has to add. */
export interface PosteriorSummary {
  readonly draws: number;
  readonly dic: InformationCriterion;
  /** By rows, and given any random effects. */
  readonly waic?: InformationCriterion;
  /** Parametric coefficients, constants, and the standard deviations and correlations of the prior. */
  readonly quantities: readonly QuantityRow[];
  /** The measures of mixing are the worst among those, and among the weights of the other terms. */
  readonly chains?: Mixing & ChainReport & { readonly count: number };
  readonly variational?: {
    readonly covariance: string;
    readonly elbo: number;
    readonly steps: number;
    readonly guards: GuardCounts;
    /** Of the normal distribution's draws, those that were impossible and so were left out. */
    readonly invalidShare: number;
  };
}

/** What the methods "boosting", "batchwise" and "online" have to add. */
export interface LearningSummary {
  /** How many terms competed, and those that were chosen: how often, and for what gain in log-likelihood. */
  readonly candidates?: number;
  readonly selected?: readonly {
    readonly parameter: string;
    readonly label: string;
    readonly updates: number;
    readonly gain: number;
  }[];
  /** The rows that boosting held out, and minus their mean log-likelihood. */
  readonly heldOut?: { readonly rows: number; readonly risk: number };
  /** For each parameter of an online model: its λ, and what its rows count for after forgetting. */
  readonly memories?: readonly { readonly parameter: string; readonly lambda: number; readonly rows: number }[];
}

/** What a robust fit has to add. Its `aic` is the robust one, from the `objective`. */
export interface RobustSummary {
  readonly constant: number;
  /** The mean weight that the rows would get if the model were true. */
  readonly proportion: number;
  /** The robust log-likelihood. */
  readonly objective: number;
  readonly bic: number;
  readonly covariance: string;
}

/** Its `statistic` is divided by `df`, as an F is. */
export interface WaldTest {
  readonly statistic: number;
  readonly df: number;
  readonly pValue: number;
}

export interface FirstStageSummary {
  readonly treatment: string;
  readonly formulas: readonly string[];
  readonly family: string;
  readonly instruments: readonly string[];
  /** Of the instruments' terms in this stage, and of its control's in the second. Boosting has neither. */
  readonly strength: WaldTest | null;
  readonly endogeneity: WaldTest | null;
}

/** The results of a fit, as plain data. */
export interface SummaryData {
  readonly formulas: readonly string[];
  readonly family: string;
  readonly parameters: readonly ParameterRow[];
  /** What follows from the constants: an ordinal model's cut points, or a multivariate one's correlations. */
  readonly derived?: Readonly<Record<string, number>>;
  /** The categories of the response, in order. */
  readonly levels?: readonly string[];
  readonly method: string;
  /** The rows that were fitted. */
  readonly n: number;
  readonly converged: boolean;
  /** The test that stopped the fit. After a failure: the term at fault, and what to try. */
  readonly reason: string;
  readonly iterations: number;
  /** The criterion that the method minimized. For "reml" it is mgcv's REML score. */
  readonly score: number;
  /** Given the estimated coefficients, the random ones included. A quasi family has none, and no AIC. */
  readonly logLikelihood: number | null;
  /** −2 logLikelihood + 2 (edf, plus one for each other estimated parameter). */
  readonly aic: number | null;
  /** The same with `edfCorrected` for `edf`: the corrected conditional AIC. */
  readonly caic: number | null;
  /** It is null, like the log-likelihood, for a method that never sees all the rows at once. */
  readonly deviance: number | null;
  /** The share of a constant model's deviance that this one removes, or null if that is nothing or unknown. */
  readonly devianceExplained: number | null;
  /** The dispersion, sigma². It is 1 unless the family is a Gaussian, gamma, inverse Gaussian, quasi or Tweedie with a constant sigma. */
  readonly scale: number;
  readonly edf: number;
  /** It allows for the smoothing parameters' having been estimated, in the way that `correction` names. */
  readonly edfCorrected: number;
  readonly correction: "wps" | "pql" | "average-information" | "first-order" | "none";
  readonly parametric: readonly ParametricRow[];
  /** All the coefficients of a factor or an interaction together. */
  readonly parametricTerms: readonly TermRow[];
  /** Smooth and random terms. */
  readonly smooths: readonly SmoothRow[];
  readonly varianceComponents: readonly VarianceComponent[];
  readonly correlations: readonly Correlation[];
  readonly smoothingParameters: readonly SmoothingParameter[];
  /** The correlation of successive residuals, if they are AR(1). */
  readonly ar1?: { readonly rho: number; readonly isEstimated: boolean };
  readonly posterior?: PosteriorSummary;
  readonly robust?: RobustSummary;
  readonly learning?: LearningSummary;
  /** For a copula: Kendall's τ, as its mean and range over the rows. */
  readonly dependence?: { readonly tau: number; readonly lowest: number; readonly highest: number };
  readonly firstStages?: readonly FirstStageSummary[];
  /** Those of the second stage that are behind its standard errors. With none, the errors ignore the first. */
  readonly refits?: number;
  /** For method "qefs": the error that its random probes leave. */
  readonly monteCarlo?: MonteCarlo;
  /** The share of the rows that lay above a threshold. */
  readonly exceedanceRate?: number;
  /** Coefficients that were collinear with others, and are held at zero. */
  readonly dropped: readonly string[];
  readonly warnings: readonly Warning[];
}

type Inferred = "caic" | "edfCorrected" | "correction" | "parametricTerms";

/** What is known as soon as a fit ends. */
export interface FitSummary extends Omit<SummaryData, Inferred | "smooths" | "varianceComponents" | "correlations"> {
  readonly smooths: readonly Omit<SmoothRow, "statistic" | "df" | "pValue">[];
  readonly varianceComponents: readonly Omit<VarianceComponent, keyof Limits>[];
  readonly correlations: readonly Omit<Correlation, keyof Limits>[];
}

/** What is worked out afterwards, and takes the place of any such part of that. */
export type InferredSummary = Pick<SummaryData, Inferred | "smooths" | "varianceComponents" | "correlations">;

/** `String(summary)` is a report to read; `JSON.stringify(summary)` holds the same for programs. */
export interface Summary extends SummaryData {
  toString(): string;
}
