// Some predictors on some rows, as a function of the weights of the columns. It is linear but for splines of indexes.

import type { Design } from "../native/design.js";
import type { Own } from "../native/resource.js";
import { column, columnRange } from "../support/matrix.js";
import { addTo, gather } from "../support/vectors.js";
import { buildDesign, type Predictor } from "./design.js";
import type { Frame } from "./frame.js";
import { curveAt, type Index, indexesAmong, plainAmong, splineOf } from "./indexes.js";
import { coefficientsOf, type Layout } from "./layout.js";
import { multiplierOf } from "./rows/parametric.js";
import { splineRows } from "./rows/spline.js";
import { columnMeans } from "./rows/statistics.js";

/** An index at some weights. */
export class IndexPoint {
  readonly predictor: number;
  readonly index: Index;
  readonly #frame: Frame;
  readonly #own: Float64Array;
  /** u in each row. */
  readonly values: Float64Array;

  /** `own` are the weights of the spline's columns. */
  constructor(index: Index & { predictor: number; frame: Frame }, values: Float64Array, own: Float64Array) {
    this.predictor = index.predictor;
    this.values = values;
    this.index = index;
    this.#frame = index.frame;
    this.#own = own;
  }

  /** f(u), or a derivative. */
  curve(derivative: number = 0): Float64Array {
    return curveAt(this.index.outer, this.#own, this.values, derivative);
  }

  /** The columns of the spline at u, or a derivative of them. */
  splineColumns(derivative: number): Predictor {
    const { outer } = this.index;
    const margins = [splineRows(splineOf(outer), this.values, false, derivative)];
    return { terms: [outer], frame: this.#frame, changes: new Map([[outer, { margins }]]) };
  }

  splineMeans(): Float64Array {
    const { outer } = this.index;
    return columnMeans(this.#frame, [splineRows(splineOf(outer), this.values, false)], outer.transform);
  }

  /** The columns of the index, times a number for each row. */
  indexColumns(factors?: Float64Array): Predictor {
    const { inner: terms } = this.index;
    const changes = terms.map((term) => {
      const own = multiplierOf(term, this.#frame);
      return [
        term,
        { multiplier: own && factors ? own.map((value, row) => value * factors[row]) : (own ?? factors) },
      ] as const;
    });
    return { terms, frame: this.#frame, changes: new Map(changes) };
  }
}

export interface PredictorPoint {
  /** One predictor after another. */
  readonly values: Float64Array;
  readonly indexes: readonly IndexPoint[];
}

export class PredictorFunction {
  readonly layout: Layout;
  readonly parts: readonly Predictor[];
  readonly #indexes: readonly (Index & { predictor: number; frame: Frame })[];
  /** Of the plain terms of each predictor, and then of each index. */
  readonly #linear: Design;

  constructor(layout: Layout, parts: readonly Predictor[], threads: number, own: Own) {
    this.layout = layout;
    this.parts = parts;
    this.#indexes = parts.flatMap(({ terms, frame }, predictor) =>
      indexesAmong(terms).map((index) => ({ ...index, predictor, frame })),
    );
    const all = [
      ...parts.map((part) => ({ ...part, terms: plainAmong(part.terms) })),
      ...this.#indexes.map(({ inner, frame }) => ({ terms: inner, frame })),
    ];
    this.#linear = own(buildDesign(layout, all, threads));
  }

  at(weights: Float64Array): PredictorPoint {
    const linear = this.#linear.multiply(weights);
    const all = { rows: this.#linear.rows, columns: this.#linear.predictors, values: linear };
    const count = this.parts.length;
    const indexes = this.#indexes.map(
      (index, k) =>
        new IndexPoint(index, column(all, count + k), gather(weights, coefficientsOf(this.layout, index.outer))),
    );
    for (const index of indexes) addTo(column(all, index.predictor), index.curve());
    return { values: columnRange(all, 0, count).values, indexes };
  }

  /** The predictors whose columns are the derivatives in the weights. */
  tangents({ indexes }: PredictorPoint): Predictor[] {
    return this.parts.map((part, k) => {
      const changed = indexes
        .filter(({ predictor }) => predictor === k)
        .flatMap((index) => [index.splineColumns(0), index.indexColumns(index.curve(1))]);
      return { ...part, changes: new Map(changed.flatMap(({ changes = [] }) => [...changes])) };
    });
  }

  designOf(predictors: readonly Predictor[]): Design {
    return buildDesign(this.layout, predictors, this.#linear.threads);
  }

  get isLinear(): boolean {
    return this.#indexes.length === 0;
  }

  jacobian(weights: Float64Array, own: Own): Design {
    return this.isLinear ? this.#linear : own(this.designOf(this.tangents(this.at(weights))));
  }
}
