// Moves that work for any likelihood, and need no gradient.

import { normals, shuffle } from "../../support/random.js";
import { dot, plus, sequence } from "../../support/vectors.js";
import type { Variances } from "./variances.js";
import { logPosterior, type Move, type Place, StepSize, type Walker } from "./walker.js";

const ACCEPTANCE = 0.3;
/** In log λ, or in z. */
const LONGEST_STEP = 6;
const MOST_VARIANCES_AT_ONCE = 8;
/** Steps are this far to one side or the other, plus noise, since short ones are wasted (Yang and Rodríguez 2013). */
const HUMP = 0.95;

/**
 * Proposes from the approximation itself (MSSM paper, §4.5). Where that is seldom accepted, it keeps part of the current z
 * (Cotter et al. 2013). With `coefficients` it renews those alone, and the others follow by their regression on them.
 */
export function approximationMove(label: string, coefficients?: Int32Array): Move {
  const share = new StepSize(1, ACCEPTANCE, 1);
  const excess = (place: Place): number => logPosterior(place) + dot(place.z, place.z) / 2;
  return {
    label,
    make(walker, warmedUp) {
      const { place } = walker;
      const [noise, z] = [walker.approximation.noise(walker.uniform), place.z.slice()];
      const kept = Math.sqrt(1 - share.value ** 2);
      for (const j of coefficients ?? z.keys()) z[j] = kept * z[j] + share.value * noise[j];
      const proposal = walker.placeAt(place.normal, z);
      const isAccepted = walker.accepts(excess(proposal) - excess(place));
      if (isAccepted) walker.moveTo(proposal);
      if (warmedUp !== undefined) share.adapt(isAccepted);
      return { accepted: Number(isAccepted) };
    },
  };
}

export const VARIANCES_GIVEN_COEFFICIENTS: Move = {
  label: "variances, given the coefficients",
  make(walker) {
    const { approximation, normal: before, coefficients, logLikelihood } = walker;
    const normal = approximation.at(approximation.variances.redrawn(before.x, coefficients, walker.uniform));
    if (normal) walker.moveTo({ normal, coefficients, logLikelihood });
    const { free } = approximation.variances;
    return { accepted: free.filter((j) => walker.normal.x[j] !== before.x[j]).length / free.length };
  },
};

/**
 * Changes a variance and keeps z, so that the coefficients shrink or grow with it. Gibbs steps alone would crawl where
 * the prior dominates. The approximation weeds proposals out before the rows are consulted (Christen and Fox 2005).
 */
export function variancesWithCoefficients({ free, spreads }: Variances): Move {
  const sizes = Array.from(free, (j) => new StepSize(3 * spreads[j], ACCEPTANCE, LONGEST_STEP));
  const tryOne = (walker: Walker, j: number, size: number): boolean => {
    const { place, uniform } = walker;
    const { x, logMarginal } = place.normal;
    const step = (uniform() < 0.5 ? HUMP : -HUMP) + Math.sqrt(1 - HUMP ** 2) * normals(1, uniform)[0];
    const normal = walker.approximation.at(x.with(j, x[j] + size * step));
    if (!normal || !walker.accepts(normal.logMarginal - logMarginal)) return false;
    const proposal = walker.placeAt(normal, place.z);
    if (!walker.accepts(logPosterior(proposal) - logPosterior(place) - (normal.logMarginal - logMarginal)))
      return false;
    walker.moveTo(proposal);
    return true;
  };
  return {
    label: "variances, with the coefficients",
    make(walker, warmedUp) {
      const chosen = shuffle(sequence(free.length), walker.uniform).subarray(0, MOST_VARIANCES_AT_ONCE);
      let accepted = 0;
      for (const k of chosen) {
        const isAccepted = tryOne(walker, free[k], sizes[k].value);
        if (warmedUp !== undefined) sizes[k].adapt(isAccepted);
        accepted += Number(isAccepted) / chosen.length;
      }
      return { accepted };
    },
  };
}

/** Where the posterior's tails are heavier than the approximation's, proposals from that cannot get a chain out of them. */
export function randomWalkMove(dimension: number): Move {
  const size = new StepSize(dimension ** -0.5, ACCEPTANCE, LONGEST_STEP);
  return {
    label: "random walk",
    make(walker, warmedUp) {
      const { place } = walker;
      const proposal = walker.placeAt(
        place.normal,
        plus(place.z, walker.approximation.noise(walker.uniform), size.value),
      );
      const isAccepted = walker.accepts(logPosterior(proposal) - logPosterior(place));
      if (isAccepted) walker.moveTo(proposal);
      if (warmedUp !== undefined) size.adapt(isAccepted);
      return { accepted: Number(isAccepted) };
    },
  };
}
