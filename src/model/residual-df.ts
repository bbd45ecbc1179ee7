// The degrees of freedom of t and F, in the tests and intervals of a model whose scale is estimated.

import { isCoupled } from "../likelihood/families/family.js";
import { total } from "../support/team.js";
import { sum } from "../support/vectors.js";
import type { Prepared } from "./prepared.js";

/** n − edf, where the family's scale is one of the fit's constants and is not profiled out. */
export function residualDfOfConstantScale({ observations, frame }: Prepared, edf: number): number | undefined {
  const { family } = observations.linked;
  const hasConstantSigma = observations.constants.some(({ name }) => name === "sigma");
  if (isCoupled(family) || !family.isTestedByT || !hasConstantSigma) return undefined;
  // In these families a weight counts its row.
  const { weight } = observations.data;
  const counted = typeof weight === "number" ? 0 : total(frame.team, sum(weight));
  return Math.max(Math.max(frame.totalRows, counted) - edf, 1);
}
