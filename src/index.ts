// Everything exported here is a promise to users for good.
export { readTable } from "./data/csv.js";
export { type EventTimeOptions, expandEventTimes } from "./data/event-times.js";
export type { Data } from "./data/input.js";
export type { Table } from "./data/table.js";
export type { CustomLikelihood } from "./likelihood/coupled/custom.js";
export type { FamilyDeclaration } from "./likelihood/families/declaration.js";
export { type Distribution, distribution } from "./model/distribution.js";
export { fitSync } from "./model/fit.js";
export { loadModel, loadModelSync, type Model, type RandomEffect } from "./model/model.js";
export type { FitOptions, Progress } from "./model/options.js";
export type { Estimates, Prediction, PredictOptions, TermPrediction } from "./model/prediction.js";
export type { ResidualOptions } from "./model/residuals.js";
export type { Summary } from "./model/summary.js";
export type { BaselineHazard, SurvivalOptions, SurvivalPrediction } from "./model/survival.js";
export { fit } from "./runtime/fit.js";
export { type ErrorCode, SmoothkitError, type Warning, type WarningCode } from "./support/errors.js";
