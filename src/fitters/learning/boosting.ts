// Non-cyclic, component-wise gradient boosting (Briseño Sanchez 2025, App. C, Algorithm 1). Terms compete by their sums of
// squares, and then the parameters' winners by the risk, which is minus the log-likelihood.

import type { Values } from "../../likelihood/algebra/kernel.js";
import type { RowScores } from "../../likelihood/row-scores.js";
import { clamp, dot, type Interval, plus, quantileOfSorted, scaled, sequence, sum } from "../../support/vectors.js";
import { fitFailed, type Verdict } from "../fitter.js";
import type { Candidate, Learners } from "./base-learners.js";
import type { Journey, Step } from "./path.js";

export const SCALINGS = ["l2", "mad", "none"] as const;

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
  onIteration(risk: number): void;
}

const SCALE_LIMITS: Interval = [1e-4, 1e4];
const MOST_HALVINGS = 30;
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

/** The scores already count each row's frequency. */
function scaleOf(scores: Float64Array, frequency: Values, scaling: BoostingSettings["scaling"]): number {
  if (scaling === "none") return 1;
  const isWeighted = typeof frequency !== "number";
  const own = isWeighted ? scores.map((score, row) => score / frequency[row]) : scores;
  if (scaling === "l2")
    return clamp(Math.sqrt(dot(own, scores) / (isWeighted ? sum(frequency) : own.length)), ...SCALE_LIMITS);
  const median = weightedMedian(own, frequency);
  return Math.max(
    weightedMedian(
      own.map((score) => Math.abs(score - median)),
      frequency,
    ),
    SCALE_LIMITS[0],
  );
}

interface Move {
  readonly predictor: number;
  readonly candidate: Candidate;
  readonly share: number;
  readonly moved: Float64Array;
  readonly risk: number;
}

function bestMove(
  { fitted: { scores, linear }, learners, active }: Booster,
  { step, scaling }: BoostingSettings,
  risk: number,
): Move | undefined {
  const all = scores.scores(linear).scores;
  // At a cusp a score may be NaN.
  const finite = (own: Float64Array): Float64Array =>
    Number.isFinite(sum(own)) ? own : own.map((score) => (Number.isFinite(score) ? score : 0));
  const gradients = new Map(active.map((k) => [k, finite(all[k])]));
  const winners = new Map<number, Candidate>();
  for (const [k, candidate] of learners.flatMap((fit) => [...fit(gradients)]))
    if (candidate.reduction > (winners.get(k)?.reduction ?? 0)) winners.set(k, candidate);

  const tries = active.flatMap((predictor) => {
    const candidate = winners.get(predictor);
    const share = step / scaleOf(gradients.get(predictor) as Float64Array, scores.frequency, scaling);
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
    const changes = new Map([...candidate.changes()].map(([term, own]) => [term, scaled(own, share)]));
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
  return {
    steps: steps.slice(0, stop),
    risks,
    heldOutRisks,
    stop,
    verdict: verdictOn(ending, heldOutRisks !== undefined, steps.length - lastGain),
  };
}

/** One run after another. The risks of the first end where it stopped. */
export function joined(first: Boosted, next: Boosted): Boosted {
  const chained = (own: readonly number[], later: readonly number[] = []): number[] => [
    ...own.slice(0, first.stop),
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
