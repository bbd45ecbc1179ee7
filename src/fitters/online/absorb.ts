// Takes in new rows, by Rigby and Stasinopoulos's cycles on sums that always start from the stored ones (Hirsch, Berrisch and
// Ziel 2024, Algorithm 4). The first rows are taken in the same way, from sums of zero.

import type { RowScores } from "../../likelihood/row-scores.js";
import { applyTransposedTo, quadraticForm } from "../../native/dense.js";
import { SmoothkitError } from "../../support/errors.js";
import { column, type Matrix, zeros } from "../../support/matrix.js";
import { dot, plus, scaled, sum } from "../../support/vectors.js";
import { fitFailed } from "../fitter.js";
import { chosen, type Estimator, positionsOf, refined, scalesOf } from "./estimator.js";
import { type Arrivals, arrivalsOf, type Memory, sumsWith, withScaler } from "./memory.js";

export interface Absorption {
  readonly estimators: readonly Estimator[];
  /** In which the predictors are updated. */
  readonly order: readonly number[];
  readonly scores: RowScores;
  /** For each predictor, a column for each row. */
  readonly designs: readonly Matrix[];
  rowName(row: number): string;
  onCycle?(risk: number): void;
}

export interface Absorbed {
  readonly memories: readonly Memory[];
  readonly cycles: number;
  readonly hasSettled: boolean;
  /** Of the new rows, once they have been taken in. */
  readonly logLikelihood: number;
}

/** For the first rows, and for later ones. The tolerance is of a cycle's steps, in squared standard errors. */
const FIRST = { mostCycles: 200, choosingCycles: 20, tolerance: 1e-8, longestSmoothingStep: 3 };
const LATER = { mostCycles: 30, choosingCycles: 1, tolerance: 1e-3, longestSmoothingStep: 0.5 };
/** Where a λ is being chosen, no more is worth having. */
const TOLERANCE_OF_A_CHOICE = 1e-2;
/** Of the tolerance: what halving a step must gain. A smaller gain is not worth a lasso's exact zeros. */
const WORTHWHILE_SHARE = 0.1;
const MOST_HALVINGS = 20;

class Cycles {
  readonly memories: Memory[];
  readonly #task: Absorption;
  readonly #stored: readonly Memory[];
  readonly #arrivals: readonly Arrivals[];
  readonly #linear: Float64Array[];
  readonly #tolerance: number;

  constructor(task: Absorption, stored: readonly Memory[], tolerance: number) {
    this.#tolerance = tolerance;
    this.#task = task;
    this.#stored = stored;
    this.#arrivals = stored.map((memory, k) => arrivalsOf(task.designs[k], memory, task.estimators[k].forget));
    this.memories = stored.map((memory, k) => withScaler(memory, this.#arrivals[k], task.scores.frequency));
    this.#linear = stored.map(({ coefficients }, k) => this.#predictor(k, coefficients));
  }

  #predictor(k: number, coefficients: Float64Array): Float64Array {
    return applyTransposedTo(this.#arrivals[k].design, coefficients);
  }

  get logLikelihood(): number {
    return this.#task.scores.value(this.#linear);
  }

  checkPossible(): void {
    const { scores, rowName } = this.#task;
    const each = new Float64Array(scores.rows);
    if (Number.isFinite(scores.value(this.#linear, each))) return;
    const found = `${rowName(each.findIndex((own) => !Number.isFinite(own)))} is impossible under the model as it stands`;
    throw new SmoothkitError("INVALID_DATA", `${found}; correct or remove the row, or use a family with heavier tails`);
  }

  /** Of the new rows, discounted as predictor k discounts them. */
  #likelihoodAt(k: number, coefficients: Float64Array): number {
    const each = new Float64Array(this.#task.scores.rows);
    const total = this.#task.scores.value(this.#linear.with(k, this.#predictor(k, coefficients)), each);
    return Number.isFinite(total) ? dot(each, this.#arrivals[k].discounts) : total;
  }

  /** What the step is meant to raise: that, and the quadratic that stands for the earlier rows, less the penalties. */
  #objective(k: number, memory: Memory, coefficients: Float64Array): number {
    const [estimator, { gram, moments }, { fading }] = [this.#task.estimators[k], this.#stored[k], this.#arrivals[k]];
    const { smoothing, mix } = estimator;
    const roughness = smoothing.isEmpty
      ? 0
      : quadraticForm(smoothing.addedTo(zeros(gram.rows, gram.rows), memory.smoothing), coefficients);
    const sizes = scalesOf(estimator, memory).map((scale, j) => scale * Math.abs(coefficients[j]));
    const shrinkage = memory.lambda * (mix * sum(sizes) + ((1 - mix) * dot(sizes, sizes)) / 2);
    const earlier = fading * (dot(moments, coefficients) - quadraticForm(gram, coefficients) / 2);
    return this.#likelihoodAt(k, coefficients) + earlier - shrinkage - roughness / 2;
  }

  /** Scoring overshoots where the tails are heavier than the family's. */
  #halvedWhileBetter(k: number, memory: Memory, from: Float64Array): Float64Array {
    let { coefficients } = memory;
    let value = this.#objective(k, memory, coefficients);
    for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
      const halved = scaled(plus(coefficients, from), 0.5);
      const next = this.#objective(k, memory, halved);
      if (Number.isFinite(value) && next <= value + WORTHWHILE_SHARE * this.#tolerance) return coefficients;
      [coefficients, value] = [halved, next];
    }
    return from;
  }

  /** `smoothingStep` is the most that a smooth's log λ may move. Returns the squared length of the step. */
  update(k: number, isChoosing: boolean, isWarm: boolean, smoothingStep: number): number {
    const [estimator, stored, arrivals, current] = [
      this.#task.estimators[k],
      this.#stored[k],
      this.#arrivals[k],
      this.memories[k],
    ];
    const { scores, weights } = this.#task.scores.weighted(this.#linear);
    const sums = sumsWith(stored, arrivals, this.#linear[k], scores[k], weights[k]);
    if (!Number.isFinite(sums.squares + sum(sums.moments))) throw fitFailed();
    const smoothing = current.smoothing.length > 0 ? current.smoothing : estimator.smoothing.balanced(sums.gram);
    const summed = { ...current, ...sums, smoothing };
    const likelihoodsOf = (path: Matrix): Float64Array =>
      stored.likelihoods.map(
        (earlier, position) =>
          arrivals.fading * earlier + Math.max(this.#likelihoodAt(k, column(path, position)), -Number.MAX_SAFE_INTEGER),
      );
    const solved = isChoosing ? chosen(estimator, summed, isWarm, likelihoodsOf) : refined(estimator, summed);
    const coefficients = this.#halvedWhileBetter(k, solved, current.coefficients);
    const stepped =
      smoothingStep > 0 ? estimator.smoothing.stepped(sums.gram, smoothing, coefficients, smoothingStep) : smoothing;
    this.memories[k] = { ...solved, coefficients, smoothing: stepped };
    this.#linear[k] = this.#predictor(k, coefficients);
    return quadraticForm(sums.gram, plus(coefficients, current.coefficients, -1));
  }
}

/** Nothing that is given is changed but the designs. */
export function absorb(task: Absorption, stored: readonly Memory[]): Absorbed {
  const isFirst = stored[0].count === 0;
  const effort = isFirst ? FIRST : LATER;
  const isExact = task.estimators.every((own) => positionsOf(own) === 1 && own.smoothing.isEmpty);
  const tolerance = isExact ? effort.tolerance : TOLERANCE_OF_A_CHOICE;
  const state = new Cycles(task, stored, tolerance);
  state.checkPossible();
  let [cycles, hasSettled] = [0, false];
  for (; cycles < effort.mostCycles && !hasSettled; cycles++) {
    // A choice of λ can flip back and forth, so it is not made for ever.
    const isChoosing = cycles < effort.choosingCycles;
    const [isWarm, smoothingStep] = [!isFirst || cycles > 0, isFirst || isChoosing ? effort.longestSmoothingStep : 0];
    hasSettled = sum(task.order.map((k) => state.update(k, isChoosing, isWarm, smoothingStep))) < tolerance;
    task.onCycle?.(-state.logLikelihood);
  }
  return { memories: state.memories, cycles, hasSettled, logLikelihood: state.logLikelihood };
}
