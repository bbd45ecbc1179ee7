// The parameters of some rows' distributions, draw by draw.

import type { Draw } from "../inference/posterior.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { LINKS } from "../likelihood/links.js";
import { valueAt } from "../likelihood/observations.js";
import { withResources } from "../native/resource.js";
import { column } from "../support/matrix.js";
import { normals } from "../support/random.js";
import { dot } from "../support/vectors.js";
import { predictorsOn } from "../terms/design.js";
import { centringShift } from "../terms/functionals.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import { hiddenInputs } from "./hidden-inputs.js";
import { totalOffset } from "./outcome.js";
import { familyOf } from "./parameters.js";
import { drawnError } from "./predict-response.js";
import type { Scene } from "./scene.js";

export interface ParameterDraw {
  /** Each of the family's, on the scale of its link. */
  readonly predictors: readonly Float64Array[];
  /** What else its expressions read. */
  readonly more: Readonly<Record<string, Values>>;
  readonly draw: Draw;
}

export function drawParameters(
  scene: Scene,
  count: number,
  uniform: () => number,
  use: (drawn: ParameterDraw) => void,
): void {
  const { state, posterior, terms, frame } = scene;
  const { layout, outcome, constants } = state;
  const { family, links } = familyOf(state);
  withResources((own) => {
    const parts = predictorsOn(frame, { ...layout, terms });
    const sums = new PredictorFunction(layout, parts, 1, own);
    const shifts = parts.map((part) => centringShift(layout, part.terms));
    const offsets = outcome.predictors.map((predictor) => totalOffset(predictor.offsets, frame));
    const moreAt = hiddenInputs(scene, own);
    posterior.draw(count, uniform, (draw) => {
      const { weights, ofConstants = normals(constants.length, uniform) } = draw;
      const linear = { rows: frame.rows, columns: parts.length, values: sums.at(weights).values };
      const predictors = family.parameters.map(({ name }, j) => {
        const constant = constants.find((known) => known.name === name);
        if (constant && state.laplace?.dispersion && draw.sigmaRatio !== undefined) {
          const mu = Math.sqrt(state.summary.scale) * draw.sigmaRatio;
          return new Float64Array(frame.rows).fill(evaluateNumber(LINKS[links[j]].link, { mu }));
        }
        if (constant) {
          const { estimate, se, loadings } = constant;
          const standardized = dot(loadings, ofConstants) / se || 0;
          return new Float64Array(frame.rows).fill(estimate + drawnError(se, j, links) * standardized);
        }
        const k = layout.modelled.indexOf(name);
        const [values, moved] = [column(linear, k), shifts[k] ? dot(shifts[k], weights) : 0];
        for (let row = 0; row < frame.rows; row++) values[row] += moved + valueAt(offsets[k], row);
        return values;
      });
      use({ predictors, more: moreAt(weights), draw });
    });
  });
}
