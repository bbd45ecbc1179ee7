// The parameters of a fitted model's distribution.
import type { ConstantEstimate } from "../inference/constants.js";
import type { Posterior } from "../inference/posterior.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import type { ParameterName } from "../likelihood/families/family.js";
import { type LinkedFamily, resolveFamily } from "../likelihood/families/registry.js";
import { LINKS } from "../likelihood/links.js";
import { addTo } from "../support/vectors.js";
import type { Frame } from "../terms/frame.js";
import type { PlacedTerm } from "../terms/layout.js";
import { type Linear, linearPredictor } from "./linear-predictor.js";
import { totalOffset } from "./outcome.js";
import { type PredictOptions, wantsErrors } from "./prediction.js";
import type { ModelState } from "./state.js";
import type { ParameterRow, SummaryData } from "./summary.js";

export function parameterRows({ family, links }: LinkedFamily, constants: readonly ConstantEstimate[]): ParameterRow[] {
  return family.parameters.map(({ name }, j) => {
    const own = constants.find((constant) => constant.name === name);
    const row = { name, link: links[j] };
    return own ? { ...row, constant: evaluateNumber(LINKS[links[j]].inverse, { eta: own.estimate }) } : row;
  });
}

export function familyOf({ family, parameters }: SummaryData): LinkedFamily {
  return resolveFamily(family, Object.fromEntries(parameters.map(({ name, link }) => [name, link])));
}

/** What a prediction is made from. */
export interface Scene {
  readonly state: ModelState;
  readonly posterior: Posterior;
  readonly terms: readonly PlacedTerm[];
  readonly frame: Frame;
}

/** A parameter on the scale of its link: a constant, or its share of the terms, with its offset. */
export function onLinkScale(
  { state, posterior, terms, frame }: Scene,
  name: ParameterName,
  options: PredictOptions,
): Linear {
  const constant = state.constants.find((own) => own.name === name);
  if (constant) {
    const repeated = (value: number): Float64Array => new Float64Array(frame.rows).fill(value);
    return { estimate: repeated(constant.estimate), se: wantsErrors(options) ? repeated(constant.se) : undefined };
  }
  const { predictors } = state.outcome;
  const own = terms.filter(({ parameter = predictors[0].parameter }) => parameter === name);
  const linear = linearPredictor(state, posterior, own, frame, options);
  const offset = totalOffset(predictors.find(({ parameter }) => parameter === name)?.offsets ?? [], frame);
  if (typeof offset !== "number") addTo(linear.estimate, offset);
  return linear;
}
