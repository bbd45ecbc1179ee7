import type { Table } from "../data/table.js";
import { evaluateRows } from "../likelihood/algebra/evaluate.js";
import { resolveFamily } from "../likelihood/families/registry.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { isInformative } from "../likelihood/response.js";
import { orderSeries, whiten } from "../likelihood/series.js";
import { withResources } from "../native/resource.js";
import { allowedThreads } from "../support/machine.js";
import { checkOptions, oneOf } from "../support/options.js";
import { addTo, indicesWhere } from "../support/vectors.js";
import { buildDesign } from "../terms/design.js";
import { frameFor, inAllRows } from "./new-rows.js";
import { aWeightList } from "./options.js";
import { readRows, withWeights } from "./outcome.js";
import type { ModelState } from "./state.js";

export const RESIDUAL_TYPES = ["response", "pearson", "whitened"] as const;

export interface ResidualOptions {
  /**
   * "response" (the default) is y − mu. "pearson" divides that by its standard deviation at sigma = 1. "whitened"
   * also takes out the AR(1) correlation, so that what is left should be independent.
   */
  readonly type?: (typeof RESIDUAL_TYPES)[number];
  /** Needed only if the fit's weights were given as an array, and so are not in the data. */
  readonly weights?: ArrayLike<number>;
}

export function residuals(state: ModelState, given: Table, options: ResidualOptions): Float64Array {
  checkOptions("residuals", options, { type: oneOf(RESIDUAL_TYPES), weights: aWeightList });
  const { layout, outcome, summary } = state;
  const { family, link } = resolveFamily(summary.family, summary.link);
  const { type = "response" } = options;
  const table = withWeights(given, options.weights);
  const serial = type === "whitened" ? outcome.series : undefined;
  const others = [outcome.response.variable, outcome.weights, ...outcome.offsets, serial?.series, serial?.time].filter(
    (variable) => variable !== undefined,
  );
  const complete = frameFor(layout, layout.terms, others, table, () => {});
  const all = readRows(outcome, family, complete);
  const frame = complete.keep(indicesWhere(complete.rows, (row) => isInformative(all, row)));
  const data = frame === complete ? all : readRows(outcome, family, frame);

  const eta = withResources((own) => own(buildDesign(layout, [frame], allowedThreads())).multiply(state.coefficients));
  if (typeof data.offset !== "number") addTo(eta, data.offset);
  const expression =
    type === "response" ? `(${family.saturated}) - mu` : `(y - (${family.mean})) * sqrt(weight / (${family.variance}))`;
  const values = evaluateRows(expression, frame.rows, { ...data, mu: inverseLink(link, family.muRange).value(eta) });
  const result =
    serial && summary.ar1
      ? whiten(
          values,
          orderSeries(serial, frame, () => {}),
          summary.ar1.rho,
        )
      : values;
  return inAllRows(result, frame, table.rowCount);
}
