// Warm refits with other responses or fewer rows. They keep the bases, the pattern and the symbolic factorization.
import { fitToTargets } from "../fitters/target-freedom.js";
import { modelLikelihood } from "../likelihood/model-likelihood.js";
import type { RowData } from "../likelihood/observations.js";
import { problemOf } from "../model/estimate.js";
import { METHODS } from "../model/methods.js";
import { observe } from "../model/observe.js";
import { readRows } from "../model/outcome.js";
import type { Design } from "../native/design.js";
import { withResources } from "../native/resource.js";
import { attempt, SmoothkitError } from "../support/errors.js";
import { indicesWhere, plus } from "../support/vectors.js";
import { buildDesign, predictorsOn } from "../terms/design.js";
import type { Frame } from "../terms/frame.js";
import type { Reopened } from "./reopen.js";

/** Refits are differenced, so they must end much nearer their optimum than a fit does. */
const TOLERANCE = 1e-10;

/** The coefficients, or nothing if the refit fails. */
function refit(
  { prepared, engine, problem, start }: Reopened,
  frame: Frame,
  data: RowData,
  design: Design,
): Float64Array | undefined {
  const { outcome, observations: original, method, settings } = prepared;
  const estimate = attempt(() => {
    const observations = observe({
      outcome,
      linked: original.linked,
      frame,
      data,
      threads: original.share.threads,
      scale: settings.scale,
    });
    const model = modelLikelihood(observations, design, engine.cholesky.pattern);
    // Constants are measured from a start that depends on the responses.
    const parameters = start.parameters.slice();
    for (const [c, constant] of observations.constants.entries())
      parameters[problem.prior.parameters.length + c] += original.constants[c].start - constant.start;
    const changed = { ...problemOf({ ...engine, model, design }, settings, problem.prior), tolerance: TOLERANCE };
    return fitToTargets(METHODS[method].fit, changed, { ...start, parameters });
  });
  if (estimate instanceof SmoothkitError || !estimate.verdict.converged) return undefined;
  return plus(estimate.point.mode.coefficients, estimate.point.mode.remainingStep);
}

export function refitTo(reopened: Reopened, y: Float64Array): Float64Array | undefined {
  const { frame, observations } = reopened.prepared;
  return refit(reopened, frame, { ...observations.data, y }, reopened.engine.design);
}

export function refitWithout(reopened: Reopened, row: number): Float64Array | undefined {
  const {
    prepared: { frame: all, outcome, observations },
    engine: { layout },
  } = reopened;
  const frame = all.take(indicesWhere(all.rows, (other) => other !== row));
  return withResources((own) => {
    const design = own(buildDesign(layout, predictorsOn(frame, layout), observations.share.threads));
    return refit(reopened, frame, readRows(outcome, observations.linked.family, frame), design);
  });
}
