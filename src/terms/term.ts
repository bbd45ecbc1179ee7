import type { Variable } from "../formula/variable.js";
import type { Transform } from "../native/types.js";
import type { Matrix } from "../support/matrix.js";
import { product } from "../support/vectors.js";
import { type Basis, sizeOf } from "./basis.js";
import type { ExposureRecord } from "./exposure.js";
import type { Grouping } from "./grouping.js";
import type { IndexScale } from "./indexes.js";
import type { CoefficientMap } from "./maps.js";
import type { Penalty } from "./penalties/penalty.js";
import type { Cones } from "./shapes/unimodal.js";

/**
 * One additive part of a predictor, as plain data. Its row of the model matrix is
 *
 *     multiplier · (basis₁ ⊗ … ⊗ basis_d) · transform,
 *
 * placed among the coefficients of the row's level, if the term has a grouping.
 */
export interface Term {
  readonly label: string;
  /** The distribution's parameters whose predictors it is part of, unless that is the first alone. */
  readonly parameters?: readonly string[];
  readonly role: "parametric" | "smooth" | "random";
  readonly bases: readonly Basis[];
  readonly transform: Transform;
  /** A numeric variable, or the indicator of one level of a factor. */
  readonly multiplier?: { readonly variable: Variable; readonly level?: string };
  /**
   * The mean of each column, for a smooth that was fitted without being centred. It is centred when it is reported,
   * by moving means · β to the intercept.
   */
  readonly means?: Float64Array;
  /** For a tensor product: what the columns of each margin's factor are. */
  readonly axes?: readonly MarginAxes[];
  /** From its coefficients to the weights of its columns, if those differ. */
  readonly map?: CoefficientMap;
  /** For a spline of an index. Its basis's variable is only a name for the index. */
  readonly index?: IndexScale;
  /** For a part of an index: the label of that index's spline. */
  readonly within?: string;
}

/** The numbers of penalized columns, of unpenalized ones that vary, and of constant ones, which come in that order. */
export interface MarginAxes {
  readonly wiggly: number;
  readonly trend: number;
  readonly constant: number;
}

/** A penalty on a term's coefficients. */
export interface PenaltyUse {
  readonly penalty: Penalty;
  /** The one level that it applies to. By default each level in the same way, or all together if it is that large. */
  readonly level?: number;
  /** One for each of the penalty's parameters. Parameters with the same `shared` name are estimated as one. */
  readonly parameters: readonly {
    readonly label: string;
    readonly shared?: string;
    readonly fixed?: number;
    readonly df?: number;
    /** The mean of an exponential prior on 1/√λ, which is a Weibull prior with shape ½ on the variance. */
    readonly meanSd?: number;
  }[];
}

/** A standard deviation to report: sqrt(tr(C' G C)) for the term's prior covariance G. */
export interface Spread {
  readonly label: string;
  readonly contrast: Matrix;
}

/** A term, with what is needed only to fit and describe it. */
export interface TermDraft {
  readonly term: Term;
  readonly grouping?: Grouping;
  readonly penalties: readonly PenaltyUse[];
  /** For a parametric term: the name of each coefficient, level by level. */
  readonly coefficientNames?: readonly string[];
  /** For a smooth by a factor: the label of each level's curve. */
  readonly levelLabels?: readonly string[];
  readonly spreads?: readonly Spread[];
  /** For a smooth with a peak or a valley. */
  readonly cones?: Cones;
  readonly exposure?: ExposureRecord;
  /** For a model that is not linear: the coefficients to start from, and the places of any that the data cannot identify. */
  readonly start?: Float64Array;
  readonly dropped?: Int32Array;
}

/** A name that is unique among all of a model's predictors. */
export function qualified(label: string, parameter: string | undefined): string {
  return parameter === undefined ? label : `${parameter} ~ ${label}`;
}

/** As on the left of the term's formula. */
export function ownerOf({ parameters }: Pick<Term, "parameters">): string | undefined {
  return parameters?.join(" + ");
}

/** Whether a term is part of predictor k, among those of some parameters. */
export function isInPredictor({ parameters }: Term, modelled: readonly string[], k: number): boolean {
  return parameters ? parameters.includes(modelled[k]) : k === 0;
}

export function fullLabel(term: Term): string {
  return qualified(term.label, ownerOf(term));
}

/** The number of coefficients, for each level. */
export function transformedSize({ factors, elimination }: Transform): number {
  return product(factors.map(({ columns }) => columns)) - (elimination ? 1 : 0);
}

/** The transform of a term whose coefficients are those of its bases. */
export function noTransform(bases: readonly Basis[]): Transform {
  const size = product(bases.map(sizeOf));
  return { factors: [{ rows: size, columns: size }] };
}

/** It takes the place of a parameter's name in the terms of a transformation, as in "h ~ s(y)". */
export const CURVE = "h";

export function isCurveTerm(term: Term): boolean {
  return ownerOf(term) === CURVE;
}
