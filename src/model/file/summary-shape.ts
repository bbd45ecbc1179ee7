// The shape of a summary in a model file.

import { LINKS } from "../../likelihood/links.js";
import type { WarningCode } from "../../support/errors.js";
import { isRecord } from "../../support/options.js";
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
import { learningSummary } from "./learned-shape.js";
import {
  among,
  flag,
  listOf,
  nullable,
  optional,
  real,
  record,
  type Shape,
  satisfying,
  size,
  text,
  texts,
} from "./shape.js";

const ofTerm = { parameter: text, label: text };
const ofSmooth = { ...ofTerm, edf: real, maxEdf: real };
const ofTest = { statistic: real, df: real, pValue: real };
const ofLimits = { lower: nullable(real), upper: nullable(real) };
const ofCorrelation = { first: text, second: text, correlation: real };

const criterion = record<InformationCriterion>({ value: real, edf: real });

const posterior = record<PosteriorSummary>({
  draws: size,
  dic: criterion,
  waic: optional(criterion),
  quantities: listOf(
    record<QuantityRow>(
      {
        label: text,
        mean: real,
        sd: real,
        lower: real,
        upper: real,
        rhat: optional(real),
        bulkEss: optional(real),
        tailEss: optional(real),
      },
      ({ rhat, bulkEss, tailEss }) => rhat === undefined || (bulkEss !== undefined && tailEss !== undefined),
    ),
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

const waldTest = nullable(record<WaldTest>(ofTest));

export const summary: Shape<FitSummary> = record<FitSummary>({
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
  monteCarlo: optional(record({ probes: size, errorOfSd: real, errorOfSe: real, errorOfScore: real })),
  exceedanceRate: optional(real),
  dropped: texts,
  warnings: listOf(record({ code: text as Shape<WarningCode>, message: text })),
});

export const inferredSummary: Shape<InferredSummary> = record<InferredSummary>({
  caic: nullable(real),
  edfCorrected: real,
  correction: among(["wps", "pql", "average-information", "first-order", "none"]),
  parametricTerms: listOf(record({ ...ofTerm, ...ofTest })),
  smooths: listOf(record({ ...ofSmooth, statistic: nullable(real), df: nullable(real), pValue: nullable(real) })),
  varianceComponents: listOf(record({ label: text, sd: real, ...ofLimits })),
  correlations: listOf(record({ ...ofCorrelation, ...ofLimits })),
});
