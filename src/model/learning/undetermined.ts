// The direction that the data leave open among the parametric terms of a fit that has no joint Hessian.

import { TermGroup } from "../../fitters/learning/term-group.js";
import { withResources } from "../../native/resource.js";
import { seededUniform } from "../../support/random.js";
import { addTo, largestMagnitude, plus, scatter } from "../../support/vectors.js";
import type { Frame } from "../../terms/frame.js";
import { coefficientCount, coefficientsOf, type Layout } from "../../terms/layout.js";
import type { TermDraft } from "../../terms/term.js";
import type { Undetermined } from "../estimable.js";
import { toleranceFor } from "../undetermined.js";
import { predictorOf } from "./setup.js";

interface OpenDirection {
  /** In the coefficients of the whole model. */
  readonly direction: Float64Array;
  /** The largest product with a fitted row, which is all rounding. */
  readonly rounding: number;
}

/** With d on the aliased coefficients of some terms of one predictor, n = d − (X'X)⁻¹ X'X d. */
function openDirection(
  members: readonly number[],
  drafts: readonly TermDraft[],
  layout: Layout,
  frame: Frame,
): OpenDirection | undefined {
  return withResources((keep) => {
    const terms = members.map((k) => drafts[k]);
    const group = new TermGroup(members, terms, keep, frame);
    const { aliased } = group;
    if (aliased.length === 0) return undefined;
    const design = keep(group.designOn(frame));
    if (!group.factorize(group.informationOf(design, new Float64Array(frame.rows).fill(1)), new Float64Array(0)))
      return undefined;
    const uniform = seededUniform();
    const sizes = design
      .columnSquares(group.pattern, aliased)
      .map((squares) => (1 + uniform()) / (Math.sqrt(squares / frame.rows) || 1));
    const dropped = scatter(sizes, aliased, group.size);
    const open = plus(dropped, group.solve(design.multiplyTransposed(design.multiply(dropped))), -1);
    const direction = new Float64Array(coefficientCount(layout.slabs));
    for (const [k, values] of group.byTerm(open))
      addTo(direction, scatter(values, coefficientsOf(layout, layout.terms[k]), direction.length));
    return { direction, rounding: largestMagnitude(design.multiply(open)) };
  });
}

/** The `drafts` are those of the layout, and the frame has every row that was fitted. */
export function undeterminedAmong(
  drafts: readonly TermDraft[],
  layout: Layout,
  frame: Frame,
): Undetermined | undefined {
  const plain = [...drafts.keys()].filter(
    (k) => drafts[k].term.role === "parametric" && !drafts[k].grouping && drafts[k].penalties.length === 0,
  );
  const found = layout.modelled.flatMap((_, predictor) => {
    const members = plain.filter((k) => predictorOf(drafts[k].term, layout.modelled) === predictor);
    return (members.length > 0 && openDirection(members, drafts, layout, frame)) || [];
  });
  if (found.length === 0) return undefined;
  return {
    direction: found.map(({ direction }) => direction).reduce((total, next) => plus(total, next)),
    lowest: 0,
    highest: 0,
    tolerance: toleranceFor(Math.max(...found.map(({ rounding }) => rounding))),
  };
}
