import { applyTo, crossProduct, solve } from "../native/dense.js";
import type { Pattern } from "../native/sparse.js";
import { asColumn } from "../support/matrix.js";
import { addTo, dot, plus } from "../support/vectors.js";
import type { Dispersion, Information, Likelihood } from "./likelihood.js";

export interface QuadraticPoint {
  readonly coefficients: Float64Array;
  readonly deviance: number;
  readonly gradient: Float64Array;
}

export function timesInformation(
  pattern: Pattern,
  { values, correction }: Information,
  vector: Float64Array,
): Float64Array {
  const product = pattern.multiply(values, vector);
  const weights = correction && solve(correction.middle, crossProduct(correction.basis, asColumn(vector)));
  if (correction && weights) addTo(product, applyTo(correction.basis, weights.values));
  return product;
}

/** A likelihood that is its own second-order expansion about an anchor, and so needs no rows. */
export class Quadratic implements Likelihood {
  readonly isQuadratic: boolean = true;
  readonly lacksSaturation: boolean;
  readonly dispersion: Dispersion;
  readonly #pattern: Pattern;
  readonly #information: Information;
  #anchor: QuadraticPoint;
  #current: QuadraticPoint;

  constructor(
    pattern: Pattern,
    information: Information,
    anchor: QuadraticPoint,
    { dispersion, lacksSaturation = false }: Pick<Likelihood, "dispersion" | "lacksSaturation">,
  ) {
    this.lacksSaturation = lacksSaturation;
    this.dispersion = dispersion;
    this.#pattern = pattern;
    this.#information = information;
    this.#anchor = anchor;
    this.#current = anchor;
  }

  /** The point measured afresh, if its expansion from the anchor has lost too many digits. It becomes the anchor. */
  protected remeasure(_point: QuadraticPoint, _anchor: QuadraticPoint): QuadraticPoint | undefined {
    return undefined;
  }

  moveTo(coefficients: Float64Array): number {
    if (coefficients === this.#current.coefficients) return this.#current.deviance;
    const anchor = this.#anchor;
    const shift = plus(coefficients, anchor.coefficients, -1);
    const gradient = plus(anchor.gradient, timesInformation(this.#pattern, this.#information, shift), -1);
    const deviance = anchor.deviance - dot(shift, anchor.gradient) - dot(shift, gradient);
    const expanded = { coefficients, deviance, gradient };
    const measured = this.remeasure(expanded, anchor);
    this.#anchor = measured ?? anchor;
    this.#current = measured ?? expanded;
    return this.#current.deviance;
  }

  gradient(): Float64Array {
    return this.#current.gradient;
  }

  information(): Information {
    return this.#information;
  }

  informationSlope(): undefined {
    return undefined;
  }
}
