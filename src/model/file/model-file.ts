// What a model file holds. A change to any of these shapes needs a new version, and a migration.

import type { Baseline } from "../../inference/baseline.js";
import type { Draws } from "../../inference/drawn-posterior.js";
import { isRecord } from "../../support/options.js";
import { coefficientCount } from "../../terms/layout.js";
import type { ColumnRecord } from "../data-record.js";
import type { Undetermined } from "../estimable.js";
import type { Settings } from "../options.js";
import type { CompleteState, FirstStage, Inference, PeakRecord, TermRecord } from "../state.js";
import type { FileKind } from "./container.js";
import { laplace, storedPenalty, suitsItsSlabs } from "./laplace-shape.js";
import { isWithin, layout, matrix, variable } from "./layout-shape.js";
import { learnedWith, suitsItsLayout } from "./learned-shape.js";
import { migrate } from "./migration.js";
import { outcome } from "./outcome-shape.js";
import {
  among,
  areAlike,
  either,
  flag,
  integers,
  listOf,
  nullable,
  optional,
  real,
  reals,
  record,
  type Shape,
  satisfying,
  size,
  text,
  texts,
} from "./shape.js";
import { inferredSummary, summary } from "./summary-shape.js";

const draws = record<Draws>(
  {
    weights: matrix,
    estimates: reals,
    chains: size,
    labels: texts,
    others: matrix,
    logLikelihoods: reals,
    trace: optional(record({ likelihood: reals, prior: reals, entropy: reals, rowsOutside: reals })),
  },
  ({ weights, estimates, chains, labels, others, logLikelihoods: { length } }) =>
    length > 1 &&
    length % chains === 0 &&
    areAlike([weights.rows, estimates.length]) &&
    areAlike([weights.columns, others.columns, length]) &&
    others.rows === labels.length,
);

const inference = record<Inference>({
  summary: inferredSummary,
  uncertainty: record({ active: integers, root: matrix, temperedRoot: matrix }),
  labels: listOf(nullable(text)),
  mostAdded: real,
});

const baseline = record<Baseline>(
  {
    times: reals,
    starts: integers,
    tolerance: optional(real),
    shifts: reals,
    ends: optional(reals),
    cumulative: reals,
    variances: reals,
    escaped: reals,
    means: optional(record({ knots: integers, covariances: matrix, variances: reals, withNext: reals })),
  },
  ({ times, starts, shifts, ends = shifts }) =>
    starts.length === shifts.length + 1 && ends.length === shifts.length && isWithin(starts, times.length + 1),
);

const termRecord = record<TermRecord>({
  coefficientNames: optional(texts),
  levelLabels: optional(texts),
  spreads: optional(listOf(record({ label: text, contrast: matrix }))),
  ranges: listOf(record({ variable, lowest: real, highest: real })),
  covariance: optional(matrix),
  isUnidentified: optional(flag),
  exposure: optional(record({ label: text, history: variable, step: real, origin: optional(real), boxes: matrix })),
  peak: optional(record<PeakRecord>({ sign: real, isAveraged: flag, probabilities: reals, doses: optional(reals) })),
});

const column: Shape<ColumnRecord> = either(
  record({ name: text, typical: real, lowest: real, highest: real }),
  record({ name: text, typical: text, levels: optional(texts) }),
);

function isConsistent(state: CompleteState): boolean {
  const { modelled, slabs, terms } = state.layout;
  const estimated = [...modelled, ...state.constants.map(({ name }) => name)];
  return (
    state.records.length === terms.length &&
    (state.laplace === undefined) !== (state.learned === undefined) &&
    [state.laplace?.coefficients, state.learned?.weights, state.draws?.estimates, state.undetermined?.direction].every(
      (own) => !own || own.length === coefficientCount(slabs),
    ) &&
    (!state.laplace || suitsItsSlabs(state.laplace, slabs)) &&
    suitsItsLayout(state.learned, state.layout) &&
    (state.firstStages ?? []).every(
      ({ drawn }) => !drawn || (state.draws?.weights.columns ?? 1) % drawn.columns === 0,
    ) &&
    state.summary.formulas.length > 0 &&
    state.outcome.predictors.length === modelled.length &&
    state.summary.parameters.length === estimated.length &&
    state.summary.parameters.every(({ name }) => estimated.includes(name))
  );
}

const ofState = {
  summary,
  inference,
  settings: satisfying<Settings>(isRecord),
  fingerprint: text,
  columns: listOf(column),
  outcome,
  layout,
  records: listOf(termRecord),
  aliased: integers,
  undetermined: optional(record<Undetermined>({ direction: reals, lowest: real, highest: real, tolerance: real })),
  constants: listOf(record({ name: text, estimate: real, se: real, loadings: reals })),
  laplace: optional(laplace),
  learned: optional(learnedWith(storedPenalty)),
  draws: optional(draws),
  baseline: optional(baseline),
  history: listOf(real),
};

const firstStage = record<FirstStage>(
  {
    treatment: text,
    state: record<CompleteState>({ ...ofState, firstStages: satisfying((value) => value === undefined) }, isConsistent),
    residual: among(["response", "generalized"]),
    spread: real,
    drawn: optional(matrix),
  },
  ({ state, drawn }) => !drawn || drawn.rows === coefficientCount(state.layout.slabs),
);

export const MODEL_FILE: FileKind<CompleteState> = {
  noun: "model",
  signature: "smoothkit model\n",
  version: 2,
  migrate,
  wayOut: "copy it again, or fit the model again",
  shape: record<CompleteState>({ ...ofState, firstStages: optional(listOf(firstStage)) }, isConsistent),
};
