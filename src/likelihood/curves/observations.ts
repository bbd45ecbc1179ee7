import type { Variable } from "../../formula/variable.js";
import { column, type Matrix, mapColumns, zeros } from "../../support/matrix.js";
import { mean, sampleVariance } from "../../support/vectors.js";
import { type Predictor, predictorsOn } from "../../terms/design.js";
import type { Frame } from "../../terms/frame.js";
import type { Layout } from "../../terms/layout.js";
import { isCurveTerm } from "../../terms/term.js";
import type { Inputs, Share } from "../algebra/kernel.js";
import { knownDispersion } from "../dispersion.js";
import type { FamilyCurve, LinkedFamily } from "../families/family.js";
import { isBelow } from "../families/support.js";
import type { Dispersion, InformationKind } from "../likelihood.js";
import { isUnitFree } from "../links.js";
import type { Constant, RowData, RowObservations } from "../observations.js";
import { changeAlong, valuesAlong } from "./along.js";
import { type CurveKernels, curveKernels } from "./kernels.js";

const LIMITS = ["lower", "upper", "entry"];

/** Responses from a family that has a curve to estimate. Each of its parameters has a predictor. */
export class CurveObservations implements RowObservations {
  readonly share: Share;
  readonly data: RowData;
  readonly linked: LinkedFamily;
  readonly kernels: CurveKernels;
  readonly usualInformation: InformationKind = "observed";
  readonly shapePredictors: readonly number[];
  readonly isQuadratic: boolean = false;
  readonly constants: readonly Constant[] = [];
  readonly dispersion: Dispersion = knownDispersion(0);
  readonly smallestDispersion: number = 0;
  readonly bestValue: undefined;
  readonly #baseline: Variable | undefined;

  /** A curve of the response starts as a straight line in the `baseline`. */
  constructor(data: RowData, linked: LinkedFamily, share: Share, baseline: Variable | undefined) {
    this.share = share;
    this.data = data;
    this.linked = linked;
    this.#baseline = baseline;
    const modelled = linked.family.parameters.map(({ name }) => name);
    this.kernels = curveKernels(
      linked,
      modelled,
      LIMITS.filter((name) => !data.more?.[name]?.some(Number.isFinite)),
    );
    this.shapePredictors = [...modelled.keys()].filter((k) => k > 0 && isUnitFree(linked.links[k]));
  }

  inputs(more: Inputs = {}): Inputs {
    const { more: columns, ...data } = this.data;
    return { ...data, ...columns, ...more };
  }

  /** Where each row reads the curve: a column for each place, with anything where the row does not read it. */
  places(linear?: Float64Array): Matrix {
    const { rows, threads } = this.share;
    const places = zeros(rows, this.kernels.placeCount);
    this.kernels.places.sums(rows, this.inputs(linear && { linear }), threads, { place: places.values });
    return places;
  }

  /** Those of a curve of the response, all of them possible responses. */
  #responsesRead(): Matrix {
    const { support } = this.linked.family.curve as Extract<FamilyCurve, { of: "response" }>;
    const highest = support.highest - Number(support.isDiscrete);
    const possible = (y: number, row: number): number =>
      Math.min(Number.isFinite(y) && !isBelow(support, y) ? y : this.data.y[row], highest);
    return mapColumns(this.places(), (place) => place.map(possible));
  }

  /** The kernels' predictors. Those that move with the coefficients are left empty. */
  predictorsOn(frame: Frame, layout: Layout): Predictor[] {
    const ofParameters = predictorsOn(frame, layout);
    const all = Array.from(
      { length: this.kernels.predictors },
      (_, k): Predictor => ofParameters[k] ?? { frame, terms: [] },
    );
    if (!this.#baseline) return all;
    const [curve, places] = [layout.terms.filter(isCurveTerm), this.#responsesRead()];
    for (const { predictor, place, derivative } of this.kernels.readings) {
      const changes = new Map(curve.map((term) => [term, changeAlong(term, frame, column(places, place), derivative)]));
      all[predictor] = { frame, changes, terms: derivative === 0 ? [...ofParameters[0].terms, ...curve] : curve };
    }
    return all;
  }

  start(linear: Float64Array): void {
    this.flat(linear);
  }

  /** The standardized baseline. A curve of the error starts from another fit, and never asks for this. */
  flat(linear: Float64Array): void {
    const baseline = this.#baseline as Variable;
    const observed = valuesAlong(baseline, this.data.y);
    const [centre, spread] = [mean(observed), Math.sqrt(sampleVariance(observed))];
    const places = this.#responsesRead();
    linear.fill(0);
    for (const { predictor, place, derivative } of this.kernels.readings) {
      const values = valuesAlong(baseline, column(places, place), derivative);
      linear.set(
        values.map((value) => (value - (derivative ? 0 : centre)) / spread),
        predictor * this.share.rows,
      );
    }
  }
}
