import type { Likelihood } from "../../likelihood/likelihood.js";
import type { Pattern } from "../../native/sparse.js";
import { mapColumns } from "../../support/matrix.js";
import { dot, plus, scaled } from "../../support/vectors.js";
import type { Operator } from "../solvers/conjugate-gradients.js";

/** In standard errors. A forward difference over this is good to about as many digits as rounding leaves. */
const STEP = 1e-5;

export interface Expansion {
  readonly likelihood: Likelihood;
  /** Where the likelihood is. */
  readonly coefficients: Float64Array;
  readonly pattern: Pattern;
  /** A sparse stand-in for the information there, and the dispersion. They only set the length of a step. */
  readonly standIn: Float64Array;
  readonly dispersion: number;
}

/** Products with the observed information: the likelihood's own if it has them, and otherwise differences of gradients. */
export function informationProducts({ likelihood, coefficients, pattern, standIn, dispersion }: Expansion): Operator {
  const gradient = likelihood.gradient();
  const difference = (direction: Float64Array): Float64Array => {
    const square = dot(direction, pattern.multiply(standIn, direction));
    if (!(square > 0)) return new Float64Array(direction.length);
    const length = STEP * Math.sqrt(dispersion / square);
    // The mode may lie against the edge of a parameter's range, where only one side can be reached.
    for (const step of [length, -length]) {
      if (Number.isFinite(likelihood.moveTo(plus(coefficients, direction, step))))
        return scaled(plus(gradient, likelihood.gradient(), -1), 1 / step);
    }
    return pattern.multiply(standIn, direction);
  };
  return (directions) => {
    likelihood.moveTo(coefficients);
    const products = mapColumns(
      directions,
      (direction) => likelihood.timesInformation?.(direction) ?? difference(direction),
    );
    likelihood.moveTo(coefficients);
    return products;
  };
}
