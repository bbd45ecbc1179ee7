// One term of one covariate, as a curve that can be searched along for many draws at once.

import { numeric } from "../data/column.js";
import { crossProduct } from "../native/dense.js";
import { column, identity, type Matrix, mapColumns } from "../support/matrix.js";
import { dot, evenlySpaced, product, sequence } from "../support/vectors.js";
import { sizeOf } from "../terms/basis.js";
import { Frame } from "../terms/frame.js";
import { coefficientsOf, type Layout, type PlacedTerm } from "../terms/layout.js";
import { denseRows } from "../terms/rows/margin.js";
import { rawWeights } from "../terms/rows/weights.js";

const SCAN_POINTS = 400;
const BISECTIONS = 45;

export class DoseCurve {
  readonly coefficients: Int32Array;
  readonly #term: PlacedTerm;
  /** From the term's weights to those of its basis functions. */
  readonly #lift: Matrix;

  constructor(layout: Layout, term: PlacedTerm) {
    this.coefficients = coefficientsOf(layout, term);
    this.#term = term;
    const raw = product(term.bases.map(sizeOf));
    this.#lift = mapColumns(identity(this.coefficients.length), (own) => rawWeights(term.transform, own), raw);
  }

  /** One column for each value of the covariate. */
  columnsAt(x: Float64Array): Matrix {
    return crossProduct(this.#lift, denseRows([this.#term.bases], new Frame(x.length, () => numeric(x))));
  }
}

/** The dot product of each column with the same column of another matrix. */
export function columnDots(a: Matrix, b: Matrix): Float64Array {
  return new Float64Array(a.columns).map((_, k) => dot(column(a, k), column(b, k)));
}

/** Some functions, each negative at the start of a range. */
export interface Crossings {
  /** Given some points: function j at all of them. */
  scan(x: Float64Array): (j: number) => Float64Array;
  /** Each function at a point of its own. */
  each(x: Float64Array): Float64Array;
  readonly count: number;
}

/** Where each first reaches 0, or infinity. A scan brackets the root, so neither a flat stretch nor a later root misleads. */
export function firstRoots({ scan, each, count }: Crossings, from: number, to: number): Float64Array {
  const grid = evenlySpaced(from, to, SCAN_POINTS);
  const scanned = scan(grid);
  const places = sequence(count).map((j) => scanned(j).findIndex((value) => value >= 0));
  const [low, high] = [1, 0].map((back) => Float64Array.from(places, (place) => grid[Math.max(place - back, 0)]));
  for (let step = 0; step < BISECTIONS; step++) {
    const middle = low.map((own, j) => (own + high[j]) / 2);
    for (const [j, value] of each(middle).entries()) (value >= 0 ? high : low)[j] = middle[j];
  }
  return high.map((own, j) => (places[j] < 0 ? Number.POSITIVE_INFINITY : own));
}

export function firstRoot(valuesAt: (x: Float64Array) => Float64Array, from: number, to: number): number {
  return firstRoots({ scan: (x) => () => valuesAt(x), each: valuesAt, count: 1 }, from, to)[0];
}
