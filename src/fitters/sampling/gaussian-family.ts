// The variational family u = μ + M e, for standard normal e and a lower triangular M that is block diagonal. Its
// parameters are μ, and then each block's lower triangle by columns, with the logarithms of the diagonal.

import { dot, gather, plus, scaled, sum } from "../../support/vectors.js";

/** The estimators of the ELBO's gradient: "path" leaves out the part whose mean is 0 (Roeder, Wu and Duvenaud 2017). */
export const GRADIENTS = ["path", "total", "score"] as const;
export type GradientKind = (typeof GRADIENTS)[number];

export class GaussianFamily {
  readonly size: number;
  /** All zeros is the standard normal. */
  readonly parameters: Float64Array;
  /** The share of the learning rate for each, so that a wide block is shaken no more than a narrow one. */
  readonly rates: Float64Array;
  /** For each column of M: where it starts among the parameters, and the row after its last. */
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;

  constructor(widths: readonly number[]) {
    this.size = sum(widths);
    this.#starts = new Int32Array(this.size);
    this.#ends = new Int32Array(this.size);
    this.parameters = new Float64Array(this.size + sum(widths.map((width) => (width * (width + 1)) / 2)));
    this.rates = this.parameters.slice().fill(1);
    let [j, next] = [0, this.size];
    for (const width of widths) {
      for (const end = j + width; j < end; next += end - j, j++) {
        [this.#starts[j], this.#ends[j]] = [next, end];
        this.rates.fill(1 / Math.sqrt(width), next + 1, next + end - j);
      }
    }
  }

  at(e: Float64Array): Float64Array {
    const { parameters } = this;
    const u = parameters.slice(0, this.size);
    for (let j = 0; j < this.size; j++) {
      const shift = this.#starts[j] - j;
      u[j] += Math.exp(parameters[shift + j]) * e[j];
      for (let i = j + 1; i < this.#ends[j]; i++) u[i] += parameters[shift + i] * e[j];
    }
    return u;
  }

  /** At the u that e gives. */
  logDensity(e: Float64Array): number {
    return -sum(gather(this.parameters, this.#starts)) - (dot(e, e) + this.size * Math.log(2 * Math.PI)) / 2;
  }

  /** M⁻ᵀ e, which is minus the gradient of the log-density in u. */
  #pull(e: Float64Array): Float64Array {
    const [{ parameters }, pull] = [this, e.slice()];
    for (let j = this.size - 1; j >= 0; j--) {
      const shift = this.#starts[j] - j;
      for (let i = j + 1; i < this.#ends[j]; i++) pull[j] -= parameters[shift + i] * pull[i];
      pull[j] /= Math.exp(parameters[shift + j]);
    }
    return pull;
  }

  /** Adds one draw's estimate, from the log posterior's gradient in u, or its `excess` over the log-density and a baseline. */
  addGradient(total: Float64Array, kind: GradientKind, e: Float64Array, gradient: Float64Array, excess: number): void {
    const inU =
      kind === "total" ? gradient : kind === "path" ? plus(gradient, this.#pull(e)) : scaled(this.#pull(e), excess);
    const ofDeterminant = { path: 0, total: 1, score: -excess }[kind];
    for (let j = 0; j < this.size; j++) {
      const shift = this.#starts[j] - j;
      total[j] += inU[j];
      total[shift + j] += inU[j] * e[j] * Math.exp(this.parameters[shift + j]) + ofDeterminant;
      for (let i = j + 1; i < this.#ends[j]; i++) total[shift + i] += inU[i] * e[j];
    }
  }
}
