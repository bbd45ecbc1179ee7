// The units of a block pattern, for code that cannot load the addon too.
import { joinIntegers } from "../support/vectors.js";
import type { Slab } from "./types.js";

/** The number of coefficients in each unit, which is one level of one slab. */
export function unitSizes(slabs: readonly Slab[]): Int32Array {
  return joinIntegers(slabs.map(({ levels, width }) => new Int32Array(levels).fill(width)));
}
