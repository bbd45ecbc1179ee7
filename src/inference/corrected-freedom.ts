// Degrees of freedom that allow for the smoothing parameters' having been estimated (MSSM paper, §5).
import { type Criterion, type Evaluation, evaluate } from "../fitters/criterion.js";
import type { PriorValue } from "../fitters/prior.js";
import { applyTo } from "../native/dense.js";
import { column, type Matrix } from "../support/matrix.js";
import { normals } from "../support/random.js";
import { addTo, dot, mean, plus, sampleVariance, scaled, scatter, sum } from "../support/vectors.js";
import { shrinkage } from "./coefficients.js";
import type { Laplace } from "./laplace.js";
import {
  PRIOR_VARIANCE,
  type SmoothingUncertainty,
  secondOrder,
  temperedInverseRoot,
} from "./smoothing-uncertainty.js";

/** What to add to the edf, and its Monte Carlo standard error. */
export interface Addition {
  readonly freedom: number;
  readonly error?: number;
}

const STEP = 1e-4;

/** The diagonals of F = H⁻¹ I and of 2F − F², whose trace bounds every correction. F² − F is F's derivative in log S. */
export function degreesOf(laplace: Laplace): { degrees: Float64Array; upperDegrees: Float64Array } {
  const stronger = laplace.prior.combination(laplace.penalty, 1 + STEP);
  const moreLost = shrinkage(laplace.factored(stronger), stronger);
  const lost = shrinkage(laplace.factored(), laplace.penalty);
  return {
    degrees: lost.map((own) => 1 - own),
    upperDegrees: lost.map((own, k) => 1 - own + (moreLost[k] - own) / STEP),
  };
}

/** tr(V' I), given the columns that make up V'. */
export function firstOrderFreedom(laplace: Laplace, moves: Matrix): number {
  const squares = Array.from({ length: moves.columns }, (_, k) =>
    dot(column(moves, k), laplace.timesInformation(column(moves, k))),
  );
  return sum(squares) / laplace.data.scale;
}

/** tr((I + S)⁻¹ I) less that at the estimate, for any penalty S. */
function freedomChange(laplace: Laplace): (penalty: PriorValue) => number {
  const lost = shrinkage(laplace.factored(), laplace.penalty);
  return (penalty) => sum(plus(lost, shrinkage(laplace.factored(penalty), penalty), -1));
}

/** tr(V'' I), by tr(H⁻¹ I) = rank − tr(H⁻¹ S). */
export function secondOrderFreedom(laplace: Laplace, uncertainty: SmoothingUncertainty): number {
  return Math.max(-sum(secondOrder(laplace, uncertainty, shrinkage)), 0);
}

/** What the mean of tr(V I) over the normal approximation for ρ adds (eq. 35), from opposite pairs of draws. */
export function monteCarloFreedom(
  laplace: Laplace,
  { temperedRoot }: SmoothingUncertainty,
  draws: number,
  uniform: () => number,
): Addition {
  const change = freedomChange(laplace);
  const pairs = new Float64Array(Math.ceil(draws / 2)).map(() => {
    const move = applyTo(temperedRoot, normals(temperedRoot.columns, uniform));
    const sides = [1, -1].map((sign) => laplace.prior.at(plus(laplace.parameters, move, sign)) ?? laplace.penalty);
    return sum(sides.map(change)) / 2;
  });
  return { freedom: mean(pairs), error: Math.sqrt(sampleVariance(pairs) / pairs.length) };
}

/** The proposal is a t with these degrees of freedom, so that its tails are heavier than the posterior's. */
const PROPOSAL_DF = 4;

/**
 * The same mean, and tr(cov(β) I), over the posterior of ρ under the true `criterion` and a weak normal prior around
 * the estimate (eq. 38 and 40). `hessian` is the score's, among the `active` parameters.
 */
export function importanceFreedom(
  laplace: Laplace,
  {
    criterion,
    point,
    active,
    hessian,
  }: { criterion: Criterion; point: Evaluation; active: Int32Array; hessian: Matrix },
  draws: number,
  uniform: () => number,
): Addition {
  const [root, change] = [temperedInverseRoot(hessian), freedomChange(laplace)];
  const { coefficients } = point.mode;
  const spreadOf = (shift: Float64Array): number => dot(shift, laplace.timesInformation(shift)) / laplace.data.scale;
  const [weights, values] = [new Float64Array(draws), new Float64Array(draws)];
  const weightedShift = new Float64Array(coefficients.length);
  for (let draw = 0; draw < draws; draw++) {
    const [direction, stretch] = [normals(active.length, uniform), normals(PROPOSAL_DF, uniform)];
    const t = scaled(direction, Math.sqrt(PROPOSAL_DF / dot(stretch, stretch)));
    const move = scatter(applyTo(root, t), active, point.parameters.length);
    const drawn = evaluate(criterion, criterion.prior.advance(point.parameters, move), coefficients);
    const penalty = drawn?.mode.hasConverged && laplace.prior.at(drawn.parameters);
    if (!drawn || !penalty) continue;
    const logProposal = (-(PROPOSAL_DF + active.length) / 2) * Math.log1p(dot(t, t) / PROPOSAL_DF);
    weights[draw] = Math.exp(point.score - drawn.score - dot(move, move) / (2 * PRIOR_VARIANCE) - logProposal);
    const shift = plus(drawn.mode.coefficients, coefficients, -1);
    values[draw] = change(penalty) + spreadOf(shift);
    addTo(weightedShift, shift, weights[draw]);
  }
  const shares = scaled(weights, 1 / sum(weights));
  const average = dot(shares, values);
  const deviations = values.map((value, draw) => shares[draw] * (value - average));
  return {
    freedom: average - spreadOf(scaled(weightedShift, 1 / sum(weights))),
    error: Math.sqrt(dot(deviations, deviations)),
  };
}
