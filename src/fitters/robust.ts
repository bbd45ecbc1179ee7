// Fits a robust likelihood (Aeberhard et al. 2021, §3.4 and §3.5). It is not concave, and its constant c may depend on the fit.

import { ofData } from "../likelihood/likelihood.js";
import { attempt, SmoothkitError } from "../support/errors.js";
import { compassSearch } from "./compass.js";
import { type Evaluation, evaluate } from "./criterion.js";
import { fellnerSchallCriterion } from "./efs.js";
import { converged, type Estimate, evaluateStart, fitFailed, type Problem, type Start } from "./fitter.js";
import { Patience } from "./newton.js";
import { fitReml } from "./reml.js";
import { fitToTargets } from "./target-freedom.js";

export interface Robustness {
  /** The price of a degree of freedom, if the robust AIC is to be minimized. */
  readonly penalty?: number;
  /** The coefficients of the ordinary fit, which has given up no row. */
  readonly ordinary: Float64Array;
  /** Each sets c, and returns how far that moved: to what suits these coefficients, or to what it is to be in the end. */
  suit(coefficients: Float64Array): number;
  settle(coefficients: Float64Array): number;
  /** How many rows these coefficients give up, and how many of those make up whole groups or regions. */
  lossesAt(coefficients: Float64Array): { all: number; clustered: number };
}

/** In log λ, above where a penalty balances the data. */
const SMOOTH_START = 6;
/** In log λ, below both that and the ordinary fit. */
const ROUGH_START = 8;
const RESCUED_SHARE = 0.6;
/** In c: on the way to a start, and at the end. */
const ROUGH_TOLERANCE = 0.1;
const TOLERANCE = 2e-3;
const MOST_ROUNDS = 30;
/** In the score. A fit gains less than this by bending to a few outliers. */
const CLEAR_GAIN = 5;

/** The likelihood keeps what it knows of some coefficients, so after a change of c they must be others. */
function restart({ parameters, mode }: Evaluation): Start {
  return { parameters, coefficients: mode.coefficients.slice() };
}

/** Gross outliers inflate an ordinary fit's scale. Each round downweights more of them, and so deflates it. */
function annealed(problem: Problem, start: Start, { suit }: Robustness): Start {
  let position = start;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    position = restart(evaluateStart(fellnerSchallCriterion(problem), position, ROUGH_TOLERANCE));
    if (suit(position.coefficients) < ROUGH_TOLERANCE) break;
  }
  return position;
}

/** tr((M + S)⁻¹ Q), where Q is the outer product of the rows' scores. The likelihood must be at the point. */
function robustFreedom({ likelihood, hessian }: Problem, { mode, prior }: Evaluation): number {
  hessian.factorize(mode.information, prior);
  const inverse = hessian.inverse();
  return hessian.cholesky.pattern.traceOfProduct(inverse, ofData(likelihood.information("scores")));
}

function byAic(problem: Problem, { point: first }: Estimate, penalty: number): Estimate {
  const criterion = fellnerSchallCriterion(problem);
  const { best, verdict } = compassSearch(problem, first, {
    name: "robust AIC",
    tryAt(parameters, [coefficients] = [first.mode.coefficients]) {
      const point = evaluate(criterion, parameters, coefficients);
      if (!point) return undefined;
      const score = problem.likelihood.moveTo(point.mode.coefficients) + penalty * robustFreedom(problem, point);
      return { parameters, score, modes: [point.mode.coefficients] };
    },
    failure: fitFailed,
  });
  const point = {
    ...evaluateStart(criterion, { parameters: best.parameters, coefficients: best.modes[0] }),
    score: best.score / 2,
  };
  return verdict.converged ? converged(point, verdict.reason) : { point, verdict };
}

function isClearlyBetter(rival: Estimate, best: Estimate): boolean {
  if (!rival.verdict.converged) return false;
  return !best.verdict.converged || rival.point.score < best.point.score - CLEAR_GAIN;
}

/** Whether a rival follows most of the rows that the best fit gave up in clusters, and loses no others in exchange. */
function rescues(rival: Estimate, best: Estimate, { lossesAt }: Robustness): boolean {
  if (!rival.verdict.converged) return false;
  const before = lossesAt(best.point.mode.coefficients);
  const after = lossesAt(rival.point.mode.coefficients);
  return before.clustered > 0 && before.all - after.all >= RESCUED_SHARE * before.clustered;
}

/**
 * `start` is the ordinary fit, whose smooths may have bent to the outliers. So a smoother start is tried too. But the score
 * gives up a far group or a sharp peak more cheaply than it widens a prior for them, so there a rougher start has the say.
 */
export function fitRobustly(given: Problem, start: Start, robustness: Robustness): Estimate {
  const problem = { ...given, rescore: undefined };
  const { parameters, origin } = problem.space;
  const fitFrom = (position: Start): Estimate =>
    fitToTargets(
      fitReml,
      { ...problem, patience: new Patience() },
      { ...position, coefficients: position.coefficients.slice() },
    );
  const annealedAt = (from: Float64Array, logLambda: (ordinary: number, balanced: number) => number): Start => {
    const moved = start.parameters.map((value, j) =>
      parameters[j].kind === "precision" ? logLambda(value, origin[j]) : value,
    );
    return annealed(problem, { parameters: moved, coefficients: from.slice() }, robustness);
  };
  const smooth = annealedAt(start.coefficients, (ordinary, balanced) => Math.max(ordinary, balanced + SMOOTH_START));
  robustness.settle(smooth.coefficients);

  let best = fitFrom(smooth);
  const other = parameters.length > 0 ? attempt(() => fitFrom(start)) : best;
  if (!(other instanceof SmoothkitError) && (isClearlyBetter(other, best) || rescues(other, best, robustness)))
    best = other;

  if (parameters.length > 0 && robustness.lossesAt(best.point.mode.coefficients).clustered > 0) {
    const { coefficients } = best.point.mode;
    const rough = attempt(() => {
      robustness.suit(robustness.ordinary);
      const position = annealedAt(
        robustness.ordinary,
        (ordinary, balanced) => Math.min(ordinary, balanced) - ROUGH_START,
      );
      robustness.settle(coefficients);
      return fitFrom(position);
    });
    robustness.settle(coefficients);
    if (!(rough instanceof SmoothkitError) && rescues(rough, best, robustness)) best = rough;
  }

  for (let round = 0, hasSettled = false; !hasSettled; round++) {
    if (round === MOST_ROUNDS)
      return { ...best, verdict: { converged: false, reason: "the robust constant did not settle; give it" } };
    hasSettled = robustness.settle(best.point.mode.coefficients) < TOLERANCE;
    best = fitFrom(restart(best.point));
  }
  return robustness.penalty === undefined ? best : byAic(problem, best, robustness.penalty);
}
