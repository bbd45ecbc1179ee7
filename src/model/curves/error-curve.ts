// Prepares a model with learned errors, from the fit in which they follow the reference.

import { hasMovingPredictors } from "../../likelihood/curves/moving.js";
import { type AnyFamily, curveOf, type Family } from "../../likelihood/families/family.js";
import { type ErrorCurve, withErrorCurve, withStraightCurve } from "../../likelihood/families/learned-errors.js";
import { familyFrom } from "../../likelihood/families/registry.js";
import { inverseLink } from "../../likelihood/inverse-link.js";
import { valueAt } from "../../likelihood/observations.js";
import type { Warn } from "../../support/errors.js";
import { clamp, extent, type Interval } from "../../support/vectors.js";
import { count } from "../../support/wording.js";
import { errorCurveTerm } from "../../terms/curves/error-term.js";
import { givesDraws } from "../methods.js";
import { observe } from "../observe.js";
import type { Prepared } from "../prepared.js";

/** The curve spans the residuals (Algorithm 1 of the paper), but at least and at most so many standard deviations each way. */
const REACH: Interval = [3, 7];
/** The density has a kink at each end, where no row should be. */
const MARGIN = 0.5;

/** The family that such a model starts with. Any other is returned as it is. */
export function startingFamily<Kind extends AnyFamily>(family: Kind): Kind | Family {
  return curveOf(family) === "error" ? withStraightCurve(family as Family) : family;
}

/** `predictors` are the parameters' terms, at the fit that has given the drafts their starts. */
export function withErrorTerm(fitted: Prepared, predictors: readonly Float64Array[]): Prepared {
  const {
    outcome,
    frame,
    drafts,
    observations: {
      data,
      share,
      linked: { links },
    },
  } = fitted;
  const family = familyFrom(outcome.family, outcome.response).family as Family;
  const { settings, range } = family.curve as ErrorCurve;
  const [mu, sigma] = [0, 1].map((k) =>
    inverseLink(links[k], family.parameters[k].range).value(
      predictors[k].map((own, row) => own + valueAt(data.offset[k], row)),
    ),
  );
  const [lowest, highest] = extent(data.y.map((y, row) => (y - mu[row]) / sigma[row]));
  const [from = -clamp(MARGIN - lowest, ...REACH), to = clamp(MARGIN + highest, ...REACH)] = range;
  const linked = { family: withErrorCurve(family, [from, to]), links };
  return {
    ...fitted,
    observations: observe({ outcome, linked, frame, data, threads: share.threads }),
    drafts: [...drafts, errorCurveTerm([from, to], settings)],
  };
}

/** Of the rows. */
const MOST_FREEDOM = 0.1;

/** A mode fits the errors to residuals that the other terms have arranged. Draws average over such arrangements. */
export function warnOfSharpMode({ observations, frame, settings }: Prepared, edf: number, warn: Warn): void {
  if (!hasMovingPredictors(observations) || givesDraws(settings) || edf <= MOST_FREEDOM * frame.rows) return;
  const found = `with ${edf.toFixed(0)} degrees of freedom for ${count(frame.rows, "row")}, the learned errors and the standard errors are too narrow`;
  warn("MODE_TOO_SHARP", `${found}; use method "nuts"`);
}
