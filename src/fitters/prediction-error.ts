// methods "gcv" and "gaic": scores that trade the deviance D against the degrees of freedom τ = tr(H⁻¹ I).

import { type Dispersion, ofData } from "../likelihood/likelihood.js";
import { applyTransposedTo, crossProduct } from "../native/dense.js";
import { at, mapColumns, matrixOf } from "../support/matrix.js";
import { addTo, dot, plus, scaled, sum } from "../support/vectors.js";
import type { Criterion, Evaluation, Rescore } from "./criterion.js";
import { priorDerivatives } from "./prior-derivatives.js";

/** A score in units of log-likelihood, which rises by ΔD / 2 dispersion + Δτ price / 2. */
interface Trade {
  readonly score: number;
  readonly dispersion: number;
  readonly price: number;
}

export interface PredictionRule {
  at(deviance: number, freedom: number): Trade;
  /** The score on the scale that the rule is known by. */
  reported(score: number): number;
}

/** −2 l + penalty × τ (Rigby and Stasinopoulos 2005, eq. 6). */
export function generalizedAic(ofLikelihood: Dispersion, penalty: number): PredictionRule {
  return {
    at(deviance, freedom) {
      const dispersion = ofLikelihood.estimate(deviance, 0);
      const score = deviance / (2 * dispersion) - ofLikelihood.saturated(dispersion) + (penalty * freedom) / 2;
      return { score, dispersion, price: penalty };
    },
    reported: (score) => 2 * score,
  };
}

/** n D / (n − γτ)²; or, where the dispersion is known, UBRE's D / n + 2γτ / n − 1 (Wood 2017, §6.2). */
export function crossValidation(ofLikelihood: Dispersion, rows: number, gamma: number): PredictionRule {
  const known = ofLikelihood.roughly(0);
  if (!ofLikelihood.isEstimated)
    return {
      at: (deviance, freedom) => ({
        score: deviance / (2 * known) + gamma * freedom,
        dispersion: known,
        price: 2 * gamma,
      }),
      reported: (score) => known * ((2 * score) / rows - 1),
    };
  return {
    at(deviance, freedom) {
      const dispersion = ofLikelihood.roughly(deviance);
      // Continued as a straight line, so that a start with too much freedom is led away from the pole.
      const left = 1 - (gamma * freedom) / rows;
      const least = Math.max(left, 1 / rows);
      const logLeft = Math.log(least) + left / least - 1;
      return { score: (rows / 2) * (Math.log(dispersion) - 2 * logLeft), dispersion, price: (2 * gamma) / least };
    },
    reported: (score) => Math.exp((2 * score) / rows),
  };
}

const STEP = 1e-4;
/** The outer step takes the logarithms of what smoothing costs and saves. Where penalties interact, both are raised. */
const LEAST_COST_SHARE = 0.01;

/** H⁻¹ I H⁻¹ on the pattern: minus the derivative of H⁻¹ as the information is scaled up. */
function frequentistCovariance({ hessian }: Criterion, { mode, prior }: Evaluation): Float64Array | undefined {
  const covariance = new Float64Array(mode.information.values.length);
  for (const step of [STEP, -STEP]) {
    if (
      hessian.factorize({ values: plus(mode.information.values, ofData(mode.information), step) }, prior) === undefined
    )
      return undefined;
    addTo(covariance, hessian.inverse(), -1 / (2 * step));
  }
  return hessian.factorize(mode.information, prior) === undefined ? undefined : covariance;
}

/** With V = H⁻¹ and J = dβ/dρ_j, the derivatives are ∂D = −2 (Sβ)' J and ∂τ = −tr(S_j VIV) + tr(VSV ∂I). */
export function byPredictionError(rule: PredictionRule): Rescore {
  return (criterion, point) => {
    const { likelihood, hessian } = criterion;
    const { pattern } = hessian;
    const { mode, prior, responses, parameters } = point;
    const sandwich = frequentistCovariance(criterion, point);
    if (!sandwich) return undefined;
    const remainder = plus(hessian.inverse(), sandwich, -1);
    const coefficients = mode.hasConverged ? plus(mode.coefficients, mode.remainingStep) : mode.coefficients;
    const pull = prior.multiply(coefficients);
    const { curvature: bending } = mode.information;
    const ofCurvature = bending && scaled(sandwich, -1);
    const slope = likelihood.informationSlope(remainder, ofCurvature);
    const lost = sum(prior.blocks.map(({ block, value }) => dot(block.traceWeights(hessian.inverse()), value.values)));
    const atMode = bending ? pattern.traceOfProduct(hessian.inverse(), ofData(mode.information)) : hessian.rank - lost;
    const trace = atMode + (slope && mode.hasConverged ? dot(slope, mode.remainingStep) : 0);
    const deviance = mode.penalizedDeviance - dot(coefficients, pull);
    const { score, dispersion, price } = rule.at(deviance, trace);

    const { traces } = priorDerivatives(prior, parameters.length, coefficients, sandwich);
    const costs = scaled(applyTransposedTo(responses, pull), 2 / dispersion);
    const firstOuter = criterion.prior.parameters.length;
    for (const [k, own] of likelihood.outer?.derivatives(coefficients, remainder, ofCurvature).entries() ?? []) {
      costs[firstOuter + k] += own.devianceSlope / dispersion - 2 * own.saturatedSlope;
      traces[firstOuter + k] = -own.informationTrace;
    }
    const savings = scaled(slope ? plus(traces, applyTransposedTo(responses, slope)) : traces, price);
    const gradient = scaled(plus(costs, savings, -1), 0.5);
    if (!Number.isFinite(score + dot(gradient, gradient))) return undefined;

    // Gauss and Newton's approximation for the deviance. It is what the average information is to REML.
    const information = ofData(mode.information);
    const moves = crossProduct(
      responses,
      mapColumns(responses, (own) => pattern.multiply(information, own)),
    );
    const curvature = matrixOf(moves.rows, moves.rows, (j, k) =>
      Math.min(j, k) >= firstOuter ? at(point.curvature, j, k) : at(moves, j, k) / dispersion,
    );
    const roughness = costs.map(
      (cost, j) => cost + Math.max(LEAST_COST_SHARE * Math.abs(2 * gradient[j]) - Math.min(cost, savings[j]), 0),
    );
    const reportedDispersion = likelihood.dispersion.estimate(deviance, trace);
    return { ...point, score, gradient, roughness, curvature, hasExactTraces: false, dispersion: reportedDispersion };
  };
}
