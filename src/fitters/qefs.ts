// method: "qefs". Fellner-Schall updates from a limited-memory quasi-Newton matrix (MSSM paper, §4). It needs only
// the gradient of the likelihood, and nothing p × p.
import { compactForm } from "../native/dense.js";
import type { CompactForm } from "../native/types.js";
import { sum } from "../support/vectors.js";
import { type Criterion, type Evaluation, evaluateAtMode, setParameters } from "./criterion.js";
import { curvaturePairs, type Probing, withPositiveCurvature } from "./curvature-pairs.js";
import type { Estimate, Problem, QuasiNewtonOptions, Start } from "./fitter.js";
import { seekFixedPoint } from "./fixed-point.js";
import { findModeByGradients } from "./limited-memory.js";

export const USUAL_PAIRS = 30;

/** Eq. 24: how far the updates are from balance. */
function imbalance(point: Evaluation | undefined): number {
  return point ? sum(point.gradient.map(Math.abs)) : Number.POSITIVE_INFINITY;
}

function correctionAt(
  probing: Probing,
  { update = "sr1", pairs: count = USUAL_PAIRS }: QuasiNewtonOptions,
): CompactForm | undefined {
  const all = curvaturePairs(probing, count);
  const pairs = all && update === "bfgs" ? withPositiveCurvature(all) : all;
  return pairs && compactForm(update, pairs);
}

export function fitQefs(problem: Problem, start: Start): Estimate {
  const { likelihood, hessian, quasiNewton = {} } = problem;
  const criterion: Criterion = { ...problem, information: "expected" };
  let accepted: CompactForm | undefined;

  return seekFixedPoint(problem, start, (parameters, from) => {
    const prior = setParameters(criterion, parameters);
    const approximate = (): Probing["base"] => ({ ...likelihood.information("expected"), correction: accepted });
    const mode = prior && findModeByGradients(problem, approximate, quasiNewton.pairs ?? USUAL_PAIRS, prior, from);
    if (!prior || !mode) return undefined;
    const base = likelihood.information("expected");
    const logDeterminant = hessian.factorize(base, prior);
    if (logDeterminant === undefined) return undefined;

    const dispersion = likelihood.dispersion.roughly(mode.penalizedDeviance);
    const probing = { likelihood, hessian, base, prior, coefficients: mode.coefficients, dispersion };
    const latest = likelihood.isRough ? undefined : correctionAt(probing, quasiNewton);
    const evaluateWith = (correction: CompactForm | undefined): Evaluation | undefined =>
      evaluateAtMode(criterion, parameters, prior, { ...mode, logDeterminant, information: { ...base, correction } });
    // The last accepted matrix stays for as long as it is the closer to balance, which keeps the updates from wandering.
    const [kept, fresh] = [accepted && evaluateWith(accepted), evaluateWith(latest)];
    if (imbalance(kept) < imbalance(fresh)) return kept;
    accepted = latest;
    return fresh;
  });
}
