// When a term predicts some outcomes perfectly, the likelihood has its maximum at infinity.

import type { Estimate, Problem } from "../fitters/fitter.js";
import { Prior } from "../fitters/prior.js";
import { type AnyFamily, isCoupled, type LinkedFamily } from "../likelihood/families/family.js";
import { isUnitFree, type LinkName } from "../likelihood/links.js";
import type { Design } from "../native/design.js";
import { attempt, SmoothkitError } from "../support/errors.js";
import { column } from "../support/matrix.js";
import { normals, seededUniform } from "../support/random.js";
import { largest } from "../support/team.js";
import { dot, largestMagnitude, scaled, scatter } from "../support/vectors.js";
import { list, quote } from "../support/wording.js";
import { isNonlinear } from "../terms/indexes.js";
import { coefficientsOf, coefficientsWhere, type Layout, type PlacedTerm, variablesOfTerm } from "../terms/layout.js";
import { diagonalPenalty } from "../terms/penalties/diagonal.js";
import { fullLabel, isInPredictor, type Term } from "../terms/term.js";
import { levelWithoutSpread } from "./advice.js";
import type { Engine } from "./engine.js";
import type { Prepared } from "./prepared.js";
import { separatingDirection } from "./rectifier.js";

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

/** Whether each predictor can run away: that of a discrete response, and a scale or shape that has a limit. */
export function predictorsAtRisk({ family, links }: LinkedFamily<AnyFamily>, { modelled }: Layout): boolean[] {
  const linkOf = (name: string): LinkName => links[family.parameters.findIndex((own) => own.name === name)];
  if (isCoupled(family)) return modelled.map((name) => isUnitFree(linkOf(name)));
  const hasAtoms =
    family.support.isDiscrete || family.support.atoms || family.logLikelihood || family.isQuasi || family.pair;
  return modelled.map(
    (name, k) => (k === 0 && family.support.isDiscrete) || ((k > 0 || Boolean(hasAtoms)) && isUnitFree(linkOf(name))),
  );
}

/** How far some coefficients move the predictors that are at risk, in any row. */
function largestMove(design: Design, atRisk: readonly boolean[], step: Float64Array): number {
  const moves = { rows: design.rows, columns: design.predictors, values: design.multiply(step) };
  return largest(
    design.team,
    Math.max(...atRisk.map((isAtRisk, k) => (isAtRisk ? largestMagnitude(column(moves, k)) : 0))),
  );
}

/** Throws if a step that is tiny in standard errors still moves some row's predictor a long way. */
function checkForSeparation(
  { design, layout }: Engine,
  atRisk: readonly boolean[],
  whole: Float64Array,
  standardErrors: number,
): void {
  // The logarithm of a weight creeps where a shape is flat, and does no harm.
  const step = whole.slice();
  for (const coefficient of coefficientsWhere(layout, isNonlinear)) step[coefficient] = 0;
  if (largestMove(design, atRisk, step) > ABSURD_STANDARD_ERROR * standardErrors) throw new Separation(step);
}

/** Whether some row's predictor is absurdly uncertain. The solve favours the flattest direction, and cannot overstate it. */
function hasFlatDirection(
  { design, hessian, prior }: Engine,
  atRisk: readonly boolean[],
  { point }: Estimate,
): boolean {
  if (hessian.factorize(point.mode.information, point.prior) === undefined) return true;
  const fixed = prior.unpenalized();
  const sizes = hessian.pattern.diagonal(point.mode.information.values, fixed).map(Math.sqrt);
  const pushes = normals(fixed.length, seededUniform()).map((normal, k) => normal * sizes[k]);
  const push = scatter(pushes, fixed, design.size);
  const step = hessian.solve(push);
  return !(largestMove(design, atRisk, step) <= ABSURD_STANDARD_ERROR * Math.sqrt(dot(push, step)));
}

/**
 * A fit, or the separation that it met. Newton's steps usually creep towards infinity, and are caught at that. But from
 * large counts they can leap to where the likelihood is flat, so a fit that fails or ends there is examined too.
 */
export function unlessSeparated<Result extends Estimate>(
  prepared: Prepared,
  engine: Engine,
  atRisk: readonly boolean[],
  fit: (onCreeping: Problem["onCreeping"]) => Result,
): Result | Separation {
  let result: Result | SmoothkitError;
  try {
    result = attempt(() => fit((step, standardErrors) => checkForSeparation(engine, atRisk, step, standardErrors)));
  } catch (error) {
    if (error instanceof Separation) return error;
    throw error;
  }
  const isDoubtful =
    result instanceof SmoothkitError
      ? result.code === "FIT_FAILED"
      : !result.verdict.converged || result.isFallback || hasFlatDirection(engine, atRisk, result);
  const direction = isDoubtful && atRisk[0] ? separatingDirection(prepared, engine) : undefined;
  if (direction) return new Separation(direction);
  if (result instanceof SmoothkitError) throw result;
  return result;
}

function meanSquares({ design, hessian }: Engine, coefficients: Int32Array): Float64Array {
  return scaled(design.columnSquares(hessian.cholesky.pattern, coefficients), 1 / design.totalRows);
}

/** The model's prior, with one on the unpenalized coefficients that is too weak to matter where the data have a say. */
export function withWeakPrior(engine: Engine, atRisk: readonly boolean[]): Prior {
  const { layout, prior, hessian, penalties } = engine;
  const isSafe = (term: Term): boolean =>
    isNonlinear(term) || !atRisk.some((isAtRisk, k) => isAtRisk && isInPredictor(term, layout.modelled, k));
  const leftFree = new Set([...hessian.held, ...coefficientsWhere(layout, isSafe)]);
  const coefficients = prior.unpenalized().filter((coefficient) => !leftFree.has(coefficient));
  if (coefficients.length === 0) return prior;
  const parameters = [{ label: "weak prior", fixed: -2 * Math.log(WEAK_PRIOR_SD) }];
  const weak = { penalty: diagonalPenalty([meanSquares(engine, coefficients)]), coefficients, parameters };
  return new Prior([...penalties, weak], hessian.cholesky.pattern);
}

/** A level of one of some terms' factors in which the response is always at one end of its range. */
function describeLevel(
  { observations, outcome, frame }: Prepared,
  layout: Layout,
  terms: readonly PlacedTerm[],
): string {
  const { family } = observations.linked;
  if (isCoupled(family) || frame.team.size > 1 || family.levels || family.pair || outcome.response.levels) return "";
  const variables = terms.flatMap((term) => variablesOfTerm(layout, term));
  for (const variable of variables.filter((candidate) => frame.isCategorical(candidate))) {
    const found = levelWithoutSpread(frame, variable, observations.data.y, (y) => y === family.support.lowest);
    if (found) return ` (the response is ${found.value} wherever ${variable.label} is ${quote(found.level)})`;
  }
  return "";
}

/** Names the terms that are running away. The intercept is named only if it runs alone. */
export function describeSeparation(
  prepared: Prepared,
  { layout, design }: Engine,
  atRisk: readonly boolean[],
  { direction }: Separation,
): string {
  const moves = layout.terms.map((term) => {
    const own = new Float64Array(direction.length);
    for (const coefficient of coefficientsOf(layout, term)) own[coefficient] = direction[coefficient];
    return largestMove(design, atRisk, own);
  });
  const moving = layout.terms.filter((_, k) => moves[k] >= SHARE_OF_BLAME * Math.max(...moves));
  const named = moving.filter(({ bases, slab }) => bases.length > 0 || layout.slabs[slab].grouping);
  const labels = list((named.length > 0 ? named : moving).map(fullLabel));
  const [found, wayOut] = moving.some(({ parameters }) => parameters === undefined)
    ? [
        `${labels} can predict some outcomes perfectly${describeLevel(prepared, layout, named)}`,
        "merge levels, or use a random effect",
      ]
    : [
        `the likelihood is highest with ${labels} at infinity`,
        "give that parameter fewer terms, or use a simpler family",
      ];
  return `${found}, so the estimates involved are finite only by a very weak prior and their standard errors mean little; ${wayOut}`;
}
