// From the fitted rows to the observations of the kind that their family needs.

import { sortedLevels, withLevels } from "../data/convert.js";
import type { Variable } from "../formula/variable.js";
import { shareOf } from "../likelihood/algebra/kernel.js";
import type { CustomLikelihood } from "../likelihood/coupled/custom.js";
import { checkCustomLikelihood } from "../likelihood/coupled/custom-check.js";
import { CustomCoupling } from "../likelihood/coupled/custom-coupling.js";
import { CoupledObservations } from "../likelihood/coupled/observations.js";
import { CurveObservations } from "../likelihood/curves/observations.js";
import { ExponentialObservations } from "../likelihood/exponential-observations.js";
import {
  type AnyFamily,
  type CoupledFamily,
  curveOf,
  isCoupled,
  type LinkedFamily,
} from "../likelihood/families/family.js";
import { GeneralObservations } from "../likelihood/general-observations.js";
import type { RowData, RowObservations } from "../likelihood/observations.js";
import { ScheduledObservations, schedulesOf } from "../likelihood/scheduled.js";
import { SmoothkitError } from "../support/errors.js";
import type { Frame } from "../terms/frame.js";
import { type Outcome, readRows } from "./outcome.js";
import type { Prepared } from "./prepared.js";
import { partialLikelihood } from "./survival.js";

export interface Observed {
  readonly outcome: Outcome;
  readonly linked: LinkedFamily<AnyFamily>;
  readonly frame: Frame;
  readonly data: RowData;
  readonly threads: number;
  /** The dispersion, if that is known. */
  readonly scale?: number;
  /** A user's likelihood, and the columns that it asks for. */
  readonly custom?: { readonly likelihood: CustomLikelihood; readonly columns: Readonly<Record<string, Variable>> };
}

function observeCox(
  { outcome, frame, data, threads }: Observed,
  linked: LinkedFamily<CoupledFamily>,
): CoupledObservations {
  const cox = partialLikelihood(outcome, linked.family, frame, data);
  if (!cox.data.events.some((weight) => weight > 0))
    throw new SmoothkitError(
      "INVALID_RESPONSE",
      `every row of ${outcome.response.variable.label} is censored; an event must be 1 or TRUE`,
    );
  return new CoupledObservations(data, linked, cox, shareOf(frame, threads));
}

function observeCustom(
  { frame, data, threads }: Observed,
  linked: LinkedFamily<CoupledFamily>,
  custom: NonNullable<Observed["custom"]>,
): CoupledObservations {
  const asNumbers = (variable: Variable): Float64Array => {
    if (!frame.isCategorical(variable)) return frame.numbers(variable).slice();
    const column = frame.categories(variable);
    return Float64Array.from(withLevels(column, sortedLevels(column)).codes);
  };
  const columns = Object.entries(custom.columns).map(([name, variable]) => [name, asNumbers(variable)]);
  const given = { ...Object.fromEntries(columns), ...data.more, y: data.y.slice() };
  const names = linked.family.parameters.map(({ name }) => name);
  const coupling = new CustomCoupling(custom.likelihood, names, given, frame.rows, frame.rowName);
  const observations = new CoupledObservations(data, linked, coupling, shareOf(frame, threads));
  checkCustomLikelihood(coupling, observations.withOffsets(observations.flat()));
  return observations;
}

export function observe(observed: Observed): RowObservations | CoupledObservations {
  const {
    outcome,
    linked: { family, links },
    frame,
    data,
    threads,
    custom,
    scale,
  } = observed;
  const modelled = outcome.predictors.map(({ parameter }) => parameter);
  if (
    scale !== undefined &&
    (isCoupled(family) || !family.canonicalLink || !family.hasDispersion || modelled.length > 1)
  )
    throw new SmoothkitError(
      "INVALID_OPTION",
      `scale fixes the constant sigma of an exponential family, which this ${family.name} model lacks; remove it`,
    );
  if (isCoupled(family))
    return custom ? observeCustom(observed, { family, links }, custom) : observeCox(observed, { family, links });
  if (curveOf(family))
    return new CurveObservations(data, { family, links }, shareOf(frame, threads), outcome.response.along?.variable);
  const schedules = schedulesOf(outcome.response);
  if (schedules.length > 0)
    return new ScheduledObservations(data, { family, links }, schedules, shareOf(frame, threads), frame.rowName);
  if (family.canonicalLink && modelled.length === 1)
    return new ExponentialObservations(data, { family, links }, shareOf(frame, threads), scale);
  if (family.isQuasi) {
    const found = `the ${family.name} family has no likelihood in which sigma could have a formula`;
    throw new SmoothkitError(
      "FORMULA_INVALID",
      `${found}; remove it, or use a family such as negative-binomial or beta-binomial`,
    );
  }
  return new GeneralObservations(data, { family, links }, modelled, shareOf(frame, threads), frame.rowName);
}

/** The observations of some of a model's rows. */
export function observeSome(
  { outcome, observations: { linked, share }, settings }: Prepared,
  frame: Frame,
): RowObservations | CoupledObservations {
  const data = readRows(outcome, linked.family, frame);
  return observe({ outcome, linked, frame, data, threads: share.threads, scale: settings.scale });
}
