// method: "qefs". The fixed point of the Fellner-Schall update, from the likelihood's gradient alone (MSSM paper, §4).
import type { Warning } from "../../support/errors.js";
import { plus } from "../../support/vectors.js";
import type { Evaluation } from "../criterion.js";
import { converged, type Estimate, type Problem, positionOf, type Start } from "../fitter.js";
import { seekFixedPoint } from "../fixed-point.js";
import { penalizedGradient } from "../newton.js";
import { type Expanded, GradientCriterion, type Probed } from "./evaluation.js";
import { type KeptInformation, keptInformation } from "./kept-information.js";
import { type ParameterError, parameterErrors } from "./monte-carlo.js";
import { LARGEST_MEASURED_WHOLE } from "./options.js";
import { checkPureUpdate } from "./pure-update.js";

const FIRST_PROBES = 16;
const MOST_AUTOMATIC_PROBES = 1024;
/** Probes are added until each standard deviation has one of these errors: a share of itself, or of its standard error. */
const WANTED_RELATIVE_ERROR = 0.004;
const WANTED_SHARE_OF_SE = 0.005;
/** An error that is beyond both of these is worth a warning. */
const LARGE_RELATIVE_ERROR = 0.01;
const LARGE_SHARE_OF_SE = 0.1;
/** The same two marks for the relative error of a random effect's standard error. */
const WANTED_ERROR_OF_SE = 0.025;
const LARGE_ERROR_OF_SE = 0.05;
/** The gain in the score that is not worth another step. It leaves a parameter within 0.003 standard errors. */
const TOLERANCE = 1e-5;

const percent = (share: number): string => `${(100 * share).toPrecision(2)}%`;

/** The probes that would make an error `excess` times smaller. They are at least doubled, and are even. */
function moreProbes(probes: number, excess: number): number {
  return Math.min(2 * Math.ceil((probes * Math.max(excess ** 2, 2)) / 2), MOST_AUTOMATIC_PROBES);
}

function excessOf(errors: readonly ParameterError[]): number {
  const excesses = errors.map(({ relative, shareOfSe }) =>
    Math.min(relative / WANTED_RELATIVE_ERROR, shareOfSe / WANTED_SHARE_OF_SE),
  );
  return Math.max(0, ...excesses);
}

interface Search {
  readonly estimate: Estimate;
  readonly probed: Probed;
  readonly probes: number;
  readonly errors: readonly ParameterError[];
}

function searchWith(problem: Problem, criterion: GradientCriterion, start: Start, probes: number): Search {
  const probedAt = new WeakMap<Evaluation, Probed>();
  const evaluateAt = (parameters: Float64Array, from: Float64Array): Evaluation | undefined => {
    const expanded = criterion.expand(parameters, from);
    const probed = expanded && criterion.evaluateByProbes(expanded, probes);
    if (probed) probedAt.set(probed.point, probed);
    return probed?.point;
  };
  const estimate = seekFixedPoint(problem, start, evaluateAt, { tolerance: TOLERANCE, usesSecants: true });
  const probed = probedAt.get(estimate.point) as Probed;
  criterion.returnTo(probed.expanded);
  const errors = probed.solver ? parameterErrors(problem, probed.point, probed.solver) : [];
  return { estimate, probed, probes, errors };
}

/** Seeks the fixed point again with more probes, until its Monte Carlo error is small. */
function search(problem: Problem, criterion: GradientCriterion, start: Start): Search {
  const given = problem.quasiNewton?.probes;
  if (given !== undefined) return searchWith(problem, criterion, start, given + (given % 2));
  let found = searchWith(problem, criterion, start, FIRST_PROBES);
  while (found.probes < MOST_AUTOMATIC_PROBES && excessOf(found.errors) > 1) {
    const probes = moreProbes(found.probes, excessOf(found.errors));
    found = searchWith(problem, criterion, positionOf(found.estimate.point), probes);
  }
  return found;
}

/** What stands in for the information after the fit, with more probes if single variances need them. */
function approximationAfter(
  problem: Problem,
  criterion: GradientCriterion,
  { probed, probes }: Search,
): KeptInformation {
  const { point, expanded, solver } = probed;
  const keptWith = (count: number): KeptInformation | undefined =>
    solver && keptInformation(problem, criterion, expanded, solver, count);
  let kept = keptWith(probes);
  if (kept && kept.errorOfSe > WANTED_ERROR_OF_SE && problem.quasiNewton?.probes === undefined)
    kept = keptWith(moreProbes(probes, kept.errorOfSe / WANTED_ERROR_OF_SE));
  // Only a Hessian that is not positive definite leaves none, and the verdict then says so.
  return kept ?? { information: point.mode.information, errorOfSe: 0 };
}

function warningsOf({ errors, probes, probed }: Search, errorOfSe: number): Warning[] {
  const warnings: Warning[] = [];
  const wayOut = `raise the qefs option probes from ${probes}`;
  for (const { label, relative, shareOfSe } of errors) {
    if (relative <= LARGE_RELATIVE_ERROR || shareOfSe <= LARGE_SHARE_OF_SE) continue;
    const found = `${label} has a Monte Carlo error of ${percent(relative)}, which is ${percent(shareOfSe)} of its standard error`;
    warnings.push({ code: "MONTE_CARLO_ERROR", message: `the estimate for ${found}; ${wayOut}` });
  }
  if (errorOfSe > LARGE_ERROR_OF_SE) {
    const found = `the standard errors of single random effects have a Monte Carlo error of ${percent(errorOfSe)}`;
    warnings.push({ code: "MONTE_CARLO_ERROR", message: `${found}; ${wayOut}` });
  }
  if (probed.solver?.hasConverged === false) {
    const found = "conjugate gradients reached their step limit, so the variances and standard errors may be too small";
    warnings.push({
      code: "POOR_APPROXIMATION",
      message: `${found}; raise the qefs option pairs, or use method "efs"`,
    });
  }
  return warnings;
}

/**
 * The mode after one step of Newton's method. L-BFGS stops within a share of a standard error, which can be more than
 * the whole estimate of a term that has vanished, and the test of that term needs its digits.
 */
function refined({ likelihood }: Problem, { expanded: { mode, prior }, solver }: Probed): Expanded["mode"] {
  if (!solver || !mode.hasConverged) return mode;
  const step = solver.solve(penalizedGradient(likelihood, prior, mode.coefficients));
  return { ...mode, coefficients: plus(mode.coefficients, step), remainingStep: new Float64Array(step.length) };
}

function fitByProbes(problem: Problem, criterion: GradientCriterion, start: Start): Estimate {
  const found = search(problem, criterion, start);
  const { probed, errors } = found;
  const mode = refined(problem, probed);
  const estimate = { ...found.estimate, point: { ...probed.point, mode: { ...probed.point.mode, ...mode } } };
  const ofSearch = {
    probes: probed.solver?.probes ?? 0,
    errorOfSd: Math.max(0, ...errors.map(({ relative }) => relative)),
  };
  if ((problem.likelihood.passesForInformation ?? 1) <= LARGEST_MEASURED_WHOLE) {
    const point = criterion.evaluateExactly({ ...probed.expanded, mode }) ?? estimate.point;
    return {
      ...(estimate.verdict.converged ? converged(point, estimate.verdict.reason) : { ...estimate, point }),
      monteCarlo: { ...ofSearch, errorOfSe: 0, errorOfScore: 0 },
      warnings: warningsOf(found, 0),
    };
  }
  const { information, errorOfSe } = approximationAfter(problem, criterion, found);
  return {
    ...estimate,
    approximation: information,
    monteCarlo: { ...ofSearch, errorOfSe, errorOfScore: (probed.solver?.errorOfLogDeterminant() ?? 0) / 2 },
    warnings: warningsOf(found, errorOfSe),
  };
}

function fitByPairs(problem: Problem, criterion: GradientCriterion, start: Start): Estimate {
  const estimate = seekFixedPoint(problem, start, (parameters, from) => {
    const expanded = criterion.expand(parameters, from);
    return expanded && criterion.evaluateByPairs(expanded);
  });
  const { point } = estimate;
  return { ...estimate, approximation: point.mode.information, warnings: checkPureUpdate(problem, criterion, point) };
}

export function fitQefs(problem: Problem, start: Start): Estimate {
  const criterion = new GradientCriterion(problem);
  if (problem.quasiNewton?.probes === 0) return fitByPairs(problem, criterion, start);
  if (!criterion.isStandInExact) return fitByProbes(problem, criterion, start);
  const evaluateAt = (parameters: Float64Array, from: Float64Array): Evaluation | undefined => {
    const expanded = criterion.expand(parameters, from);
    return expanded && criterion.evaluate(expanded);
  };
  const estimate = seekFixedPoint(problem, start, evaluateAt, { tolerance: TOLERANCE, usesSecants: true });
  return { ...estimate, monteCarlo: { probes: 0, errorOfSd: 0, errorOfSe: 0, errorOfScore: 0 } };
}
