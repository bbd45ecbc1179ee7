// Kingma and Ba's (2015) Adam, behind guards against wild gradients (Gaweda, §6.2.1).

import { clamp, dot, extent, scaled } from "../../support/vectors.js";

const [MOMENTUM, MEMORY, FLOOR] = [0.9, 0.999, 1e-8];

/** In how many steps each guard acted. */
export interface GuardCounts {
  notANumber: number;
  infinite: number;
  clipped: number;
}

export class Adam {
  readonly guards: GuardCounts = { notANumber: 0, infinite: 0, clipped: 0 };
  readonly #rates: Float64Array;
  readonly #largestNorm: number;
  readonly #means: Float64Array;
  readonly #squares: Float64Array;
  #steps: number = 0;

  /** `rates` are each parameter's share of the learning rate. */
  constructor(rates: Float64Array, largestNorm: number) {
    this.#rates = rates;
    this.#largestNorm = largestNorm;
    this.#means = new Float64Array(rates.length);
    this.#squares = new Float64Array(rates.length);
  }

  /** Infinities go first, since a norm that is infinite would make all the rest NaN or 0. */
  #guarded(gradient: Float64Array): Float64Array {
    let own = gradient;
    if (!Number.isFinite(dot(own, own))) {
      this.guards.notANumber += Number(own.some(Number.isNaN));
      this.guards.infinite += Number(own.some((value) => Math.abs(value) === Number.POSITIVE_INFINITY));
      const [lowest, highest] = extent(own.map((value) => (Number.isFinite(value) ? value : 0)));
      own = own.map((value) => clamp(value || 0, lowest, highest));
    }
    const norm = Math.sqrt(dot(own, own));
    if (norm <= this.#largestNorm) return own;
    this.guards.clipped++;
    return scaled(own, this.#largestNorm / norm);
  }

  /** Moves the parameters uphill. */
  step(parameters: Float64Array, given: Float64Array, rate: number): void {
    const [gradient, means, squares] = [this.#guarded(given), this.#means, this.#squares];
    const steps = ++this.#steps;
    const [ofMeans, ofSquares] = [1 - MOMENTUM ** steps, 1 - MEMORY ** steps];
    for (let k = 0; k < parameters.length; k++) {
      means[k] += (1 - MOMENTUM) * (gradient[k] - means[k]);
      squares[k] += (1 - MEMORY) * (gradient[k] ** 2 - squares[k]);
      parameters[k] += (rate * this.#rates[k] * means[k]) / ofMeans / (Math.sqrt(squares[k] / ofSquares) + FLOOR);
    }
  }
}
