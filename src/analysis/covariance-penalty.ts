// Σ cov(t_i, y_i) from refits, which re-estimate the smoothing parameters too (Säfken 2015, ch. 1-2).
import { inAnyOrder } from "../likelihood/families/family.js";
import { valueAt } from "../likelihood/observations.js";
import { frequencies } from "../model/observed-rows.js";
import { distributionFamily } from "../model/predict-response.js";
import type { ModelState } from "../model/state.js";
import { SmoothkitError } from "../support/errors.js";
import { gaussLegendre } from "../support/quadrature.js";
import { seededUniform } from "../support/random.js";
import { dot, mean, sampleVariance, sum } from "../support/vectors.js";
import { type Fitted, isBernoulli, Loss, type LossName } from "./loss.js";
import { refitTo, refitWithout } from "./refit.js";
import { type Reopened, withReopened } from "./reopen.js";
import type { Task } from "./work.js";

export interface PenaltyRequest {
  readonly state: ModelState;
  readonly method: "stein" | "bootstrap" | "row-bootstrap" | "leave-one-out";
  readonly loss: LossName;
  readonly seed?: number;
  /** For "row-bootstrap": the pairs of draws for each row. */
  readonly pairs: number;
  readonly fast: boolean;
}

/** A row's share of the penalty, or one bootstrap pair's estimate of all of it. NaN if a refit failed. */
export interface Share {
  readonly penalty: number;
  /** The Monte Carlo variance of a row's share. */
  readonly variance?: number;
}

/** The input that asks for the loss of the fit itself. */
export const APPARENT = -1;

const QUADRATURE_NODES = 8;
/** The fast correction's stand-in for zero, as a share of the response. */
const NEAR_ZERO = 1e-8;
/** As a share of the response's standard deviation, or of its distance from the edge of the support. */
const STEP = 0.02;

/** Refits in which one row has another response. */
class RowRefits {
  readonly reopened: Reopened;
  readonly loss: Loss;
  readonly y: Float64Array;
  readonly fitted: Fitted;

  constructor(reopened: Reopened, loss: Loss) {
    this.reopened = reopened;
    this.loss = loss;
    this.y = reopened.prepared.observations.data.y;
    this.fitted = loss.at(refitTo(reopened, this.y) ?? reopened.start.coefficients);
  }

  at(row: number, y: number): Fitted | undefined {
    if (y === this.y[row]) return this.loss.inRow(this.fitted, row);
    const coefficients = refitTo(this.reopened, this.y.with(row, y));
    return coefficients && this.loss.inRow(this.loss.at(coefficients), row);
  }

  moment(fitted: Fitted | undefined, name: "mean" | "variance"): number {
    return fitted ? this.loss.compute(fitted, 1, (own) => own[name]())[0] : Number.NaN;
  }

  /** t(a) − t(b), where t is the row's slope of the loss after a refit to that response. */
  change(row: number, a: number, b: number): number {
    if (a === b) return 0;
    const [toA, toB] = [this.at(row, a), this.at(row, b)];
    return toA && toB ? this.loss.cross(Float64Array.of(a), toA, Float64Array.of(b), toB)[0] / (a - b) : Number.NaN;
  }
}

/** ∫ t(y) − t(x) dx from 0 to y (eq. 1.2.5), or the approximation of §1.6 from one refit. */
function exponentialShare(refits: RowRefits, row: number, isFast: boolean): number {
  const y = refits.y[row];
  if (!isFast) {
    const { nodes, weights } = gaussLegendre(QUADRATURE_NODES);
    return (
      y *
      dot(
        weights,
        nodes.map((node) => refits.change(row, y, node * y)),
      )
    );
  }
  const whole = refits.change(row, y, NEAR_ZERO * y);
  if (refits.loss.name !== "deviance" || whole <= 0) return (y * whole) / 2;
  const a = Math.sqrt(y / whole + (y * y) / 4) - y / 2;
  return Math.log1p(y / a) + y * (whole - 1 / a);
}

/** ∂μ/∂y for the deviance (eq. 2.3.4), and Var(y) times that for the squared loss, which a t takes at its mean (2.3.9). */
function continuousShare(refits: RowRefits, row: number): number {
  const { family, name } = refits.loss;
  const fitted = refits.at(row, refits.y[row]);
  const variance = refits.moment(fitted, "variance");
  const y = name === "deviance" || family.canonicalLink ? refits.y[row] : refits.moment(fitted, "mean");
  const spread = Number.isFinite(variance) ? Math.sqrt(variance) : (fitted?.sigma as number);
  const step = STEP * Math.min(spread, y - family.support.lowest, family.support.highest - y);
  const [above, below] = [step, -step].map((own) => refits.moment(refits.at(row, y + own), "mean"));
  return ((name === "deviance" ? 1 : variance) * (above - below)) / (2 * step);
}

function steinShare(refits: RowRefits, isFast: boolean): (row: number) => number {
  const {
    loss: { family },
    y,
    reopened: { prepared, engine },
  } = refits;
  if (family.name === "poisson") return (row) => (y[row] > 0 ? y[row] * refits.change(row, y[row], y[row] - 1) : 0);
  if (family.name === "exponential") return (row) => exponentialShare(refits, row, isFast);
  if (isBernoulli(family, prepared.observations.data.trials))
    return (row) => refits.moment(refits.at(row, y[row]), "variance") * refits.change(row, 1, 0);
  const { isDiscrete, atoms } = family.support;
  if (!isDiscrete && !atoms && engine.layout.modelled.length === 1) return (row) => continuousShare(refits, row);
  throw new SmoothkitError(
    "INVALID_OPTION",
    `method "stein" needs a Poisson, Bernoulli or continuous response and one formula, which this ${family.name} model lacks; use "bootstrap"`,
  );
}

function drawResponses({ loss, fitted, y }: RowRefits, uniform: () => number, row?: number): Float64Array {
  const p = new Float64Array(row === undefined ? y.length : 1).map(uniform);
  return loss.compute(row === undefined ? fitted : loss.inRow(fitted, row), p.length, (own, cut) =>
    own.quantile(cut(p)),
  );
}

/** Two sets of responses from the fitted model give an unbiased estimate of every row's covariance (eq. 2.2.8). */
function bootstrapPair(refits: RowRefits, uniform: () => number): number {
  const { loss, reopened } = refits;
  const [a, b] = [drawResponses(refits, uniform), drawResponses(refits, uniform)];
  const [toA, toB] = [refitTo(reopened, a), refitTo(reopened, b)];
  return toA && toB ? sum(loss.cross(a, loss.at(toA), b, loss.at(toB))) / 2 : Number.NaN;
}

/** The same for one row, with the other responses held. */
function rowBootstrap(refits: RowRefits, row: number, pairs: number, uniform: () => number): Share {
  const estimates = new Float64Array(pairs).map(() => {
    const [[a], [b]] = [drawResponses(refits, uniform, row), drawResponses(refits, uniform, row)];
    return (refits.change(row, a, b) * (a - b)) / 2;
  });
  return { penalty: mean(estimates), variance: sampleVariance(estimates) / pairs };
}

/** Eq. 2.2.10. */
function leftOutShare({ reopened, loss, fitted, y }: RowRefits, row: number): number {
  const coefficients = refitWithout(reopened, row);
  if (!coefficients) return Number.NaN;
  const [without, within] = [loss.at(coefficients), fitted].map(
    (own) => loss.of(y.subarray(row, row + 1), loss.inRow(own, row))[0],
  );
  return (without - within) / 2;
}

function shareFunction(refits: RowRefits, { method, seed, pairs, fast }: PenaltyRequest): (input: number) => Share {
  if (method === "leave-one-out") return (row) => ({ penalty: leftOutShare(refits, row) });
  const { family } = refits.loss;
  const { data } = refits.reopened.prepared.observations;
  distributionFamily(inAnyOrder(family), `correction by "${method}"`, method !== "stein");
  const frequency = frequencies(family, data);
  if (data.more?.lower || data.y.some((_, row) => valueAt(frequency, row) !== 1))
    throw new SmoothkitError(
      "INVALID_OPTION",
      `method "${method}" cannot draw or change rows that are censored or stand for several; use "leave-one-out"`,
    );
  if (method === "bootstrap") return (pair) => ({ penalty: bootstrapPair(refits, seededUniform(seed, pair)) });
  if (method === "row-bootstrap") return (row) => rowBootstrap(refits, row, pairs, seededUniform(seed, row));
  const share = steinShare(refits, fast);
  return (row) => ({ penalty: share(row) });
}

/** The inputs number the rows, or for "bootstrap" the pairs. */
export const COVARIANCE_PENALTY: Task<PenaltyRequest, number, Share> = {
  name: "covariance penalty",
  perform: (fitting, request, inputs) =>
    withReopened(request.state, fitting, (reopened) => {
      const loss = new Loss(request.loss, request.state, reopened);
      const refits = new RowRefits(reopened, loss);
      const share = shareFunction(refits, request);
      return inputs.map((input) => {
        fitting.options.signal?.throwIfAborted();
        return input === APPARENT
          ? { penalty: sum(loss.of(refits.y, loss.at(reopened.start.coefficients))) }
          : share(input);
      });
    }),
};
