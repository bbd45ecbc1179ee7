// The prior's parameters as unknowns. Their coordinates x are log precisions; and for correlated effects, also the
// inverse hyperbolic tangents of partial correlations, under which all correlation matrices are equally likely.

import { evaluateNumber } from "../../likelihood/algebra/evaluate.js";
import { outerProduct } from "../../native/dense.js";
import { addAt, at, column, type Matrix, zeros } from "../../support/matrix.js";
import { gammaDraw, normals } from "../../support/random.js";
import { addTo, clamp, dot, indicesWhere, sum } from "../../support/vectors.js";
import type { PenaltyValue } from "../../terms/penalties/penalty.js";
import type { LinkedBlock, Prior } from "../prior.js";
import type { VariancePrior } from "./variance-priors.js";

/** In standard deviations of a coordinate given the coefficients. */
const STEP = 2.4;
const METROPOLIS_STEPS = 2;
const DIFFERENCE_STEP = 1e-5;

const isCorrelated = ({ block }: LinkedBlock): boolean => block.penalty.kinds.includes("angle");

/** The first `size` coordinates are precisions. The others go column by column through a Cholesky factor. */
function covarianceAt(own: readonly number[], size: number): Matrix {
  const root = zeros(size, size);
  const left = own.slice(0, size).map((logPrecision) => Math.exp(-logPrecision / 2));
  for (let j = 0, k = size; j < size; j++) {
    addAt(root, j, j, left[j]);
    for (let i = j + 1; i < size; i++, k++) {
      addAt(root, i, j, left[i] * Math.tanh(own[k]));
      left[i] /= Math.cosh(own[k]);
    }
  }
  return outerProduct(root);
}

/** Each partial correlation has a beta distribution (Lewandowski, Kurowicka and Joe 2009, §2.4). */
function correlationPriors(size: number): ((x: number) => number)[] {
  return Array.from({ length: size }, (_, j) => {
    const shape = (size - j) / 2;
    const constant = evaluateNumber("(1 - 2*shape)*log(2) - lbeta(shape, shape)", { shape });
    return Array.from({ length: size - j - 1 }, () => (x: number) => constant - 2 * shape * Math.log(Math.cosh(x)));
  }).flat();
}

function penaltyParameters(linked: LinkedBlock, x: Float64Array): readonly number[] {
  const { block, placed, links } = linked;
  const own = placed.parameters.map(({ fixed }, j) => fixed ?? x[links[j]]);
  return block.penalty.parametersFor?.(covarianceAt(own, block.penalty.size)) ?? own;
}

export class Variances {
  /** The coordinates that are sampled. */
  readonly free: Int32Array;
  /** Roughly the standard deviation of each coordinate, given the coefficients. */
  readonly spreads: Float64Array;
  readonly #prior: Prior;
  readonly #priors: readonly VariancePrior[];
  readonly #logPriors: ((x: number) => number)[];
  /** The blocks that each coordinate is in. */
  readonly #users: readonly (readonly LinkedBlock[])[];

  /** There is one of the `priors` for each outer parameter. */
  constructor(prior: Prior, priors: readonly VariancePrior[], areSampled: boolean) {
    const { parameters, blocks } = prior;
    this.#prior = prior;
    this.#priors = priors;
    this.free = indicesWhere(parameters.length, (j) => areSampled && parameters[j].freedom === undefined);
    this.#users = parameters.map((_, j) => blocks.filter(({ links }) => links.includes(j)));
    this.spreads = Float64Array.from(this.#users, (users) =>
      Math.sqrt(2 / sum(users.map(({ block, links }) => block.rank / links.length))),
    );
    this.#logPriors = priors.map((own) => (x) => own.logDensity(-x));
    for (const { block, links } of blocks.filter(isCorrelated)) {
      const { size } = block.penalty;
      for (const [k, own] of correlationPriors(size).entries()) this.#logPriors[links[size + k]] = own;
    }
  }

  /** The coordinates of some outer parameters. */
  coordinatesOf(outer: Float64Array): Float64Array {
    const x = outer.slice(0, this.spreads.length);
    for (const { block, links, value } of this.#prior.at(outer)?.blocks.filter(isCorrelated) ?? []) {
      const { size } = block.penalty;
      const left = value.covariance?.() as Matrix;
      for (let j = 0; j < size; j++) x[links[j]] = -Math.log(at(left, j, j));
      for (let j = 0, k = size; j < size; j++) {
        for (let i = j + 1; i < size; i++, k++)
          x[links[k]] = atanhWithin(at(left, i, j) / Math.sqrt(at(left, i, i) * at(left, j, j)));
        const pivot = column(left, j).slice();
        for (let i = j + 1; i < size; i++) addTo(column(left, i), pivot, -pivot[i] / pivot[j]);
      }
    }
    return x;
  }

  outerParameters(x: Float64Array): Float64Array {
    const outer = x.slice();
    for (const linked of this.#prior.blocks.filter(isCorrelated))
      outer.set(penaltyParameters(linked, x), linked.links[0]);
    return outer;
  }

  logPrior(x: Float64Array): number {
    return sum(Array.from(this.free, (j) => this.#logPriors[j](x[j])));
  }

  /** The log-density of coordinate j given the coefficients and the other coordinates, but for a constant. */
  #conditional(j: number, coefficients: Float64Array): (x: Float64Array) => number {
    const parts = this.#users[j].map((linked) => ({ linked, moments: linked.block.moments(coefficients) }));
    return (x) => {
      const logDensities = parts.map(({ linked, moments }) => {
        const value = linked.block.penalty.at(penaltyParameters(linked, x));
        return value ? (linked.block.copies * value.logDeterminant - dot(value.values, moments)) / 2 : Number.NaN;
      });
      return sum(logDensities) + this.#logPriors[j](x[j]);
    };
  }

  /** Of the joint log-density, in the free coordinates. */
  gradient(x: Float64Array, coefficients: Float64Array): Float64Array {
    return Float64Array.from(this.free, (j) => {
      const logDensity = this.#conditional(j, coefficients);
      const [above, below] = [DIFFERENCE_STEP, -DIFFERENCE_STEP].map((step) => logDensity(x.with(j, x[j] + step)));
      return (above - below) / (2 * DIFFERENCE_STEP);
    });
  }

  /** λ is gamma (Klein, Kneib and Lang 2013, eq. 5). */
  #conjugateDraw(j: number, coefficients: Float64Array, uniform: () => number): number | undefined {
    const { conjugate } = this.#priors[j];
    if (!conjugate || this.#users[j].some(({ links }) => links.length > 1)) return undefined;
    let { shape, scale: rate } = conjugate;
    for (const { block } of this.#users[j]) {
      shape += block.rank / 2;
      rate += dot((block.penalty.at([0]) as PenaltyValue).values, block.moments(coefficients)) / 2;
    }
    return Math.log(gammaDraw(shape, uniform) / rate);
  }

  /** New coordinates, given the coefficients: by Gibbs steps where those exist, and otherwise by Metropolis's. */
  redrawn(from: Float64Array, coefficients: Float64Array, uniform: () => number): Float64Array {
    let x = from;
    for (const j of this.free) {
      const drawn = this.#conjugateDraw(j, coefficients, uniform);
      if (drawn !== undefined) {
        x = x.with(j, drawn);
        continue;
      }
      const logDensity = this.#conditional(j, coefficients);
      let current = logDensity(x);
      for (const normal of normals(METROPOLIS_STEPS, uniform)) {
        const proposal = x.with(j, x[j] + STEP * this.spreads[j] * normal);
        const proposed = logDensity(proposal);
        if (Math.log(uniform()) < proposed - current) [x, current] = [proposal, proposed];
      }
    }
    return x;
  }
}

/** Short of ±1, where a fitted covariance is singular. */
const LARGEST_CORRELATION = 0.999;

function atanhWithin(correlation: number): number {
  return Math.atanh(clamp(correlation || 0, -LARGEST_CORRELATION, LARGEST_CORRELATION));
}
