// What is kept of a fit is its Laplace approximation. That is a Gaussian model of its own, whose smoothing
// parameters can be moved without the rows (MSSM paper, §5.1).

import type { Criterion } from "../fitters/criterion.js";
import { Hessian, type LowRank } from "../fitters/hessian.js";
import { Prior, type PriorValue } from "../fitters/prior.js";
import type { PlacedPenalty } from "../fitters/prior-block.js";
import { gaussianDispersion, knownDispersion } from "../likelihood/dispersion.js";
import type { Information } from "../likelihood/likelihood.js";
import { Quadratic, timesInformation } from "../likelihood/quadratic.js";
import type { Own } from "../native/resource.js";
import { Cholesky, type Pattern } from "../native/sparse.js";
import type { UnitPairs } from "../native/types.js";
import { SmoothkitError } from "../support/errors.js";
import type { Matrix } from "../support/matrix.js";
import { dot, plus, scaled } from "../support/vectors.js";
import type { PenaltyRecipe } from "../terms/penalties/penalty.js";
import { penaltyFrom } from "../terms/penalties/recipes.js";
import { type Truncation, truncating } from "./truncation.js";

export interface StoredPenalty extends Omit<PlacedPenalty, "penalty"> {
  readonly recipe: PenaltyRecipe;
}

/** The covariance of the coefficients is scale × ((information + S)⁻¹ + widening), and is never formed. */
export interface LaplaceData {
  readonly coefficients: Float64Array;
  readonly pairs: UnitPairs;
  /** On the pattern of `pairs`. */
  readonly information: Omit<Information, "curvature">;
  readonly penalties: readonly StoredPenalty[];
  /** The prior's outer parameters, and then the likelihood's. */
  readonly parameters: Float64Array;
  readonly held: Int32Array;
  /** What the uncertainty of constants adds: to every covariance, or as in mgcv's families only to a corrected one. */
  readonly widening?: LowRank;
  readonly correctedWidening?: LowRank;
  /** Q, the outer product of the rows' scores. With it the covariance is the sandwich H⁻¹ Q H⁻¹. */
  readonly scoreProducts?: Float64Array;
  /** For a term with a peak or a valley, whose posterior is not normal. */
  readonly truncation?: Truncation;
  /** The Hessian of the score in the outer parameters, where the information is too rough a stand-in to give it. */
  readonly outerCurvature?: Matrix;
  readonly scale: number;
  readonly deviance: number;
  /** For t and F, where a scale is estimated as one of the family's constants. */
  readonly residualDf?: number;
  /** Present if the dispersion is estimated. */
  readonly dispersion?: { readonly rows: number; readonly smallest: number };
}

export function storedPenalties({ blocks }: PriorValue): StoredPenalty[] {
  return blocks.map(({ placed: { penalty, ...place } }) => ({ ...place, recipe: penalty.recipe }));
}

export function priorFrom(penalties: readonly StoredPenalty[], pattern: Pattern): Prior {
  return new Prior(
    penalties.map(({ recipe, ...place }) => ({ ...place, penalty: penaltyFrom(recipe) })),
    pattern,
  );
}

/** The approximation, with native objects to compute by. */
export class Laplace {
  readonly data: LaplaceData;
  readonly pattern: Pattern;
  readonly prior: Prior;
  /** The prior's parameters at the estimate, and the prior there. */
  readonly parameters: Float64Array;
  readonly penalty: PriorValue;
  readonly #hessian: Hessian;
  readonly #newCholesky: () => Cholesky;

  /** The information must be on `pattern`. */
  constructor(data: LaplaceData, pattern: Pattern, threads: number, own: Own) {
    this.data = data;
    this.pattern = pattern;
    this.prior = priorFrom(data.penalties, pattern);
    this.parameters = data.parameters.slice(0, this.prior.parameters.length);
    const penalty = this.prior.at(this.parameters);
    // A fit has had a value here, so only a file can lack one.
    if (!penalty)
      throw new SmoothkitError("MODEL_FILE", "the model's penalties are not valid; copy it again, or fit it again");
    this.penalty = penalty;
    this.#newCholesky = (): Cholesky => own(new Cholesky(pattern, threads));
    this.#hessian = new Hessian(this.#newCholesky(), data.held);
  }

  /** The multiply-adds of one factorization, or of one pass over the matrix if that is more. */
  get cost(): number {
    return this.#hessian.cholesky.cost.operations + this.pattern.valueCount;
  }

  /** H, factored until the next call: at the estimate, or under another penalty, or with other coefficients held. */
  factored(penalty: PriorValue = this.penalty, held?: Int32Array): Hessian {
    const hessian = held ? new Hessian(this.#hessian.cholesky, held) : this.#hessian;
    if (hessian.factorize(this.data.information, penalty) !== undefined) return hessian;
    throw new SmoothkitError(
      "FIT_FAILED",
      "the model is too close to singular for standard errors; remove a redundant term",
    );
  }

  /** shareOfH × H + shareOfQ × Q, factored until the next call. */
  mixed(shareOfH: number, shareOfQ: number): Hessian {
    const { information, scoreProducts } = this.data;
    const values = plus(scaled(information.values, shareOfH), scoreProducts as Float64Array, shareOfQ);
    if (this.#hessian.factorize({ values }, this.prior.combination(this.penalty, shareOfH)) !== undefined)
      return this.#hessian;
    throw new SmoothkitError("FIT_FAILED", 'the model has no sandwich covariance; use the covariance "bayesian"');
  }

  /** The same, with any truncation, and widened by the uncertainty of the constants. */
  widened(): Hessian {
    const hessian = this.factored();
    if (this.data.truncation) hessian.widen(truncating(hessian, this.data.truncation, this.data.scale));
    if (this.data.widening) hessian.widen(this.data.widening);
    return hessian;
  }

  timesInformation(vector: Float64Array): Float64Array {
    return timesInformation(this.pattern, this.data.information, vector);
  }

  /** The likelihood, as it would be if the responses had moved by X shift. */
  likelihood(shift?: Float64Array): Quadratic {
    const { coefficients, information, deviance, dispersion, scale } = this.data;
    const gradient = this.penalty.multiply(coefficients);
    const moved = shift ? plus(gradient, this.timesInformation(shift)) : gradient;
    const anchor = {
      coefficients,
      gradient: moved,
      deviance: deviance + (shift ? dot(shift, plus(gradient, moved)) : 0),
    };
    return new Quadratic(this.pattern, information, anchor, {
      dispersion: dispersion ? gaussianDispersion(dispersion.rows, 0, dispersion.smallest) : knownDispersion(0, scale),
      lacksSaturation: !dispersion,
    });
  }

  /** The REML criterion, or the ML one. */
  criterion(maximizesFixedEffects: boolean = false): Criterion {
    const hessian = this.#hessian;
    const integrated = maximizesFixedEffects ? new Hessian(this.#newCholesky(), this.prior.unpenalized()) : hessian;
    return { likelihood: this.likelihood(), information: "observed", prior: this.prior, hessian, integrated };
  }
}
