// Gaussian residuals that follow an AR(1) process within each series.
//
// With z the weighted residuals, z₋ the one before, and θ = atanh ρ, the deviance is a sum of three sums of squares:
//
//     ½ Σ (z_first² + z_last²)  +  ¼ e^−2θ Σ (z + z₋)²  +  ¼ e^2θ Σ (z − z₋)².
//
// Each row's predecessor is a second linear predictor in the same coefficients, so the design does the rest.
import type { Design } from "../native/design.js";
import type { Pattern } from "../native/sparse.js";
import { dot, gather, join, plus } from "../support/vectors.js";
import { LeastSquares } from "./least-squares.js";
import type { Dispersion, Information, Likelihood, OuterDerivatives, OuterPart } from "./likelihood.js";
import type { Series } from "./series.js";

export interface SerialModel {
  /** The design, and the same with each row's predecessor as a second predictor. */
  readonly design: Design;
  readonly paired: Design;
  readonly pattern: Pattern;
  readonly series: Series;
  /** The response less the offset. */
  readonly response: Float64Array;
  readonly weights: Float64Array;
  /** As it would be without the correlation. */
  readonly dispersion: Dispersion;
}

type Mixture = readonly [ends: number, sums: number, differences: number];

function mixtureAt(theta: number): Mixture {
  return [1, Math.exp(-2 * theta) / 4, Math.exp(2 * theta) / 4];
}

/** The weights of the paired design, for the row, the pair and the predecessor. */
function pairedWeights(
  { series: { previous }, weights }: SerialModel,
  [ends, sums, differences]: Mixture,
): Float64Array {
  const rows = previous.length;
  const paired = new Float64Array(3 * rows);
  for (let row = 0; row < rows; row++) {
    const before = previous[row];
    paired[row] += ends * weights[row];
    if (before === row) continue;
    // Each link takes one half from the share of an end that each of its two rows has.
    paired[row] += (sums + differences - ends / 2) * weights[row];
    paired[rows + row] = (sums - differences) * Math.sqrt(weights[row] * weights[before]);
    paired[2 * rows + row] = (sums + differences - ends / 2) * weights[before];
  }
  return paired;
}

function linkCount({ previous }: Series): number {
  return previous.reduce((links, before, row) => links + Number(before !== row), 0);
}

function atCorrelation(
  model: SerialModel,
  theta: number,
  anchor: Float64Array,
  information?: Float64Array,
): LeastSquares {
  const { design, paired, pattern, series, response, dispersion } = model;
  const residuals = plus(response, design.multiply(anchor), -1);
  const squares = {
    weights: pairedWeights(model, mixtureAt(theta)),
    anchor,
    residuals: join([residuals, gather(residuals, series.previous)]),
  };
  const halfLogDeterminant = linkCount(series) * Math.log(Math.cosh(theta));
  const correlated = {
    ...dispersion,
    saturated: (scale: number): number => dispersion.saturated(scale) + halfLogDeterminant,
  };
  return new LeastSquares(
    paired,
    pattern,
    squares,
    correlated,
    information ?? paired.crossProduct(squares.weights, pattern),
  );
}

export function withKnownCorrelation(model: SerialModel, rho: number): Likelihood {
  return atCorrelation(model, Math.atanh(rho), new Float64Array(model.design.size));
}

/** Keeps X'WX for each of the three sums of squares, so that a new ρ needs no new cross product. */
export class UnknownCorrelation implements Likelihood, OuterPart {
  readonly isQuadratic: boolean = true;
  readonly outer: OuterPart = this;
  /** It stops at a correlation of 0.99999. */
  readonly parameters: OuterPart["parameters"] = [{ label: "the AR(1) correlation", farthest: 6 }];
  readonly #model: SerialModel;
  readonly #products: readonly Float64Array[];
  readonly #information: Float64Array;
  #theta: number = 0;
  #coefficients: Float64Array;
  #current: Likelihood;

  constructor(model: SerialModel) {
    const parts: Mixture[] = [
      [1, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
    ];
    this.#model = model;
    this.#products = parts.map((part) => model.paired.crossProduct(pairedWeights(model, part), model.pattern));
    this.#information = model.pattern.newMatrix();
    this.#coefficients = new Float64Array(model.design.size);
    this.#current = this.#mix();
  }

  #mix(): Likelihood {
    const [[, a, b], [ends, sums, differences], information] = [
      mixtureAt(this.#theta),
      this.#products,
      this.#information,
    ];
    for (let k = 0; k < information.length; k++) information[k] = ends[k] + a * sums[k] + b * differences[k];
    return atCorrelation(this.#model, this.#theta, this.#coefficients, information);
  }

  set([theta]: Float64Array): void {
    if (theta === this.#theta) return;
    this.#theta = theta;
    this.#current = this.#mix();
  }

  derivatives(coefficients: Float64Array, inverse: Float64Array): OuterDerivatives[] {
    const { design, pattern, series, response, weights } = this.#model;
    const [, a, b] = mixtureAt(this.#theta);
    const rho = Math.tanh(this.#theta);
    const z = plus(response, design.multiply(coefficients), -1).map(
      (residual, row) => Math.sqrt(weights[row]) * residual,
    );
    // v = (d R⁻¹ / dθ) z for the correlation matrix R; then v' R v, by summing each row's past as it decays.
    const v = new Float64Array(z.length);
    for (let row = 0; row < z.length; row++) {
      const before = series.previous[row];
      if (before === row) continue;
      v[row] += 2 * (b * (z[row] - z[before]) - a * (z[row] + z[before]));
      v[before] += 2 * (b * (z[before] - z[row]) - a * (z[row] + z[before]));
    }
    const past = new Float64Array(z.length);
    for (const row of series.order) {
      const before = series.previous[row];
      if (before !== row) past[row] = rho * (v[before] + past[before]);
    }
    const [, sums, differences] = this.#products;
    return [
      {
        devianceSlope: dot(z, v),
        saturatedSlope: linkCount(series) * rho,
        informationTrace:
          2 * (b * pattern.traceOfProduct(inverse, differences) - a * pattern.traceOfProduct(inverse, sums)),
        pull: design.multiplyTransposed(v.map((value, row) => -Math.sqrt(weights[row]) * value)),
        pullProduct: dot(v, v) + 2 * dot(v, past),
      },
    ];
  }

  get dispersion(): Dispersion {
    return this.#current.dispersion;
  }

  moveTo(coefficients: Float64Array): number {
    this.#coefficients = coefficients;
    return this.#current.moveTo(coefficients);
  }

  gradient(): Float64Array {
    return this.#current.gradient();
  }

  information(): Information {
    return this.#current.information("observed");
  }

  informationSlope(): undefined {
    return undefined;
  }
}
