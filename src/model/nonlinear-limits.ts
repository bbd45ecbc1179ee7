// What shapes, exposures and estimated links cannot be combined with.

import { columnsOf } from "../formula/variable.js";
import { CoupledObservations } from "../likelihood/coupled/observations.js";
import { curveOf } from "../likelihood/families/family.js";
import { REAL } from "../likelihood/links.js";
import { SmoothkitError } from "../support/errors.js";
import { sum } from "../support/vectors.js";
import { count, list } from "../support/wording.js";
import { variablesOfBasis } from "../terms/basis.js";
import { levelCount } from "../terms/grouping.js";
import { isNonlinear } from "../terms/indexes.js";
import { LINK_LABEL } from "../terms/link.js";
import { fullLabel, ownerOf, type TermDraft, transformedSize } from "../terms/term.js";
import { METHODS } from "./methods.js";
import type { FlexibleLink, Prepared } from "./prepared.js";

/** An index's constraints link all its coefficients. */
const LARGEST_INDEX = 2000;

function refuse(message: string): never {
  throw new SmoothkitError("FORMULA_INVALID", message);
}

function checkLink({ drafts, frame, outcome, observations }: Prepared, { plan, link, isFirst }: FlexibleLink): void {
  if (plan.parameters.length > 1) refuse(`link() belongs to one parameter, and not to ${ownerOf(plan)}; move it`);
  const inner = drafts.filter(({ term }) => ownerOf(term) === (isFirst ? undefined : ownerOf(plan)));
  const bent = inner.find(({ term, cones, exposure }) => isNonlinear(term) || cones || exposure);
  if (bent)
    refuse(`${bent.term.label} cannot be part of the index of link(); use an ordinary smooth, or remove link()`);
  const variables = inner.flatMap(({ term }) =>
    term.bases.filter(({ kind }) => kind !== "factor").flatMap(variablesOfBasis),
  );
  const continuous = variables.filter((own) => frame.column(own).kind === "matrix" || frame.countDistinct(own, 3) > 2);
  const names = [...new Set(continuous.flatMap(columnsOf))];
  if (names.length < 2)
    refuse(
      `link() needs at least two continuous covariates, to tell it from their effects, and has ${list(names) || "none"}; add one, or use a smooth`,
    );
  const size = sum(inner.map(({ term, grouping }) => transformedSize(term.transform) * levelCount(grouping)));
  if (size > LARGEST_INDEX)
    throw new SmoothkitError(
      "MODEL_TOO_LARGE",
      `the index of link() has ${count(size, "coefficient")}; it can have ${LARGEST_INDEX}`,
    );
  if (link.form !== "direct") return;
  const [name] = plan.parameters;
  if (outcome.predictors.some(({ parameter, offsets }) => parameter === name && offsets.length > 0))
    refuse('link(form = "direct") gives the mean itself, which leaves no scale for an offset; use form = "indirect"');
  const [lowest, highest] = observations.linked.family.parameters.find((own) => own.name === name)?.range ?? REAL;
  if (!((lowest === 0 || lowest === REAL[0]) && (highest === REAL[1] || (lowest === 0 && highest === 1))))
    refuse(`link(form = "direct") cannot keep ${name} between ${lowest} and ${highest}; use form = "indirect"`);
}

export function checkNonlinear(prepared: Prepared): void {
  const { drafts, flexibleLinks, method, observations, correlation, frame } = prepared;
  const labelWhere = (test: (draft: TermDraft) => unknown): string | undefined => drafts.find(test)?.term.label;
  const index = flexibleLinks.length > 0 ? LINK_LABEL : labelWhere(({ term }) => term.index);
  const peaks = drafts.filter(({ cones }) => cones).map(({ term }) => fullLabel(term));
  if (peaks.length > 1)
    refuse(`${list(peaks)} each have a peak or a valley, and a model can have one; use another shape`);
  if ((index ?? peaks[0]) && (prepared.lacksErrorCurve || curveOf(observations.linked.family)))
    refuse(`${index ?? peaks[0]} cannot be part of a ${observations.linked.family.name} model; use an ordinary smooth`);

  const any = index ?? peaks[0] ?? labelWhere(({ term }) => term.map);
  const { maximizesFixedEffects, needsExponentialFamily, usesGradientsAlone } = METHODS[method];
  const unsuited = needsExponentialFamily
    ? any
    : usesGradientsAlone || maximizesFixedEffects
      ? (index ?? peaks[0])
      : undefined;
  if (unsuited)
    throw new SmoothkitError("INVALID_OPTION", `method "${method}" cannot fit ${unsuited}; use method "reml"`);
  if (index && (correlation || observations instanceof CoupledObservations))
    refuse(
      `${index} needs independent rows, unlike ${correlation ? "ar1" : `the ${observations.linked.family.name} likelihood`}; use another family, or fixed weights`,
    );
  if ((index ?? peaks[0]) && frame.team.size > 1)
    throw new SmoothkitError("CLUSTER", `${index ?? peaks[0]} cannot be divided among ranks; fit it in one process`);
  for (const link of flexibleLinks) checkLink(prepared, link);
}
