import type { Table } from "../data/table.js";
import type { Posterior } from "../inference/posterior.js";
import { Kernel } from "../likelihood/algebra/kernel.js";
import { newGraph } from "../likelihood/algebra/simplify.js";
import { readInFamily } from "../likelihood/families/family.js";
import { inverseLink } from "../likelihood/inverse-link.js";
import { isInformative } from "../likelihood/response.js";
import { orderSeries, whiten } from "../likelihood/series.js";
import { checkOptions, oneOf } from "../support/options.js";
import { indicesWhere } from "../support/vectors.js";
import { frameFor, inAllRows } from "./new-rows.js";
import { aWeightList } from "./options.js";
import { offsetsOf, readRows, withWeights } from "./outcome.js";
import { familyOf, onLinkScale } from "./parameters.js";
import type { ModelState } from "./state.js";

export const RESIDUAL_TYPES = ["response", "pearson", "whitened"] as const;

export interface ResidualOptions {
  /**
   * "response" (the default) is y − mu. "pearson" divides that by its standard deviation, in units of any `scale`. "whitened"
   * also takes out the AR(1) correlation, so that what is left should be independent.
   */
  readonly type?: (typeof RESIDUAL_TYPES)[number];
  /** Needed only if the fit's weights were given as an array, and so are not in the data. */
  readonly weights?: ArrayLike<number>;
}

export function residuals(
  state: ModelState,
  posterior: Posterior,
  given: Table,
  options: ResidualOptions,
): Float64Array {
  checkOptions("residuals", options, { type: oneOf(RESIDUAL_TYPES), weights: aWeightList });
  const { layout, outcome, summary } = state;
  const { family, links } = familyOf(summary);
  const { type = "response" } = options;
  const table = withWeights(given, options.weights);
  const serial = type === "whitened" ? outcome.series : undefined;
  const others = [
    outcome.response.variable,
    outcome.weights,
    ...offsetsOf(outcome),
    serial?.series,
    serial?.time,
  ].filter((variable) => variable !== undefined);
  const complete = frameFor(layout, layout.terms, others, table, () => {});
  const all = readRows(outcome, family, complete);
  const frame = complete.keep(indicesWhere(complete.rows, (row) => isInformative(all, row)));
  const data = frame === complete ? all : readRows(outcome, family, frame);

  const scene = { state, posterior, terms: layout.terms, frame };
  const parameters = family.parameters.map(({ name, range }, j) => [
    name,
    inverseLink(links[j], range).value(onLinkScale(scene, name, {}).estimate),
  ]);
  // As in mgcv, a constant dispersion is left in the residuals.
  const unit = family.hasDispersion && outcome.predictors.length === 1 ? { sigma: 1 } : {};
  const divisor = type === "response" ? "trials" : `sqrt((${family.variance}) / weight)`;
  const graph = newGraph();
  const residual = readInFamily(graph, family, `(y - (${family.mean})) / ${divisor}`);
  const values = new Kernel(graph, { residual }).column("residual", frame.rows, {
    ...data,
    ...Object.fromEntries(parameters),
    ...unit,
  });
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
