// A family's log-likelihood on any rows, as a function of their predictors. It is for fitters that need no Hessian.

import { diagonalPair } from "../native/design.js";
import { evaluateNumber } from "./algebra/evaluate.js";
import type { Inputs, Values } from "./algebra/kernel.js";
import type { LinkedFamily } from "./families/family.js";
import { generalKernels } from "./general-kernels.js";
import { LINKS } from "./links.js";
import type { RowData } from "./observations.js";
import type { SamplingKernels } from "./row-kernels.js";

/** One for each predictor. */
export type Predictors = readonly Float64Array[];

export interface Scores {
  /** Not finite at an impossible point. */
  readonly logLikelihood: number;
  readonly scores: Predictors;
}

/** What is the same for all rows. */
export interface RowFamily {
  readonly linked: LinkedFamily;
  readonly kernels: SamplingKernels;
  /** A known sigma, on the scale of its link. */
  readonly constants: readonly number[];
}

/** Every parameter must be `modelled`, but for a sigma whose square is a known `scale`. */
export function rowFamilyOf(linked: LinkedFamily, modelled: readonly string[], scale?: number): RowFamily {
  const constants = scale === undefined ? [] : [evaluateNumber(LINKS[linked.links[1]].link, { mu: Math.sqrt(scale) })];
  return { linked, kernels: generalKernels(linked, modelled).forSampling(), constants };
}

export class RowScores {
  readonly rows: number;
  /** How many times each row counts. */
  readonly frequency: Values;
  readonly #kernels: SamplingKernels;
  readonly #inputs: Inputs;
  readonly #threads: number;

  constructor({ linked, kernels, constants }: RowFamily, { more, ...data }: RowData, threads: number = 1) {
    this.rows = data.y.length;
    this.frequency = linked.family.hasDispersion ? 1 : data.weight;
    this.#kernels = kernels;
    this.#inputs = { ...data, ...more, constant: constants };
    this.#threads = threads;
  }

  #split(values: Float64Array): Predictors {
    return Array.from({ length: values.length / this.rows }, (_, k) =>
      values.subarray(k * this.rows, (k + 1) * this.rows),
    );
  }

  /** Minus infinity at an impossible point. With `each`, that is filled with the rows' own. */
  value(linear: Predictors, each?: Float64Array): number {
    const { value } = this.#kernels.value.run(this.rows, { ...this.#inputs, linear }, this.#threads, { value: each });
    return Number.isFinite(value) ? value : Number.NEGATIVE_INFINITY;
  }

  scores(linear: Predictors): Scores {
    const score = new Float64Array(this.rows * linear.length);
    const { value } = this.#kernels.slope.run(this.rows, { ...this.#inputs, linear }, this.#threads, { score });
    return { logLikelihood: value, scores: this.#split(score) };
  }

  /** With each predictor's expected information. */
  weighted(linear: Predictors): Scores & { readonly weights: Predictors } {
    const { length } = linear;
    const [score, expected] = [length, diagonalPair(length - 1) + 1].map(
      (count) => new Float64Array(this.rows * count),
    );
    const { value } = this.#kernels.scoring.run(this.rows, { ...this.#inputs, linear }, this.#threads, {
      score,
      expected,
    });
    const pairs = this.#split(expected);
    return { logLikelihood: value, scores: this.#split(score), weights: linear.map((_, k) => pairs[diagonalPair(k)]) };
  }
}
