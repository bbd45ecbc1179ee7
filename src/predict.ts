// smoothkit/predict: what works without the addon, and so in a browser too. It is a promise to users for good.

export type { Data } from "./data/input.js";
export { openModel, type PointOptions, type PointPrediction, type PortableModel } from "./model/portable.js";
export { type ErrorCode, SmoothkitError, type Warning, type WarningCode } from "./support/errors.js";
