// Whether a smooth's basis is too small: do residuals that are near in its covariates resemble each other?
// (Wood 2017, §5.9)

import type { Variable } from "../formula/variable.js";
import type { ObservedRows } from "../model/observed-rows.js";
import { shuffle } from "../support/random.js";
import { dot, extent, gather, indicesWhere, mean, sampleVariance, sequence } from "../support/vectors.js";
import { levelsOfRows } from "../terms/grouping.js";
import { isOfColumns } from "../terms/indexes.js";
import { type Part, smoothParts } from "../terms/parts.js";
import { multiplierOf } from "../terms/rows/parametric.js";
import { isInPredictor } from "../terms/term.js";
import { shapeOf } from "./effects.js";

export interface BasisCheck {
  readonly parameter: string;
  readonly label: string;
  /** The degrees of freedom that are used, and those that are available. */
  readonly edf: number;
  readonly maxEdf: number;
  /** The variance between neighbouring residuals over that of all. Well below 1, some pattern is left. */
  readonly index: number;
  /** The share of permutations of the residuals with an index as low. */
  readonly pValue: number;
}

/** The rows of a curve, and of a surface, that are looked at. */
const [CURVE_SAMPLE, SURFACE_SAMPLE] = [5000, 2000];
const NEIGHBOURS = 3;
const PERMUTATIONS = 400;

type Pairs = readonly [first: Int32Array, second: Int32Array];

function successivePairs(x: Float64Array): Pairs {
  const order = sequence(x.length).sort((a, b) => x[a] - x[b] || a - b);
  return [order.subarray(1), order.subarray(0, -1)];
}

/** Each point with its nearest others, in standard deviations of each covariate. */
function nearestPairs(covariates: readonly Float64Array[]): Pairs {
  const size = covariates[0].length;
  const precisions = covariates.map((own) => 1 / (sampleVariance(own) || 1));
  const second = new Int32Array(NEIGHBOURS * size);
  for (let i = 0; i < size; i++) {
    const distances = new Float64Array(size);
    for (const [k, own] of covariates.entries()) {
      for (let j = 0; j < size; j++) distances[j] += precisions[k] * (own[j] - own[i]) ** 2;
    }
    for (let k = 0, taken = i; k < NEIGHBOURS; k++) {
      distances[taken] = Number.POSITIVE_INFINITY;
      taken = distances.indexOf(extent(distances)[0]);
      second[NEIGHBOURS * i + k] = taken;
    }
  }
  return [second.map((_, k) => Math.floor(k / NEIGHBOURS)), second];
}

function neighbourIndex(residuals: Float64Array, [first, second]: Pairs): number {
  let squares = 0;
  for (let k = 0; k < first.length; k++) squares += (residuals[first[k]] - residuals[second[k]]) ** 2;
  return squares / (2 * first.length) / (dot(residuals, residuals) / residuals.length) || 1;
}

/** The rows on which a part is not zero. */
function rowsOfPart({ state, frame }: ObservedRows, { term, level }: Part): Int32Array {
  const { grouping } = state.layout.slabs[term.slab];
  const levels = grouping && level !== undefined ? levelsOfRows(grouping, frame) : undefined;
  const multiplier = multiplierOf(term, frame);
  return indicesWhere(frame.rows, (row) => (!levels || levels[row] === level) && multiplier?.[row] !== 0);
}

/** For each smooth of numeric covariates. A later parameter's is checked on the residuals' sizes. */
export function checkBases(rows: ObservedRows, residuals: Float64Array, uniform: () => number): BasisCheck[] {
  const { state, frame } = rows;
  const magnitudes = residuals.map(Math.abs);
  return smoothParts(state.layout, state.records).flatMap((part, k) => {
    const { term } = part;
    const variables: Variable[] = shapeOf(state, term).numbers.map(({ variable }) => variable);
    if (term.role !== "smooth" || variables.length === 0 || !isOfColumns(term)) return [];
    const sample = shuffle(rowsOfPart(rows, part), uniform)
      .slice(0, variables.length > 1 ? SURFACE_SAMPLE : CURVE_SAMPLE)
      .sort();
    if (sample.length <= NEIGHBOURS) return [];
    const covariates = variables.map((variable) => gather(frame.numbers(variable), sample));
    const pairs = covariates.length > 1 ? nearestPairs(covariates) : successivePairs(covariates[0]);
    const isOfMean = isInPredictor(term, state.layout.modelled, 0);
    const own = gather(isOfMean ? residuals : magnitudes, sample);
    const centre = isOfMean ? 0 : mean(own);
    const centred = own.map((value) => value - centre);
    const index = neighbourIndex(centred, pairs);
    const permuted = new Float64Array(PERMUTATIONS).map(() => neighbourIndex(shuffle(centred, uniform), pairs));
    const { parameter, label, edf, maxEdf } = state.summary.smooths[k];
    return [
      {
        parameter,
        label,
        edf,
        maxEdf,
        index,
        pValue: (1 + permuted.filter((other) => other <= index).length) / (1 + PERMUTATIONS),
      },
    ];
  });
}
