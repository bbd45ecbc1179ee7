// The likelihoods that method "cv" fits, each without one fold of the rows.

import type { Fold } from "../fitters/fitter.js";
import { isCoupled, isCox } from "../likelihood/families/family.js";
import { modelLikelihood } from "../likelihood/model-likelihood.js";
import { predictorsFor } from "../likelihood/observations.js";
import type { Own } from "../native/resource.js";
import type { Pattern } from "../native/sparse.js";
import { SmoothkitError } from "../support/errors.js";
import { seededUniform, shuffle } from "../support/random.js";
import { indicesWhere, sequence } from "../support/vectors.js";
import { count } from "../support/wording.js";
import type { Layout } from "../terms/layout.js";
import { PredictorFunction } from "../terms/predictor-function.js";
import type { Bending } from "./bending.js";
import { observeSome } from "./observe.js";
import type { Prepared } from "./prepared.js";

const USUAL_FOLDS = 5;

export function foldsOf(prepared: Prepared, layout: Layout, pattern: Pattern, bend: Bending, own: Own): Fold[] {
  const { frame: all, observations: original, settings, correlation } = prepared;
  const { linked, share } = original;
  const folds = settings.cv?.folds ?? USUAL_FOLDS;
  if (correlation || all.team.size > 1 || (isCoupled(linked.family) && !isCox(linked.family)))
    throw new SmoothkitError(
      "INVALID_OPTION",
      'method "cv" needs rows that it can hold out, in one process, unlike ar1 or your own likelihood; use method "reml"',
    );
  if (folds > all.rows)
    throw new SmoothkitError("TOO_FEW_ROWS", `${count(all.rows, "row")} cannot fill ${folds} folds; ask for fewer`);
  const foldOfRow = shuffle(sequence(all.rows), seededUniform(settings.seed)).map((place) => place % folds);
  return Array.from({ length: folds }, (_, fold) => {
    const frame = all.take(indicesWhere(all.rows, (row) => foldOfRow[row] !== fold));
    const observations = observeSome(prepared, frame);
    const predictors = new PredictorFunction(layout, predictorsFor(observations, frame, layout), share.threads, own);
    const design = predictors.jacobian(new Float64Array(pattern.size), own);
    return {
      likelihood: bend(modelLikelihood(observations, design, pattern, undefined, predictors).likelihood),
      shifts: Float64Array.from(observations.constants, ({ start }, c) => original.constants[c].start - start),
    };
  });
}
