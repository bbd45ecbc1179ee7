// How method "batchwise" divides a model's terms into the components that move together.

import type { Component } from "../../fitters/learning/batchwise.js";
import { Pool } from "../../fitters/learning/pool.js";
import { type Changes, TermGroup } from "../../fitters/learning/term-group.js";
import { isUnitFree } from "../../likelihood/links.js";
import { RowScores } from "../../likelihood/row-scores.js";
import { type Own, withResources } from "../../native/resource.js";
import type { Warn } from "../../support/errors.js";
import { indicesWhere, largestMagnitude, scaled } from "../../support/vectors.js";
import { list } from "../../support/wording.js";
import { levelCount } from "../../terms/grouping.js";
import { type TermDraft, transformedSize } from "../../terms/term.js";
import type { Prepared } from "../prepared.js";
import { aliasedNames, familyOfRows, linkOfPredictor, modelledOf, predictorOf, startingPredictors } from "./setup.js";

/** With fewer rows of a batch for each coefficient, the curves of a factor's levels or a field's regions are pooled. */
const FEW_ROWS_FOR_EACH = 50;
/**
 * Of a batch's estimate of a logarithm or a logit, whose bias is about half of that. A rare level that has no event in
 * some batches would run away altogether.
 */
const LARGEST_VARIANCE = 0.05;

function groupOf(members: readonly number[], { drafts, frame }: Prepared, own: Own): TermGroup {
  return new TermGroup(
    members,
    members.map((k) => drafts[k]),
    own,
    frame,
  );
}

/**
 * A predictor's parametric terms go together, if they have the same grouping or none; and so do its random terms of one
 * grouping. Fewer levels come first, so that a school takes its effect before its classes can.
 */
export function componentsOf(prepared: Prepared, start: Changes, own: Own): Component[] {
  const { drafts, outcome } = prepared;
  const predictors = drafts.map(({ term }) => predictorOf(term, modelledOf(outcome)));
  const goTogether = (k: number, j: number): boolean => {
    const { term, grouping } = drafts[k];
    if (predictors[k] !== predictors[j] || grouping !== drafts[j].grouping || term.role !== drafts[j].term.role)
      return false;
    return k === j || term.role === "parametric" || (term.role === "random" && grouping !== undefined);
  };
  const leaders = drafts.map((_, k) => drafts.findIndex((_, j) => goTogether(k, j)));
  return [...new Set(leaders)]
    .sort((a, b) => levelCount(drafts[a].grouping) - levelCount(drafts[b].grouping))
    .map((leader) => {
      const group = groupOf([...indicesWhere(drafts.length, (k) => leaders[k] === leader)], prepared, own);
      return { group, predictor: predictors[leader], coefficients: group.fromTerms(start) };
    });
}

/** The greatest variance, over the rows, of a component's part of the predictor as one batch would estimate it. */
function largestVariance(component: Component, prepared: Prepared, start: Changes, batchRows: number): number {
  const { frame, observations, outcome, drafts } = prepared;
  const { group, predictor } = component;
  const linear = startingPredictors(drafts, modelledOf(outcome), start, frame.rows);
  const { weights } = new RowScores(familyOfRows(prepared), observations.data).weighted(linear);
  return withResources((own) => {
    const design = own(group.designOn(frame));
    const information = scaled(group.informationOf(design, weights[predictor]), batchRows / frame.rows);
    if (!group.factorize(information, new Float64Array(0))) return Number.POSITIVE_INFINITY;
    return largestMagnitude(design.leverages(group.pattern, group.hessian.inverse()));
  });
}

/** The components of which one batch of `batchRows` says too little. */
export function sparseComponents(
  components: readonly Component[],
  prepared: Prepared,
  start: Changes,
  batchRows: number,
): Component[] {
  return components.filter((component) => {
    const { term, grouping } = prepared.drafts[component.group.members[0]];
    if (grouping)
      return (
        term.role !== "smooth" || batchRows < FEW_ROWS_FOR_EACH * levelCount(grouping) * transformedSize(term.transform)
      );
    return (
      term.role === "parametric" &&
      isUnitFree(linkOfPredictor(prepared, component.predictor)) &&
      largestVariance(component, prepared, start, batchRows) > LARGEST_VARIANCE
    );
  });
}

/** Gives each of the `sparse` components an empty pool. A batch has the `batchShare` of all the rows. */
export function startPools(
  sparse: readonly Component[],
  components: readonly Component[],
  prepared: Prepared,
  batchShare: number,
  own: Own,
): void {
  for (const component of sparse.filter((candidate) => components.includes(candidate))) {
    const ungrouped = components
      .filter(({ predictor }) => predictor === component.predictor)
      .flatMap(({ group }) => group.members.filter((k) => !prepared.drafts[k].grouping));
    const members = [...new Set([...ungrouped, ...component.group.members])];
    component.pool = new Pool(groupOf(members, prepared, own), batchShare);
  }
}

/** The degrees of freedom of the term at place k. */
export function freedomIn(components: readonly Component[], k: number): number {
  const component = components.find(({ group }) => group.members.includes(k));
  return component?.pool?.freedomOf(k) ?? component?.freedom ?? 0;
}

export function warnOfAliases(components: readonly Component[], drafts: readonly TermDraft[], warn: Warn): void {
  const names = components.flatMap(({ group }) => aliasedNames(group, drafts));
  if (names.length > 0) warn("COLLINEAR", `held at 0 as collinear with earlier terms: ${list(names)}`);
}
