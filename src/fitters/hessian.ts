import type { Information } from "../likelihood/likelihood.js";
import type { Cholesky } from "../native/sparse.js";
import type { PriorValue } from "./prior.js";

/** The penalized Hessian H = I + S. It remembers what it last factored and inverted, so that neither is repeated. */
export class Hessian {
  readonly cholesky: Cholesky;
  /** Coefficients that the data cannot identify. They stay at zero. */
  readonly held: Int32Array;
  #factored: { information: Information; prior: PriorValue; logDeterminant: number | undefined } | undefined;
  #inverse: Float64Array | undefined;
  #isInverted: boolean = false;

  constructor(cholesky: Cholesky, held: Int32Array) {
    this.cholesky = cholesky;
    this.held = held;
  }

  /** The number of coefficients that are estimated. */
  get rank(): number {
    return this.cholesky.pattern.size - this.held.length;
  }

  /** log|H|, or nothing if H is not positive definite. */
  factorize(information: Information, prior: PriorValue): number | undefined {
    if (this.#factored?.information !== information || this.#factored.prior !== prior) {
      const logDeterminant = this.cholesky.factorize(information.values, prior.entries, this.held);
      this.#factored = { information, prior, logDeterminant };
      this.#isInverted = false;
    }
    return this.#factored.logDeterminant;
  }

  /** H⁻¹ on the pattern, until the next factorization. */
  inverse(): Float64Array {
    if (!this.#isInverted || !this.#inverse) this.#inverse = this.cholesky.invert(this.#inverse);
    this.#isInverted = true;
    return this.#inverse;
  }
}
