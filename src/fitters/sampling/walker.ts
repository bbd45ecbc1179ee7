// Where a chain is, and the contract of what moves it.

import type { Density } from "../../likelihood/density.js";
import { dot } from "../../support/vectors.js";
import type { Approximation, Normal } from "./approximation.js";

export class Walker {
  readonly density: Density;
  readonly approximation: Approximation;
  readonly uniform: () => number;
  #normal: Normal;
  #coefficients: Float64Array;
  #logLikelihood: number;
  #z: Float64Array | undefined;

  constructor(density: Density, approximation: Approximation, uniform: () => number, start: Normal) {
    this.density = density;
    this.approximation = approximation;
    this.uniform = uniform;
    this.#normal = start;
    this.#coefficients = start.centre;
    this.#logLikelihood = density.value(start.centre);
  }

  /** The approximation at the current variances. */
  get normal(): Normal {
    return this.#normal;
  }

  get coefficients(): Float64Array {
    return this.#coefficients;
  }

  get logLikelihood(): number {
    return this.#logLikelihood;
  }

  get z(): Float64Array {
    this.#z ??= this.#normal.standardized(this.#coefficients);
    return this.#z;
  }

  get place(): Place {
    return { normal: this.#normal, z: this.z, coefficients: this.#coefficients, logLikelihood: this.#logLikelihood };
  }

  placeAt(normal: Normal, z: Float64Array): Place {
    const coefficients = normal.coefficientsAt(z);
    return { normal, z, coefficients, logLikelihood: this.density.value(coefficients) };
  }

  moveTo({
    normal = this.#normal,
    z,
    coefficients,
    logLikelihood,
  }: Partial<Place> & Pick<Place, "coefficients" | "logLikelihood">): void {
    [this.#normal, this.#z, this.#coefficients, this.#logLikelihood] = [normal, z, coefficients, logLikelihood];
  }

  /** Metropolis's test. A ratio that is NaN fails it. */
  accepts(logRatio: number): boolean {
    return Math.log(this.uniform()) < logRatio;
  }
}

export interface Place {
  readonly normal: Normal;
  readonly z: Float64Array;
  readonly coefficients: Float64Array;
  readonly logLikelihood: number;
}

/** The log posterior of the variances and of z, but for a constant. */
export function logPosterior({ normal, coefficients, logLikelihood }: Place): number {
  const roughness = dot(coefficients, normal.prior.multiply(coefficients));
  return logLikelihood + normal.logNormalizer - (roughness + normal.logDeterminant) / 2;
}

/** What a move has to report. */
export interface MoveReport {
  /** The share of its proposals that it took. */
  readonly accepted: number;
  readonly hasDiverged?: boolean;
  readonly wasCutShort?: boolean;
}

/** A transition that leaves the posterior as it is. */
export interface Move {
  readonly label: string;
  /** While it may adapt, it is told how much of the warm-up has passed, up to 1. */
  make(walker: Walker, warmedUp?: number): MoveReport;
}

/** A step size that seeks a rate of acceptance, by Robbins and Monro's method. */
export class StepSize {
  readonly #target: number;
  readonly #largest: number;
  #updates: number = 0;
  value: number;

  constructor(value: number, target: number, largest: number) {
    this.value = value;
    this.#target = target;
    this.#largest = largest;
  }

  adapt(isAccepted: boolean): void {
    const change = (Number(isAccepted) - this.#target) / Math.sqrt(++this.#updates);
    this.value = Math.min(this.value * Math.exp(change), this.#largest);
  }
}
