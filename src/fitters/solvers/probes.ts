// Seeded vectors e whose outer products add up to the identity on average, so that Σ e' A e estimates tr(A).
//
// Each coefficient has a random sign in one probe, and is zero in the others. The error comes from the entries of A
// between coefficients that share a probe. That is never worse than Hutchinson's estimator, spares neighbours, which
// are the likeliest to be correlated, and is nothing once each coefficient has a probe to itself.
import { column, type Matrix, zeros } from "../../support/matrix.js";
import { seededUniform, shuffle } from "../../support/random.js";
import { indicesWhere, sequence } from "../../support/vectors.js";
import type { Prior } from "../prior.js";

/** Probes are solved for this many at a time. It is even, since their error is measured in pairs. */
const BATCH = 16;

/**
 * The coefficients, split by the smoothing parameters that penalize them. Each set gets probes of its own, since
 * otherwise the noise from a large variance would swamp the trace of one near zero.
 */
export function setsToProbe(prior: Prior, size: number, held: Int32Array): Int32Array[] {
  const keys = new Array<string | undefined>(size).fill("");
  for (const { block, links } of prior.blocks) {
    const { rows, columns, size: width } = block.penalty;
    const slopes = block.penalty.at(links.map(() => 0))?.slopes ?? [];
    const keysInCopy = new Array<string>(width).fill("");
    for (const [entry, row] of rows.entries()) {
      if (row === columns[entry]) keysInCopy[row] = links.filter((_, j) => slopes[j][entry] > 0).join();
    }
    for (const [k, coefficient] of block.coefficients.entries()) keys[coefficient] ||= keysInCopy[k % width];
  }
  for (const coefficient of held) keys[coefficient] = undefined;
  const distinct = [...new Set(keys)].filter((key) => key !== undefined);
  return distinct.map((key) => indicesWhere(size, (coefficient) => keys[coefficient] === key));
}

export interface Probing {
  readonly sets: readonly Int32Array[];
  /** The probes for each set that has more coefficients than that. It is even. */
  readonly count: number;
  readonly seed?: number;
}

export interface ProbeBatch {
  readonly probes: Matrix;
  /** The finite population correction of their variance: 0 if each has one coefficient, and nearly 1 if many. */
  readonly sharing: number;
}

/** The same for the same `probing`, which keeps an estimate from them a smooth function of the matrix. */
export function* probeBatches({ sets, count, seed }: Probing, size: number): Generator<ProbeBatch> {
  for (const [stream, coefficients] of sets.entries()) {
    const uniform = seededUniform(seed, stream);
    const total = Math.min(count, coefficients.length);
    // Each run of neighbours is dealt out in a new order.
    const probeOf = new Int32Array(coefficients.length);
    for (let first = 0; first < coefficients.length; first += total)
      probeOf.set(shuffle(sequence(total), uniform).subarray(0, coefficients.length - first), first);
    const signs = Float64Array.from(coefficients, () => (uniform() < 0.5 ? -1 : 1));

    for (let first = 0; first < total; first += BATCH) {
      const probes = zeros(size, Math.min(BATCH, total - first));
      for (let k = 0; k < coefficients.length; k++) {
        const inBatch = probeOf[k] - first;
        if (inBatch >= 0 && inBatch < probes.columns) column(probes, inBatch)[coefficients[k]] = signs[k];
      }
      yield { probes, sharing: 1 - total / coefficients.length };
    }
  }
}
