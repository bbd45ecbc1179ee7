// The random numbers behind what is done with a model. Under one seed, different purposes get independent numbers.

import { seededUniform } from "../support/random.js";
import type { ModelState } from "./state.js";

type Purpose = "responses" | "residuals" | "energy" | "basis checks";

/** Of the 32-bit hash of Fowler, Noll and Vo. */
const HASH_START = 0x811c9dc5;
const HASH_PRIME = 0x01000193;
/** Fits and refits number their streams from 0 up. Those here are negative. */
const SIGN_BIT = 1 << 31;

/**
 * Models of different responses get different numbers too. Otherwise a model that was fitted to simulated responses
 * would simulate the same errors again, and the residuals of two responses would be correlated through their seed.
 */
export function randomStream(purpose: Purpose, seed: number | undefined, state?: ModelState): () => number {
  const name = [purpose, state?.fingerprint, state?.outcome.margin].join(" ");
  let hash = HASH_START;
  for (let k = 0; k < name.length; k++) hash = Math.imul(hash ^ name.charCodeAt(k), HASH_PRIME);
  return seededUniform(seed, hash | SIGN_BIT);
}
