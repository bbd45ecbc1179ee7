// bs = "ts" and "cs": one smoothing parameter that can remove the whole term (Marra and Wood 2011).
import { outerProduct } from "../../native/dense.js";
import { scaleColumns } from "../../support/matrix.js";
import { penaltyAxes, withConstantLast } from "../reparameterize.js";
import type { MarginalBuilder } from "./marginal.js";

/** Of the smallest positive eigenvalue, so that the wiggles go before the trend does. */
const SHRINKAGE = 0.1;

/** The penalty's zero eigenvalues are raised. If they are `graded`, each gets that share of the one before it. */
export function withShrinkage(build: MarginalBuilder, spacing: "equal" | "graded"): MarginalBuilder {
  return (request) => {
    const marginal = build(request);
    const { axes, eigenvalues } = penaltyAxes(marginal);
    const rank = axes.columns - marginal.nullity;
    for (let j = rank; j < axes.columns; j++)
      eigenvalues[j] = SHRINKAGE * eigenvalues[(spacing === "graded" ? j : rank) - 1];
    const ordered = (spacing === "graded" && withConstantLast(marginal, axes, request.frame, marginal.lift)) || axes;
    return { ...marginal, penalties: [outerProduct(scaleColumns(ordered, eigenvalues), ordered)], nullity: 0 };
  };
}
