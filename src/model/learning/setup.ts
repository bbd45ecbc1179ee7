// What the methods without a covariance share before they start.

import type { Table } from "../../data/table.js";
import type { Changes, TermGroup } from "../../fitters/learning/term-group.js";
import type { MarginSpecification } from "../../formula/smooth-call.js";
import { evaluateVariable, isHistorical, type Variable } from "../../formula/variable.js";
import { curveOf, isCoupled, type LinkedFamily } from "../../likelihood/families/family.js";
import type { LinkName } from "../../likelihood/links.js";
import { type RowFamily, rowFamilyOf } from "../../likelihood/row-scores.js";
import { schedulesOf } from "../../likelihood/scheduled.js";
import { SmoothkitError } from "../../support/errors.js";
import { indicesWhere } from "../../support/vectors.js";
import { variablesOfBasis } from "../../terms/basis.js";
import type { PredictorPlan } from "../../terms/build.js";
import type { Frame } from "../../terms/frame.js";
import { isIntercept } from "../../terms/functionals.js";
import { isNonlinear } from "../../terms/indexes.js";
import { LINK_LABEL } from "../../terms/link.js";
import { ownerOf, qualified, type Term, type TermDraft } from "../../terms/term.js";
import { observeSome } from "../observe.js";
import type { Outcome } from "../outcome.js";
import { fitted } from "../precursor.js";
import type { Prepared } from "../prepared.js";
import { type UsableRows, usableRows } from "../usable-rows.js";

export function checkLearned({
  method,
  observations,
  drafts,
  flexibleLinks,
  lacksErrorCurve,
  correlation,
  frame,
  outcome,
  settings,
}: Prepared): void {
  const { family } = observations.linked;
  const variables = drafts.flatMap(({ term }) => term.bases.flatMap(variablesOfBasis));
  const lacking = [
    (isCoupled(family) || family.isQuasi || curveOf(family) || lacksErrorCurve) && `the ${family.name} family`,
    schedulesOf(outcome.response).length > 0 && "a hazard that varies with time",
    flexibleLinks.length > 0 && LINK_LABEL,
    drafts.find(({ term, cones }) => isNonlinear(term) || cones)?.term.label,
    drafts.some(({ term }) => (term.parameters?.length ?? 1) > 1) && "terms that parameters share",
    method !== "boosting" && (variables.find(isHistorical)?.label ?? (outcome.threshold && "a threshold")),
    typeof settings.threshold === "object" && "a fitted threshold",
    correlation && "ar1",
    settings.select && "select",
    frame.team.size > 1 && "rows that are divided among ranks",
  ].find(Boolean);
  if (lacking)
    throw new SmoothkitError("INVALID_OPTION", `method "${method}" cannot take ${lacking}; use method "reml"`);
}

const RADIAL_BASES = ["tp", "ts", "ds", "gp", "sos"];
/** Every row of every batch costs a kernel for each. */
const [FEW_KNOTS, KNOTS_FOR_EACH] = [200, 2];

export function withFewKnots(plan: PredictorPlan): PredictorPlan {
  const limited = (margin: MarginSpecification): MarginSpecification => {
    if (margin.variables.length < 2 || !RADIAL_BASES.includes(margin.basis)) return margin;
    return {
      ...margin,
      extras: new Map([["max.knots", [Math.max(FEW_KNOTS, KNOTS_FOR_EACH * (margin.k[0] ?? 0))]], ...margin.extras]),
    };
  };
  return { ...plan, smooths: plan.smooths.map((smooth) => ({ ...smooth, margins: smooth.margins.map(limited) })) };
}

export function modelledOf({ predictors }: Outcome): string[] {
  return predictors.map(({ parameter }) => parameter);
}

export function predictorOf({ parameters }: Term, modelled: readonly string[]): number {
  return parameters ? modelled.indexOf(parameters[0]) : 0;
}

export function linkOfPredictor({ observations, outcome }: Prepared, k: number): LinkName {
  const { family, links } = observations.linked;
  return links[family.parameters.findIndex(({ name }) => name === outcome.predictors[k].parameter)];
}

export function familyOfRows({ observations, outcome, settings }: Prepared): RowFamily {
  return rowFamilyOf(observations.linked as LinkedFamily, modelledOf(outcome), settings.scale);
}

/** The intercepts that maximize the likelihood of some rows by themselves. */
export function startingIntercepts(prepared: Prepared, frame: Frame, signal: AbortSignal | undefined): Changes {
  const places = [...indicesWhere(prepared.drafts.length, (k) => isIntercept(prepared.drafts[k].term))];
  if (places.length === 0) return new Map();
  const drafts = places.map((k) => prepared.drafts[k]);
  const constant = fitted({ ...prepared, frame, observations: observeSome(prepared, frame), drafts }, signal);
  return new Map(places.map((k, j) => [k, constant.drafts[j].start as Float64Array]));
}

/** Each predictor at its starting intercept, in so many rows. */
export function startingPredictors(
  drafts: readonly TermDraft[],
  modelled: readonly string[],
  intercepts: Changes,
  rows: number,
): Float64Array[] {
  const linear = modelled.map(() => new Float64Array(rows));
  for (const [k, [level]] of intercepts) linear[predictorOf(drafts[k].term, modelled)].fill(level);
  return linear;
}

/** The coefficients of a group whose columns the earlier ones explain. */
export function aliasedNames(group: TermGroup, drafts: readonly TermDraft[]): string[] {
  return group.members.flatMap((k) => {
    const { term, coefficientNames = [] } = drafts[k];
    return Array.from(group.aliasedIn(k), (j) => qualified(coefficientNames[j], ownerOf(term)));
  });
}

/** The rows of a table that have all the variables. */
export function usableFor(variables: readonly Variable[], table: Table): UsableRows {
  const usable = usableRows(table, variables, (variable) => evaluateVariable(variable, table));
  if (usable.firstInvalid)
    throw new SmoothkitError(
      "INVALID_DATA",
      `${usable.firstInvalid}; correct or remove the row, or change the expression`,
    );
  return usable;
}
