// From a model's specification to its terms.

import type { PredictorSpecification } from "../formula/specification.js";
import { SmoothkitError } from "../support/errors.js";
import { suggest } from "../support/wording.js";
import type { TermContext } from "./context.js";
import { exposureTerms } from "./exposure.js";
import { parametricTerms } from "./parametric.js";
import { randomEffectTerm } from "./random-effect.js";
import { smoothTerms } from "./smooth.js";
import { ownerOf, qualified, type TermDraft } from "./term.js";

type Settings = Omit<TermContext, "knownGroups" | "hasIntercept">;

function knownGroups({ random, smooths }: PredictorSpecification, { frame }: Settings): Set<string> {
  const alone = smooths.flatMap(({ margins: [{ basis, variables }] }) =>
    basis === "re" && variables.length === 1 ? variables : [],
  );
  const identifiers = alone.filter((variable) => frame.isCategorical(variable) || frame.hasWholeNumbers(variable));
  return new Set([...random.flatMap(({ groups }) => groups), ...identifiers].map(({ expression }) => expression));
}

function checkCovariates(
  predictors: readonly PredictorSpecification[],
  option: string,
  byCovariate: object = {},
): void {
  const smooths = predictors.flatMap((predictor) => predictor.smooths);
  const covariates = smooths.flatMap(({ margins }) =>
    margins.flatMap(({ variables }) => variables.map(({ label }) => label)),
  );
  const stray = Object.keys(byCovariate).find((name) => !covariates.includes(name));
  if (stray === undefined) return;
  throw new SmoothkitError(
    "INVALID_OPTION",
    `there are ${option} for ${stray}, but no smooth of it; ${suggest(stray, covariates)}`,
  );
}

/** Smooths by a factor are centred, so the model cannot give the levels different means unless another term does. */
function warnOfMissingMeans(drafts: readonly TermDraft[], { warn }: Settings): void {
  const factorsOf = ({ term, grouping }: TermDraft): string[] => [
    ...(grouping?.variables ?? []).map(({ expression }) => expression),
    ...term.bases.flatMap((basis) => (basis.kind === "factor" ? [basis.variable.expression] : [])),
  ];
  const givesMeans = ({ term }: TermDraft): boolean =>
    term.role === "random" || (term.role === "parametric" && term.bases.every(({ kind }) => kind === "factor"));
  const withMeans = new Set(drafts.filter(givesMeans).flatMap(factorsOf));
  for (const { term, grouping, levelLabels } of drafts) {
    const factor = levelLabels && levelLabels.length > 1 ? grouping?.variables[0] : undefined;
    if (!factor || withMeans.has(factor.expression)) continue;
    warn(
      "GROUP_MEANS_MISSING",
      `${term.label} is centred, so all levels of ${factor.label} get the same mean; add + ${factor.label}`,
    );
  }
}

/** Two smooths of the same covariate need different labels, for results are looked up by label. */
function withUniqueLabels(drafts: readonly TermDraft[]): TermDraft[] {
  const uses = new Map<string, number>();
  let spline: string; // comes just before the parts of its index
  return drafts.map((draft) => {
    const { label, index, within } = draft.term;
    const use = (uses.get(label) ?? 0) + 1;
    uses.set(label, use);
    const own = use === 1 ? label : `${label}#${use}`;
    if (index) spline = own;
    return { ...draft, term: { ...draft.term, label: own, ...(within && { within: spline }) } };
  });
}

/** One formula's terms, and the parameters whose predictors they are part of. */
export interface PredictorPlan extends PredictorSpecification {
  readonly parameters: readonly string[];
  /** If so, its factors are coded as beside an intercept, but that is another formula's or the baseline hazard. */
  readonly omitsIntercept: boolean;
  /** If so, it is those between categories, and the formula needs no term. */
  readonly hasThresholds?: boolean;
}

function predictorTerms(plan: PredictorPlan, settings: Settings): TermDraft[] {
  const { parametric, smooths, random, exposures, link, omitsIntercept } = plan;
  const hasIntercept = parametric.hasIntercept || omitsIntercept || link !== undefined;
  const lacksLevel = !hasIntercept && parametric.terms.length === 0;
  const context = {
    ...settings,
    // The intercept of an index only centres it, and can take no term's mean.
    hasIntercept: parametric.hasIntercept && !omitsIntercept && !link,
    levelled: lacksLevel && exposures.length === 0 ? smooths.find(({ shaping }) => shaping) : undefined,
    knownGroups: knownGroups(plan, settings),
  };
  const linear = parametricTerms({ ...parametric, hasIntercept }, context.frame);
  const drafts = [
    ...linear.slice(Number(omitsIntercept)),
    ...smooths.flatMap((smooth) => smoothTerms(smooth, smooths, context)),
    ...exposures.flatMap((exposure, k) => exposureTerms(exposure, context, lacksLevel && k === 0)),
    ...random.map((effect) => randomEffectTerm(effect, context.frame)),
  ];
  if (drafts.length === 0 && !plan.hasThresholds) {
    const wayOut = omitsIntercept ? "add a term, since it has no intercept" : "add a term, or 1 for a mean";
    throw new SmoothkitError("FORMULA_INVALID", `the formula of ${ownerOf(plan)} has nothing to estimate; ${wayOut}`);
  }
  warnOfMissingMeans(drafts, settings);
  return withUniqueLabels(drafts);
}

export function belongingTo({ parameters }: Pick<PredictorPlan, "parameters">, draft: TermDraft): TermDraft {
  const relabel = <Part extends { readonly label: string }>(part: Part): Part => ({
    ...part,
    label: qualified(part.label, ownerOf({ parameters })),
  });
  return {
    ...draft,
    term: { ...draft.term, parameters },
    penalties: draft.penalties.map((use) => ({ ...use, parameters: use.parameters.map(relabel) })),
    spreads: draft.spreads?.map(relabel),
  };
}

/** The terms of each formula. The first is the first parameter's. */
export function buildTerms(plans: readonly PredictorPlan[], settings: Settings): TermDraft[] {
  checkCovariates(plans, "knots", settings.knots);
  checkCovariates(plans, "neighbours", settings.neighbours);
  return plans.flatMap((plan, k) =>
    predictorTerms(plan, settings).map((draft) => (k === 0 ? draft : belongingTo(plan, draft))),
  );
}
