// The curve that link() has estimated, from the standardized index to the parameter itself.

import { inverseLink } from "../likelihood/inverse-link.js";
import { type Internals, Model } from "../model/model.js";
import { familyOf } from "../model/parameters.js";
import { SmoothkitError } from "../support/errors.js";
import { aCountBetween, aString, checkOptions } from "../support/options.js";
import { clamp } from "../support/vectors.js";
import { isLinkTerm } from "../terms/indexes.js";
import type { PlacedTerm } from "../terms/layout.js";
import { ownerOf } from "../terms/term.js";
import { withHeading } from "./curve.js";
import { type Curve, MOST_POINTS, termGrid } from "./effects.js";
import { TERM_BAND_RULES, type TermBandOptions, termBands, transformedBands } from "./term-bands.js";

export interface ResponseFunctionOptions extends TermBandOptions {
  /** Along the index's fitted range. The default is 100. */
  readonly points?: number;
  /** By default, the first that has a link(). */
  readonly parameter?: string;
}

export function responseCurve(internals: Internals, outer: PlacedTerm, options: ResponseFunctionOptions): Curve {
  const { state } = internals;
  const { family, links } = familyOf(state);
  const j = family.parameters.findIndex(({ name }) => name === (ownerOf(outer) ?? state.layout.modelled[0]));
  const { name, range } = family.parameters[j];
  const { offsets } = state.outcome.predictors[state.layout.modelled.indexOf(name)];
  const inverse = inverseLink(links[j], range);
  const { term, frame, covariates } = termGrid(state, outer, options);
  const inRange = (eta: Float64Array): Float64Array => inverse.value(eta).map((value) => clamp(value, ...range));
  const bands = transformedBands(termBands(internals, [term], { frame }, options), inRange, inverse.slope);
  const held = Object.fromEntries(offsets.map(({ label }) => [label, 0]));
  return withHeading({ covariates, ...bands, held, warnings: [] }, `The response function of ${name}.`);
}

/** The response function of a model with link(), before any offset. Its bands are clipped to the parameter's range. */
export function responseFunction(model: Model, options: ResponseFunctionOptions = {}): Curve {
  const internals = Model.internals("responseFunction", model);
  checkOptions("responseFunction", options, {
    ...TERM_BAND_RULES,
    points: aCountBetween(2, MOST_POINTS),
    parameter: aString,
  });
  const { terms, modelled } = internals.state.layout;
  const { parameter } = options;
  const outer = terms.find(
    (term) => isLinkTerm(term) && (parameter === undefined || parameter === (ownerOf(term) ?? modelled[0])),
  );
  if (outer) return responseCurve(internals, outer, options);
  throw new SmoothkitError(
    "UNKNOWN_TERM",
    `${parameter ?? "the model"} has no estimated link; add + link() to its formula`,
  );
}
