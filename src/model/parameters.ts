// The parameters of a fitted model's distribution.
import type { ConstantEstimate } from "../inference/constants.js";
import type { Posterior } from "../inference/posterior.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import { type AnyFamily, isCoupled, type LinkedFamily } from "../likelihood/families/family.js";
import { familyFrom } from "../likelihood/families/registry.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { LINKS, type LinkName } from "../likelihood/links.js";
import { addTo } from "../support/vectors.js";
import type { Frame } from "../terms/frame.js";
import type { PlacedTerm } from "../terms/layout.js";
import { isInPredictor } from "../terms/term.js";
import { type Linear, linearPredictor } from "./linear-predictor.js";
import { totalOffset } from "./outcome.js";
import { type PredictOptions, wantsErrors } from "./prediction.js";
import type { ModelState } from "./state.js";
import type { SummaryData } from "./summary.js";

export function parameterRows(
  { family, links }: LinkedFamily<AnyFamily>,
  constants: readonly ConstantEstimate[],
): Pick<SummaryData, "parameters" | "derived" | "levels"> {
  const values: Record<string, number> = {};
  const parameters = family.parameters.map(({ name }, j) => {
    const own = constants.find((constant) => constant.name === name);
    values[name] = own ? evaluateNumber(LINKS[links[j]].inverse, { eta: own.estimate }) : Number.NaN;
    return { name, link: links[j], ...(own && { constant: values[name] }) };
  });
  const { derived, levels } = isCoupled(family) ? { derived: undefined, levels: undefined } : family;
  const known = Object.entries(derived ?? {}).map(([name, text]) => [name, evaluateNumber(text, values)] as const);
  return {
    parameters,
    ...(derived && { derived: Object.fromEntries(known.filter(([, value]) => !Number.isNaN(value))) }),
    ...(levels && { levels }),
  };
}

export function familyOf({ outcome, summary }: ModelState): LinkedFamily<AnyFamily> {
  return {
    family: familyFrom(outcome.family, outcome.response).family,
    links: summary.parameters.map(({ link }) => link as LinkName),
  };
}

/** What a prediction is made from. */
export interface Scene {
  readonly state: ModelState;
  readonly posterior: Posterior;
  readonly terms: readonly PlacedTerm[];
  readonly frame: Frame;
}

/** A parameter on the scale of its link: a constant, or its share of the terms, with its offset. */
export function onLinkScale({ state, posterior, terms, frame }: Scene, name: string, options: PredictOptions): Linear {
  const constant = state.constants.find((own) => own.name === name);
  if (constant) {
    const repeated = (value: number): Float64Array => new Float64Array(frame.rows).fill(value);
    return { estimate: repeated(constant.estimate), se: wantsErrors(options) ? repeated(constant.se) : undefined };
  }
  const { modelled } = state.layout;
  const k = modelled.indexOf(name);
  const linear = linearPredictor(
    state,
    posterior,
    terms.filter((term) => isInPredictor(term, modelled, k)),
    frame,
    options,
  );
  const offset = totalOffset(state.outcome.predictors[k].offsets, frame);
  if (typeof offset !== "number") addTo(linear.estimate, offset);
  return linear;
}

/** Each parameter in its own units, by name, from each on the scale of its link. */
export function inOwnUnits(
  { family, links }: LinkedFamily<AnyFamily>,
  predictors: readonly Float64Array[],
): Record<string, Float64Array> {
  return Object.fromEntries(
    family.parameters.map(({ name, range }, j) => [name, inverseLink(links[j], range).value(predictors[j])]),
  );
}

export function parametersIn(scene: Scene, linked: LinkedFamily<AnyFamily>): Record<string, Float64Array> {
  return inOwnUnits(
    linked,
    linked.family.parameters.map(({ name }) => onLinkScale(scene, name, {}).estimate),
  );
}
