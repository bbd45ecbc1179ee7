// A batch has only a few rows of each level of a large grouping. Its own estimate of their effects is shrunk most of the
// way to zero, and no average of such estimates undoes that. So it is the batches' scores and information that are
// averaged, and the effects and their variances are those that REML finds from the averages.

import { knownDispersion } from "../../likelihood/dispersion.js";
import { Quadratic } from "../../likelihood/quadratic.js";
import { withResources } from "../../native/resource.js";
import { attempt, SmoothkitError } from "../../support/errors.js";
import { addTo, plus, scaled } from "../../support/vectors.js";
import type { Frame } from "../../terms/frame.js";
import { Patience } from "../newton.js";
import type { PriorValue } from "../prior.js";
import { fitReml } from "../reml.js";
import type { Changes, TermGroup } from "./term-group.js";

/** The variances are estimated again whenever the number of batches has grown by this factor. */
const GROWTH_BETWEEN_ESTIMATES = 1.4;
/** In the REML score. The averages are noisier than that. */
const TOLERANCE = 0.01;
const MOST_ITERATIONS = 50;

export class Pool {
  readonly #group: TermGroup;
  readonly #batchShare: number;
  /** Weighted means over the batches, with the gradient taken at `#anchor`. */
  readonly #information: Float64Array;
  readonly #gradient: Float64Array;
  #anchor: Float64Array;
  /** The sum of the squares of the batches' weights. */
  #squaredWeights: number = 0;
  #batches: number = 0;
  #nextEstimate: number = 1;
  #parameters: Float64Array | undefined;
  #prior: PriorValue | undefined;

  /**
   * The `group` has the terms of one grouping, and with them the predictor's ungrouped terms. Without those, the levels'
   * effects would keep whatever they had once taken from a covariate that is constant within levels. A batch has the
   * `batchShare` of all the rows.
   */
  constructor(group: TermGroup, batchShare: number) {
    this.#group = group;
    this.#batchShare = batchShare;
    this.#information = group.pattern.newMatrix();
    this.#gradient = new Float64Array(group.size);
    this.#anchor = new Float64Array(group.size);
  }

  /** Batch t has a weight in proportion to t, so that those from before the other terms had settled fade. */
  #average(information: Float64Array, gradient: Float64Array, coefficients: Float64Array): void {
    const weight = 2 / (++this.#batches + 1);
    addTo(this.#gradient, this.#group.pattern.multiply(this.#information, plus(coefficients, this.#anchor, -1)), -1);
    this.#anchor = coefficients;
    addTo(this.#gradient, plus(gradient, this.#gradient, -1), weight);
    addTo(this.#information, plus(information, this.#information, -1), weight);
    this.#squaredWeights = (1 - weight) ** 2 * this.#squaredWeights + weight ** 2;
  }

  /**
   * How many batches of fresh rows the averages are worth. Their variance is that of the data as a whole, plus that of
   * drawing batches from the data.
   */
  get #worth(): number {
    return 1 / (this.#batchShare + (1 - this.#batchShare) * this.#squaredWeights);
  }

  /** Each search starts afresh, since the first few batches may have sent a variance to zero. */
  #estimateVariances(values: Float64Array, gradient: Float64Array): Float64Array {
    const { pattern, prior, hessian } = this.#group;
    const origin = prior.balancedAgainst(values);
    const anchor = { coefficients: this.#anchor, deviance: 0, gradient };
    const problem = {
      likelihood: new Quadratic(pattern, { values }, anchor, { dispersion: knownDispersion(0), lacksSaturation: true }),
      prior,
      hessian,
      integrated: hessian,
      patience: new Patience(),
      space: { parameters: prior.parameters, origin },
      rowOperations: 0,
      maxIterations: MOST_ITERATIONS,
      tolerance: TOLERANCE,
      onIteration() {},
    };
    const estimate = attempt(() => fitReml(problem, { parameters: origin, coefficients: this.#anchor }));
    return estimate instanceof SmoothkitError ? (this.#parameters ?? origin) : estimate.point.parameters;
  }

  /** Takes in a batch's rows, whose scores and weights are those at `current`. Returns the estimate so far. */
  absorb(frame: Frame, scores: Float64Array, weights: Float64Array, current: Changes): Changes | undefined {
    const group = this.#group;
    withResources((own) => {
      const design = own(group.designOn(frame));
      this.#average(group.informationOf(design, weights), design.multiplyTransposed(scores), group.fromTerms(current));
    });
    const information = scaled(this.#information, this.#worth);
    const gradient = scaled(this.#gradient, this.#worth);
    if (!this.#parameters || this.#batches >= this.#nextEstimate) {
      this.#parameters = this.#estimateVariances(information, gradient);
      this.#nextEstimate = GROWTH_BETWEEN_ESTIMATES * this.#batches;
    }
    this.#prior = group.factorize(information, this.#parameters);
    if (!this.#prior) return undefined;
    const step = group.solve(plus(gradient, this.#prior.multiply(this.#anchor), -1));
    return group.byTerm(plus(this.#anchor, step));
  }

  /** Of one term, in the latest estimate. */
  freedomOf(member: number): number {
    return this.#prior ? this.#group.freedomOf(member, this.#prior) : 0;
  }
}
