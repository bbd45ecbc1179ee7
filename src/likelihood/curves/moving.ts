// The predictors of a model with learned errors. Its curve is read at the errors, so its rows move with the coefficients.

import { applyTo, applyTransposedTo } from "../../native/dense.js";
import type { Design } from "../../native/design.js";
import type { Margin } from "../../native/types.js";
import { at, column, type Matrix, matrixOf, zeros } from "../../support/matrix.js";
import { addTo, gather, sum } from "../../support/vectors.js";
import type { SplineBasis } from "../../terms/basis.js";
import { repeatedRow } from "../../terms/curves/along.js";
import { breaksOf, pieceCoefficients } from "../../terms/curves/pieces.js";
import type { Predictor } from "../../terms/design.js";
import { coefficientsOf, type Layout, type PlacedTerm } from "../../terms/layout.js";
import { splineRows } from "../../terms/rows/spline.js";
import { isCurveTerm } from "../../terms/term.js";
import { curveOf } from "../families/family.js";
import type { ErrorCurve } from "../families/learned-errors.js";
import type { Observations } from "../observations.js";
import { ErrorMoments, type Moments } from "./error-moments.js";
import type { CurveObservations } from "./observations.js";

const CUBIC_TERMS = 4;

/** It has a design's two products, with the rows where `multiply` last left them. */
export class MovingPredictors {
  /** The curve's third derivative, at each place. */
  readonly twist: Float64Array;
  readonly #observations: CurveObservations;
  readonly #design: Design;
  readonly #term: PlacedTerm;
  readonly #basis: SplineBasis;
  readonly #coefficients: Int32Array;
  /** From the B-spline coefficients to those of each interval's cubic. */
  readonly #pieces: Matrix;
  readonly #errorMoments: ErrorMoments;
  #moments: Moments | undefined;
  #places: Matrix = zeros(0, 0);

  /** The `design` has the parameters' predictors, and nothing in the others. */
  constructor(observations: CurveObservations, layout: Layout, design: Design) {
    this.#observations = observations;
    this.#design = design;
    this.#term = layout.terms.find(isCurveTerm) as PlacedTerm;
    this.#basis = this.#term.bases[0] as SplineBasis;
    this.#coefficients = coefficientsOf(layout, this.#term);
    const powers = pieceCoefficients(this.#basis);
    this.#pieces = matrixOf(CUBIC_TERMS * powers[0].rows, powers[0].columns, (entry, j) =>
      at(powers[entry % CUBIC_TERMS], Math.floor(entry / CUBIC_TERMS), j),
    );
    this.#errorMoments = new ErrorMoments(this.#basis, (observations.linked.family.curve as ErrorCurve).reference);
    this.twist = new Float64Array(design.rows * observations.kernels.placeCount);
  }

  get #firstMoment(): number {
    return this.#observations.linked.family.parameters.length;
  }

  #inRows(values: Float64Array, predictor: number): Float64Array {
    return values.subarray(predictor * this.#design.rows, (predictor + 1) * this.#design.rows);
  }

  /** The curve's value and first two derivatives at one place. */
  #readings(values: Float64Array, place: number): Float64Array[] {
    const own = this.#observations.kernels.readings.filter((reading) => reading.place === place);
    return own.map(({ predictor }) => this.#inRows(values, predictor));
  }

  /** For each row: where its interval's cubic starts, and how far into the interval it is. */
  #locate(place: number): { starts: Int32Array; distances: Float64Array } {
    const [breaks, errors] = [breaksOf(this.#basis), column(this.#places, place)];
    const [perUnit, last] = [1 / (breaks[1] - breaks[0]), breaks.length - 2];
    const [starts, distances] = [new Int32Array(errors.length), new Float64Array(errors.length)];
    for (let row = 0; row < errors.length; row++) {
      const interval = Math.min(((errors[row] - breaks[0]) * perUnit) | 0, last);
      starts[row] = CUBIC_TERMS * interval;
      distances[row] = errors[row] - breaks[interval];
    }
    return { starts, distances };
  }

  multiply(weights: Float64Array, out: Float64Array): void {
    this.#design.multiply(weights, out);
    const spline = applyTo(this.#term.transform.factors[0] as Matrix, gather(weights, this.#coefficients));
    this.#moments = this.#errorMoments.at(spline);
    for (const [k, moment] of this.#moments.values.entries()) this.#inRows(out, this.#firstMoment + k).fill(moment);
    this.#places = this.#observations.places(out);
    // A row that does not read the curve at some place has NaN there.
    const { values: errors } = this.#places;
    for (let entry = 0; entry < errors.length; entry++) errors[entry] ||= 0;

    const cubics = applyTo(this.#pieces, spline);
    for (let place = 0; place < this.#places.columns; place++) {
      const { starts, distances } = this.#locate(place);
      const [value, slope, bend] = this.#readings(out, place);
      const twist = this.#inRows(this.twist, place);
      for (let row = 0; row < starts.length; row++) {
        const first = starts[row];
        const t = distances[row];
        const cubed = cubics[first + 3] * t;
        value[row] = cubics[first] + t * (cubics[first + 1] + t * (cubics[first + 2] + cubed));
        slope[row] = cubics[first + 1] + t * (2 * cubics[first + 2] + 3 * cubed);
        bend[row] = 2 * cubics[first + 2] + 6 * cubed;
        twist[row] = 6 * cubics[first + 3];
      }
    }
  }

  /** Of the rows' scores. Those of the second derivatives are zero. */
  multiplyTransposed(scores: Float64Array): Float64Array {
    const ofCubics = new Float64Array(this.#pieces.rows);
    for (let place = 0; place < this.#places.columns; place++) {
      const { starts, distances } = this.#locate(place);
      const [value, slope] = this.#readings(scores, place);
      for (let row = 0; row < starts.length; row++) {
        const first = starts[row];
        const t = distances[row];
        ofCubics[first] += value[row];
        ofCubics[first + 1] += t * value[row] + slope[row];
        ofCubics[first + 2] += t * (t * value[row] + 2 * slope[row]);
        ofCubics[first + 3] += t * t * (t * value[row] + 3 * slope[row]);
      }
    }
    const ofSpline = applyTransposedTo(this.#pieces, ofCubics);
    for (const [k, gradient] of (this.#moments as Moments).gradients.entries())
      addTo(ofSpline, gradient, sum(this.#inRows(scores, this.#firstMoment + k)));
    const gradient = this.#design.multiplyTransposed(scores);
    gradient.set(applyTransposedTo(this.#term.transform.factors[0] as Matrix, ofSpline), this.#coefficients[0]);
    return gradient;
  }

  /** The design's predictors, with the rows of the curve filled in. */
  tangents(parts: readonly Predictor[]): Predictor[] {
    const all = [...parts];
    const [term, { frame }] = [this.#term, parts[0]];
    const withRows = (rows: Margin): Predictor => ({
      frame,
      terms: [term],
      changes: new Map([[term, { margins: [rows] }]]),
    });
    for (const [k, gradient] of (this.#moments as Moments).gradients.entries())
      all[this.#firstMoment + k] = withRows(repeatedRow(gradient, frame.rows));
    for (const { predictor, place, derivative } of this.#observations.kernels.readings)
      all[predictor] = withRows(splineRows(this.#basis, column(this.#places, place), false, derivative));
    return all;
  }
}

export function hasMovingPredictors(observations: Observations): observations is CurveObservations {
  return curveOf(observations.linked.family) === "error";
}
