// A model keeps no rows, so its standard errors need a matrix. Where the information is dense and large, this makes one
// that is sparse plus low rank, and whose inverse agrees with H⁻¹ where it is asked.
//
// Split the coefficients into a few, F, which are the fixed effects and small smooths, and the rest, R. For any matrix,
//
//     H⁻¹ = U (U_F)⁻¹ U' + (H_RR)⁻¹,    with U the columns F of H⁻¹.
//
// The first part takes one solve for each of the few, and is exact. In the second, the stand-in's rows and columns are
// rescaled until each variance is the one that the probes found.
import type { Information } from "../../likelihood/likelihood.js";
import { crossProduct, inverseRoot, multiply } from "../../native/dense.js";
import type { CompactForm } from "../../native/types.js";
import {
  addAt,
  at,
  column,
  fromColumns,
  type Matrix,
  matrixOf,
  scaleColumns,
  sideBySide,
  submatrix,
  times,
} from "../../support/matrix.js";
import { dot, indicesWhere, join, joinIntegers, scaled, scatter, sequence } from "../../support/vectors.js";
import type { Problem } from "../fitter.js";
import type { Hessian, LowRank } from "../hessian.js";
import type { PriorValue } from "../prior.js";
import type { Solver } from "../solvers/solver.js";
import type { Expanded, GradientCriterion } from "./evaluation.js";
import { matchingInverse } from "./matching.js";

/** Each of the few costs a solve, and up to two vectors in the model. */
const MOST_EXACT_COLUMNS = 200;
/** Of a covariance, after scaling to a unit diagonal. */
const LEAST_EIGENVALUE = 1e-13;
/** A quasi-Newton direction is kept if it multiplies the variance along it by more than one plus this. */
const LEAST_WIDENING = 0.5;

export interface KeptInformation {
  readonly information: Information;
  /** The root mean square relative error of the standard errors of the rest. */
  readonly errorOfSe: number;
}

/** The unpenalized coefficients, and then the smallest penalized terms, for as long as there is room. */
function fewCoefficients({ prior, hessian }: Problem): Int32Array {
  const held = new Set(hessian.held);
  const few = new Set(
    prior
      .unpenalized()
      .filter((coefficient) => !held.has(coefficient))
      .slice(-MOST_EXACT_COLUMNS),
  );
  const terms = prior.blocks.map(({ block }) => block.coefficients).sort((a, b) => a.length - b.length);
  for (const coefficients of terms) {
    if (few.size + coefficients.length > MOST_EXACT_COLUMNS) break;
    for (const coefficient of coefficients) if (!held.has(coefficient)) few.add(coefficient);
  }
  return Int32Array.from(few);
}

/** A root of U (U_F)⁻¹ U', the part of a solver's inverse that the few account for. */
function partOfFew(solver: Solver, few: Int32Array): Matrix {
  const { size } = solver.pattern;
  const units = Array.from(few, (coefficient) => scatter([1], [coefficient], size));
  const columns = solver.solveAll(fromColumns(size, units));
  const corner = submatrix(columns, few, sequence(few.length));
  const symmetric = matrixOf(few.length, few.length, (i, j) => (at(corner, i, j) + at(corner, j, i)) / 2);
  return multiply(columns, inverseRoot(symmetric, LEAST_EIGENVALUE));
}

/** The directions in which the stand-in claims far too much, as for the sum of a Cox model's frailties. */
function wideningOf({ lowRank, pattern }: Hessian): LowRank {
  const { vectors = fromColumns(pattern.size, []), weights = new Float64Array(0) } = lowRank ?? {};
  const kept = indicesWhere(weights.length, (k) => weights[k] > LEAST_WIDENING);
  return {
    vectors: fromColumns(
      pattern.size,
      Array.from(kept, (k) => column(vectors, k)),
    ),
    weights: Float64Array.from(kept, (k) => weights[k]),
  };
}

/** By Woodbury's identity, (M⁻¹ + W Ω W')⁻¹ = M − M W (Ω⁻¹ + W' M W)⁻¹ W' M. `hessian` has factored M. */
function correctionFor(hessian: Hessian, values: Float64Array, prior: PriorValue, added: LowRank): CompactForm {
  const basis = hessian.multiply(added.vectors, { values }, prior);
  const middle = crossProduct(added.vectors, basis);
  for (const [k, weight] of added.weights.entries()) addAt(middle, k, k, 1 / weight);
  return { basis, middle: times(middle, -1) };
}

/** `solver` has the whole of H. Nothing if the rest's part of it is not positive definite. */
export function keptInformation(
  problem: Problem,
  criterion: GradientCriterion,
  expanded: Expanded,
  solver: Solver,
  probes: number,
): KeptInformation | undefined {
  const { hessian } = problem;
  const { pattern } = hessian;
  const { standIn, prior } = expanded;
  const few = fewCoefficients(problem);
  const exactPart = partOfFew(solver, few);

  const ofRest = hessian.holding(joinIntegers([hessian.held, few]));
  const isHeld = scatter(new Float64Array(ofRest.held.length).fill(1), ofRest.held, pattern.size);
  const rest = indicesWhere(pattern.size, (coefficient) => !isHeld[coefficient]);
  const solverOfRest = criterion.solverFor(expanded, ofRest, probes);
  const correction = criterion.correctionAt(expanded, ofRest);
  if (solverOfRest.factorize({ ...standIn, correction }, prior) === undefined) return undefined;
  const variances = pattern.diagonal(solverOfRest.inverse(), rest);
  const varianceErrors = solverOfRest.errorsOf((draw) => pattern.diagonal(draw, rest), rest.length);

  const widening = wideningOf(ofRest);
  const target = solverOfRest.inverse().slice();
  pattern.addOuterProduct(target, widening.vectors, scaleColumns(widening.vectors, scaled(widening.weights, -1)));
  const { values, mismatch } = matchingInverse(ofRest, standIn.values, prior, rest, target);

  if (hessian.factorize({ values }, prior) === undefined) return undefined;
  const replacedPart = partOfFew(hessian, few);
  const added = {
    vectors: [exactPart, replacedPart, widening.vectors].reduce(sideBySide),
    weights: join([
      new Float64Array(exactPart.columns).fill(1),
      new Float64Array(replacedPart.columns).fill(-1),
      widening.weights,
    ]),
  };
  const relativeErrors = varianceErrors.map((error, k) => error / variances[k]);
  const errorOfVariance = Math.sqrt(dot(relativeErrors, relativeErrors) / rest.length + mismatch ** 2);
  return {
    information: { values, correction: correctionFor(hessian, values, prior, added) },
    errorOfSe: errorOfVariance / 2,
  };
}
