import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { diagonalOf } from "../support/matrix.js";
import { joinIntegers } from "../support/vectors.js";
import { reportedFunctions } from "../terms/functionals.js";
import { posteriorOf } from "./parameters.js";
import { summarizedCoefficients } from "./promoted.js";
import type { ModelState } from "./state.js";

/** Gives the summary's parametric rows the errors of the state's posterior, where that is no longer the fit's. */
export function withOwnErrors<State extends ModelState>(state: State): State {
  const { layout, summary } = state;
  const parts = summarizedCoefficients(state);
  const functions = reportedFunctions(layout, joinIntegers(parts.map(({ coefficients }) => coefficients)));
  const errors = diagonalOf(posteriorOf(state).covarianceOf(functions)).map(Math.sqrt);
  const parametric = summary.parametric.map((row, k) => ({
    ...row,
    se: errors[k],
    pValue: evaluateNumber("2*pnorm(-abs(z))", { z: row.estimate / errors[k] }),
  }));
  return { ...state, summary: { ...summary, parametric } };
}
