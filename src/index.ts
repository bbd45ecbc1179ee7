// Everything exported here is a promise to users for good.

export { type BenchmarkDose, type BenchmarkDoseOptions, benchmarkDose } from "./analysis/benchmark-dose.js";
export { type ChainDrawOptions, chainDraws } from "./analysis/chain-draws.js";
export { type Check, type CheckOptions, check } from "./analysis/check.js";
export { type CompareOptions, type Comparison, compare } from "./analysis/compare.js";
export { type ConditionalAic, type ConditionalAicOptions, conditionalAicSync } from "./analysis/conditional-aic.js";
export {
  type Contrast,
  type DerivativeOptions,
  type Difference,
  type DifferenceOptions,
  derivatives,
  differences,
} from "./analysis/contrasts.js";
export { type CrossValidation, type CrossValidationOptions, crossValidateSync } from "./analysis/cross-validate.js";
export {
  type Dependence,
  type DependenceOptions,
  dependence,
  type JointProbability,
  type JointProbabilityOptions,
  jointProbability,
} from "./analysis/dependence.js";
export {
  type PosteriorDrawOptions,
  type PosteriorDraws,
  posteriorDraws,
  type Simulation,
  type SimulationOptions,
  simulate,
} from "./analysis/draws.js";
export { type Curve, type EffectOptions, effects } from "./analysis/effects.js";
export { type EventScores, eventScores } from "./analysis/event-scores.js";
export {
  type DieboldMarianoOptions,
  dieboldMarianoTest,
  type ForecastTest,
  kupiecTest,
} from "./analysis/forecast-tests.js";
export { atIteration, type PathOptions, type Paths, paths } from "./analysis/paths.js";
export { type Peak, type PeakOptions, peak } from "./analysis/peak.js";
export {
  type DrawSummary,
  type PosteriorSummaryOptions,
  posteriorSummary,
  type ReturnLevelOptions,
  returnLevels,
} from "./analysis/posterior-summary.js";
export { type Profile, type ProfileOptions, profileSync } from "./analysis/profile.js";
export { type Ranking, type RankingOptions, rankFamiliesSync } from "./analysis/rank-families.js";
export { type RateRatioOptions, rateRatios } from "./analysis/rate-ratios.js";
export { type ResponseFunctionOptions, responseFunction } from "./analysis/response-function.js";
export { robustWeights } from "./analysis/robust-weights.js";
export { type ScoreOptions, type Scores, score } from "./analysis/scores.js";
export { type Stepwise, type StepwiseOptions, stepwiseSync } from "./analysis/stepwise.js";
export { type TreatmentEffectOptions, type TreatmentEffects, treatmentEffects } from "./analysis/treatment-effects.js";
export { type Waic, type WaicOptions, waic } from "./analysis/waic.js";
export { type WassersteinOptions, wasserstein } from "./analysis/wasserstein.js";
export { type EventTimeOptions, expandEventTimes } from "./data/event-times.js";
export type { ReadOptions } from "./data/files/options.js";
export { readTable } from "./data/files/read.js";
export { type RowStream, storeRows } from "./data/files/spool.js";
export type { Data } from "./data/input.js";
export type { Table } from "./data/table.js";
export type { CustomLikelihood } from "./likelihood/coupled/custom.js";
export type { FamilyDeclaration } from "./likelihood/families/declaration.js";
export { type Distribution, distribution } from "./model/distribution.js";
export { fitSync } from "./model/fit.js";
export type { UpdateOptions } from "./model/learning/online.js";
export { loadModel, loadModelSync, type Model, type RandomEffect } from "./model/model.js";
export type { FitOptions, Progress } from "./model/options.js";
export type { Estimates, Prediction, PredictOptions, TermPrediction } from "./model/prediction.js";
export type { ResidualOptions } from "./model/residuals.js";
export type { Summary } from "./model/summary.js";
export type { BaselineHazard, SurvivalOptions, SurvivalPrediction } from "./model/survival.js";
export { report } from "./report/page.js";
export type { Plot } from "./report/plot.js";
export { plots } from "./report/plots.js";
export { toSvg } from "./report/svg.js";
export { conditionalAic, crossValidate, fit, profile, rankFamilies, stepwise } from "./runtime/operations.js";
export { type Configuration, configure } from "./runtime/settings.js";
export { type ErrorCode, SmoothkitError, type Warning, type WarningCode } from "./support/errors.js";
