// The information and the degrees of freedom at an estimate.

import { type Estimate, fitFailed } from "../fitters/fitter.js";
import type { LowRank } from "../fitters/hessian.js";
import { factorizeSafely } from "../fitters/newton.js";
import type { PriorValue } from "../fitters/prior.js";
import { effectiveDegrees } from "../inference/coefficients.js";
import { holding, truncating } from "../inference/truncation.js";
import type { Information } from "../likelihood/likelihood.js";
import { timesInformation } from "../likelihood/quadratic.js";
import type { Pattern } from "../native/sparse.js";
import { column } from "../support/matrix.js";
import { dot, sum } from "../support/vectors.js";
import { isNonlinear } from "../terms/indexes.js";
import { coefficientsWhere } from "../terms/layout.js";
import type { Engine } from "./engine.js";
import type { PeakFit } from "./peak-fit.js";

/** The information that covariances and degrees of freedom come from: the fitter's approximation, or the likelihood's. */
function factorizeForInference(
  { model: { likelihood }, hessian, integrated }: Engine,
  { point: { prior }, approximation }: Estimate,
): Information {
  const kind = likelihood.usualInformation ?? "expected";
  const candidates: (() => Information | undefined)[] = [
    () => approximation,
    () => likelihood.nonlinear && { values: likelihood.nonlinear.linearized(kind) },
    () => factorizeSafely({ likelihood, hessian, information: kind }, prior)?.information,
  ];
  for (const candidate of candidates) {
    const found = candidate();
    const information = found && { values: found.values, correction: found.correction };
    if (information && [hessian, integrated].every((solver) => solver.factorize(information, prior) !== undefined))
      return hessian.appliedInformation(information, prior);
  }
  throw fitFailed();
}

/** With non-linear predictors, the diagonal of H⁻¹ I has the whole Hessian in H, and no curvature in I. */
function bentDegrees(
  { model: { likelihood }, hessian, layout, aliased }: Engine,
  prior: PriorValue,
): Float64Array | undefined {
  if (!likelihood.nonlinear) return undefined;
  const kinds = likelihood.isRough ? (["expected"] as const) : (["observed", "expected"] as const);
  const kind = kinds.find((own) => hessian.factorize(likelihood.information(own), prior) !== undefined);
  if (!kind) throw fitFailed();
  const { pattern } = hessian.cholesky;
  const degrees = effectiveDegrees(layout, hessian, prior, aliased);
  const bent = coefficientsWhere(layout, isNonlinear).sort();
  const places = Array.from(bent, (first) => ({ first, size: 1 }));
  const lost = pattern.productBlocks(hessian.inverse(), likelihood.information(kind).curvature as Float64Array, places);
  for (const [k, coefficient] of bent.entries()) degrees[coefficient] -= lost[k].values[0];
  return degrees;
}

/** tr(change × I) */
function addedFreedom(pattern: Pattern, information: Information, { vectors, weights }: LowRank): number {
  return sum(
    weights.map(
      (weight, k) => weight * dot(column(vectors, k), timesInformation(pattern, information, column(vectors, k))),
    ),
  );
}

/** The likelihood must be at the point. It leaves the Hessian factored with that information. */
export function finalInformation(
  engine: Engine,
  estimate: Estimate,
  peak: PeakFit | undefined,
): { information: Information; degrees: Float64Array } {
  const { layout, hessian, aliased } = engine;
  const { point } = estimate;
  const ofBentFit = estimate.approximation ? undefined : bentDegrees(engine, point.prior);
  const information = factorizeForInference(engine, estimate);
  const degrees = ofBentFit ?? effectiveDegrees(layout, hessian, point.prior, aliased);
  if (peak && peak.ties?.columns !== 0) {
    const change = peak.ties ? holding(hessian, peak.ties) : truncating(hessian, peak.truncation, point.dispersion);
    degrees[peak.truncation.coefficients[0]] += addedFreedom(hessian.cholesky.pattern, information, change);
  }
  return { information, degrees };
}
