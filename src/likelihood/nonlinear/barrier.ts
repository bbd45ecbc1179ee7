// Where the data run against a shape, a map's argument u would go to infinity. A faint barrier stops it where the
// weight has long ceased to matter, so that there is a mode, with a Hessian that is smooth in the smoothing parameters.

import { largestMagnitude } from "../../support/vectors.js";
import { logistic, type MapKind } from "../../terms/maps.js";

/** The deviance gains strength × Σ [log(1 + e^(lowest − u)) + log(1 + e^(u − highest))]. */
export interface Barrier {
  readonly strength: number;
  readonly lowest: number;
  readonly highest: number;
}

/** In units of the dispersion. A weight comes to rest at about this many of its standard errors from zero. */
const STRENGTH = 1e-6;
const FARTHEST_LOGIT = 6;
/** In standard errors. A shape that separates the outcomes would grow for ever. */
const LARGEST_WEIGHT = 1e3;

/** `precisions` are the diagonal of the weights' information. */
export function barrierFor(kind: MapKind, precisions: Float64Array, dispersion: number): Barrier {
  const strength = kind === "linear" ? 0 : STRENGTH * dispersion;
  if (kind !== "positive") return { strength, lowest: -FARTHEST_LOGIT, highest: FARTHEST_LOGIT };
  const logError = Math.log(dispersion / (largestMagnitude(precisions) || 1)) / 2;
  return { strength, lowest: logError, highest: logError + Math.log(LARGEST_WEIGHT) };
}

/** log(1 + e^x), and its first three derivatives. */
function softPlus(x: number, order: number): number {
  const p = logistic(x);
  return [Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x))), p, p * (1 - p), p * (1 - p) * (1 - 2 * p)][order];
}

/** Of half the barrier, in each element of u. */
export function barrierDerivative(
  { strength, lowest, highest }: Barrier,
  u: Float64Array,
  order: number,
): Float64Array {
  return u.map(
    (own) => (strength / 2) * ((-1) ** order * softPlus(lowest - own, order) + softPlus(own - highest, order)),
  );
}
