// Non-cyclic, component-wise gradient boosting (Briseño Sanchez 2025, App. C, Algorithm 1). Terms compete by their sums of
// squares, and then the parameters' winners by the risk, which is minus the log-likelihood.

import type { Values } from "../../likelihood/algebra/kernel.js";
import type { RowScores } from "../../likelihood/row-scores.js";
import { clamp, dot, type Interval, plus, quantileOfSorted, scaled, sequence, sum } from "../../support/vectors.js";
import { fitFailed, type Verdict } from "../fitter.js";
import type { Candidate, Learners } from "./base-learners.js";
import type { Journey, Step } from "./path.js";

export const SCALINGS = ["unit-free", "l2", "mad", "none"] as const;

export interface BoostingSettings {
  readonly step: number;
  readonly scaling: (typeof SCALINGS)[number];
  readonly iterations: number;
  /** Whether to end sooner, once the held-out risk has stopped falling. */
  readonly isImpatient: boolean;
}

/** Some rows, with their predictors so far. */
export interface Tracked {
  readonly scores: RowScores;
  readonly linear: Float64Array[];
}

export interface Booster {
  readonly fitted: Tracked;
  readonly heldOut?: Tracked;
  readonly learners: readonly Learners[];
  /** The predictors that may move. */
  readonly active: readonly number[];
  /** For each predictor, whether a change of 1 in it depends on the units of the response. */
  readonly hasUnits: readonly boolean[];
  onIteration(risk: number): void;
}

const SCALE_LIMITS: Interval = [1e-4, 1e4];
const MOST_HALVINGS = 30;
/** In scoring steps: the length of a scaled gradient below which a predictor hardly moves, and of a step beyond which it overshoots. */
const SHORTEST_STEP = 1e-3;
const LONGEST_STEP = 2;
const OUT_OF_SCALE: Verdict = {
  converged: false,
  reason:
    'its steps are far too short or too long for the units of the response; use the scaling "unit-free", or standardize the response',
};
/** The held-out risk has stopped falling if it gains less than this, in this many iterations or this share of all so far. */
const [NEGLIGIBLE_GAIN, LEAST_PATIENCE, PATIENT_SHARE] = [0.01, 200, 0.25];

function weightedMedian(values: Float64Array, frequency: Values): number {
  if (typeof frequency === "number") return quantileOfSorted(values.toSorted(), 0.5);
  const order = sequence(values.length).sort((a, b) => values[a] - values[b]);
  let remaining = sum(frequency) / 2;
  for (const row of order) {
    remaining -= frequency[row];
    if (remaining <= 0) return values[row];
  }
  return values[order[order.length - 1]];
}

/** The scores of single rows, from scores that count each row's frequency. */
function uncounted(scores: Float64Array, frequency: Values): Float64Array {
  return typeof frequency === "number" ? scores : scores.map((score, row) => score / frequency[row]);
}

/** It estimates the information of one row. */
function meanSquare(scores: Float64Array, frequency: Values): number {
  return dot(uncounted(scores, frequency), scores) / (typeof frequency === "number" ? scores.length : sum(frequency));
}

function medianDeviation(scores: Float64Array, frequency: Values): number {
  const single = uncounted(scores, frequency);
  const median = weightedMedian(single, frequency);
  const deviations = single.map((score) => Math.abs(score - median));
  return weightedMedian(deviations, frequency);
}

/**
 * What a gradient is divided by. After "l2" and "mad" it has no units, and so a step has the same length whatever those of
 * the predictor. Where it has some, "unit-free" divides by the information instead: a mean is then fitted to its residuals.
 */
function scaleOf(
  scores: Float64Array,
  frequency: Values,
  scaling: BoostingSettings["scaling"],
  hasUnits: boolean,
): number {
  if (scaling === "none") return 1;
  if (scaling === "mad") return Math.max(medianDeviation(scores, frequency), SCALE_LIMITS[0]);
  const information = meanSquare(scores, frequency);
  return scaling === "unit-free" && hasUnits ? information : clamp(Math.sqrt(information), ...SCALE_LIMITS);
}

/** At a cusp a score may be NaN. */
function finite(scores: Float64Array): Float64Array {
  return Number.isFinite(sum(scores)) ? scores : scores.map((score) => (Number.isFinite(score) ? score : 0));
}

/** Whether some predictor's steps are of no use in its units. A scoring step is the gradient over the information. */
function isOutOfScale({ fitted, active, hasUnits }: Booster, { step, scaling }: BoostingSettings): boolean {
  const { scores } = fitted.scores.scores(fitted.linear);
  const { frequency } = fitted.scores;
  return active.some((k) => {
    const gradient = finite(scores[k]);
    const ratio = meanSquare(gradient, frequency) / scaleOf(gradient, frequency, scaling, hasUnits[k]);
    return hasUnits[k] && (ratio < SHORTEST_STEP || step * ratio > LONGEST_STEP);
  });
}

interface Move {
  readonly predictor: number;
  readonly candidate: Candidate;
  readonly share: number;
  readonly moved: Float64Array;
  readonly risk: number;
}

function bestMove(
  { fitted: { scores, linear }, learners, active, hasUnits }: Booster,
  { step, scaling }: BoostingSettings,
  risk: number,
): Move | undefined {
  const all = scores.scores(linear).scores;
  const gradients = new Map(active.map((k) => [k, finite(all[k])]));
  const winners = new Map<number, Candidate>();
  for (const [k, candidate] of learners.flatMap((fit) => [...fit(gradients)]))
    if (candidate.reduction > (winners.get(k)?.reduction ?? 0)) winners.set(k, candidate);

  const tries = active.flatMap((predictor) => {
    const candidate = winners.get(predictor);
    const share =
      step / scaleOf(gradients.get(predictor) as Float64Array, scores.frequency, scaling, hasUnits[predictor]);
    return candidate ? [{ predictor, candidate, share, values: candidate.values("fitted") }] : [];
  });
  // A scaled step is in the predictor's units, and may overshoot where those are small.
  for (let halvings = 0; halvings < MOST_HALVINGS && tries.length > 0; halvings++) {
    const moves = tries.map(({ predictor, candidate, share: whole, values }): Move => {
      const share = whole / 2 ** halvings;
      const moved = plus(linear[predictor], values, share);
      return { predictor, candidate, share, moved, risk: -scores.value(linear.with(predictor, moved)) };
    });
    const best = moves.reduce((winner, next) => (next.risk < winner.risk ? next : winner));
    if (best.risk < risk) return best;
  }
  return undefined;
}

export interface Boosted extends Omit<Journey, "start"> {
  /** The iteration with the least held-out risk, or else the last. The steps end there. */
  readonly stop: number;
  readonly verdict: Verdict;
}

/** It moves the predictors of the rows, to where it stops. */
export function boost(booster: Booster, settings: BoostingSettings): Boosted {
  const { fitted, heldOut } = booster;
  const riskOf = ({ scores, linear }: Tracked): number => -scores.value(linear);
  const [steps, risks, heldOutRisks] = [[] as Step[], [riskOf(fitted)], heldOut && [riskOf(heldOut)]];
  if (!Number.isFinite(risks[0])) throw fitFailed();
  let [stop, lastGain, ending] = [0, 0, "limit"];
  const sides = heldOut ? [fitted, heldOut] : [fitted];
  let atStop = sides.map(({ linear }) => [...linear]);
  for (let iteration = 1; iteration <= settings.iterations && ending === "limit"; iteration++) {
    const move = bestMove(booster, settings, risks[iteration - 1]);
    if (!move) {
      ending = "optimum";
      break;
    }
    const { predictor, candidate, share, moved, risk } = move;
    const changes = new Map([...candidate.changes()].map(([term, change]) => [term, scaled(change, share)]));
    steps.push({ iteration, term: candidate.term, gain: risks[iteration - 1] - risk, changes });
    fitted.linear[predictor] = moved;
    risks.push(risk);
    if (heldOut) heldOut.linear[predictor] = plus(heldOut.linear[predictor], candidate.values("heldOut"), share);
    heldOutRisks?.push(riskOf(heldOut as Tracked));
    booster.onIteration(heldOutRisks?.[iteration] ?? risk);

    if (!heldOutRisks || heldOutRisks[iteration] < heldOutRisks[stop])
      [stop, atStop] = [iteration, sides.map(({ linear }) => [...linear])];
    if (!heldOutRisks || heldOutRisks[iteration] < heldOutRisks[lastGain] - NEGLIGIBLE_GAIN) lastGain = iteration;
    if (settings.isImpatient && iteration - lastGain >= Math.max(LEAST_PATIENCE, PATIENT_SHARE * iteration))
      ending = "level";
  }
  for (const [k, { linear }] of sides.entries()) Object.assign(linear, atStop[k]);
  const hasArrived = ending === "optimum" && steps.length > 0;
  return {
    steps: steps.slice(0, stop),
    risks,
    heldOutRisks,
    stop,
    verdict:
      !hasArrived && isOutOfScale(booster, settings)
        ? OUT_OF_SCALE
        : verdictOn(ending, heldOutRisks !== undefined, steps.length - lastGain),
  };
}

/** One run after another. The risks of the first end where it stopped. */
export function joined(first: Boosted, next: Boosted): Boosted {
  const chained = (earlier: readonly number[], later: readonly number[] = []): number[] => [
    ...earlier.slice(0, first.stop),
    ...later,
  ];
  return {
    steps: [...first.steps, ...next.steps.map((step) => ({ ...step, iteration: first.stop + step.iteration }))],
    risks: chained(first.risks, next.risks),
    heldOutRisks: first.heldOutRisks && chained(first.heldOutRisks, next.heldOutRisks),
    stop: first.stop + next.stop,
    verdict: first.verdict.converged ? next.verdict : first.verdict,
  };
}

/** `idle` iterations have gained nothing to speak of, at the end. */
function verdictOn(ending: string, isValidated: boolean, idle: number): Verdict {
  if (!isValidated)
    return {
      converged: true,
      reason: ending === "optimum" ? "no step lowers the risk" : "it took the iterations that were asked for",
    };
  if (ending !== "limit" || idle >= LEAST_PATIENCE / 4)
    return { converged: true, reason: "the risk of the held-out rows is least there" };
  return {
    converged: false,
    reason: "the risk of the held-out rows was still falling; raise boosting's iterations, or its step",
  };
}
