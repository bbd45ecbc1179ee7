// Whether unpenalized coefficients can take some zeros of a count to a mean of zero, and leave all the other rows alone.
// It is the iterative rectifier of Correia, Guimarães and Zylkin (2019), which needs no fit.

import type { PriorValue } from "../fitters/prior.js";
import { isCoupled } from "../likelihood/families/family.js";
import { wholeExtent } from "../support/team.js";
import { indicesWhere, scaled } from "../support/vectors.js";
import { coefficientsWhere } from "../terms/layout.js";
import { isInPredictor } from "../terms/term.js";
import type { Engine } from "./engine.js";
import type { Prepared } from "./prepared.js";

/** The weight of a row that must not move, beside 1 for a zero. */
const STIFFNESS = 1e9;
const MOST_ROUNDS = 50;
/** If zeros can be separated, some fitted value is at least 1 in every round. */
const NO_SEPARATION = 0.5;
/** A fitted value this far below 0 is rounding error, or the give of a stiff row. */
const SLACK = 1e-4;

/** The direction in which the likelihood never falls, if there is one. */
export function separatingDirection(
  { observations, outcome, precursor }: Prepared,
  engine: Engine,
): Float64Array | undefined {
  const { family } = observations.linked;
  const { design, hessian, layout, prior, space } = engine;
  if (isCoupled(family) || precursor || outcome.response.survival || family.pair) return undefined;
  const isZero = observations.data.y.map((y) => Number(y === family.support.lowest));
  const ofMean = new Set(coefficientsWhere(layout, (term) => isInPredictor(term, layout.modelled, 0)));
  const free = new Set(prior.unpenalized().filter((j) => ofMean.has(j) && !hessian.held.includes(j)));
  const regression = hessian.holding(indicesWhere(design.size, (j) => !free.has(j)));
  const weights = new Float64Array(design.rows * design.pairs);
  weights.set(isZero.map((zero) => (zero ? 1 : STIFFNESS)));
  const values = design.crossProduct(weights, hessian.pattern);
  if (regression.factorize({ values }, prior.at(space.origin) as PriorValue) === undefined) return undefined;

  const target = new Float64Array(design.rows * design.predictors);
  target.set(isZero);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const direction = regression.solve(design.multiplyTransposed(target));
    const fitted = design.multiply(direction).subarray(0, design.rows);
    const [lowest, highest] = wholeExtent(design.team, fitted);
    if (!(highest > NO_SEPARATION)) return undefined;
    if (lowest > -SLACK * highest) return scaled(direction, -1);
    target.set(fitted.map((value, row) => isZero[row] * Math.max(value, 0)));
  }
  return undefined;
}
