import type { Table } from "../data/table.js";
import type { Posterior } from "../inference/posterior.js";
import type { AnyFamily, LinkedFamily } from "../likelihood/families/family.js";
import { type RowData, valueAt } from "../likelihood/observations.js";
import { isInformative } from "../likelihood/response.js";
import { orderSeries, whiten } from "../likelihood/series.js";
import { checkOptions, oneOf } from "../support/options.js";
import { indicesWhere } from "../support/vectors.js";
import { frameFor, inAllRows } from "./new-rows.js";
import { aWeightList } from "./options.js";
import { offsetsOf, readRows, withWeights } from "./outcome.js";
import { familyOf, parametersIn, type Scene } from "./parameters.js";
import { distributionFamily, overRows } from "./predict-response.js";
import type { ModelState } from "./state.js";
import { coxResiduals } from "./survival.js";

const OF_DISTRIBUTIONS = ["response", "pearson", "whitened"] as const;
const OF_COX_MODELS = ["martingale", "deviance"] as const;
export const RESIDUAL_TYPES = [...OF_DISTRIBUTIONS, ...OF_COX_MODELS] as const;

export interface ResidualOptions {
  /**
   * "response" (the default) is y less its mean. "pearson" divides that by its standard deviation, in units of any
   * `scale`. "whitened" also takes out the AR(1) correlation, so that what is left should be independent. A Cox model
   * has "martingale" (its default) and "deviance".
   */
  readonly type?: (typeof RESIDUAL_TYPES)[number];
  /** Needed only if the fit's weights were given as an array, and so are not in the data. */
  readonly weights?: ArrayLike<number>;
}

/** NaN for a censored row. */
function fromMean(
  scene: Scene,
  linked: LinkedFamily<AnyFamily>,
  { y, trials, weight, more }: RowData,
  isScaled: boolean,
): Float64Array {
  const family = distributionFamily(linked.family, "residuals", false);
  const inputs = { ...parametersIn(scene, linked), trials };
  // As in mgcv, a constant dispersion is left in the residuals.
  const unit = family.hasDispersion && scene.state.layout.modelled.length === 1 ? { ...inputs, sigma: 1 } : inputs;
  const means = overRows(family, y.length, inputs, (own) => own.mean());
  const variances = isScaled ? overRows(family, y.length, unit, (own) => own.variance()) : undefined;
  return means.map((mean, row) => {
    if (more?.lower && !Number.isNaN(more.lower[row])) return Number.NaN;
    return (y[row] - mean) / (variances ? Math.sqrt(variances[row] / valueAt(weight, row)) : valueAt(trials, row));
  });
}

export function residuals(
  state: ModelState,
  posterior: Posterior,
  given: Table,
  options: ResidualOptions,
): Float64Array {
  const { layout, outcome, summary, baseline } = state;
  const types = baseline ? OF_COX_MODELS : OF_DISTRIBUTIONS;
  checkOptions("residuals", options, { type: oneOf(types), weights: aWeightList });
  const linked = familyOf(state);
  const { type = types[0] } = options;
  const table = withWeights(given, options.weights);
  const serial = type === "whitened" ? outcome.series : undefined;
  const others = [
    outcome.response.variable,
    outcome.weights,
    ...offsetsOf(outcome),
    ...(outcome.strata?.variables ?? []),
    serial?.series,
    serial?.time,
  ];
  const complete = frameFor(
    layout,
    layout.terms,
    others.filter((variable) => variable !== undefined),
    table,
    () => {},
  );
  const all = readRows(outcome, linked.family, complete);
  const frame = complete.keep(indicesWhere(complete.rows, (row) => isInformative(all, row)));
  const data = frame === complete ? all : readRows(outcome, linked.family, frame);

  const scene = { state, posterior, terms: layout.terms, frame };
  const values = baseline
    ? coxResiduals(scene, baseline, type === "deviance")
    : fromMean(scene, linked, data, type !== "response");
  if (!serial || !summary.ar1) return inAllRows(values, frame, table.rowCount);
  const series = orderSeries(serial, frame, () => {});
  return inAllRows(whiten(values, series, summary.ar1.rho), frame, table.rowCount);
}
