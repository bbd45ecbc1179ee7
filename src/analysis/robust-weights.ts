// How much say each row has in a robust fit.

import { type Data, toTable } from "../data/input.js";
import { Kernel } from "../likelihood/algebra/kernel.js";
import { newGraph } from "../likelihood/algebra/simplify.js";
import { rhoFunctions } from "../likelihood/robust/kernels.js";
import { Model } from "../model/model.js";
import { inAllRows } from "../model/new-rows.js";
import {
  distributionInputs,
  type ObservedRows,
  observedRows,
  type RowChoice,
  rowFamily,
} from "../model/observed-rows.js";
import { aWeightList } from "../model/options.js";
import { parametersIn } from "../model/parameters.js";
import { overRows } from "../model/predict-response.js";
import { robustOf } from "../model/robust/options.js";
import { withControls } from "../model/two-stage/controls.js";
import { SmoothkitError } from "../support/errors.js";
import { checkOptions } from "../support/options.js";

export function weightsOfRows(rows: ObservedRows): Float64Array {
  const { state, linked, data } = rows;
  const family = rowFamily(linked.family, "weights");
  const inputs = distributionInputs(family, parametersIn(rows, linked), data);
  const logs = overRows(family, data.y.length, inputs, (own, cut) => own.logDensity(cut(data.y)));
  // Beyond a support that the parameters bound, the density's expression has no value.
  const z = logs.map((own) => (Number.isNaN(own) ? Number.NEGATIVE_INFINITY : own));
  const graph = newGraph();
  const kernel = new Kernel(graph, { weight: rhoFunctions(graph, robustOf(state.settings)?.rho).weight });
  return kernel.column("weight", z.length, { z, tuning: state.summary.robust?.constant as number });
}

/** From 0 for an outlier to 1, for each row of a table that has the response. NaN where a value is missing. */
export function robustWeights(model: Model, data: Data, options: Pick<RowChoice, "weights"> = {}): Float64Array {
  const { state, posterior } = Model.internals("robustWeights", model);
  checkOptions("robustWeights", options, { weights: aWeightList });
  if (!state.summary.robust)
    throw new SmoothkitError("INVALID_OPTION", "robustWeights needs a robust fit; fit with the option robust");
  const table = toTable(data);
  const rows = observedRows(state, posterior(), withControls(state, table), options);
  return inAllRows(weightsOfRows(rows), rows.frame, table.rowCount);
}
