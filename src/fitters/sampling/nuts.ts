// method: "nuts". All the coefficients move together, in the approximation's coordinates at the current variances.

import { RunningMoments } from "../../support/running-moments.js";
import { dot, plus, scaled } from "../../support/vectors.js";
import { noUTurn, type Site } from "./no-u-turn.js";
import type { Move, MoveReport, Place, Walker } from "./walker.js";

/** Hoffman and Gelman's (2014, §3.2) constants. */
const [SHRINKAGE, DELAY, FORGETTING] = [0.05, 10, 0.75];
/** Shares of the warm-up. The scales of z are measured between each of these and the next. */
const WINDOW_ENDS = [0.1, 0.3, 0.7];
/** The approximation, which says that every scale is 1, counts for this many draws. */
const PRIOR_DRAWS = 20;

/** Nesterov's dual averaging of the log step size. */
class DualAverage {
  readonly #target: number;
  readonly #centre: number;
  #count: number = 0;
  #shortfall: number = 0;
  /** The size to try next, and the one to keep. */
  latest: number;
  settled: number;

  constructor(size: number, target: number) {
    this.#target = target;
    this.#centre = Math.log(2 * size);
    this.latest = size;
    this.settled = size;
  }

  update(accepted: number): void {
    const count = ++this.#count;
    this.#shortfall += (this.#target - accepted - this.#shortfall) / (count + DELAY);
    this.latest = Math.exp(this.#centre - (Math.sqrt(count) / SHRINKAGE) * this.#shortfall);
    this.settled *= (this.latest / this.settled) ** (count ** -FORGETTING);
  }
}

export interface NutsSettings {
  /** The mean probability of acceptance that the step size is adapted to. */
  readonly acceptance: number;
  /** A path has fewer than 2^depth steps. */
  readonly depth: number;
}

export class Nuts implements Move {
  readonly label: string = "coefficients";
  readonly #settings: NutsSettings;
  #size: DualAverage;
  #scales: Float64Array;
  #window: number = 0;
  #moments: RunningMoments;

  constructor(dimension: number, settings: NutsSettings) {
    this.#settings = settings;
    this.#size = new DualAverage(dimension ** -0.25, settings.acceptance);
    this.#scales = new Float64Array(dimension).fill(1);
    this.#moments = new RunningMoments(dimension);
  }

  #adapt(z: Float64Array, accepted: number, warmedUp: number): void {
    this.#size.update(accepted);
    this.#moments.add(z);
    if (!(warmedUp >= WINDOW_ENDS[this.#window])) return;
    const { count, squares } = this.#moments;
    if (this.#window++ > 0) {
      this.#scales = squares.map((own) => Math.sqrt((own + PRIOR_DRAWS) / (count + PRIOR_DRAWS)));
      this.#size = new DualAverage(this.#size.settled, this.#settings.acceptance);
    }
    this.#moments = new RunningMoments(z.length);
  }

  make(walker: Walker, warmedUp?: number): MoveReport {
    const { normal, density, uniform } = walker;
    const siteAt = (position: Float64Array): Site & Pick<Place, "coefficients" | "logLikelihood"> => {
      const coefficients = normal.coefficientsAt(position);
      const [{ value: logLikelihood, gradient }, pull] = [
        density.slope(coefficients),
        normal.prior.multiply(coefficients),
      ];
      const value = logLikelihood - dot(coefficients, pull) / 2;
      return { position, value, gradient: normal.transposed(plus(gradient, pull, -1)), coefficients, logLikelihood };
    };
    const steps = scaled(this.#scales, warmedUp === undefined ? this.#size.settled : this.#size.latest);
    const dynamics = { siteAt, steps, depth: this.#settings.depth, uniform };
    const { site, ...report } = noUTurn(dynamics, siteAt(walker.z), walker.approximation.noise(uniform));
    walker.moveTo({ z: site.position, coefficients: site.coefficients, logLikelihood: site.logLikelihood });
    if (warmedUp !== undefined) this.#adapt(site.position, report.accepted, warmedUp);
    return report;
  }
}
