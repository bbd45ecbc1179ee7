// method: "batchwise". The terms are set up on a sample that has every level and every extreme, and then serve for any batch.

import { type RowSource, survey } from "../../data/row-source.js";
import type { Verdict } from "../../fitters/fitter.js";
import { backfit, type StageSettings, type Stream } from "../../fitters/learning/batchwise.js";
import { type Path, pathOf, type Step, walk } from "../../fitters/learning/path.js";
import type { Draws } from "../../inference/drawn-posterior.js";
import { sortedRows } from "../../inference/intervals.js";
import { meanColumn } from "../../inference/truncation.js";
import { RowScores } from "../../likelihood/row-scores.js";
import { withResources } from "../../native/resource.js";
import { type Notes, SmoothkitError, type Warn } from "../../support/errors.js";
import { column, zeros } from "../../support/matrix.js";
import { seededUniform } from "../../support/random.js";
import { mean, quantileOfSorted, scaled } from "../../support/vectors.js";
import { count, list } from "../../support/wording.js";
import { layOut } from "../../terms/layout.js";
import { type Formula, readsColumn } from "../formulas.js";
import { AIC_PENALTY } from "../methods.js";
import type { FitOptions } from "../options.js";
import { countingRows, variablesOfModel } from "../outcome.js";
import { prepare } from "../prepare.js";
import type { Prepared } from "../prepared.js";
import type { ModelState } from "../state.js";
import type { LearningSummary } from "../summary.js";
import { type Schedule, sampleOfRows, scheduleOf } from "./batches.js";
import { componentsOf, freedomIn, sparseComponents, startPools, warnOfAliases } from "./components.js";
import { concludeLearned, keptTerms, selectedTerms } from "./conclude.js";
import type { Follower } from "./fit.js";
import type { BatchwiseOptions } from "./options.js";
import { familyOfRows, modelledOf, startingIntercepts, usableFor } from "./setup.js";

const PILOT_ROWS = 20_000;
const USUAL_STEP = 0.1;
/** In steps. A term of noise gains about one, whatever the size of a batch. */
const LEAST_GAIN_OF_BOOSTING = 10;
const WARMUP_SHARE = 0.25;
/** Of the batches: the last ones, whose risk is the score, and in which a selection should have stopped gaining. */
const LAST_SHARE = 0.1;
const BUSY_SHARE = 0.9;

function pilotOf(
  formula: Formula,
  source: RowSource,
  options: FitOptions,
  uniform: () => number,
  warn: Warn,
): { prepared: Prepared; n: number } {
  const names = source.names.filter(readsColumn(formula, options));
  const { complete, incomplete, landmarks } = survey(source, names, () => options.signal?.throwIfAborted());
  const rows = Int32Array.from(new Set([...sampleOfRows(source.rowCount, PILOT_ROWS, uniform), ...landmarks])).sort();
  const prepared = prepare(formula, source.take(rows), options, (code, message) =>
    code === "ROWS_DROPPED" ? undefined : warn(code, message),
  );
  if (complete < source.rowCount)
    warn("ROWS_DROPPED", `left out ${count(source.rowCount - complete, "row")} with no value for ${list(incomplete)}`);
  return { prepared, n: complete };
}

function stagesOf(options: BatchwiseOptions, { size, iterations: batches }: Schedule): StageSettings[] {
  const { variant = "two-stage", criterion = "aic", lasso: hasLasso = false, step, tolerance } = options;
  const shared = { batches, hasLasso, price: { aic: AIC_PENALTY, bic: Math.log(size), likelihood: 0 }[criterion] };
  const resampling = { ...shared, variant: "resampling" as const, step: 1, leastGain: Number.NEGATIVE_INFINITY };
  if (variant === "resampling") return [{ ...resampling, step: step ?? 1 }];
  const own = step ?? USUAL_STEP;
  if (variant === "basic") return [{ ...shared, variant, step: own, leastGain: tolerance ?? 0 }];
  const boosting = {
    ...shared,
    variant: "boosting" as const,
    step: own,
    leastGain: tolerance ?? LEAST_GAIN_OF_BOOSTING * own,
  };
  return variant === "boosting" ? [boosting] : [boosting, resampling];
}

/** The weights after each of the `last` iterations of a path, and what they are summed up by. */
function resampled(path: Path, last: number, estimate: BatchwiseOptions["estimate"]): Draws {
  const [iterations, weights] = [path.risks.length, zeros(path.start.length, last)];
  walk(path, iterations, (own, iteration) => {
    if (iteration > iterations - last) column(weights, iteration - 1 - iterations + last).set(own);
  });
  const estimates =
    estimate === "median"
      ? Float64Array.from(sortedRows(weights), (own) => quantileOfSorted(own, 0.5))
      : meanColumn(weights);
  return {
    weights,
    estimates,
    chains: 1,
    labels: [],
    others: zeros(0, last),
    logLikelihoods: scaled(path.risks.slice(-last), -1),
  };
}

function drawCount(
  { iterations }: Schedule,
  { warmup = Math.floor(WARMUP_SHARE * iterations) }: BatchwiseOptions,
): number {
  if (iterations - warmup >= 2) return iterations - warmup;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `batchwise: a warmup of ${warmup} leaves under 2 of ${count(iterations, "iteration")}; take more of those`,
  );
}

/** Boosting that still moves in most batches may not have reached every term that matters. */
function verdictOn(
  [{ variant, batches }]: readonly StageSettings[],
  steps: readonly Step[],
  risks: readonly number[],
): Verdict {
  if (!Number.isFinite(risks[risks.length - 1]))
    return {
      converged: false,
      reason: "the last batch is impossible under the model; use larger batches, or a family whose support is fixed",
    };
  const late = steps.filter(({ iteration }) => iteration > (1 - LAST_SHARE) * batches && iteration <= batches);
  if (variant === "boosting" && late.length > BUSY_SHARE * LAST_SHARE * batches)
    return {
      converged: false,
      reason: "the selection was still gaining in nearly every batch; raise batchwise's iterations",
    };
  return { converged: true, reason: "it took the batches that were asked for" };
}

export function fitBatchwise(
  formula: Formula,
  source: RowSource,
  options: FitOptions,
  { report, signal }: Follower,
  notes: Notes,
): ModelState {
  const { batchwise = {} } = options;
  const uniform = seededUniform(options.seed);
  const { prepared, n } = pilotOf(formula, source, options, uniform, notes.warn);
  const { drafts, outcome } = prepared;
  const [modelled, family] = [modelledOf(outcome), familyOfRows(prepared)];
  const schedule = scheduleOf(source.rowCount, batchwise, uniform);
  const stages = stagesOf(batchwise, schedule);
  const lastDraws = stages.some(({ variant }) => variant === "resampling") ? drawCount(schedule, batchwise) : 0;
  const [variables, start] = [
    variablesOfModel(layOut(drafts, modelled), outcome),
    startingIntercepts(prepared, prepared.frame, signal),
  ];
  const [steps, risks]: [Step[], number[]] = [[], []];
  let done = 0;
  const stream: Stream = {
    predictors: modelled.length,
    uniform,
    next() {
      const { frame, data } = countingRows(
        outcome,
        family.linked.family,
        usableFor(variables, source.take(schedule.next())).frame,
      );
      if (frame.rows === 0)
        throw new SmoothkitError("TOO_FEW_ROWS", "a batch has no row that is complete; use larger batches");
      return { frame, scores: new RowScores(family, data) };
    },
    onBatch: (risk) => report(++done, risk, done / (stages.length * schedule.iterations)),
  };

  return withResources((own) => {
    let components = componentsOf(prepared, start, own);
    warnOfAliases(components, drafts, notes.warn);
    const sparse = sparseComponents(components, prepared, start, schedule.size);
    let contested: Step[] = [];
    let selected: LearningSummary["selected"];
    const candidates = components.length;
    for (const stage of stages) {
      startPools(sparse, components, prepared, Math.min(schedule.size / source.rowCount, 1), own);
      const taken = backfit(components, stream, stage, risks.length + 1);
      for (const step of taken.steps) steps.push(step);
      for (const risk of taken.risks) risks.push(risk);
      if (stage.variant !== "boosting") continue;
      selected = selectedTerms(
        taken.steps,
        drafts.map(({ term }) => term),
        modelled[0],
      );
      const pooled = components.flatMap(({ group, pool }) => (pool ? group.members : []));
      contested = taken.steps.filter(({ term }) => !pooled.includes(term));
      const chosen = keptTerms(drafts, taken.steps);
      components = components.filter(({ group }) => group.members.some((k) => chosen.includes(k)));
    }
    const kept = components.flatMap(({ group }) => group.members).sort((a, b) => a - b);
    const layout = layOut(
      kept.map((k) => drafts[k]),
      modelled,
    );
    const path = pathOf({ start, steps, risks }, layout, kept);
    const draws = lastDraws > 0 ? resampled(path, lastDraws, batchwise.estimate) : undefined;
    const findings = {
      ...verdictOn(stages, contested, risks),
      n,
      iterations: risks.length,
      score: mean(path.risks.slice(-Math.ceil(LAST_SHARE * schedule.iterations))),
      logLikelihood: null,
      learned: { weights: draws?.estimates ?? walk(path, risks.length), path },
      learning: selected ? { candidates, selected } : {},
      draws,
      freedomOf: (k: number): number => freedomIn(components, kept[k]),
    };
    return concludeLearned(
      prepared,
      kept.map((k) => drafts[k]),
      layout,
      findings,
      notes,
    );
  });
}
