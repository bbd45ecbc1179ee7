// What a model file holds. A change to any of these shapes needs a new version, and a migration.

import type { LowRank } from "../../fitters/hessian.js";
import type { Baseline } from "../../inference/baseline.js";
import type { Draws } from "../../inference/drawn-posterior.js";
import type { LaplaceData, StoredPenalty } from "../../inference/laplace.js";
import type { Truncation } from "../../inference/truncation.js";
import type { Timeline } from "../../likelihood/families/hazards.js";
import type { FamilyRecipe } from "../../likelihood/families/registry.js";
import { LINKS } from "../../likelihood/links.js";
import type { Response } from "../../likelihood/response.js";
import type { WarningCode } from "../../support/errors.js";
import { isRecord } from "../../support/options.js";
import { coefficientCount } from "../../terms/layout.js";
import type { PenaltyRecipe } from "../../terms/penalties/penalty.js";
import type { ColumnRecord } from "../data-record.js";
import type { Settings } from "../options.js";
import type { Outcome } from "../outcome.js";
import type { CompleteState, FirstStage, Inference, PeakRecord, TermRecord } from "../state.js";
import type {
  FirstStageSummary,
  FitSummary,
  InferredSummary,
  InformationCriterion,
  ParameterRow,
  PosteriorSummary,
  QuantityRow,
  SmoothingParameter,
  WaldTest,
} from "../summary.js";
import type { Threshold } from "../threshold.js";
import type { FileKind } from "./container.js";
import { grouping, isWithin, layout, matrix, variable } from "./layout-shape.js";
import { learnedWith, learningSummary, suitsItsLayout } from "./learned-shape.js";
import {
  among,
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
  tagged,
  text,
} from "./shape.js";

const texts = listOf(text);
const ofTerm = { parameter: text, label: text };
const ofSmooth = { ...ofTerm, edf: real, maxEdf: real };
const ofTest = { statistic: real, df: real, pValue: real };
const ofLimits = { lower: nullable(real), upper: nullable(real) };
const ofCorrelation = { first: text, second: text, correlation: real };

const criterion = record<InformationCriterion>({ value: real, freedom: real });

const posterior = record<PosteriorSummary>({
  draws: size,
  dic: criterion,
  waic: optional(criterion),
  quantities: listOf(
    record<QuantityRow>({
      label: text,
      mean: real,
      sd: real,
      lower: real,
      upper: real,
      rhat: optional(real),
      bulkEss: optional(real),
      tailEss: optional(real),
    }),
  ),
  chains: optional(
    record({
      count: size,
      rhat: real,
      bulkEss: real,
      tailEss: real,
      divergences: real,
      cutShort: real,
      acceptance: listOf(record({ label: text, rate: real })),
    }),
  ),
  variational: optional(
    record({
      covariance: text,
      elbo: real,
      steps: real,
      guards: record({ notANumber: real, infinite: real, clipped: real }),
      invalidShare: real,
    }),
  ),
});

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

const threshold = record<Threshold>(
  {
    rate: real,
    variables: listOf(variable),
    curve: optional(
      record<NonNullable<Threshold["curve"]>>(
        { layout, weights: reals, offsets: listOf(variable) },
        (own) => own.weights.length === coefficientCount(own.layout.slabs),
      ),
    ),
  },
  ({ variables, curve }) => curve !== undefined || variables.length === 1,
);

const waldTest = nullable(record<WaldTest>(ofTest));

const summary = record<FitSummary>({
  formulas: texts,
  family: text,
  parameters: listOf(record<ParameterRow>({ name: text, link: among(Object.keys(LINKS)), constant: optional(real) })),
  derived: optional(
    satisfying((value) => isRecord(value) && Object.values(value).every((own) => typeof own === "number")),
  ),
  levels: optional(texts),
  method: text,
  n: real,
  converged: flag,
  reason: text,
  iterations: size,
  score: real,
  logLikelihood: nullable(real),
  aic: nullable(real),
  deviance: nullable(real),
  devianceExplained: nullable(real),
  scale: real,
  edf: real,
  parametric: listOf(
    record({ parameter: text, name: text, estimate: real, se: nullable(real), pValue: nullable(real) }),
  ),
  smooths: listOf(record(ofSmooth)),
  varianceComponents: listOf(record({ label: text, sd: real })),
  correlations: listOf(record(ofCorrelation)),
  smoothingParameters: listOf(
    record<SmoothingParameter>({ label: text, value: real, edf: real, edfWithin: optional(real) }),
  ),
  ar1: optional(record({ rho: real, isEstimated: flag })),
  posterior: optional(posterior),
  robust: optional(record({ constant: real, proportion: real, objective: real, bic: real, covariance: text })),
  learning: optional(learningSummary),
  dependence: optional(record({ tau: real, lowest: real, highest: real })),
  firstStages: optional(
    listOf(
      record<FirstStageSummary>({
        treatment: text,
        formulas: texts,
        family: text,
        instruments: texts,
        strength: waldTest,
        endogeneity: waldTest,
      }),
    ),
  ),
  refits: optional(size),
  exceedanceRate: optional(real),
  dropped: texts,
  warnings: listOf(record({ code: text as Shape<WarningCode>, message: text })),
});

const inference = record<Inference>({
  summary: record<InferredSummary>({
    caic: nullable(real),
    edfCorrected: real,
    correction: among(["wps", "pql", "average-information", "first-order", "none"]),
    parametricTerms: listOf(record({ ...ofTerm, ...ofTest })),
    smooths: listOf(record({ ...ofSmooth, statistic: nullable(real), df: nullable(real), pValue: nullable(real) })),
    varianceComponents: listOf(record({ label: text, sd: real, ...ofLimits })),
    correlations: listOf(record({ ...ofCorrelation, ...ofLimits })),
  }),
  uncertainty: record({ active: integers, root: matrix, temperedRoot: matrix }),
  labels: listOf(nullable(text)),
  mostAdded: real,
});

const timeline = record<Timeline>(
  { column: text, edges: listOf(real), times: listOf(real) },
  ({ edges, times }) => times.length > 0 && edges.length === times.length + 1,
);

const ofResponse = {
  variable,
  levels: optional(texts),
  firstCategory: optional(real),
  responses: optional(size),
  survival: optional(record<NonNullable<Response["survival"]>>({ hasEntry: flag, hasIntervals: optional(flag) })),
  timeline: optional(timeline),
  along: optional(
    record<NonNullable<Response["along"]>>({ variable, domain: among(["numbers", "positive", "shares"]) }),
  ),
};

const outcome = record<Outcome>({
  family: either(text, satisfying<FamilyRecipe>(isRecord)),
  response: record<Response>(
    { ...ofResponse, margins: optional(listOf(record<Omit<Response, "margins">>(ofResponse))) },
    ({ margins }) => !margins || margins.length === 2,
  ),
  margin: optional(size),
  weights: optional(variable),
  predictors: listOf(record({ parameter: text, offsets: listOf(variable) })),
  series: optional(record<NonNullable<Outcome["series"]>>({ series: optional(variable), time: optional(variable) })),
  strata: optional(grouping),
  threshold: optional(threshold),
});

type Recipe<Kind> = Extract<PenaltyRecipe, { kind: Kind }>;
const areAlike = (sizes: readonly number[]): boolean =>
  sizes.length > 0 && sizes.every((own) => own > 0 && own === sizes[0]);

const recipe = tagged<PenaltyRecipe>("kind", () => ({
  diagonal: record<Recipe<"diagonal">>({ kind: among(["diagonal"]), weights: listOf(reals) }, (own) =>
    areAlike(own.weights.map(({ length }) => length)),
  ),
  dense: record<Recipe<"dense">>({ kind: among(["dense"]), matrices: listOf(matrix) }, (own) =>
    areAlike(own.matrices.flatMap(({ rows, columns }) => [rows, columns])),
  ),
  covariance: record<Recipe<"covariance">>({ kind: among(["covariance"]), size }),
  laplacian: record<Recipe<"laplacian">>({
    kind: among(["laplacian"]),
    size,
    entries: record({ rows: integers, columns: integers, values: reals }),
    floating: listOf(listOf(size)),
  }),
}));

function suitsItsRecipe({ recipe: own, parameters, coefficients }: StoredPenalty): boolean {
  const [width, count] =
    own.kind === "diagonal"
      ? [own.weights[0].length, own.weights.length]
      : own.kind === "dense"
        ? [own.matrices[0].rows, own.matrices.length]
        : [own.size, own.kind === "covariance" ? (own.size * (own.size + 1)) / 2 : 1];
  return parameters.length === count && coefficients.length > 0 && coefficients.length % width === 0;
}

const parameter = record<StoredPenalty["parameters"][number]>({
  label: text,
  shared: optional(text),
  fixed: optional(real),
  df: optional(real),
  meanSd: optional(real),
});
const storedPenalty = record<StoredPenalty>(
  { recipe, level: optional(size), parameters: listOf(parameter), term: optional(size), coefficients: integers },
  suitsItsRecipe,
);
const lowRank = optional(
  record<LowRank>({ vectors: matrix, weights: reals }, ({ vectors, weights }) => vectors.columns === weights.length),
);

const laplace = record<LaplaceData>(
  {
    coefficients: reals,
    pairs: record({ first: integers, second: integers }),
    information: record<LaplaceData["information"]>({
      values: reals,
      correction: optional(record({ basis: matrix, middle: matrix })),
    }),
    penalties: listOf(storedPenalty),
    parameters: reals,
    held: integers,
    truncation: optional(
      record<Truncation>(
        { coefficients: integers, draws: matrix },
        ({ coefficients, draws }) => draws.rows === coefficients.length && draws.columns > 1,
      ),
    ),
    scoreProducts: optional(reals),
    widening: lowRank,
    correctedWidening: lowRank,
    scale: real,
    deviance: real,
    dispersion: optional(record({ rows: real, smallest: real })),
  },
  ({ coefficients, held, truncation, penalties }) =>
    [held, truncation?.coefficients ?? held, ...penalties.map((own) => own.coefficients)].every((own) =>
      isWithin(own, coefficients.length),
    ),
);

const baseline = record<Baseline>(
  {
    times: reals,
    starts: integers,
    shifts: reals,
    cumulative: reals,
    variances: reals,
    escaped: reals,
    means: optional(record({ knots: integers, covariances: matrix, variances: reals, withNext: reals })),
  },
  ({ times, starts, shifts }) => starts.length === shifts.length + 1 && isWithin(starts, times.length + 1),
);

const termRecord = record<TermRecord>({
  coefficientNames: optional(texts),
  levelLabels: optional(texts),
  spreads: optional(listOf(record({ label: text, contrast: matrix }))),
  ranges: listOf(record({ variable, lowest: real, highest: real })),
  covariance: optional(matrix),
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
    [state.laplace?.coefficients, state.learned?.weights, state.draws?.estimates].every(
      (own) => !own || own.length === coefficientCount(slabs),
    ) &&
    suitsItsLayout(state.learned, state.layout) &&
    (state.firstStages ?? []).every(
      ({ drawn }) => !drawn || (state.draws?.weights.columns ?? 1) % drawn.columns === 0,
    ) &&
    state.summary.formulas.length > 0 &&
    modelled.length > 0 &&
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
  version: 1,
  wayOut: "copy it again, or fit the model again",
  shape: record<CompleteState>({ ...ofState, firstStages: optional(listOf(firstStage)) }, isConsistent),
};
