// What the user should know of the rows that a result is for.

import { withResources } from "../native/resource.js";
import type { Warn } from "../support/errors.js";
import { type Predictor, predictorsOn } from "../terms/design.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import { inestimableRows } from "./estimable.js";
import { extrapolatedRows, newGroupRows } from "./new-rows.js";
import type { PredictionNotes } from "./prediction.js";
import type { Scene } from "./scene.js";
import { estimatesOf, type ModelState } from "./state.js";

/** How some predictors move in the direction that the data leave open. Nothing if there is no such direction. */
export function undeterminedMoves(state: ModelState, predictors: readonly Predictor[]): Float64Array | undefined {
  const { layout, undetermined } = state;
  if (!undetermined) return undefined;
  return withResources((keep) =>
    new PredictorFunction(layout, predictors, 1, keep)
      .jacobian(estimatesOf(state), keep)
      .multiply(undetermined.direction),
  );
}

/** The rows of the data whose predictions the fit does not determine. */
export function inestimableIn(scene: Omit<Scene, "posterior">, warn: Warn): Int32Array {
  const { state, terms, frame } = scene;
  const moves = frame.rows > 0 ? undeterminedMoves(state, predictorsOn(frame, { ...state.layout, terms })) : undefined;
  return moves ? inestimableRows(scene, moves, warn) : new Int32Array(0);
}

export function rowNotes(scene: Omit<Scene, "posterior">, warn: Warn): Omit<PredictionNotes, "warnings"> {
  const { state, terms, frame } = scene;
  return {
    extrapolatedRows: extrapolatedRows(state, terms, frame, warn),
    newGroupRows: newGroupRows(state.layout, terms, frame, warn),
    inestimableRows: inestimableIn(scene, warn),
  };
}
