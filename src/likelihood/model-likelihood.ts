import type { Design } from "../native/design.js";
import type { Pattern } from "../native/sparse.js";
import { LeastSquares } from "./least-squares.js";
import type { Likelihood } from "./likelihood.js";
import { type Observations, valueAt } from "./observations.js";
import { RowLikelihood } from "./row-likelihood.js";

/** A likelihood, with quadratic models whose solutions can start a fit. Each model holds until the next is made. */
export interface ModelLikelihood {
  readonly likelihood: Likelihood;
  startingModel(): Likelihood;
  /** In case the starting model's solution is outside the family's range. */
  flatModel(): Likelihood;
}

export function modelLikelihood(observations: Observations, design: Design, pattern: Pattern): ModelLikelihood {
  if (!observations.kernels.isQuadratic) {
    const likelihood = new RowLikelihood(observations, design, pattern);
    return { likelihood, startingModel: () => likelihood.startingModel(), flatModel: () => likelihood.flatModel() };
  }
  const { y, weight, offset } = observations.data;
  const residuals = new Float64Array(y.length);
  for (let row = 0; row < y.length; row++) residuals[row] = y[row] - valueAt(offset, row);
  const weights = typeof weight === "number" ? new Float64Array(y.length).fill(weight) : weight;
  const squares = { weights, anchor: new Float64Array(design.size), residuals };
  const likelihood = new LeastSquares(design, pattern, squares, observations.dispersion);
  return { likelihood, startingModel: () => likelihood, flatModel: () => likelihood };
}
