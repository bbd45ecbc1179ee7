// The Laplace approximation of the coefficients, at any variances. In its standard coordinates z, the posterior is nearly
// normal and nearly the same for all variances, which is what lets every sampler move fast without being tuned.

import type { Information } from "../../likelihood/likelihood.js";
import type { Cholesky } from "../../native/sparse.js";
import { asColumn, mapColumns } from "../../support/matrix.js";
import { normals } from "../../support/random.js";
import { dot, plus } from "../../support/vectors.js";
import { fitFailed } from "../fitter.js";
import { type Hessian, type LowRank, timesLowRank } from "../hessian.js";
import type { Factored } from "../newton.js";
import type { Prior, PriorValue } from "../prior.js";
import type { Variances } from "./variances.js";

/** The quadratic model of the log-likelihood around some coefficients. */
export interface Anchor {
  readonly coefficients: Float64Array;
  readonly gradient: Float64Array;
  /** At given variances, the first that makes H positive definite is used. */
  readonly informations: readonly Information[];
}

/** A linear map from standard normal numbers, and its transpose. */
export interface Root {
  apply(z: Float64Array): Float64Array;
  transposed(gradient: Float64Array): Float64Array;
}

/** N(centre, H⁻¹), at given variances. */
export class Normal implements Root {
  readonly x: Float64Array;
  readonly prior: PriorValue;
  readonly information: Information;
  readonly centre: Float64Array;
  /** log|H| */
  readonly logDeterminant: number;
  /** log p(x) + ½ log|S|₊ */
  readonly logNormalizer: number;
  /** The log posterior of x, if the likelihood were its quadratic model. */
  readonly logMarginal: number;
  readonly #hessian: Hessian;
  /** Orthonormal directions in z, and the factors by which a correction of low rank stretches them. */
  #stretch: LowRank | undefined;

  constructor(
    hessian: Hessian,
    anchor: Anchor,
    x: Float64Array,
    prior: PriorValue,
    logPrior: number,
    factored: Factored,
  ) {
    this.#hessian = hessian;
    this.x = x;
    this.prior = prior;
    this.information = factored.information;
    this.logDeterminant = factored.logDeterminant;
    const pull = prior.multiply(anchor.coefficients);
    const gradient = plus(anchor.gradient, pull, -1);
    const step = hessian.solve(gradient);
    this.centre = plus(anchor.coefficients, step);
    this.logNormalizer = logPrior + prior.logDeterminant / 2;
    this.logMarginal =
      this.logNormalizer + (dot(gradient, step) - dot(anchor.coefficients, pull) - this.logDeterminant) / 2;
  }

  /** Other variances may have been factored since. */
  #cholesky(): Cholesky {
    this.#hessian.factorize(this.information, this.prior);
    return this.#hessian.cholesky;
  }

  /** R v, where R'R is the part of H that is factored. */
  #timesRoot(vector: Float64Array): Float64Array {
    const cholesky = this.#cholesky();
    const product = plus(cholesky.pattern.multiply(this.information.values, vector), this.prior.multiply(vector));
    return cholesky.whitenInPlace(asColumn(product)).values;
  }

  #stretched(z: Float64Array, power: number): Float64Array {
    if (!this.information.correction) return z.slice();
    this.#cholesky();
    const { vectors, weights } = this.#hessian.lowRank as LowRank;
    this.#stretch ??= {
      vectors: mapColumns(vectors, (own) => this.#timesRoot(own)),
      weights: weights.map((weight) => Math.sqrt(1 + weight)),
    };
    const changes = { ...this.#stretch, weights: this.#stretch.weights.map((factor) => factor ** power - 1) };
    return plus(z, timesLowRank(changes, asColumn(z)).values);
  }

  apply(z: Float64Array): Float64Array {
    return this.#cholesky().correlateInPlace(asColumn(this.#stretched(z, 1))).values;
  }

  transposed(gradient: Float64Array): Float64Array {
    return this.#stretched(this.#cholesky().whitenInPlace(asColumn(gradient.slice())).values, 1);
  }

  coefficientsAt(z: Float64Array): Float64Array {
    return plus(this.centre, this.apply(z));
  }

  standardized(coefficients: Float64Array): Float64Array {
    return this.#stretched(this.#timesRoot(plus(coefficients, this.centre, -1)), -1);
  }
}

/** In x. */
const SEARCH_STEPS = [4, 1, 0.25];
const MOST_SWEEPS = 20;

export class Approximation {
  readonly hessian: Hessian;
  readonly variances: Variances;
  readonly #prior: Prior;
  readonly #anchor: Anchor;

  constructor(hessian: Hessian, prior: Prior, variances: Variances, anchor: Anchor) {
    this.hessian = hessian;
    this.variances = variances;
    this.#prior = prior;
    this.#anchor = anchor;
  }

  /** Nothing if the variances are impossible, or too extreme to compute with. */
  at(x: Float64Array): Normal | undefined {
    const logPrior = this.variances.logPrior(x);
    const prior = Number.isFinite(logPrior) ? this.#prior.at(this.variances.outerParameters(x)) : undefined;
    for (const information of prior ? this.#anchor.informations : []) {
      const logDeterminant = this.hessian.factorize(information, prior as PriorValue);
      if (logDeterminant !== undefined)
        return new Normal(this.hessian, this.#anchor, x, prior as PriorValue, logPrior, {
          information,
          logDeterminant,
        });
    }
    return undefined;
  }

  /** Standard normal numbers, with none for the coefficients that are held at zero. */
  noise(uniform: () => number): Float64Array {
    const z = normals(this.#anchor.coefficients.length, uniform);
    for (const coefficient of this.hessian.held) z[coefficient] = 0;
    return z;
  }

  /** Near the most probable variances, by a compass search. REML's own may be 0, where no prior has any mass. */
  best(start: Float64Array): Normal {
    let best = this.at(start);
    // A bounded prior may rule the start out.
    for (let tries = 1; !best && tries <= MOST_SWEEPS; tries++)
      best = this.at(start.map((own, j) => (this.variances.free.includes(j) ? own + tries : own)));
    if (!best) throw fitFailed();
    // A variance that had its prior in the fit is there already.
    const searched = this.variances.free.filter((j) => this.#prior.parameters[j].meanSd === undefined);
    for (const size of SEARCH_STEPS) {
      for (let sweep = 0, before: Normal | undefined; sweep < MOST_SWEEPS && best !== before; sweep++) {
        before = best;
        for (const j of searched) {
          const { x, logMarginal }: Normal = best;
          const trials: (Normal | undefined)[] = [size, -size].map((step) => this.at(x.with(j, x[j] + step)));
          best = trials.find((trial) => trial && trial.logMarginal > logMarginal) ?? best;
        }
      }
    }
    return best;
  }
}
