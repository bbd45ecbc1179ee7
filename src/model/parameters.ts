// The parameters of a fitted model's distribution.

import type { ConstantEstimate } from "../inference/constants.js";
import { DrawnPosterior } from "../inference/drawn-posterior.js";
import { sigmaInterval } from "../inference/intervals.js";
import { GaussianPosterior, type Posterior } from "../inference/posterior.js";
import { evaluateNumber } from "../likelihood/algebra/evaluate.js";
import type { Values } from "../likelihood/algebra/kernel.js";
import { type AnyFamily, isCoupled, type LinkedFamily } from "../likelihood/families/family.js";
import { familyFrom } from "../likelihood/families/registry.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { LINKS, type LinkName } from "../likelihood/links.js";
import { lookUp } from "../support/options.js";
import { addTo } from "../support/vectors.js";
import { isInPredictor } from "../terms/term.js";
import { withFittedCurve } from "./curves/fitted-curve.js";
import { estimatedInputs } from "./hidden-inputs.js";
import { type Linear, linearPredictor } from "./linear-predictor.js";
import { totalOffset } from "./outcome.js";
import { type PredictOptions, wantsErrors } from "./prediction.js";
import type { Scene } from "./scene.js";
import { estimatesOf, lacksErrors, type ModelState, residualFreedomOf } from "./state.js";
import type { SummaryData } from "./summary.js";

type ParameterRows = Pick<SummaryData, "parameters" | "derived" | "levels">;

/** From the constants in their own units. */
export function parameterRowsAt(
  { family, links }: LinkedFamily<AnyFamily>,
  constants: Readonly<Record<string, number>>,
): ParameterRows {
  const values = Object.fromEntries(family.parameters.map(({ name }) => [name, lookUp(constants, name) ?? Number.NaN]));
  const parameters = family.parameters.map(({ name }, j) => ({
    name,
    link: links[j],
    ...(Object.hasOwn(constants, name) && { constant: values[name] }),
  }));
  const { derived, levels } = isCoupled(family) ? { derived: undefined, levels: undefined } : family;
  const known = Object.entries(derived ?? {}).map(([name, text]) => [name, evaluateNumber(text, values)] as const);
  return {
    parameters,
    ...(derived && { derived: Object.fromEntries(known.filter(([, value]) => !Number.isNaN(value))) }),
    ...(levels && { levels }),
  };
}

export function parameterRows(linked: LinkedFamily<AnyFamily>, constants: readonly ConstantEstimate[]): ParameterRows {
  const values = constants.map(({ name, estimate }) => {
    const link = linked.links[linked.family.parameters.findIndex((own) => own.name === name)];
    return [name, evaluateNumber(LINKS[link].inverse, { eta: estimate })];
  });
  return parameterRowsAt(linked, Object.fromEntries(values));
}

export function posteriorOf(state: ModelState): Posterior {
  const { draws, laplace, layout } = state;
  if (draws) return new DrawnPosterior(draws, layout);
  if (laplace) return new GaussianPosterior(laplace, layout, residualFreedomOf(state));
  return pointPosterior(state, estimatesOf(state));
}

export function pointPosterior(state: ModelState, estimates: Float64Array): Posterior {
  const refuse = (): never => {
    throw lacksErrors(state, "intervals, bands or draws");
  };
  return { estimates, isPoint: true, variances: refuse, covariances: refuse, covarianceOf: refuse, draw: refuse };
}

export function familyOf({ outcome, summary, layout }: ModelState): LinkedFamily<AnyFamily> {
  const { family } = familyFrom(outcome.family, { ...outcome.response, hasThreshold: outcome.threshold !== undefined });
  return {
    family: withFittedCurve(family, layout),
    links: summary.parameters.map(({ link }) => link as LinkName),
  };
}

/** On the scale of its link, for a model whose only constant is an estimated scale. */
function limitsOfSigma(state: ModelState, confidence: number): number[] | undefined {
  const df = residualFreedomOf(state);
  if (!state.laplace?.dispersion || !Number.isFinite(df)) return undefined;
  const { link } = LINKS[state.summary.parameters[1].link as LinkName];
  return sigmaInterval(Math.sqrt(state.summary.scale), confidence, df).map((mu) => evaluateNumber(link, { mu }));
}

/** A parameter on the scale of its link: a constant, or its share of the terms, with its offset. */
export function onLinkScale({ state, posterior, terms, frame }: Scene, name: string, options: PredictOptions): Linear {
  const constant = state.constants.find((own) => own.name === name);
  if (constant) {
    const repeated = (value: number): Float64Array => new Float64Array(frame.rows).fill(value);
    const limits = options.confidence ? limitsOfSigma(state, options.confidence) : undefined;
    return {
      estimate: repeated(constant.estimate),
      se: wantsErrors(options) ? repeated(constant.se) : undefined,
      limits: limits && [repeated(limits[0]), repeated(limits[1])],
    };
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
  if (typeof offset !== "number")
    for (const values of [linear.estimate, ...(linear.limits ?? [])]) addTo(values, offset);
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

/** All that the family's expressions read of the model, at its estimates. */
export function parametersIn(scene: Scene, linked: LinkedFamily<AnyFamily>): Record<string, Values> {
  const predictors = linked.family.parameters.map(({ name }) => onLinkScale(scene, name, {}).estimate);
  return { ...inOwnUnits(linked, predictors), ...estimatedInputs(scene) };
}
