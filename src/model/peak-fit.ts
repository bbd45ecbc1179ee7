// Gives the unimodal term of a fit its shape. The other terms keep the smoothness that they had without it.

import { distinctWithin } from "../data/distinct.js";
import type { Evaluation } from "../fitters/criterion.js";
import { evaluateStart, fitFailed } from "../fitters/fitter.js";
import { findConstrainedMode, type LinearConstraints } from "../fitters/inequalities.js";
import { FIXED } from "../fitters/prior.js";
import { ConePosterior, type ConeProblem, LOG_LAMBDAS, signsOf } from "../inference/cones.js";
import { meanColumn, selectionMatrix, type Truncation } from "../inference/truncation.js";
import { blockOfTerm } from "../inference/variance-components.js";
import { applyTo, invertPositiveDefinite, outerProduct } from "../native/dense.js";
import { diagonalMatrix, type Matrix, scaleColumns, times } from "../support/matrix.js";
import { seededUniform } from "../support/random.js";
import { extent, gather, plus, scaled, scatter } from "../support/vectors.js";
import { splineOf } from "../terms/indexes.js";
import { coefficientsOf } from "../terms/layout.js";
import type { Cones } from "../terms/shapes/unimodal.js";
import type { Term } from "../terms/term.js";
import type { Engine } from "./engine.js";
import type { Run } from "./estimate.js";
import type { Prepared } from "./prepared.js";
import type { PeakRecord } from "./state.js";

export interface PeakFit {
  readonly term: number;
  readonly record: PeakRecord;
  readonly truncation: Truncation;
  /** The normals of the ties in the estimate. An average has none. */
  readonly ties?: Matrix;
}

const MOST_DOSES = 100;
/** Beyond this the differences are as good as determined by one of them, and their covariance has no digits left. */
const LARGEST_LOG_LAMBDA = 18;

/** The paper's priors are for a response from −1 to 1. A link such as the logarithm has no units. */
function halfRange({ observations: { data, linked } }: Prepared, { parameters }: Term): number {
  const [lowest, highest] = extent(data.y);
  return (!parameters && linked.links[0] === "identity" && (highest - lowest) / 2) || 1;
}

/** The term's own likelihood, from the normal approximation at a point where its penalty is no larger than that. */
function problemAt(
  { hessian }: Engine,
  { prior, mode, dispersion }: Evaluation,
  term: number,
  own: Int32Array,
): Omit<ConeProblem, "cones" | "vague"> {
  const linked = blockOfTerm(prior, term);
  const penalty = linked
    ? scatter(linked.value.values, linked.block.penalty.rows, own.length)
    : new Float64Array(own.length);
  hessian.factorize(mode.information, prior);
  const whole = invertPositiveDefinite(hessian.cholesky.pattern.block(hessian.inverse(), own))?.inverse;
  if (!whole) throw fitFailed();
  const precision = { ...whole, values: plus(whole.values, diagonalMatrix(penalty).values, -1) };
  return {
    precision: times(precision, 1 / dispersion),
    pull: scaled(applyTo(whole, gather(plus(mode.coefficients, mode.remainingStep), own)), 1 / dispersion),
    penalty: scaled(penalty, Math.exp(-(linked?.parameters[0] ?? 0))),
  };
}

function constraintsOf(cones: Cones, selector: Matrix, cone: number): LinearConstraints {
  const signs = signsOf(cones, cone);
  return {
    normals: scaleColumns(outerProduct(selector, cones.differences), signs),
    offsets: cones.offsets.map((own, j) => signs[j] * own),
    areEqualities: false,
  };
}

export function withPeak(engine: Engine, prepared: Prepared, run: Run): Run & { peak?: PeakFit } {
  const term = prepared.drafts.findIndex(({ cones }) => cones);
  if (term < 0) return run;
  const { layout, space, design } = engine;
  const { settings, method, frame } = prepared;
  const [cones, own] = [prepared.drafts[term].cones as Cones, coefficientsOf(layout, layout.terms[term])];
  const { dispersion, parameters, mode } = run.point;
  const criterion = {
    ...run.problem,
    information: "observed" as const,
    rescore: undefined,
    onCreeping: undefined,
    dispersion,
  };
  const linked = blockOfTerm(run.point.prior, term);
  const link = linked?.links[0] ?? FIXED;
  const evaluateAt = (logLambda: number): Evaluation =>
    evaluateStart(criterion, {
      parameters: link === FIXED ? parameters : parameters.with(link, logLambda),
      coefficients: mode.coefficients,
    });
  const unit = halfRange(prepared, layout.terms[term]) ** 2;
  /** From our log λ, which is in units of the dispersion, to the paper's. */
  const shift = Math.log(unit / dispersion);
  const likelihood = problemAt(engine, evaluateAt(Math.min(parameters[link], space.origin[link])), term, own);
  const posterior = new ConePosterior({
    ...likelihood,
    penalty: scaled(likelihood.penalty, 1 / unit),
    cones,
    vague: times(cones.vague, 1 / unit),
  });

  const isGiven = link === FIXED || space.parameters[link].freedom !== undefined;
  const found = Math.min((linked?.parameters[0] ?? 0) + shift, isGiven ? LARGEST_LOG_LAMBDA : LOG_LAMBDAS[1]);
  const given = isGiven || cones.method === "approximate" || method !== "reml" ? found : undefined;
  const best = cones.method === "bayes" ? undefined : posterior.best(given);
  const { draws, probabilities, logLambda } = posterior.sample(seededUniform(settings.seed), best?.logLambda ?? given);

  const point = evaluateAt(logLambda - shift);
  const selector = selectionMatrix(own, design.size);
  const constraints = best
    ? constraintsOf(cones, selector, best.cone)
    : { normals: selector, offsets: scaled(meanColumn(draws), -1), areEqualities: true };
  const { coefficients, binding } = findConstrainedMode(criterion, point.prior, point.mode.coefficients, constraints);
  const doses = distinctWithin(frame.numbers(splineOf(layout.terms[term]).variable), MOST_DOSES)?.values.sort();
  return {
    ...run,
    point: { ...point, score: run.point.score, mode: { ...point.mode, coefficients } },
    peak: {
      term,
      record: { sign: cones.sign, isAveraged: !best, probabilities, doses },
      truncation: { coefficients: own, draws },
      ties: best && binding,
    },
  };
}
