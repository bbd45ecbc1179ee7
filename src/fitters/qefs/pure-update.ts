// The paper's update trusts its quasi-Newton matrix. A few probes at its estimate show whether it may.
import type { Warning } from "../../support/errors.js";
import { list } from "../../support/wording.js";
import type { Evaluation } from "../criterion.js";
import type { Problem } from "../fitter.js";
import { newtonStep } from "../outer-step.js";
import type { GradientCriterion } from "./evaluation.js";
import { gradientChange, NEARLY_VANISHED } from "./monte-carlo.js";

const PROBES = 16;
/** In log λ: a change of 5% in a standard deviation. */
const LARGE_STEP = 0.1;
/** The corrected gradient must be this many Monte Carlo standard errors from zero. */
const CLEAR_ERRORS = 3;
/** A variance that is off by this share leaves a standard error off by half of it. */
const LARGE_VARIANCE_ERROR = 0.2;

export function checkPureUpdate(problem: Problem, criterion: GradientCriterion, point: Evaluation): Warning[] {
  const { space, hessian, prior } = problem;
  const expanded = criterion.expand(point.parameters, point.mode.coefficients);
  if (!expanded) return [];
  const unpenalized = prior.unpenalized();
  hessian.factorize(point.mode.information, point.prior);
  const claimed = hessian.pattern.diagonal(hessian.inverse(), unpenalized);

  const probed = criterion.isStandInExact ? undefined : criterion.evaluateByProbes(expanded, PROBES);
  const corrected = probed?.point ?? criterion.evaluate(expanded);
  if (!corrected) return [];
  const solver = probed?.solver;
  const errorsOf = (linearFunction: (inverse: Float64Array) => Float64Array, length: number): Float64Array =>
    solver?.errorsOf(linearFunction, length) ?? new Float64Array(length);

  const step = newtonStep(space, corrected, []);
  const gradientErrors = errorsOf((change) => gradientChange(problem, corrected, change), step.length);
  const misplaced = space.parameters.filter(({ kind }, j) => {
    const staysVanished = kind === "precision" && step[j] > 0 && corrected.freedom[j] < NEARLY_VANISHED;
    const isClear = Math.abs(corrected.gradient[j]) > CLEAR_ERRORS * gradientErrors[j];
    return Math.abs(step[j]) > LARGE_STEP && isClear && !staysVanished;
  });
  const variancesOf = (inverse: Float64Array): Float64Array => hessian.pattern.diagonal(inverse, unpenalized);
  const varianceErrors = errorsOf(variancesOf, unpenalized.length);
  const hasWrongErrors = variancesOf((solver ?? hessian).inverse()).some(
    (variance, k) =>
      Math.abs(claimed[k] - variance) > LARGE_VARIANCE_ERROR * variance + CLEAR_ERRORS * varianceErrors[k],
  );

  const faults = [
    ...misplaced.map(({ label }) => `the estimate for ${label}`),
    ...(hasWrongErrors ? ["the standard errors of the fixed effects"] : []),
  ];
  if (faults.length === 0) return [];
  const found = `${PROBES} probes show that the uncorrected quasi-Newton matrix is too far off for ${list(faults)}`;
  return [{ code: "POOR_APPROXIMATION", message: `${found}; leave out the qefs option probes` }];
}
