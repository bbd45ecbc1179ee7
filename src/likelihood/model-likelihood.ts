import type { Design } from "../native/design.js";
import type { Pattern } from "../native/sparse.js";
import type { PredictorFunction } from "../terms/predictor-function.js";
import { UnknownCorrelation, withKnownCorrelation } from "./autoregressive.js";
import { CoupledLikelihood } from "./coupled/likelihood.js";
import { CoupledObservations } from "./coupled/observations.js";
import { LearnedErrorLikelihood } from "./curves/likelihood.js";
import { hasMovingPredictors } from "./curves/moving.js";
import { LeastSquares } from "./least-squares.js";
import type { Likelihood } from "./likelihood.js";
import { IndexedLikelihood } from "./nonlinear/indexed.js";
import { type RowObservations, valueAt } from "./observations.js";
import { RowLikelihood } from "./row-likelihood.js";
import type { Series } from "./series.js";

/** A likelihood, with quadratic models whose solutions can start a fit. Each model holds until the next is made. */
export interface ModelLikelihood {
  readonly likelihood: Likelihood;
  startingModel(): Likelihood;
  /** In case the starting model's solution is outside the family's range. */
  flatModel(): Likelihood;
  /** Those of some coefficients that the likelihood cannot tell from earlier ones, although their columns differ. */
  confounded?(coefficients: Int32Array): Int32Array;
}

/** AR(1) residuals. */
export interface Correlation {
  readonly rho: number | "estimate";
  readonly series: Series;
}

/** `paired` is the design with each row's predecessor as a second predictor. */
type Serial = Correlation & { readonly paired: Design };

function gaussianLikelihood(
  { data, dispersion }: RowObservations,
  design: Design,
  pattern: Pattern,
  serial?: Serial,
): Likelihood {
  const {
    y,
    weight,
    offset: [offset],
  } = data;
  const response = new Float64Array(y.length);
  for (let row = 0; row < y.length; row++) response[row] = y[row] - valueAt(offset, row);
  const weights = typeof weight === "number" ? new Float64Array(y.length).fill(weight) : weight;
  if (!serial) {
    const squares = { weights, anchor: new Float64Array(design.size), residuals: response };
    return new LeastSquares(design, pattern, squares, dispersion, design.crossProduct(weights, pattern));
  }
  const model = { ...serial, design, pattern, response, weights, dispersion };
  return serial.rho === "estimate" ? new UnknownCorrelation(model) : withKnownCorrelation(model, serial.rho);
}

function rowLikelihood(
  observations: RowObservations,
  design: Design,
  pattern: Pattern,
  predictors?: PredictorFunction,
): RowLikelihood {
  if (predictors && hasMovingPredictors(observations))
    return new LearnedErrorLikelihood(observations, predictors, design, pattern);
  if (predictors && !predictors.isLinear) return new IndexedLikelihood(observations, predictors, design, pattern);
  return new RowLikelihood(observations, design, pattern);
}

/** In the weights of the columns. `design` is the Jacobian of any `predictors`. */
export function modelLikelihood(
  observations: RowObservations | CoupledObservations,
  design: Design,
  pattern: Pattern,
  serial?: Serial,
  predictors?: PredictorFunction,
): ModelLikelihood {
  if (observations instanceof CoupledObservations)
    return new CoupledLikelihood(observations, design, pattern).asModel();
  const isLinear = !predictors || predictors.isLinear;
  if (observations.isQuadratic && isLinear) {
    const likelihood = gaussianLikelihood(observations, design, pattern, serial);
    return { likelihood, startingModel: () => likelihood, flatModel: () => likelihood };
  }
  const likelihood = rowLikelihood(observations, design, pattern, predictors);
  return { likelihood, startingModel: () => likelihood.startingModel(), flatModel: () => likelihood.flatModel() };
}
