// When a term predicts some outcomes perfectly, the likelihood has its maximum at infinity.
import { Prior } from "../fitters/prior.js";
import type { Design } from "../native/design.js";
import { largestMagnitude, scaled } from "../support/vectors.js";
import { coefficientsOf } from "../terms/layout.js";
import { diagonalPenalty } from "../terms/penalties/diagonal.js";
import { fullLabel } from "../terms/term.js";
import type { Engine } from "./engine.js";

/** Ends a fit whose coefficients are running away along `direction`. */
export class Separation extends Error {
  readonly direction: Float64Array;

  constructor(direction: Float64Array) {
    super("the coefficients are running away");
    this.direction = direction;
  }
}

/** On the scale of a logit or a log, no row of a model with a finite optimum is this uncertain. */
const ABSURD_STANDARD_ERROR = 50;
/** The prior standard deviation of each unpenalized column's typical contribution to the predictor. */
const WEAK_PRIOR_SD = 1000;
/** A term is blamed if it moves at least this share as much as the one that moves most. */
const SHARE_OF_BLAME = 0.05;

/** Throws if a step that is tiny in standard errors still moves some row's predictor a long way. */
export function checkForSeparation(design: Design, step: Float64Array, standardErrors: number): void {
  if (largestMagnitude(design.multiply(step)) > ABSURD_STANDARD_ERROR * standardErrors) throw new Separation(step);
}

function meanSquares({ design, hessian }: Engine, coefficients: Int32Array): Float64Array {
  return scaled(design.columnSquares(hessian.cholesky.pattern, coefficients), 1 / design.rows);
}

/** The model's prior, with one on the unpenalized coefficients that is too weak to matter where the data have a say. */
export function withWeakPrior(engine: Engine): Prior {
  const { prior, hessian, penalties } = engine;
  const held = new Set(hessian.held);
  const coefficients = prior.unpenalized().filter((coefficient) => !held.has(coefficient));
  if (coefficients.length === 0) return prior;
  const parameters = [{ label: "weak prior", fixed: -2 * Math.log(WEAK_PRIOR_SD) }];
  const weak = { penalty: diagonalPenalty([meanSquares(engine, coefficients)]), coefficients, parameters };
  return new Prior([...penalties, weak], hessian.cholesky.pattern);
}

/** The labels of the terms that are running away. The intercept is named only if it runs alone. */
export function separatingTerms({ layout, design }: Engine, { direction }: Separation): string[] {
  const moves = layout.terms.map((term) => {
    const own = new Float64Array(direction.length);
    for (const coefficient of coefficientsOf(layout, term)) own[coefficient] = direction[coefficient];
    return largestMagnitude(design.multiply(own));
  });
  const moving = layout.terms.filter((_, k) => moves[k] >= SHARE_OF_BLAME * Math.max(...moves));
  const named = moving.filter(({ bases, slab }) => bases.length > 0 || layout.slabs[slab].grouping);
  return (named.length > 0 ? named : moving).map(fullLabel);
}
