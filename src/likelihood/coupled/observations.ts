import type { Share } from "../algebra/kernel.js";
import { knownDispersion } from "../dispersion.js";
import type { CoupledFamily, LinkedFamily } from "../families/family.js";
import type { Dispersion } from "../likelihood.js";
import type { Constant, Observations, RowData } from "../observations.js";

/**
 * A log-likelihood at some predictors η, offsets included, with as many of its derivatives in them as it has. Vectors
 * hold one predictor after another. What a function returns may be overwritten by its next call.
 */
export interface CoupledPoint {
  /** Not finite at an impossible point. */
  readonly value: number;
  /** Positive numbers near the diagonal of minus the Hessian. */
  weights(): Float64Array;
  score?(): Float64Array;
  /** Minus the Hessian, times a direction. */
  curvature?(direction: Float64Array): Float64Array;
  /** Adds to `out` the gradient of direction' curvature(direction). */
  addBending?(direction: Float64Array, out: Float64Array): void;
}

/** A log-likelihood in which any rows may depend on any others. */
export interface Coupling {
  /** A constant for each predictor, to start from. */
  readonly start: readonly number[];
  /** Whether its derivatives are all exact, and its weights close enough for a working model. */
  readonly isExact: boolean;
  at(predictors: Float64Array): CoupledPoint;
}

export class CoupledObservations implements Observations {
  readonly share: Share;
  readonly data: RowData;
  readonly linked: LinkedFamily<CoupledFamily>;
  readonly coupling: Coupling;
  readonly isQuadratic: boolean = false;
  readonly constants: readonly Constant[] = [];
  readonly dispersion: Dispersion = knownDispersion(0);
  readonly smallestDispersion: number = 0;

  constructor(data: RowData, linked: LinkedFamily<CoupledFamily>, coupling: Coupling, share: Share) {
    this.share = share;
    this.data = data;
    this.linked = linked;
    this.coupling = coupling;
  }

  /** The Xβ to start from. */
  flat(): Float64Array {
    const [{ rows }, { coupling }] = [this.share, this];
    return new Float64Array(rows * coupling.start.length).map((_, entry) => coupling.start[Math.floor(entry / rows)]);
  }

  /** Adds the offsets to Xβ, in place. */
  withOffsets(linear: Float64Array): Float64Array {
    for (const [k, offset] of this.data.offset.entries()) {
      if (typeof offset === "number") continue;
      for (let row = 0; row < this.share.rows; row++) linear[k * this.share.rows + row] += offset[row];
    }
    return linear;
  }
}
